"""Names minimum load, where it stands between a site and any plan."""

from collections.abc import Sequence

from hubplan_services.planner.model.assembly import build_model
from hubplan_services.planner.site import Site
from hubplan_services.planner.units import Converter, Store, Unit
from hubplan_services.runtime.errors import NoFeasiblePlanError
from hubplan_services.wording.formatting import listed, quantity


def no_schedule(site: Site, stiff: Sequence[Unit], *, out_of_time: bool) -> NoFeasiblePlanError:
    late = " The time limit had passed, so a longer solve.time_limit may help." * out_of_time
    return NoFeasiblePlanError(
        "No plan was found, though it is not proven that none exists: the designs that were tried "
        "balance only if machines run below their minimum load or off their curve: "
        f"{_named(stiff)}. {_advice(site, stiff)}{_other_causes(site)}{late}"
    )


def minimum_loads_in_the_way(site: Site) -> str:
    """A sentence on the units that cannot run in some steps, if there are any."""
    units = [each.unit for each in build_model(site).layout.commitments if each.too_large.any()]
    if not units:
        return ""
    advice = _advice(site, units)
    return f" In some hours nothing can take the minimum load of {_named(units)}. {advice}"


def no_whole_plan(site: Site) -> NoFeasiblePlanError:
    """For where integers have proven what the linear program cannot see."""
    units = [each.unit for each in build_model(site).layout.commitments]
    return NoFeasiblePlanError(
        "No design can serve the demand with its machines at or above their minimum load and on "
        f"their curves: {_named(units)}. {_advice(site, units)}{_other_causes(site)}"
    )


def also_minimum_loads(site: Site) -> str:
    """A sentence for where a load may have fallen too low, rather than risen too high."""
    units = [u for u in site.units if isinstance(u.device, Converter) and u.device.min_load]
    if not units:
        return ""
    return f" The load may also be below the minimum of {_named(units)}. {_advice(site, units)}"


def _other_causes(site: Site) -> str:
    cap = " A higher emissions.cap may also help."
    response = (
        " The response to final prices was not counted, so a design may serve the load that it "
        "leaves: solve.method: genetic counts it."
    )
    return cap * bool(site.carbon.caps) + response * site.follows_final_price


def _advice(site: Site, units: Sequence[Unit]) -> str:
    made = {c for unit in units if isinstance(unit.device, Converter) for c in unit.device.outputs}
    stores = [
        u.label for u in site.units if isinstance(u.device, Store) and u.device.carrier in made
    ]
    first = (
        f"Allow more capacity or power for {listed(stores)}, or offer"
        if stores
        else "Offer a store,"
    )
    return f"{first} a smaller unit, or somewhere for the surplus to go, such as a sale at price 0."


def _named(units: Sequence[Unit]) -> str:
    return listed(
        [
            f"{unit.label} (min_load {quantity(unit.device.min_load)})"
            for unit in units
            if isinstance(unit.device, Converter)
        ]
    )
