"""Describes the days of a year, so that the coarse models can group like days."""

import numpy as np

from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.site import Site
from hubplan_services.planner.units import Converter
from hubplan_services.shapes.days import by_day

# Within a group, the coarse model buys on the cheapest day. So prices count for much more than
# loads, which it merely evens out.
_PRICE_WEIGHT = 5.0
_RATIO_WEIGHT = 2.0


def day_features(site: Site) -> Floats:
    """Describe each day by everything that varies, each series scaled to its own size."""
    weighted: list[tuple[Floats, float]] = [(demand.load, 1.0) for demand in site.demands]
    for connection in site.connections:
        for trade in filter(None, (connection.buy, connection.sell)):
            limit = np.where(np.isinf(trade.limit), site.typical_power, trade.limit)
            weighted += [(trade.price, _PRICE_WEIGHT), (limit, 1.0), (trade.minimum, 1.0)]
            weighted += [
                (charge.window.astype(float), 1.0)
                for charge in trade.demand_charges
                if not site.typical
            ]
    for unit in site.units:
        if isinstance(device := unit.device, Converter):
            ratios = [*device.inputs.values(), *device.outputs.values()]
            weighted += [(device.availability, 1.0), *((each, _RATIO_WEIGHT) for each in ratios)]
    # Options often share a series, which must not count once for each of them.
    varying = {series.tobytes(): (series, weight) for series, weight in weighted if np.ptp(series)}
    features = [
        by_day(site.timeline, series) * (weight / np.abs(series).max())
        for series, weight in varying.values()
    ]
    return np.hstack([np.zeros((int(site.timeline.days.max()) + 1, 1)), *features])
