"""A plan's reliability by carrier and year, and what it gains over the baseline's."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from hubplan.v1 import notice_pb2
from hubplan.v1.cost_pb2 import CostLine
from hubplan.v1.plan_pb2 import Plan, PlanYear
from hubplan.v1.reliability_pb2 import CarrierGain, Reliability, ReliabilitySummary
from hubplan_services.planner.accounts import PlantYear
from hubplan_services.planner.dispatch import Flow
from hubplan_services.planner.model import money
from hubplan_services.planner.reliability.assessment import Assessment, assess, loads_in
from hubplan_services.planner.reliability.sources import (
    Source,
    fleets_in,
    planned_discharge,
    sources_of,
)
from hubplan_services.planner.reliability.supply import Supply
from hubplan_services.planner.site import Site
from hubplan_services.planner.units import Build, Store

_MOST_NAMES = 6
# A shortfall that the dispatch does not have is rounding, up to this share of the year's load.
_ROUNDING = 1e-5


@dataclass(frozen=True, eq=False)
class _Finding:
    supply: Supply
    cautious: Assessment
    # With outages rounded down. The truth lies between the two.
    hopeful: Assessment


class Outages:
    """What outages do to one design, as it is dispatched."""

    def __init__(self, site: Site, builds: list[Build], years: Sequence[PlantYear]) -> None:
        self._site, self._years = site, years
        self._findings: dict[tuple[str, int], _Finding] = {}
        known: dict[object, _Finding] = {}
        flexible = any(each.shifting or each.follows_final_price for each in site.demands)
        for plant in years:
            loaded = _as_loaded(plant)
            fleets, loads = fleets_in(site, builds, plant.year), loads_in(loaded, plant.year)
            sources = sources_of(site, fleets, planned_discharge(plant))
            stores = any(isinstance(fleet.unit.device, Store) for fleet in fleets)
            growths = tuple(money.growth(each.growth_rate, plant.year) for each in site.demands)
            for carrier in loads:
                key = (carrier, fleets, growths, plant.dispatch if stores or flexible else None)
                if key not in known:
                    known[key] = _find(loaded, carrier, plant.year, Supply(carrier, sources, loads))
                self._findings[carrier, plant.year] = known[key]

    def add_costs(self, year: PlanYear) -> None:
        inflation = money.growth(self._site.economics.inflation_rate, year.year)
        for (carrier, when), finding in self._findings.items():
            if when == year.year and (value := finding.cautious.added_value):
                year.costs.add(category=CostLine.OUTAGES, source=carrier, amount=value * inflation)
        year.costs.sort(key=lambda line: line.category)

    def records(self) -> Iterator[Reliability]:
        for (carrier, year), finding in self._findings.items():
            found = finding.cautious
            record = Reliability(
                carrier=carrier,
                year=year,
                eens=found.eens,
                lole_hours=found.hours,
                eens_without_outages=found.certain,
                eens_error=max(found.eens - finding.hopeful.eens, 0.0),
                lole_hours_error=max(found.hours - finding.hopeful.hours, 0.0),
            )
            if not found.unvalued:
                inflation = money.growth(self._site.economics.inflation_rate, year)
                record.value = (found.certain_value + found.added_value) * inflation
                record.outage_value = found.added_value * inflation
            yield record

    def warnings(self, case: str) -> list[notice_pb2.Warning]:
        """One of each kind for a carrier, from the first year that has cause for it."""
        found: dict[tuple[str, str], notice_pb2.Warning] = {}
        for (carrier, year), finding in self._findings.items():
            for code, message in self._doubts(carrier, year, finding, case):
                found.setdefault((carrier, code), notice_pb2.Warning(code=code, message=message))
        return list(found.values())

    def _doubts(
        self, carrier: str, year: int, finding: _Finding, case: str
    ) -> Iterator[tuple[str, str]]:
        understated = f"The {case}'s expected shortfall of {carrier} may be too low:"
        if unlinked := finding.supply.unlinked:
            yield (
                "OUTAGES_NOT_LINKED",
                f"{understated} {_names(unlinked)} have too many states to follow each. Their "
                "outages are not passed on to the converters that they feed, and those that share "
                "a scarce input are each counted as if they had it to themselves.",
            )
        if contested := finding.supply.contested:
            shared = "; ".join(f"{_names(each)} share {name}" for name, each in contested.items())
            yield (
                "INPUT_SHARED",
                f"{understated} {shared}. Where that runs short, what serves {carrier} is counted "
                "as if the others took none.",
            )
        plant = self._years[year - 1]
        demands = [demand for demand in self._site.demands if demand.carrier == carrier]
        shed = sum(plant.energy(plant.flow(demand, Flow.SHED)) for demand in demands)
        load = sum(plant.energy(plant.load(demand)) for demand in demands)
        if finding.cautious.certain > shed + _ROUNDING * load:
            yield (
                "SHORT_WITHOUT_OUTAGES",
                f"The {case}'s expected shortfall of {carrier} is too high: in year {year} it is "
                "short with nothing out, by more than the dispatch sheds. For reliability, "
                "converters get only what the demands for their inputs leave, and nothing from a "
                "loop. That part is eens_without_outages.",
            )


def _as_loaded(plant: PlantYear) -> Site:
    """The site with the loads that this year's dispatch serves, after response and shifting."""
    demands = (
        replace(each, load=plant.load(each) / money.growth(each.growth_rate, plant.year))
        if each.shifting or each.follows_final_price
        else each
        for each in plant.site.demands
    )
    return replace(plant.site, demands=tuple(demands))


