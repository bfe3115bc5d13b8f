"""Turns a part-load curve, as a study gives it, into factors on a converter's ratios."""

import numpy as np

from hubplan.v1.technology_pb2 import Converter, PartLoadPoint
from hubplan_services.planner.units import LoadPoint


def read_points(converter: Converter) -> tuple[LoadPoint, ...]:
    """Give points from the minimum load to full load, or none if they would change nothing."""
    given = [each for each in converter.part_load if each.load < 1]
    points = [_point(converter, each) for each in (*given, PartLoadPoint(load=1))]
    least = converter.min_load
    points = [_at(least, points), *(each for each in points if each.load > least)]
    factors = (
        factor for each in points for factor in (*each.inputs.values(), *each.outputs.values())
    )
    return tuple(points) if any(factor != 1 for factor in factors) else ()


def _point(converter: Converter, point: PartLoadPoint) -> LoadPoint:
    efficiency = point.relative_efficiency if point.HasField("relative_efficiency") else 1.0
    # The rated flow sets the load, so its own factor is always 1.
    rated = efficiency if converter.rated_on in converter.outputs else 1.0
    return LoadPoint(
        load=point.load,
        inputs=dict.fromkeys(sorted(converter.inputs), 1 / rated),
        outputs={
            carrier: point.relative_outputs.get(carrier, efficiency) / rated
            for carrier in sorted(converter.outputs)
        },
    )


def _at(load: float, points: list[LoadPoint]) -> LoadPoint:
    """The point at any load. A unit's own minimum may cut into a curve that it inherits."""
    if load <= points[0].load:
        return LoadPoint(load, points[0].inputs, points[0].outputs)
    loads = np.array([each.load for each in points])

    def between(sides: list[dict[str, float]]) -> dict[str, float]:
        return {
            carrier: float(np.interp(load, loads, loads * [each[carrier] for each in sides])) / load
            for carrier in sides[0]
        }

    return LoadPoint(
        load, between([each.inputs for each in points]), between([each.outputs for each in points])
    )
