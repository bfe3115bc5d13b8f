"""A carrier's simplified load-energy curves: the plain one, and those left under renewables."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import combinations_with_replacement, product

import numpy as np

from hubplan.v1.plan_pb2 import CurveFit
from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.methods.stacks.sources import is_renewable
from hubplan_services.planner.model.money import load_of
from hubplan_services.planner.site import Site
from hubplan_services.planner.units import Converter, WholeUnits
from hubplan_services.shapes.load_energy import load_energy_curve, simplify


@dataclass(frozen=True, eq=False)
class Pattern:
    """A year's curve under one set of renewables, which go by their place in the site."""

    capacities: dict[int, float]
    # The energy that each takes off the load.
    used: dict[int, float]
    # The power and the energy of each segment, from the bottom up.
    widths: Floats
    energies: Floats
    fit: CurveFit


class Curves:
    def __init__(self, site: Site, tolerance: float) -> None:
        self._site = site
        self._tolerance = tolerance
        self._renewables = [index for index, each in enumerate(site.units) if is_renewable(each)]
        self._known: dict[object, Pattern] = {}

    def patterns(self, carrier: str, year: int, in_service: Floats) -> list[Pattern]:
        """One for each set of renewables that may serve. `in_service` is as in `Investment`."""
        units = self._site.units
        own = [index for index in self._renewables if carrier in units[index].carriers]
        open_options: dict[str, dict[int, WholeUnits]] = defaultdict(dict)
        for index in own:
            if in_service[index, :-1].any():
                offer = units[index].offer
                assert isinstance(offer, WholeUnits)
                open_options[units[index].technology][index] = offer
        patterns = []
        for fleets in product(*map(_fleets, open_options.values())):
            capacities = {index: float(in_service[index, -1]) for index in own}
            for fleet in fleets:
                capacities |= fleet
            key = (carrier, year, *capacities.items())
            if key not in self._known:
                self._known[key] = self._pattern(carrier, year, capacities)
            patterns.append(self._known[key])
        return patterns

    def load(self, carrier: str, year: int) -> Floats:
        loads = [load_of(each, year) for each in self._site.demands if each.carrier == carrier]
        return np.asarray(np.sum(loads, axis=0))

    def residual_load(self, carrier: str, year: int, capacities: dict[int, float]) -> Floats:
        offered = sum(self._output(*each) for each in capacities.items())
        return np.maximum(self.load(carrier, year) - offered, 0.0)

    def _output(self, index: int, capacity: float) -> Floats:
        device = self._site.units[index].device
        assert isinstance(device, Converter)
        return device.availability * capacity

    def _pattern(self, carrier: str, year: int, capacities: dict[int, float]) -> Pattern:
        step_hours = self._site.timeline.step_hours
        load = self.load(carrier, year)
        outputs = {index: self._output(index, size) for index, size in capacities.items()}
        offered = sum(outputs.values(), np.zeros(len(load)))
        # Output above the load is curtailed, by all renewables in proportion.
        kept = np.divide(load, offered, out=np.ones(len(load)), where=offered > load)
        used = {index: float(output @ kept) * step_hours for index, output in outputs.items()}
        exact = load_energy_curve(self.residual_load(carrier, year, capacities), step_hours)
        simple = simplify(exact, tolerance=self._tolerance)
        widths, energies = np.diff(simple.curve.power), np.diff(simple.curve.energy)
        real = widths > 0
        fit = CurveFit(
            carrier=carrier,
            year=year,
            residual=any(capacities.values()),
            segments=int(real.sum()),
            error=simple.error,
        )
        return Pattern(capacities, used, widths[real], energies[real], fit)


def _fleets(options: dict[int, WholeUnits]) -> list[dict[int, float]]:
    """Every way to have at most `max_units` of one technology's options, as capacities."""
    most = max(offer.max_units for offer in options.values())
    return [
        {index: options[index].capacity * count for index, count in Counter(chosen).items()}
        for size in range(most + 1)
        for chosen in combinations_with_replacement(options, size)
    ]
