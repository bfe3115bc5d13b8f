"""Writes the choice of builds: its variables, their cost, and the capacity that they give."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from hubplan_services.planner.model import money
from hubplan_services.planner.model.design import LOOSE_MAXIMUM, Investment, SiteStart, Slot
from hubplan_services.planner.site import Site
from hubplan_services.planner.units import Existing, FreeSize, Unit, WholeUnits

__all__ = ["Investment", "Slot", "build_investment"]

# Starting the site's cost early can pay, so a build that starts it is at least this share of a
# typical size. Otherwise an empty one would do.
_TOKEN_BUILD = 1e-5


@dataclass(frozen=True)
class _Rule:
    terms: dict[int, float]
    limit: float
    field_path: str = ""


@dataclass
class _Variables:
    cost: list[float] = field(default_factory=list)
    upper: list[float] = field(default_factory=list)
    integer: list[bool] = field(default_factory=list)
    typical: list[float] = field(default_factory=list)
    rules: list[_Rule] = field(default_factory=list)
    loose_switches: list[tuple[int, int]] = field(default_factory=list)

    def add(self, cost: float, upper: float, *, typical: float | None = None) -> int:
        """Add a size near `typical`, or without that, a whole number."""
        self.cost.append(cost)
        self.upper.append(upper)
        self.integer.append(typical is None)
        self.typical.append(typical or 1.0)
        return len(self.cost) - 1


def build_investment(site: Site) -> Investment:
    economics = site.economics
    variables = _Variables()
    slots: list[Slot] = []
    fixed_cost = 0.0
    # Units, variables and capacity each; the variable -1 is the column of existing capacity.
    serving: dict[int, list[tuple[int, int, float]]] = defaultdict(list)
    # By technology and year: the new equipment in service, and the most that there may be.
    fleets: dict[tuple[str, int], _Rule] = {}
    for index, unit in enumerate(site.units):
        offer = unit.offer
        if isinstance(offer, Existing):
            years = range(1, min(offer.remaining_years, economics.years) + 1)
            fixed_cost += offer.capacity * unit.fixed_om * money.yearly_factor(site, years)
            for year in years:
                serving[year].append((index, -1, offer.capacity))
            continue
        for build_year in economics.build_years:
            if not site.may_build(unit, build_year):
                continue
            new = _add_slots(site, variables, unit, offer, build_year)
            slots += new
            most = offer.max_units if isinstance(offer, WholeUnits) else offer.most
            for year in money.service_years(economics, build_year, offer.lifetime):
                serving[year] += [(index, slot.variable, slot.capacity_each) for slot in new]
                # A fleet grows only in build years, so its limit can bind only then.
                if year in economics.build_years:
                    fleet = fleets.setdefault((unit.technology, year), _Rule({}, most))
                    fleet.terms.update({slot.variable: 1.0 for slot in new})
    site_starts = _add_site_starts(site, variables, slots)
    rules = variables.rules + [fleet for fleet in fleets.values() if len(fleet.terms) > 1]
    rules += [*_forced_builds(site, slots), *_budgets(site, slots, site_starts)]

    count = len(variables.cost)
    rule_matrix = np.zeros((len(rules), count))
    for row, rule in enumerate(rules):
        rule_matrix[row, list(rule.terms)] = list(rule.terms.values())
    in_service = [np.zeros((len(site.units), count + 1)) for _ in range(economics.years)]
    for year, entries in serving.items():
        for index, variable, capacity in entries:
            in_service[year - 1][index, variable] = capacity
    return Investment(
        slots=slots,
        cost=np.array(variables.cost),
        fixed_cost=fixed_cost,
        lower=np.zeros(count),
        upper=np.array(variables.upper, dtype=np.float64),
        integer=np.array(variables.integer, dtype=np.bool_),
        typical=np.array(variables.typical),
        rules=sparse.csr_array(rule_matrix),
        rule_limits=np.array([rule.limit for rule in rules], dtype=np.float64),
        rule_fields=[rule.field_path for rule in rules],
        loose_switches=variables.loose_switches,
        in_service=in_service,
        site_starts=list(site_starts.values()),
    )


def _add_slots(
    site: Site, variables: _Variables, unit: Unit, offer: WholeUnits | FreeSize, year: int
) -> list[Slot]:
    capital = money.capital_factor(site, unit, year, offer.lifetime)
    in_service = money.service_years(site.economics, year, offer.lifetime)
    upkeep = unit.fixed_om * money.yearly_factor(site, in_service)
    if isinstance(offer, WholeUnits):
        count = variables.add(offer.cost * capital + offer.capacity * upkeep, offer.max_units)
        return [Slot(unit, year, count, offer.capacity)]
    starts_site = site.site_cost and unit.technology in site.site_cost.technologies
    flow = min(site.typical_flow(carrier) for carrier in unit.carriers)
    slots = []
    for segment in offer.segments:
        typical = min(segment.most, flow) or 1.0
        size = variables.add(segment.unit_cost * capital + upkeep, segment.most, typical=typical)
        if not (segment.fixed_cost or segment.least or offer.segments[1:] or starts_site):
            return [Slot(unit, year, size, 1.0, None, segment)]
        switch = variables.add(segment.fixed_cost * capital, 1)
        if segment.most > LOOSE_MAXIMUM * typical:
            variables.loose_switches.append((switch, size))
        else:
            variables.rules.append(_Rule({size: 1.0, switch: -segment.most}, 0.0))
        may_wait = starts_site and not site.pinned and year < site.economics.build_years[-1]
        if least := segment.least or (_TOKEN_BUILD * min(typical, segment.most) if may_wait else 0):
            variables.rules.append(_Rule({size: -1.0, switch: least}, 0.0))
        slots.append(Slot(unit, year, size, 1.0, switch, segment))
    if slots[1:]:
        variables.rules.append(_Rule({slot.switch: 1.0 for slot in slots if slot.switch}, 1.0))
    return slots


def _add_site_starts(site: Site, variables: _Variables, slots: list[Slot]) -> dict[int, SiteStart]:
    cost, economics = site.site_cost, site.economics
    starts: dict[int, SiteStart] = {}
    for year in economics.build_years:
        own = [
            s for s in slots if cost and s.year == year and s.unit.technology in cost.technologies
        ]
        if not cost or not own:
            continue
        years = range(year, economics.years + 1)
        worth = money.discount(economics, year - 1) - money.tax_saved(
            economics, year, len(years), None
        )
        capital = cost.capital * money.growth(economics.inflation_rate, year) * worth
        start = variables.add(capital + cost.yearly * money.yearly_factor(site, years), 1)
        starts[year] = SiteStart(start, [slot.variable for slot in own])
        # It starts no later than any such build, and only together with one.
        signs = [slot.sign for slot in own]
        for sign in signs:
            started = {each.variable: -variables.upper[sign] for each in starts.values()}
            variables.rules.append(_Rule({sign: 1.0, **started}, 0.0))
        variables.rules.append(_Rule({start: 1.0, **dict.fromkeys(signs, -1.0)}, 0.0))
    if len(starts) > 1:
        variables.rules.append(_Rule({each.variable: 1.0 for each in starts.values()}, 1.0))
    return starts


def _forced_builds(site: Site, slots: list[Slot]) -> Iterator[_Rule]:
    for rule in site.forced:
        terms = {
            slot.variable: 1.0 if rule.counts_units else slot.capacity_each
            for slot in slots
            if rule.matches(slot.unit, slot.year)
        }
        yield _Rule({index: -value for index, value in terms.items()}, -rule.least, rule.field_path)
        if np.isfinite(rule.most):
            yield _Rule(terms, rule.most, rule.field_path)


def _budgets(site: Site, slots: list[Slot], starts: dict[int, SiteStart]) -> Iterator[_Rule]:
    economics = site.economics
    payments: dict[int, dict[int, float]] = defaultdict(dict)
    if not economics.budgets:
        return
    for year, start in starts.items():
        assert site.site_cost
        inflation = money.growth(economics.inflation_rate, year)
        payments[year][start.variable] = site.site_cost.capital * inflation
    for slot in slots:
        assert not isinstance(slot.unit.offer, Existing)
        for year in money.payment_years(economics, slot.year, slot.unit.offer.lifetime):
            factor = slot.unit.price_factors[year - 1]
            payments[year] |= {index: price * factor for index, price in slot.prices.items()}
    for year, terms in payments.items():
        yield _Rule(terms, economics.budgets[year - 1], "economics.budget")
