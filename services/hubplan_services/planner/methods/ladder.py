"""Makes the coarse models: one from the data, and later ones from what every step has shown."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import product

import numpy as np

from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.methods import grouping
from hubplan_services.planner.methods.coarsening import Coarse, coarsen
from hubplan_services.planner.methods.lane import THREADS, Lane
from hubplan_services.planner.methods.priced_year import PricedYear
from hubplan_services.planner.methods.pricing import Pricer, shared_lanes
from hubplan_services.planner.methods.splicing import Splicer
from hubplan_services.planner.methods.trade_limits import can_limit_purchases, with_trade_limited
from hubplan_services.planner.model.assembly import Model, OperatingYear
from hubplan_services.planner.model.money import full_price
from hubplan_services.shapes import days

# Years share their groups while no load or price differs by more than this share.
_ALIKE = 0.06


class Ladder:
    def __init__(self, model: Model, splicer: Splicer | None = None) -> None:
        """A fitted model shares the `splicer`. A rough one is too far off to add to it."""
        self._model, self._splicer = model, splicer
        self._features = grouping.day_features(model.site)
        self._alone = days.peak_days(
            model.site.timeline, [each.load for each in model.site.demands]
        )

    def worth_climbing(self, groups: int) -> bool:
        model = self._model
        enough_days = len(self._features) >= 2 * groups
        return enough_days and not model.site.typical and not _trades_days(model)

    def rough(self, groups: int) -> Pricer:
        lanes = shared_lanes(self._model, self._grouped(self._features, groups))
        return Pricer(self._model, f"{groups} day groups", lanes)

    def fitted(self, priced: list[PricedYear], groups: int) -> Pricer:
        """Group each year's days by what their energy was worth under one design.

        Adding up rows loses nothing where their duals are equal. So near that design, these
        groups come several times closer to the true cost than as many chosen by loads and prices.
        """
        model = self._model
        prices = dict(zip(model.years, priced, strict=True))

        def lane(years: list[OperatingYear]) -> Lane:
            worth = [self._worth(prices[year].duals) / np.sqrt(len(years)) for year in years]
            # The data breaks ties, which keeps the groups sound for other designs too.
            return Lane(model, years, self._grouped(np.hstack([self._features, *worth]), groups))

        with ThreadPoolExecutor(THREADS) as threads:
            lanes = list(threads.map(lane, _runs_of_like_years(model)))
        return Pricer(model, f"{groups} day groups", lanes, self._splicer)

    def _worth(self, duals: Floats) -> Floats:
        model, site = self._model, self._model.site
        usual = model.typical_price * site.timeline.step_hours * site.typical_power
        worth = [
            days.by_day(site.timeline, duals[rows]) * (site.typical_flow(carrier) / usual)
            for carrier, rows in model.layout.balances.items()
        ]
        return np.hstack(worth)

    def _grouped(self, features: Floats, groups: int) -> Coarse:
        day_groups = days.group_days(features, groups, self._alone)
        classes = days.step_classes(self._model.site.timeline, day_groups)
        return coarsen(with_trade_limited(self._model, classes), classes)


def _runs_of_like_years(model: Model) -> list[list[OperatingYear]]:
    """Years that share a program start from each other's basis, which takes far fewer pivots."""
    runs: list[list[OperatingYear]] = []
    # Short enough to give every thread its share.
    longest = max(1, len(model.years) // (2 * THREADS))
    for year in model.years:
        first = runs[-1][0] if runs and len(runs[-1]) < longest else None
        if (
            first
            and np.allclose(year.amount_map, first.amount_map, rtol=_ALIKE, atol=0)
            and np.allclose(year.price_levels, first.price_levels, rtol=_ALIKE, atol=0)
        ):
            runs[-1].append(year)
        else:
            runs.append([year])
    return runs


def _trades_days(model: Model) -> bool:
    """Whether a group of days could earn without limit, by buying on one to sell on another."""
    site = model.site
    hours = [site.timeline.minutes == minute for minute in np.unique(site.timeline.minutes)]
    for source, outlet in product(site.connections, repeat=2):
        buy, sell = source.buy, outlet.sell
        if not buy or not sell or source.carrier != outlet.carrier:
            continue
        if np.isfinite(buy.limit).all() or np.isfinite(sell.limit).all():
            continue
        if source is outlet and can_limit_purchases(model, source):
            continue
        if source is outlet and sell.surplus_price is not None:
            # What net metering's prices can earn has a limit of its own.
            buy, sell = (replace(each, price=np.zeros(site.timeline.steps)) for each in (buy, sell))
        for year in range(1, site.economics.years + 1):
            paid, earned = full_price(site, buy, year), full_price(site, sell, year)
            if any(earned[steps].max() > paid[steps].min() for steps in hours):
                return True
    return False
