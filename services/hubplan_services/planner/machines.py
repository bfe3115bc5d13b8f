"""Machines that are on or off: whole units, builds of a free size, and existing units.

Those of one `Unit` that are on share its load in proportion to their sizes. So its rated flow and
the capacity that is on say all that there is to say of a step.
"""

from collections.abc import Iterable

import numpy as np

from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.model import money
from hubplan_services.planner.site import Site
from hubplan_services.planner.units import Build, Converter, Existing, Unit, WholeUnits


def machine_sizes(site: Site, unit: Unit, builds: Iterable[Build], year: int) -> tuple[float, ...]:
    """The capacity of each of a unit's machines that is in service in a year, rising."""
    offer = unit.offer
    if isinstance(offer, Existing):
        return (offer.capacity,) if year <= offer.remaining_years else ()
    serving = [
        build
        for build in builds
        if build.unit is unit
        and year in money.service_years(site.economics, build.year, build.lifetime)
    ]
    if isinstance(offer, WholeUnits):
        return (offer.capacity,) * sum(build.count for build in serving)
    return tuple(sorted(build.capacity for build in serving if build.capacity > 0))


def loads_of(rated: Floats, running: Floats) -> Floats:
    """The rated flow as a share of the capacity that is on; 0 where none is."""
    return np.divide(rated, running, out=np.zeros(len(rated)), where=running > 0)


def real_flows(
    converter: Converter, rated: Floats, running: Floats
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """The power taken and given, by carrier, at a rated flow with that much capacity on."""
    points = converter.points
    loads = np.array([point.load for point in points])
    load = loads_of(rated, running)

    def side(ratios: dict[str, Floats], factors: list[dict[str, float]]) -> dict[str, Floats]:
        flows = {}
        for carrier, ratio in ratios.items():
            flows[carrier] = rated * ratio
            if points:
                # Only the departure from full-load ratios is interpolated, so that a rated flow
                # outside the curve, which the audit must see, is not cut off at its ends.
                extra = loads * [each[carrier] - 1 for each in factors]
                flows[carrier] += running * np.interp(load, loads, extra) * ratio
        return flows

    return (
        side(converter.inputs, [point.inputs for point in points]),
        side(converter.outputs, [point.outputs for point in points]),
    )
