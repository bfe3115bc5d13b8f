"""Breeds designs, polishes the best of them, and starts afresh until that stops paying."""

from collections.abc import Callable, Iterable
from itertools import islice

import numpy as np

from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.methods.genetic.archive import Archive, Member
from hubplan_services.planner.methods.genetic.fitness import Rank
from hubplan_services.planner.methods.genetic.genome import Genome
from hubplan_services.planner.methods.lane import THREADS

# A run ends after this many generations without a better design, and the search after this many
# runs without one.
_STALLED_GENERATIONS = 2
_STALLED_RUNS = 3
# Breeding may take this share of the designs that are left, and the rest is kept for the polish.
_BREEDING_SHARE = 0.4
# Tries for each new design, before it is taken that there are no more nearby.
_TRIES = 20
# Sizes move by these shares of their spans.
_STRIDES = [4.0**-power for power in range(1, 6)]
# A smaller gain than this share of a cost is rounding.
_ROUNDING = 1e-9


class Evolution:
    def __init__(self, genome: Genome, archive: Archive, population: int, seed: int) -> None:
        self._genome, self._archive, self._size = genome, archive, population
        self._random = np.random.default_rng(seed)
        self.generations = 0

    def run(self, founders: list[Floats]) -> None:
        """The results are in the archive, whose LimitReachedError may end this at any time."""
        best, stalled = None, 0
        while stalled < _STALLED_RUNS:
            found = self._polished(self._bred(founders))
            founders, stalled = [], stalled + 1
            if found and (best is None or _better(found.rank, best.rank)):
                best, stalled = found, 0

    def _bred(self, founders: list[Floats]) -> Member | None:
        archive = self._archive
        last = len(archive) + _BREEDING_SHARE * archive.room
        members = archive.price(founders)
        members += self._new(lambda: self._genome.random(self._random), self._size - len(members))
        members.sort(key=_rank)
        stalled = 0
        while members and stalled < _STALLED_GENERATIONS and len(archive) < last:
            best = members[0]
            children = self._children(members)
            # Parents compete with their children, so the best design is never lost.
            members = sorted(members + children, key=_rank)[: self._size]
            stalled = 0 if _better(members[0].rank, best.rank) else stalled + 1
            self.generations += 1
        return members[0] if members else None

    def _children(self, members: list[Member]) -> list[Member]:
        genotypes = [self._genome.genotype(member.trimmed) for member in members]

        def parent() -> Floats:
            # The members are in order, so the lower of two places wins the tournament.
            return genotypes[int(self._random.integers(len(members), size=2).min())]

        return self._new(lambda: self._genome.child(parent(), parent(), self._random), self._size)

    def _new(self, make: Callable[[], Floats], count: int) -> list[Member]:
        """Price designs that have not been seen."""
        designs: dict[bytes, Floats] = {}
        for _ in range(_TRIES * count):
            if len(designs) == count or self._archive.out_of_time:
                break
            design = self._genome.design(make())
            if design is not None and design not in self._archive:
                designs[design.tobytes()] = design
        return self._archive.price(designs.values())

    def _polished(self, member: Member | None) -> Member | None:
        """Move to a better neighbour while there is one, and take smaller steps when not."""
        if member is None:
            return None
        genome = self._genome
        for stride in _STRIDES if genome.combinations is None else _STRIDES[:1]:
            far = stride == _STRIDES[0]
            while True:
                genotype = genome.genotype(member.design)
                better = (
                    self._first_better(member, [genome.genotype(member.trimmed)])
                    or self._first_better(member, genome.steps(genotype, stride, 1))
                    or self._first_better(member, genome.leaps(genotype) if far else [])
                    or self._first_better(member, genome.steps(genotype, stride, 2))
                    or self._first_better(member, genome.substitutions(genotype) if far else [])
                )
                if better is None:
                    break
                member = better
        return member

    def _first_better(self, member: Member, genotypes: Iterable[Floats]) -> Member | None:
        designs = (each for each in map(self._genome.design, genotypes) if each is not None)
        while batch := list(islice(designs, THREADS)):
            best = min(self._archive.price(batch), key=_rank)
            if _better(best.rank, member.rank):
                return best
        return None


def _rank(member: Member) -> Rank:
    return member.rank


def _better(one: Rank, other: Rank) -> bool:
    for own, rival in zip(one, other, strict=True):
        if abs(own - rival) > _ROUNDING * abs(rival):
            return own < rival
    return False
