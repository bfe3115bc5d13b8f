"""Finds the optimum of the stack model.

Designs come from a program in which bands may break, which also gives a bound. Each is then priced
with unbroken bands, year by year. A year that costs more than the program assumed yields a cut. If
no cut can say so, as with free sizes, that year's bands are kept whole in the program itself.
"""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from hubplan.v1 import plan_pb2
from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.control import Control, Standing, relative_gap
from hubplan_services.planner.methods.lane import THREADS
from hubplan_services.planner.methods.outcome import Estimate
from hubplan_services.planner.methods.stacks.bands import Running
from hubplan_services.planner.methods.stacks.curves import Curves
from hubplan_services.planner.methods.stacks.cuts import Cuts
from hubplan_services.planner.methods.stacks.program import Program
from hubplan_services.planner.methods.stacks.records import plan_year
from hubplan_services.planner.methods.stacks.regions import Region
from hubplan_services.planner.methods.stacks.shortfall import explain_infeasibility
from hubplan_services.planner.methods.stacks.year import Year
from hubplan_services.planner.model.investment import build_investment
from hubplan_services.planner.site import Site
from hubplan_services.planner.solver import Answer, SolverError

# The shares of the gap that choosing a design, and the years left relaxed, may use up.
_DESIGN_SHARE, _RELAXED_SHARE = 0.5, 0.4
# Only designs that beat the best by nearly the whole gap are still of interest.
_CUTOFF_SHARE = 0.99
# The next design is first sought within this share of the bound, which prunes most of the tree.
_NEAR_BOUND = 0.005
# Costs that differ by less than this share are equal, as far as the solvers can tell.
_ROUNDING = 1e-7


@dataclass(frozen=True, eq=False)
class _Design:
    values: Floats
    years: list[Running]
    cost: float


@dataclass(frozen=True, eq=False)
class _Proposal(_Design):
    # What the cuts add to the cost of each year.
    extras: Floats


def plan_by_stacks(site: Site, control: Control, tolerance: float) -> Estimate:
    """`tolerance` is how far a simplified curve may stray, as a share of its energy."""
    return _Search(site, control, tolerance).run()


