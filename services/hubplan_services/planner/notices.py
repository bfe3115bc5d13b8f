"""Puts into words what a user should know about a plan, or about why there is none."""

from collections.abc import Iterator, Sequence

import numpy as np

from hubplan.v1 import notice_pb2
from hubplan.v1.genetic_pb2 import GeneticSearch
from hubplan.v1.plan_pb2 import Plan
from hubplan_services.planner.accounts import NOTICEABLE
from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.dispatch import ExcessEmissions, Unmet
from hubplan_services.planner.methods.outcome import Outcome
from hubplan_services.planner.site import Connection, Site
from hubplan_services.planner.units import Converter, FreeSize, Store, Unit
from hubplan_services.runtime.errors import NoFeasiblePlanError
from hubplan_services.wording.formatting import listed, named_years, quantity


def plan_warnings(
    site: Site, plan: Plan, case: str, outcome: Outcome
) -> Iterator[notice_pb2.Warning]:
    """`case` is "plan" or "baseline"."""
    for index, demand in enumerate(site.demands):
        short = [(year.year, year.demands[index]) for year in plan.years]
        if short := [(year, record) for year, record in short if record.shed_hours]:
            year, worst = max(short, key=lambda each: each[1].shed)
            share = float(f"{100 * worst.shed / (worst.shed + worst.served):.2g}")
            yield notice_pb2.Warning(
                code="LOAD_SHED",
                field=f"demands[{index}]",
                message=f"The {case} sheds {demand.name} load at its value of lost load, in "
                f"{named_years([year for year, _ in short])}: "
                f"{f'most in year {year}, ' if short[1:] else ''}"
                f"{quantity(worst.shed)} {site.power_unit}h "
                f"({quantity(share)}% of the load) over {_hours(worst.shed_hours)}.",
            )
    for unit in site.units:
        if not isinstance(unit.offer, FreeSize) or site.pinned:
            continue
        in_service = [
            record
            for year in plan.years
            for record in year.units
            if record.technology == unit.technology and not record.existing
        ]
        most = unit.offer.most
        if most > unit.offer.least and any(each.capacity >= most * 0.9999 for each in in_service):
            yield notice_pb2.Warning(
                code="SIZE_AT_MAXIMUM",
                field=f"{unit.field_path}.size.max",
                message=f"The {case} builds {unit.technology} up to its size.max of "
                f"{quantity(most)} {in_service[0].capacity_unit}; more might pay.",
            )
        last = unit.offer.segments[-1].most
        sizes = [each.capacity for each in plan.builds if each.technology == unit.technology]
        if last < most and any(size >= last * 0.9999 for size in sizes):
            yield notice_pb2.Warning(
                code="SIZE_AT_MAXIMUM",
                field=f"{unit.field_path}.capital.curve",
                message=f"The {case} builds {unit.technology} up to the end of its cost curve, "
                f"{quantity(last)} {in_service[0].capacity_unit}; more might pay.",
            )
    for unit in outcome.wasteful:
        yield notice_pb2.Warning(
            code="STORE_WASTES_ENERGY",
            field=unit.field_path,
            message=f"The {case} charges and discharges {unit.label} in order to lose surplus "
            f"{unit.carriers[0]}. If the site can dump it, add a connection that sells it at "
            "price 0.",
        )
    # A design that is settled afterwards has a warning of its own.
    if plan.status != Plan.WITHIN_GAP and (outcome.out_of_time or not outcome.before_response):
        timed_out = plan.status == Plan.TIME_LIMIT
        cause = "reached the time limit" if timed_out else "could not prove the gap asked for"
        proof = "Nothing is proven about how near the best it is."
        if plan.HasField("lower_bound"):
            room = plan.total_cost - plan.lower_bound
            other = "running it another way" if site.pinned else "another design"
            proof = f"Its cost is real, but {other} may cost up to {quantity(room)} less."
        opening = f"The search for the {case} {cause}."
        exhausted = outcome.search and outcome.search.ending == GeneticSearch.EXHAUSTED
        if exhausted and not timed_out:
            opening = f"Every design that the {case} may choose was priced."
            proof = (
                "It is not proven that each was run at its least cost, so one may cost up to "
                f"{quantity(plan.total_cost - plan.lower_bound)} less than the {case}."
                if plan.HasField("lower_bound")
                else ""
            )
        if site.follows_final_price:
            proof += (
                " There is no bound where loads respond to final prices, since a design may settle "
                "at more than one set of loads."
            )
        yield notice_pb2.Warning(
            code=Plan.Status.Name(plan.status),
            message=f"{opening} {proof.strip()}"
            + "".join(map(_why_the_bound_is_low, outcome.tempted))
            + (_why_outages_are_unproven(site) if site.sizes_for_outages else ""),
        )


