"""Converters and renewables: one column a step for the rated flow, and the rest in proportion."""

from hubplan_services.planner.dispatch import Flow, ways_of
from hubplan_services.planner.model.hub import ExclusivePair, Hub
from hubplan_services.planner.units import Converter, Unit


def add_converter(hub: Hub, unit: Unit, converter: Converter, *, share_steps: bool) -> None:
    for flow, way in ways_of(converter).items():
        rated_flow = hub.builder.columns(
            cost=hub.hours * unit.variable_cost,
            emission=hub.hours * unit.emissions,
            upper=way.availability,
            per_amount=hub.amount[unit],
        )
        hub.layout.flows[unit, flow] = rated_flow
        for carrier, ratio in way.inputs.items():
            hub.draw(carrier, rated_flow, ratio)
        for carrier, ratio in way.outputs.items():
            hub.supply(carrier, rated_flow, ratio)
    if converter.reversible:
        _exclude_directions(hub, unit, converter, share_steps=share_steps)


def _exclude_directions(hub: Hub, unit: Unit, converter: Converter, *, share_steps: bool) -> None:
    """Seen from its output it is like a store: running backward takes, and forward gives back."""
    forward, backward = hub.layout.flows[unit, Flow.RUN], hub.layout.flows[unit, Flow.REVERSE]
    (needs,), ((carrier, yields),) = converter.inputs.values(), converter.outputs.items()
    taken, given = float(needs[0]), float(yields[0])
    pair = ExclusivePair(unit, carrier, backward, forward, given / taken, (taken, given))
    hub.layout.exclusive.append(pair)
    if share_steps:
        shared = hub.builder.rows(equality=False)
        hub.builder.enter(shared, forward, 1.0)
        hub.builder.enter(shared, backward, 1.0)
        hub.builder.right_side(shared, 1.0, per_amount=hub.amount[unit])