def summarise(site: Site, plan: Plan, baseline: Plan | None) -> ReliabilitySummary:
    summary = ReliabilitySummary(in_total_cost=site.sizes_for_outages, basis=list(_basis(site)))
    if baseline is None:
        summary.no_value_reason = "There is no baseline to compare with."
        return summary
    for carrier in dict.fromkeys(record.carrier for record in plan.reliability):
        pairs = zip(baseline.reliability, plan.reliability, strict=True)
        own = [(before, after) for before, after in pairs if after.carrier == carrier]
        summary.carriers.append(_gain(site, carrier, own))
    if unvalued := [each.carrier for each in summary.carriers if not each.HasField("value")]:
        names = [
            demand.name
            for demand in site.demands
            if demand.carrier in unvalued and demand.value_of_lost_load is None
        ]
        summary.no_value_reason = f"There is no value_of_lost_load for {', '.join(names)}."
    else:
        summary.value = sum(each.value for each in summary.carriers)
        summary.outage_value = sum(each.outage_value for each in summary.carriers)
    return summary


def _find(site: Site, carrier: str, year: int, supply: Supply) -> _Finding:
    cautious = assess(site, carrier, year, supply)
    hopeful = assess(site, carrier, year, supply, hopeful=True) if cautious.rounded else cautious
    return _Finding(supply, cautious, hopeful)


def _gain(site: Site, carrier: str, pairs: list[tuple[Reliability, Reliability]]) -> CarrierGain:
    gain = CarrierGain(carrier=carrier, eens_avoided=sum(old.eens - new.eens for old, new in pairs))
    if all(record.HasField("value") for pair in pairs for record in pair):
        gain.value = gain.outage_value = 0.0
        for old, new in pairs:
            factor = money.running_discount(site.economics, new.year)
            gain.value += factor * (old.value - new.value)
            gain.outage_value += factor * (old.outage_value - new.outage_value)
    return gain


def _basis(site: Site) -> Iterator[str]:
    yield (
        "Each unit, build and connection fails on its own, and all that is left serves the "
        "demands before any sale or converter."
    )
    converters = [unit.device for unit in site.units if not isinstance(unit.device, Store)]
    if any(device.inputs for device in converters):
        yield "A converter gives no more than its inputs allow, so it is out when its fuel is."
    if any((device.availability != 1).any() and not device.has_stops for device in converters):
        yield "A renewable gives its capacity times its availability in each step."
    if any(device.has_stops for device in converters):
        yield "A unit gives nothing during its maintenance, which no outage puts off."
    if any(device.is_committed for device in converters):
        yield (
            "A machine can cover a load below its minimum, as if it dumped the surplus, and is "
            "counted at its full-load efficiency."
        )
    if len(converters) < len(site.units):
        yield (
            "A store gives what the dispatch has it give in each step. The rest of its charge "
            "does not count as backup, since an outage rate does not say how long an outage lasts."
        )


def _names(sources: Sequence[Source]) -> str:
    names = list(dict.fromkeys(source.name for source in sources))
    if len(names) > _MOST_NAMES:
        names[_MOST_NAMES - 1 :] = [f"{len(names) - _MOST_NAMES + 1} more"]
    if len(names) == 1:
        return f"the units of {names[0]}"
    return f"{', '.join(names[:-1])} and {names[-1]}"
