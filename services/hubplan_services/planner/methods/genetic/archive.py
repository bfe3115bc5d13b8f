"""Prices designs on both cores, and remembers them so that none is priced twice."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.control import Control, Standing
from hubplan_services.planner.methods.genetic.fitness import PricedDesign, Rank, price_design
from hubplan_services.planner.methods.lane import THREADS, Lane
from hubplan_services.planner.methods.pricing import Pricer
from hubplan_services.planner.model.assembly import Model
from hubplan_services.planner.site import Connection
from hubplan_services.planner.units import Unit
from hubplan_services.wording.formatting import number


class LimitReachedError(Exception):
    """No more designs may be priced."""


@dataclass(frozen=True, eq=False)
class Member:
    design: Floats
    rank: Rank
    # The same without the capacity that its dispatch never uses.
    trimmed: Floats


class Archive:
    def __init__(self, model: Model, control: Control, most: int, leaders: int) -> None:
        self._model, self._control, self._most, self._places = model, control, most, leaders
        # A thread keeps its own solver, and is given its designs in turn. So each solve starts from
        # the same basis whatever the timing.
        self.pricers = [
            Pricer(model, "every step", [Lane(model, model.years)]) for _ in range(THREADS)
        ]
        self._members: dict[bytes, Member] = {}
        # The best adequate designs that differ in more than sizes. Only these keep their dispatch.
        self.leaders: list[PricedDesign] = []
        self.best_found_after = 0
        # The least that any design priced would cost if opposite flows could run at once.
        self.least_linear_cost = np.inf
        # What keeps that design's real cost above it.
        self.tempted: list[Connection | Unit] = []
        # A bound on all designs, where one is known.
        self.bound: float | None = None

    def __len__(self) -> int:
        return len(self._members)

    def __contains__(self, design: Floats) -> bool:
        return self._key(design) in self._members

    @property
    def room(self) -> int:
        return self._most - len(self)

    @property
    def out_of_time(self) -> bool:
        """As in the other methods, the time limit waits for a first plan."""
        return bool(self.leaders) and self._control.seconds_left <= 0

    def price(self, designs: Iterable[Floats]) -> list[Member]:
        """Give a member for each distinct design. Raises LimitReachedError before one too many."""
        wanted = {self._key(design): design for design in designs}
        new = [design for key, design in wanted.items() if key not in self._members]
        with ThreadPoolExecutor(THREADS) as threads:
            while new:
                if not self.room or self.out_of_time:
                    raise LimitReachedError
                batch = new[: min(THREADS, self.room)]
                del new[: len(batch)]
                for priced in threads.map(self._price, self.pricers, batch):
                    self._record(priced)
                self._report()
        return [self._members[key] for key in wanted]

    def choices(self, design: Floats) -> frozenset[object]:
        """What is built and when, whatever the free sizes."""
        builds = self._model.investment.builds(design)
        return frozenset((build.unit, build.year, build.count) for build in builds)

    def _price(self, pricer: Pricer, design: Floats) -> PricedDesign:
        return price_design(self._model, pricer, design, self._control)

    def _record(self, priced: PricedDesign) -> None:
        operation = priced.operation
        self._members[self._key(priced.design)] = Member(
            priced.design, priced.rank, operation.design
        )
        if operation.adequate_if_linear:
            linear_cost = operation.cost - max(operation.exclusion_cost, 0.0)
            if linear_cost < self.least_linear_cost:
                self.least_linear_cost, self.tempted = linear_cost, operation.tempted
        if not priced.adequate:
            return
        best: dict[frozenset[object], PricedDesign] = {}
        for each in sorted([*self.leaders, priced], key=lambda each: each.cost):
            best.setdefault(self.choices(each.design), each)
        self.leaders = list(best.values())[: self._places]
        if self.leaders[0] is priced:
            self.best_found_after = len(self)

    def _report(self) -> None:
        words = f"{len(self):,} design{'' if len(self) == 1 else 's'} priced"
        if not self.leaders:
            self._control.report(Standing(f"{words}, none adequate yet"))
        elif self._model.site.typical:
            self._control.report(Standing(f"{words}, best estimate {number(self.leaders[0].cost)}"))
        else:
            cost = self.leaders[0].cost
            bound = None if self.bound is None else min(self.bound, cost)
            builds = self._model.investment.builds(self.leaders[0].design)
            self._control.report(Standing(words, cost, bound, builds))

    def _key(self, design: Floats) -> bytes:
        # Adding zero makes -0.0 and 0.0 the same bytes.
        return ((design / self._model.investment.typical).round(9) + 0.0).tobytes()
