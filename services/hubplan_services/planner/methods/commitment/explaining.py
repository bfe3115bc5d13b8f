"""Names minimum load, where it stands between a site and any plan."""

from collections.abc import Sequence

from hubplan_services.planner.model.assembly import build_model
from hubplan_services.planner.site import Site
from hubplan_services.planner.units import Converter, Unit
from hubplan_services.runtime.errors import NoFeasiblePlanError
from hubplan_services.wording.formatting import listed, quantity

_ADVICE = (
    "Offer a store, a smaller unit, or somewhere for the surplus to go, such as a sale at price 0."
)


def no_schedule(stiff: Sequence[Unit]) -> NoFeasiblePlanError:
    return NoFeasiblePlanError(
        "No plan was found, though it is not proven that none exists: the designs that were tried "
        "balance only if machines run below their minimum load or off their curve: "
        f"{_named(stiff)}. {_ADVICE}"
    )


def minimum_loads_in_the_way(site: Site) -> str:
    """A sentence on the units that cannot run in some steps, if there are any."""
    units = [each.unit for each in build_model(site).layout.commitments if each.too_large.any()]
    if not units:
        return ""
    return f" In some hours nothing can take the minimum load of {_named(units)}. {_ADVICE}"


def no_whole_plan(site: Site) -> NoFeasiblePlanError:
    """For where integers have proven what the linear program cannot see."""
    units = [each.unit for each in build_model(site).layout.commitments]
    return NoFeasiblePlanError(
        "No design can serve the demand with its machines at or above their minimum load and on "
        f"their curves: {_named(units)}. {_ADVICE}"
    )


def _named(units: Sequence[Unit]) -> str:
    return listed(
        [
            f"{unit.label} (min_load {quantity(unit.device.min_load)})"
            for unit in units
            if isinstance(unit.device, Converter)
        ]
    )
