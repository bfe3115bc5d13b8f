"""The present value of what outages add to the shortfall of a design, or of a range of designs."""

from collections.abc import Sequence

import numpy as np

from hubplan_services.planner.accounts import PlantYear
from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.model import money
from hubplan_services.planner.reliability.assessment import assess, loads_in, present_worth
from hubplan_services.planner.reliability.sources import (
    Discharge,
    Fleet,
    fleets_in,
    planned_discharge,
    sources_of,
)
from hubplan_services.planner.reliability.supply import Supply
from hubplan_services.planner.site import Site
from hubplan_services.planner.units import Build, Store, Unit


class OutageCosts:
    def __init__(self, site: Site) -> None:
        self._site = site
        valued = (each.carrier for each in site.demands if each.value_of_lost_load)
        self._carriers = list(dict.fromkeys(valued))
        self._needed = {carrier: _carriers_behind(site, carrier) for carrier in self._carriers}
        self._known: dict[object, float] = {}
        # The effort so far, as `Assessment.work` counts it.
        self.work = 0

    def of(self, builds: list[Build], run_like: Sequence[PlantYear]) -> float:
        """The cost where stores are run as in these years, in proportion to their capacity."""
        site, total = self._site, 0.0
        for plant in run_like:
            for carrier in self._carriers:
                fleets = self._fleets(builds, carrier, plant.year)
                stores = any(isinstance(fleet.unit.device, Store) for fleet in fleets)
                run = (plant.dispatch, *plant.capacities.values()) if stores else None
                key = ("cost", carrier, fleets, self._growths(plant.year), run)
                if key not in self._known:
                    supply = self._supply(carrier, plant.year, fleets, planned_discharge(plant))
                    found = assess(site, carrier, plant.year, supply)
                    self._known[key] = found.added_value
                    self.work += found.work
                total += self._known[key] * present_worth(site, plant.year)
        return total

    def floor(self, least: list[Build], most: list[Build]) -> float:
        """No design between these two costs less in outages, however its stores are run.

        More equipment never serves less. So outages put at risk at least the load that `least`
        could serve with idle stores, and leave no more for it than `most` with stores flat out.
        """
        site, total = self._site, 0.0
        for year in range(1, site.economics.years + 1):
            for carrier in self._carriers:
                few, many = (self._fleets(builds, carrier, year) for builds in (least, most))
                key = ("floor", carrier, few, many, self._growths(year))
                if key not in self._known:
                    servable = self._supply(carrier, year, few, self._idle).without_outages
                    supply = self._supply(carrier, year, many, self._full_power)
                    found = assess(site, carrier, year, supply, hopeful=True, servable=servable)
                    # There the value is a difference of two rounded figures, and so is no bound.
                    unsure = found.rounded and found.unvalued
                    self._known[key] = 0.0 if unsure else found.added_value
                    self.work += found.work
                total += self._known[key] * present_worth(site, year)
        return total

    def _fleets(self, builds: list[Build], carrier: str, year: int) -> tuple[Fleet, ...]:
        """Only those that bear on this carrier, so that a change in the others costs no work."""
        fleets = fleets_in(self._site, builds, year)
        return tuple(each for each in fleets if self._needed[carrier] & {*each.unit.carriers})

    def _supply(
        self, carrier: str, year: int, fleets: tuple[Fleet, ...], discharge: Discharge
    ) -> Supply:
        site = self._site
        return Supply(carrier, sources_of(site, fleets, discharge), loads_in(site, year))

    def _growths(self, year: int) -> tuple[float, ...]:
        return tuple(money.growth(each.growth_rate, year) for each in self._site.demands)

    def _idle(self, unit: Unit) -> Floats:
        return np.zeros(self._site.timeline.steps)

    def _full_power(self, unit: Unit) -> Floats:
        assert isinstance(unit.device, Store)
        return np.full(self._site.timeline.steps, unit.device.discharge_limit.rate)


def _carriers_behind(site: Site, carrier: str) -> set[str]:
    found = [carrier]
    for name in found:
        for unit in site.units:
            if not isinstance(unit.device, Store) and name in unit.device.outputs:
                found += [each for each in unit.device.inputs if each not in found]
    return set(found)
