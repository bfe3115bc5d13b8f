"""Says where a budget may have kept a plan from what it would build."""

from collections import defaultdict
from collections.abc import Iterator

from hubplan.v1 import notice_pb2
from hubplan.v1.plan_pb2 import Plan
from hubplan_services.planner.model.money import payment_years
from hubplan_services.planner.site import Site
from hubplan_services.planner.units import Existing, FreeSize, Unit, WholeUnits
from hubplan_services.wording.formatting import listed, named_years

_FIELD = "economics.budget"
# A search that stops within its gap may leave this share of a binding budget unspent.
_NEARLY = 0.005
_ROUNDING = 1e-9


def budget_warnings(site: Site, plan: Plan, case: str) -> Iterator[notice_pb2.Warning]:
    """`case` is "plan" or "baseline"."""
    if not site.economics.budgets or site.pinned:
        return
    reached = [
        year
        for year, budget in enumerate(site.economics.budgets, 1)
        if 0 < budget * (1 - _NEARLY) <= sum(p.cost for p in plan.investments if p.year == year)
    ]
    if reached:
        yield notice_pb2.Warning(
            code="BUDGET_REACHED",
            field=_FIELD,
            message=f"The {case} spends its whole budget in {named_years(reached)}; "
            "more might pay.",
        )
    # The baseline's offers are among the plan's.
    if case == "plan":
        yield from _ruled_out(site)


def _ruled_out(site: Site) -> Iterator[notice_pb2.Warning]:
    labels: dict[str, list[str]] = defaultdict(list)
    for unit in site.units:
        if reason := _why_ruled_out(site, unit):
            labels[reason].append(unit.label)
    for reason, own in labels.items():
        message = f"The budget rules out {listed(own)}{reason}."
        yield notice_pb2.Warning(code="BUDGET_RULES_OUT", field=_FIELD, message=message)


def _why_ruled_out(site: Site, unit: Unit) -> str | None:
    economics, offer = site.economics, unit.offer
    if isinstance(offer, Existing):
        return None
    # For each build year, the first year in which the smallest build cannot be paid for.
    stops: dict[int, int | None] = {}
    for year in economics.build_years:
        if site.may_build(unit, year):
            payments = payment_years(economics, year, offer.lifetime)
            too_dear = (
                each
                for each in payments
                if not _affords(offer, unit.price_factors[each - 1], economics.budgets[each - 1])
            )
            stops[year] = next(too_dear, None)
    if later := {year: stop for year, stop in stops.items() if stop and stop > year}:
        return (
            f" in {named_years(sorted(later))}: what is built then must be replaced in "
            f"{named_years(sorted(set(later.values())))}, where the budget is too small for that"
        )
    if stops and all(stops.values()):
        return ": the smallest build costs more than the budget of any build year"
    return None


def _affords(offer: WholeUnits | FreeSize, price_factor: float, budget: float) -> bool:
    if isinstance(offer, WholeUnits):
        return offer.cost * price_factor <= budget * (1 + _ROUNDING)
    if not budget and not offer.least:
        return not offer.price(offer.segments[0].most) * price_factor
    return offer.price(offer.least) * price_factor <= budget * (1 + _ROUNDING)