class _Search:
    def __init__(self, site: Site, control: Control, tolerance: float) -> None:
        self.site, self.control = site, control
        self.curves = Curves(site, tolerance)
        self.investment = build_investment(site)
        self.years = [
            Year(site, self.curves, number, in_service, control)
            for number, in_service in enumerate(self.investment.in_service, 1)
        ]
        self.cuts = {year: Cuts(year) for year in self.years}
        self.whole_years: set[int] = set()
        self.best: _Design | None = None
        self.regions = [Region()]
        self.designs = 0

    @property
    def bound(self) -> float:
        return min(region.bound for region in self.regions)

    def run(self) -> Estimate:
        # The time runs out inside a solve only once there is a plan to return.
        with suppress(TimeoutError):
            self._search()
        if (best := self.best) is None and self.bound == np.inf:
            self.control.report(Standing("finding what is short"))
            raise explain_infeasibility(self.site, self.curves, self.investment, self.control)
        if best is None:
            raise SolverError("the stacks of a design could not be priced")
        gap = relative_gap(best.cost, min(self.bound, best.cost))
        return Estimate(
            builds=self.investment.builds(best.values),
            years=[
                plan_year(self.site, running, year.capacities(best.values))
                for year, running in zip(self.years, best.years, strict=True)
            ],
            cost=best.cost,
            detail=plan_pb2.Estimate(
                model_gap=gap if np.isfinite(self.bound) else None,
                time_limit_reached=self.control.seconds_left <= 0 and not self._closed(),
                curves=[each.fit for year in best.years for each in year.patterns.values()],
            ),
        )

    def _search(self) -> None:
        # On a tie the region of all other starts goes first, and so yields a different design.
        waiting = list(self.regions)
        while waiting and not self._closed():
            region = min(waiting, key=lambda each: each.bound)
            proposal = self._propose(region)
            if proposal is None or not self._check(proposal, region):
                waiting.remove(region)
            elif part := region.split_off(self.investment, proposal.values):
                self.regions.append(part)
                waiting.append(part)

    def _closed(self) -> bool:
        return self._beaten(self.bound)

    def _beaten(self, bound: float) -> bool:
        best, goal = self.best, self.control.goal
        return best is not None and best.cost - bound <= goal.tolerance(best.cost)

    def _propose(self, region: Region) -> _Proposal | None:
        """The region's best relaxed design, unless none can beat the best so far by the gap."""
        investment = self.investment
        if self.best and self.control.seconds_left <= 0:
            raise TimeoutError
        self.designs += 1
        self.control.report(Standing(f"design {self.designs} on the load-energy curves"))
        program = Program(investment)
        region.add_to(program)
        bands, extras = [], []
        for year in self.years:
            bands.append(year.bands(program, year.in_service))
            extras.append(self.cuts[year].add_to(program, bands[-1]))
            if year.number in self.whole_years:
                bands[-1].keep_whole()
        if (answer := self._solve(program, region)) is None:
            return None
        values = answer.values
        design = investment.without_empty_builds(investment.tidy(values[: program.one]))
        assumed = [own.read(values) for own in bands]
        return _Proposal(design, assumed, answer.cost, values[extras])

    def _solve(self, program: Program, region: Region) -> Answer | None:
        goal, best = self.control.goal, self.best
        needed = best.cost - _CUTOFF_SHARE * goal.tolerance(best.cost) if best else np.inf
        bound = region.bound
        hoped = bound + _NEAR_BOUND * abs(bound) if bound > -np.inf else np.inf
        for cutoff in sorted({min(hoped, needed), needed}):
            answer = program.solve(
                _DESIGN_SHARE * goal.gap,
                _DESIGN_SHARE * goal.absolute_gap,
                self.control.seconds_left,
                needed=best is None,
                cutoff=cutoff,
            )
            region.bound = max(region.bound, min(answer.bound, cutoff) if answer else cutoff)
            if answer:
                return answer
        return None

    def _check(self, proposal: _Proposal, region: Region) -> bool:
        """Price a design, and correct the program. Say whether it needed correcting."""
        design = proposal.values
        with ThreadPoolExecutor(THREADS) as threads:
            years = list(threads.map(lambda year: self._price(year, proposal), self.years))
        if len(priced := [running for running in years if running]) == len(years):
            cost = self.investment.fixed_cost + float(self.investment.cost @ design)
            cost += sum(running.cost for running in priced)
            if self.best is None or cost < self.best.cost:
                self.best = _Design(design, priced, cost)
        if self._beaten(region.bound):
            return False
        share = _RELAXED_SHARE * self.control.goal.tolerance(proposal.cost) / len(years)
        with ThreadPoolExecutor(THREADS) as threads:
            return any(
                list(threads.map(partial(self._correct, proposal, share), self.years, years))
            )

    def _correct(self, proposal: _Proposal, share: float, year: Year, real: Running | None) -> bool:
        """Make the program see what a year really costs, if it assumed too little."""
        relaxed = proposal.years[year.number - 1]
        assumed = replace(relaxed, cost=relaxed.cost + proposal.extras[year.number - 1])
        slack = max(share, _ROUNDING * abs(assumed.cost))
        if year.number in self.whole_years or (real and real.cost <= assumed.cost + slack):
            return False
        try:
            if self.cuts[year].rule_out(proposal.values, assumed, slack):
                return True
        except TimeoutError:
            if self.best:
                raise
        self.whole_years.add(year.number)
        return True

    def _price(self, year: Year, proposal: _Design) -> Running | None:
        """A free size may fit so tightly that only the program's own bands pass the solver."""
        assumed = proposal.years[year.number - 1]
        priced = year.price(proposal.values, needed=self.best is None)
        if assumed.unbroken or year.number in self.whole_years:
            return priced if priced and priced.cost <= assumed.cost else assumed
        return priced