def late_replay(case: str, limit: float) -> notice_pb2.Warning:
    return notice_pb2.Warning(
        code="REPLAY_PAST_TIME_LIMIT",
        field="solve.time_limit",
        message=f"The replay of the {case} ran past the time limit of {quantity(limit)} seconds. "
        "Its cost is real, but any search for a cheaper dispatch was cut short, so it may be "
        "higher than it need be, and differ from run to run.",
    )


def _why_outages_are_unproven(site: Site) -> str:
    stores = any(isinstance(unit.device, Store) for unit in site.units)
    return (
        " The bound counts only the outages that whole ranges of designs must have"
        f"{', with every store always ready at full power' if stores else ''}: fewer options and "
        "build years, or a smaller size.max, narrow the gap."
    )


def _why_the_bound_is_low(tempted: Connection | Unit) -> str:
    buy = tempted.buy if isinstance(tempted, Connection) else None
    charges = (*buy.energy_charges, *buy.demand_charges) if buy else ()
    if isinstance(tempted, Connection) and any(charge.falls for charge in charges):
        return (
            f" The connection {tempted.name} has tiers whose rates fall, and the bound spreads the "
            "dear ones over all that a month could buy: a tighter buy.limit, or size.max of what "
            f"makes or takes {tempted.carrier}, narrows the gap."
        )
    if isinstance(tempted, Connection):
        return (
            f" The connection {tempted.name} sells for more than it buys, and the bound cannot "
            "wholly rule out doing both at once: a tighter sell.limit, or size.max of what makes "
            f"{tempted.carrier}, narrows the gap."
        )
    if isinstance(tempted.device, Converter) and tempted.device.is_committed:
        return _why_machines_are_unproven(tempted, tempted.device)
    if not isinstance(tempted.device, Store):
        return (
            f" The converter {tempted.label} gains by running both ways at once, which the bound "
            "cannot wholly rule out: a sale at price 0 for any surplus narrows the gap."
        )
    return (
        f" The store {tempted.label} gains by wasting {tempted.carriers[0]}, and the bound cannot "
        "wholly rule out charging and discharging at once: a sale at price 0 for the surplus, or a "
        "smaller size.max, narrows the gap."
    )


def _why_machines_are_unproven(unit: Unit, converter: Converter) -> str:
    if not converter.min_load:
        return (
            f" The converter {unit.label} has a part-load curve, and the bound lets it mix loads "
            "within a step, which no machine can: a store for what it makes narrows the gap."
        )
    return (
        f" The converter {unit.label} cannot run below its minimum load of "
        f"{quantity(100 * converter.min_load)}%, and the bound lets a part of a machine be on: "
        "smaller units, or a store or sale for its surplus, narrow the gap."
    )


def averaged_stops(small: Site) -> Iterator[notice_pb2.Warning]:
    """`small` is a site on its typical days, which may mix days of a stop with others."""
    blurred: dict[str, Unit] = {}
    shut: set[str] = set()
    for unit in small.units:
        device = unit.device
        if isinstance(device, Converter) and device.has_stops and (device.availability % 1).any():
            blurred.setdefault(unit.technology, unit)
            if ((device.availability > 0) & (device.availability < device.min_load)).any():
                shut.add(unit.technology)
    for technology, unit in blurred.items():
        undervalued = (
            " On some that is below its min_load, so it cannot run there at all, and the design "
            "may have too little of it: use more typical days, or solve.method: hourly."
        )
        yield notice_pb2.Warning(
            code="MAINTENANCE_AVERAGED",
            field=unit.field_path.partition(".")[0],
            message=f"Typical days spread the maintenance of {technology} over the days that are "
            "like it, as a lower capacity, so the design may lack cover for a stop."
            f"{undervalued if technology in shut else ''} The replay keeps to the real dates.",
        )


def estimate_warnings(site: Site, plan: Plan, case: str) -> Iterator[notice_pb2.Warning]:
    if plan.estimate.time_limit_reached:
        yield notice_pb2.Warning(
            code="TIME_LIMIT",
            message=f"The search for the {case} reached the time limit on its simplified model.",
        )
    if plan.replay.shortfalls:
        yield notice_pb2.Warning(
            code="REPLAY_SHORTFALL",
            message=f"Run on every step, the {case} falls short: "
            + _in_words(site, plan.replay.shortfalls),
        )


