"""Turns the catalog's candidates into the planner's units."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from hubplan.v1 import technology_pb2
from hubplan.v1.candidate_pb2 import Candidate
from hubplan.v1.series_pb2 import Series
from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.fields import TONNES_PER_KILOGRAM, read_outage_rate, read_series
from hubplan_services.planner.model.money import growth
from hubplan_services.planner.part_load import read_points
from hubplan_services.planner.site import Economics
from hubplan_services.planner.units import (
    Converter,
    Existing,
    FlowLimit,
    FreeSize,
    PriceSegment,
    Store,
    Unit,
    WholeUnits,
)
from hubplan_services.runtime.maintenance import stopped_steps
from hubplan_services.runtime.timeline import Timeline


def read_unit(candidate: Candidate, timeline: Timeline, economics: Economics) -> Unit:
    device: Converter | Store
    if candidate.HasField("storage"):
        device = _store(candidate, timeline.step_hours)
    elif candidate.HasField("renewable"):
        renewable = candidate.renewable
        availability = read_series(renewable.availability, timeline.steps)
        if renewable.HasField("efficiency"):
            availability = availability * renewable.efficiency
        device = Converter(
            inputs={},
            outputs={renewable.carrier: read_series(Series(value=1), timeline.steps)},
            availability=availability,
        )
    else:
        device = _converter(candidate.converter, timeline)
    own_rate = candidate.HasField("capital_escalation_rate")
    rate = candidate.capital_escalation_rate if own_rate else economics.inflation_rate
    return Unit(
        technology=candidate.technology,
        option=candidate.name,
        device=device,
        offer=_offer(candidate, economics),
        variable_cost=candidate.variable_cost,
        fixed_om=candidate.fixed_om,
        price_factors=tuple(candidate.capital_factors)
        or tuple(growth(rate, year) for year in range(1, economics.years + 1)),
        field_path=candidate.field_path,
        emissions=candidate.emission_factor * TONNES_PER_KILOGRAM,
        grant_share=candidate.incentives.grant_share,
        tax_credit_share=candidate.incentives.tax_credit_share,
        last_incentive_year=candidate.incentives.last_year or None,
        depreciation=candidate.depreciation if candidate.HasField("depreciation") else None,
        forced_outage_rate=read_outage_rate(candidate),
    )


def _converter(message: technology_pb2.Converter, timeline: Timeline) -> Converter:
    steps = timeline.steps
    rated_side = message.outputs if message.rated_on in message.outputs else message.inputs
    rated = read_series(rated_side[message.rated_on], steps)

    def per_rated_flow(ratios: Mapping[str, Series]) -> dict[str, Floats]:
        # Sorted, because the order of a protobuf map changes from run to run.
        return {carrier: read_series(ratios[carrier], steps) / rated for carrier in sorted(ratios)}

    stopped = stopped_steps(message.maintenance, timeline)
    return Converter(
        inputs=per_rated_flow(message.inputs),
        outputs=per_rated_flow(message.outputs),
        availability=np.asarray(1.0 - stopped)
        if stopped.any()
        else read_series(Series(value=1), steps),
        reversible=message.reversible,
        min_load=message.min_load,
        points=read_points(message),
        rated_on=message.rated_on,
    )


def _store(candidate: Candidate, step_hours: float) -> Store:
    message = candidate.storage

    def limit(rate: float, power: float, full_rate: float) -> FlowLimit:
        if power and not candidate.HasField("sized"):
            # Each whole unit brings its own power, which makes it a rate on their capacity.
            rate, power = power / (candidate.unit.capacity or candidate.existing.capacity), 0.0
        return FlowLimit(rate=min(rate or full_rate, full_rate), power=power or None)

    filling = 1 / (step_hours * message.charge_efficiency)
    emptying = message.discharge_efficiency / step_hours
    return Store(
        carrier=message.carrier,
        charge_efficiency=message.charge_efficiency,
        discharge_efficiency=message.discharge_efficiency,
        loss_per_hour=message.loss_per_hour,
        charge_limit=limit(message.max_charge_rate, message.max_charge_power, filling),
        discharge_limit=limit(message.max_discharge_rate, message.max_discharge_power, emptying),
        start_level=message.start_level if message.HasField("start_level") else None,
        pumping_cost=message.pumping_cost,
    )


def _offer(candidate: Candidate, economics: Economics) -> WholeUnits | FreeSize | Existing:
    if candidate.HasField("unit"):
        unit = candidate.unit
        return WholeUnits(unit.capacity, unit.cost, unit.lifetime, unit.max_units)
    if candidate.HasField("sized"):
        sized = candidate.sized
        return FreeSize(sized.size.max, read_segments(sized.size, sized.capital), sized.lifetime)
    existing = candidate.existing
    has_end = existing.HasField("remaining_years")
    return Existing(existing.capacity, existing.remaining_years if has_end else economics.years)


def read_segments(
    size: technology_pb2.Size, capital: technology_pb2.Capital
) -> tuple[PriceSegment, ...]:
    segments: list[PriceSegment] = []
    for low, high in pairwise(capital.curve):
        slope = (high.cost - low.cost) / (high.capacity - low.capacity)
        least, most = max(low.capacity, size.min), min(high.capacity, size.max)
        if least < most or (least == most and not segments):
            fixed = capital.fixed + low.cost - slope * low.capacity
            segments.append(PriceSegment(least, most, fixed, slope))
    return tuple(segments) or (PriceSegment(size.min, size.max, capital.fixed, capital.per_unit),)
