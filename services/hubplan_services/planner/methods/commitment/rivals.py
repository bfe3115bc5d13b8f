"""Designs that may beat the linear optimum once machines must be on or off."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.control import Control
from hubplan_services.planner.methods.operation import Operation
from hubplan_services.planner.methods.other_choices import other_choices
from hubplan_services.planner.methods.outcome import NoAdequateDesignError
from hubplan_services.planner.methods.pricing import Pricer
from hubplan_services.planner.methods.search import Search
from hubplan_services.planner.model.assembly import Model
from hubplan_services.planner.model.design import Investment, Slot
from hubplan_services.planner.solver import SolverError
from hubplan_services.planner.units import Converter, FreeSize, Store, Unit

# A free size whose minimum is in the way is tried at no more than this share, time and again.
_SMALLER = 0.7
_DESIGNS_EACH = 12
# A store is tried with room for a machine's minimum for this many steps.
_STEPS_STORED = (1, 4)


@dataclass(frozen=True, eq=False)
class _Region:
    investment: Investment
    search: Search
    # No design in it has a lower linear cost, as far as is known.
    estimate: float


class Rivals:
    """Gives the linear optima of ever more regions of designs, the most promising first."""

    def __init__(
        self, model: Model, search: Search, pricers: list[Pricer], control: Control
    ) -> None:
        self._model, self._pricers, self._control = model, pricers, control
        self._last = _Region(model.investment, search, search.bound)
        self._open: list[_Region] = []
        self._done_without: set[Unit] = set()
        # How many were priced on every step.
        self.designs = 0

    def branch(self, design: Floats, stiff: list[Unit]) -> None:
        """Open what is left of the latest region without its optimum, in which `stiff` lose."""
        within = self._last.investment
        regions = other_choices(within, design)
        for unit in stiff:
            own = [slot.variable for slot in within.slots if slot.unit is unit]
            if own and isinstance(unit.offer, FreeSize):
                regions.append(_capped(within, own, _SMALLER * design[own].max()))
            if own and unit not in self._done_without:
                self._done_without.add(unit)
                regions.append(_capped(self._model.investment, own, 0.0))
        for investment in regions:
            with suppress(NoAdequateDesignError, SolverError):
                model = replace(self._model, investment=investment)
                search = self._last.search.narrowed(model, self._control)
                self._open.append(
                    _Region(investment, search, search.master.estimate(search.leader))
                )

    def next_below(self, cost: float) -> Floats | None:
        """The optimum of the next region, if its linear cost is below this."""
        goal = self._control.goal
        while self._open and self._control.seconds_left > 0:
            self._open.remove(region := min(self._open, key=lambda each: each.estimate))
            if region.estimate >= cost:
                return None
            search = region.search
            with suppress(NoAdequateDesignError, SolverError):
                if coarse := self._pricers[:-1]:
                    search.explore(coarse[-1], goal)
                if search.bound < cost:
                    search.prove(self._pricers, goal, most_designs=_DESIGNS_EACH)
            self.designs += search.hourly_designs
            if search.best and search.best.cost < cost:
                self._last = region
                return region.investment.without_empty_builds(search.best.design)
        return None


def stiff_units(operation: Operation) -> list[Unit]:
    """The committed units that cost more than the linear program has it."""
    units = (owner for owner in operation.tempted if isinstance(owner, Unit))
    return [u for u in units if isinstance(u.device, Converter) and u.device.is_committed]


def with_more_storage(model: Model, operation: Operation) -> Iterator[Floats]:
    """The design with room to let its machines run in bursts, which no linear program needs."""
    stiff, hours = stiff_units(operation), model.site.timeline.step_hours
    bursts: dict[str, float] = {}
    for fleet in (fleet for schedule in operation.schedules for fleet in schedule.fleets):
        converter = fleet.commitment.converter
        # With no minimum, it is full load that is worth a burst.
        power = float(fleet.levels[1]) * (converter.min_load or 0.5)
        for carrier, ratio in converter.outputs.items() if fleet.commitment.unit in stiff else ():
            bursts[carrier] = max(bursts.get(carrier, 0.0), power * float(ratio.max()))
    stores: dict[Unit, list[Slot]] = {}
    for slot in model.investment.slots:
        stores.setdefault(slot.unit, []).append(slot)
    for steps in _STEPS_STORED:
        for unit, slots in stores.items():
            if isinstance(store := unit.device, Store) and store.carrier in bursts:
                size = bursts[store.carrier] * max(steps * hours, 1 / store.charge_limit.rate)
                yield _enlarged(model.investment, operation.design, slots, size)


def resized(model: Model, operation: Operation, step: float) -> Iterator[Floats]:
    """The design with each committed unit, and each store beside one, smaller and larger."""
    stiff = [each.unit for each in model.layout.commitments]
    carriers = {carrier for unit in stiff for carrier in unit.carriers}
    stores = (
        u for u in model.site.units if isinstance(u.device, Store) and u.carriers[0] in carriers
    )
    for unit in (*stiff, *stores):
        own = [slot.variable for slot in model.investment.slots if slot.unit is unit]
        if isinstance(unit.offer, FreeSize) and operation.design[own].any():
            for factor in (1 - step, 1 + step):
                design = operation.design.copy()
                design[own] *= factor
                yield design


def _enlarged(investment: Investment, design: Floats, slots: list[Slot], size: float) -> Floats:
    """With that much more in the first year in which these slots can be built."""
    design, own = design.copy(), [slot for slot in slots if slot.year == slots[0].year]
    wanted = sum(design[slot.variable] for slot in own) + size / own[0].capacity_each
    chosen = next((slot for slot in own if wanted <= investment.upper[slot.variable]), own[-1])
    for slot in own:
        amount = max(wanted, slot.segment.least) if slot.segment else np.ceil(wanted)
        design[slot.variable] = amount * (slot is chosen)
        if slot.switch is not None:
            design[slot.switch] = slot is chosen
    return design


def _capped(investment: Investment, variables: list[int], most: float) -> Investment:
    upper = investment.upper.copy()
    upper[variables] = np.maximum(np.minimum(upper[variables], most), investment.lower[variables])
    return replace(investment, upper=upper)
