"""Converters with a minimum load or a part-load curve: the convex hull of what they can do.

With only a minimum, that is the usual column. With a curve, each point has a column for the
capacity that runs there, and the rest of the capacity is idle.
"""

import numpy as np

from hubplan_services.planner.arrays import Floats, Integers
from hubplan_services.planner.model.hub import Commitment, Hub
from hubplan_services.planner.model.program import PENALTY_LEVEL
from hubplan_services.planner.model.purchase_range import most_taken
from hubplan_services.planner.units import Converter, FreeSize, Unit

# Relief below this share of the unit's smallest carrier's typical flow is rounding.
_RELIEF_TOLERANCE = 1e-8
_ROUNDING = 1e-9


def add_committed(hub: Hub, unit: Unit, converter: Converter) -> None:
    builder, site, amount = hub.builder, hub.site, hub.amount[unit]
    available = converter.availability >= max(converter.min_load, _ROUNDING)
    too_large = available & _floods(hub, unit, converter)
    most_load = np.where(available & ~too_large, converter.availability, 0.0)
    relief = builder.columns(
        cost=site.timeline.step_hours,
        price_level=PENALTY_LEVEL,
        upper=0.0,
        slack_tolerance=_RELIEF_TOLERANCE * min(map(site.typical_flow, unit.carriers)),
    )

    def add_columns(load: Floats, upper: Floats) -> Integers:
        columns = builder.columns(
            cost=hub.hours * unit.variable_cost * load,
            emission=hub.hours * unit.emissions * load,
            upper=upper,
            per_amount=amount,
        )
        _enter_flows(hub, converter, columns, load)
        return columns

    idle = rows = None
    if converter.points:
        # Availability cuts the curve short. Where it cannot run, any load will do.
        ceiling = np.where(most_load > 0, most_load, 1.0)
        loads = np.array([np.minimum(point.load, ceiling) for point in converter.points])
        columns = np.array([add_columns(load, (most_load > 0).astype(float)) for load in loads])
        rows, idle = builder.rows(equality=True), builder.columns()
        for each in (*columns, idle, relief):
            builder.enter(rows, each, 1.0)
        builder.right_side(rows, 1.0, per_amount=amount)
    else:
        loads = np.ones((1, site.timeline.steps))
        columns = add_columns(loads[0], most_load)[None]
        _enter_flows(hub, converter, relief, -loads[0])
    hub.layout.commitments.append(
        Commitment(
            unit, converter, amount, columns, loads, most_load, too_large, relief, idle, rows
        )
    )


def _enter_flows(hub: Hub, converter: Converter, columns: Integers, load: Floats) -> None:
    taken, given = _flows_at(converter, load)
    for carrier, flow in taken.items():
        hub.draw(carrier, columns, flow)
    for carrier, flow in given.items():
        hub.supply(carrier, columns, flow)


def _flows_at(converter: Converter, load: Floats) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """What one unit of capacity takes and gives at a load."""
    points = converter.points
    loads = np.array([point.load for point in points])

    def flow(ratio: Floats, factors: list[float]) -> Floats:
        return ratio * (np.interp(load, loads, loads * factors) if points else load)

    return (
        {c: flow(ratio, [p.inputs[c] for p in points]) for c, ratio in converter.inputs.items()},
        {c: flow(ratio, [p.outputs[c] for p in points]) for c, ratio in converter.outputs.items()},
    )


def _floods(hub: Hub, unit: Unit, converter: Converter) -> np.ndarray:
    """Mark the steps in which even its smallest machine gives more than any design could take."""
    offer = unit.offer
    least = converter.min_load * (offer.least if isinstance(offer, FreeSize) else offer.capacity)
    floods = np.zeros(hub.site.timeline.steps, dtype=np.bool_)
    for carrier, ratio in converter.outputs.items() if least else ():
        factor = min((point.outputs[carrier] for point in converter.points), default=1.0)
        floods |= least * ratio * factor > most_taken(hub, carrier) * (1 + _ROUNDING)
    return floods