def infeasibility(site: Site, imbalances: Sequence[Unmet], why: str = "") -> NoFeasiblePlanError:
    found = shortfalls(site, imbalances, noticeable=0.0)
    limits = [
        *(["economics.budget"] if site.economics.budgets else []),
        *(["emissions.cap"] if site.carbon.caps else []),
        *(["the forced and forbidden builds"] if site.forced or site.forbidden else []),
    ]
    within = f" within {' and '.join(limits)}" if limits else ""
    load = "the load as it is given" if site.follows_final_price else "the demand"
    opening = f"No design{within} can serve {load}. At best:"
    if site.pinned:
        opening = f"The {'kept' if site.kept else 'pinned'} design cannot serve {load}:"
    words = f"{opening} {_in_words(site, found)}{why}"
    if site.follows_final_price:
        words += (
            " The response to final prices was not counted, and may lower the load enough: "
            "solve.method: genetic counts it."
        )
    return NoFeasiblePlanError(words, found)


def shortfalls(
    site: Site, imbalances: Sequence[Unmet], noticeable: float = NOTICEABLE
) -> list[notice_pb2.Shortfall]:
    """Give one for each year, carrier and direction."""
    timeline = site.timeline
    powers: dict[tuple[int, str, bool], Floats] = {}
    over_cap = []
    for each in imbalances:
        if isinstance(each, ExcessEmissions):
            over_cap += [
                notice_pb2.Shortfall(year=year, excess_emissions=each.tonnes) for year in each.years
            ]
            continue
        power = np.where(each.power > noticeable * site.typical_flow(each.carrier), each.power, 0)
        for year in each.years if power.any() else ():
            key = (year, each.carrier, each.surplus)
            powers[key] = powers.get(key, 0.0) + power
    return sorted(over_cap, key=lambda each: each.year) + [
        notice_pb2.Shortfall(
            carrier=carrier,
            year=year,
            hour=int(power.argmax()) * timeline.step_minutes // 60,
            time=timeline.local_time(int(power.argmax())),
            power=float(power.max()),
            energy=float(power.sum()) * timeline.step_hours,
            hours=np.count_nonzero(power) * timeline.step_hours,
            surplus=surplus,
        )
        for (year, carrier, surplus), power in sorted(powers.items(), key=lambda item: item[0])
    ]


def _in_words(site: Site, found: Sequence[notice_pb2.Shortfall]) -> str:
    unit, sentences = site.power_unit, []
    for carrier, surplus in dict.fromkeys((each.carrier, each.surplus) for each in found):
        own = [each for each in found if (each.carrier, each.surplus) == (carrier, surplus)]
        first = own[0]
        if first.excess_emissions:
            sentences.append(
                f"emissions exceed the cap in {named_years([each.year for each in own])}"
                f"{f'; in year {first.year}' if own[1:] else ','} by "
                f"{quantity(first.excess_emissions)} tonnes."
            )
            continue
        fault = "must be bought and has nowhere to go" if surplus else "is short"
        sentences.append(
            f"{carrier} {fault} in {named_years([each.year for each in own])}"
            f"{f'; in year {first.year}' if own[1:] else ','} by {quantity(first.energy)} {unit}h "
            f"over {_hours(first.hours)}, and most in hour {first.hour} ({first.time}), by "
            f"{quantity(first.power)} {unit}."
        )
        if not surplus and (stopped := _in_maintenance(site, first)):
            sentences.append(f"Maintenance stops {listed(stopped)} then.")
    return " ".join(sentences)


def _in_maintenance(site: Site, shortfall: notice_pb2.Shortfall) -> list[str]:
    """The technologies that could make a carrier, but are stopped in its worst hour."""
    steps = 60 // site.timeline.step_minutes
    hour = slice(shortfall.hour * steps, (shortfall.hour + 1) * steps)
    names = (
        unit.technology
        for unit in site.units
        if isinstance(unit.device, Converter)
        and unit.device.has_stops
        and shortfall.carrier in unit.device.outputs
        and not unit.device.availability[hour].all()
    )
    return list(dict.fromkeys(names))


def _hours(hours: float) -> str:
    return "1 hour" if hours == 1 else f"{quantity(hours)} hours"
