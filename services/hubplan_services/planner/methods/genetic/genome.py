"""Writes a design as genes, and gives the ways in which genes combine and change."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hubplan_services.planner.arrays import Floats, Integers
from hubplan_services.planner.model.assembly import Model
from hubplan_services.planner.model.design import Slot
from hubplan_services.planner.site import Site
from hubplan_services.planner.solver import Problem, solve_mixed
from hubplan_services.planner.units import Build, Converter, FreeSize, Unit, WholeUnits

# Random sizes go up to so many times the peak load: of a converter, a renewable and a store.
_SPANS = (1.5, 3.0, 6.0)
_LEFT_OUT = 0.35
# A whole number with more values than this tries only those near it, and its ends.
_FEW_LEVELS = 12


@dataclass(frozen=True, eq=False)
class Gene:
    """One choice in one build year: which of some options (0 for none), how many units of one
    option, or how much of a free size."""

    units: list[Unit]
    year: int
    most: float
    # For a free size: the least that can be built, and the most that a random one is.
    least: float = 0.0
    span: float | None = None

    def build(self, value: float) -> Build:
        if self.span:
            return Build(self.units[0], self.year, value, 1)
        unit, count = (self.units[int(value) - 1], 1) if self.units[1:] else (self.units[0], value)
        assert isinstance(unit.offer, WholeUnits)
        return Build(unit, self.year, count * unit.offer.capacity, int(count))

    def value(self, build: Build) -> float:
        if self.span:
            return build.capacity
        return self.units.index(build.unit) + 1 if self.units[1:] else build.count

    def moved(self, value: float, by: float) -> float:
        """`by` is a share of the span of a size. A whole number moves one place."""
        if not self.span:
            return min(max(value + np.sign(by), 0.0), self.most)
        size = min(value + by * self.span, self.most)
        if size < self.least:
            return self.least if by > 0 or value > self.least else 0.0
        return size

    def random(self, random: np.random.Generator) -> float:
        if not self.span:
            return float(random.integers(int(self.most) + 1))
        return 0.0 if random.random() < _LEFT_OUT else random.uniform(self.least, self.span)

    def others(self, value: float) -> list[float]:
        if self.span:
            return [0.0] if value else [max(self.least, self.span / 4), self.span]
        levels = np.arange(self.most + 1)
        if self.most >= _FEW_LEVELS:
            strides = 2.0 ** np.arange(math.ceil(math.log2(self.most)) + 1)
            levels = np.unique(np.clip(value + np.append(strides, -strides), 0, self.most))
        return sorted(levels[levels != value].tolist(), key=lambda level: abs(level - value))


class Genome:
    """A *genotype* is an array with a value for each gene."""

    def __init__(self, model: Model) -> None:
        self._investment = model.investment
        self.genes = list(_genes(model.site, model.investment.slots))
        self._place = {
            (unit, gene.year): index for index, gene in enumerate(self.genes) for unit in gene.units
        }
        names = [gene.units[0].technology for gene in self.genes]
        self._technology = np.unique(names, return_inverse=True)[1]
        self._repaired: dict[bytes, Floats | None] = {}

    @property
    def combinations(self) -> float | None:
        """None where a size is free."""
        if any(gene.span for gene in self.genes):
            return None
        return float(min(math.prod(int(gene.most) + 1 for gene in self.genes), 10**300))

    def every_design(self) -> Iterator[Floats]:
        """All that the rules allow, where no size is free."""
        for values in itertools.product(*(range(int(gene.most) + 1) for gene in self.genes)):
            if self._investment.allows(design := self._decoded(np.array(values))):
                yield design

    def design(self, genotype: Floats) -> Floats | None:
        """The design nearest to these genes that keeps every rule and budget."""
        design = self._decoded(genotype)
        if self._investment.allows(design):
            return design
        if (key := design.tobytes()) not in self._repaired:
            self._repaired[key] = self._nearest(design)
        return self._repaired[key]

    def genotype(self, design: Floats) -> Floats:
        values = np.zeros(len(self.genes))
        for build in self._investment.builds(design):
            index = self._place[build.unit, build.year]
            values[index] = self.genes[index].value(build)
        return values

    def random(self, random: np.random.Generator) -> Floats:
        values = np.array([gene.random(random) for gene in self.genes])
        # A technology with many genes would else be bought many times over.
        for own in self._families():
            values[own[random.random(len(own)) * len(own) > 1.5]] = 0.0
        return values

    def child(self, mother: Floats, father: Floats, random: np.random.Generator) -> Floats:
        """Each technology comes whole from one parent, and about one gene mutates."""
        from_mother = (random.random(len(self.genes)) < 0.5)[self._technology]
        values = np.where(from_mother, mother, father)
        for index in np.flatnonzero(random.random(len(values)) * len(values) < 1):
            gene, way = self.genes[index], random.random()
            kin = np.flatnonzero(self._technology == self._technology[index])
            if way < 0.2 and len(kin) > 1:
                values = self._swapped(values, int(index), int(random.choice(kin[kin != index])))
            elif way < 0.6:
                values[index] = gene.moved(values[index], random.normal(0, 0.15))
            else:
                values[index] = gene.random(random)
        return values

    def leaps(self, genotype: Floats) -> Iterator[Floats]:
        """Another value of one gene, or a build moved to another year or option."""
        for index, gene in enumerate(self.genes):
            for value in gene.others(genotype[index]):
                yield np.where(np.arange(len(genotype)) == index, value, genotype)
        for own in self._families():
            for one, other in itertools.combinations(own, 2):
                if genotype[one] != genotype[other]:
                    yield self._swapped(genotype, one, other)

    def substitutions(self, genotype: Floats) -> Iterator[Floats]:
        """One build dropped, and another begun or enlarged in its place."""
        for dropped in np.flatnonzero(genotype):
            for index, gene in enumerate(self.genes):
                for value in gene.others(genotype[index]):
                    if index != dropped and value > genotype[index]:
                        values = genotype.copy()
                        values[dropped], values[index] = 0.0, value
                        yield values

    def steps(self, genotype: Floats, stride: float, genes_at_once: int) -> Iterator[Floats]:
        """Genes moved up or down. A size that is not built stays so."""
        free = [index for index, gene in enumerate(self.genes) if genotype[index] or not gene.span]
        for chosen in itertools.combinations(free, genes_at_once):
            for moves in itertools.product((-stride, stride), repeat=genes_at_once):
                values = genotype.copy()
                for index, by in zip(chosen, moves, strict=True):
                    values[index] = self.genes[index].moved(values[index], by)
                yield values

    def _families(self) -> list[Integers]:
        return [np.flatnonzero(self._technology == each) for each in np.unique(self._technology)]

    def _swapped(self, genotype: Floats, one: int, other: int) -> Floats:
        values = genotype.copy()
        values[one] = min(genotype[other], self.genes[one].most)
        values[other] = min(genotype[one], self.genes[other].most)
        return values

    def _decoded(self, genotype: Floats) -> Floats:
        pairs = zip(self.genes, genotype.tolist(), strict=True)
        return self._investment.design_of([gene.build(value) for gene, value in pairs if value > 0])

    def _nearest(self, design: Floats) -> Floats | None:
        """The columns are a design in typical sizes, and then each one's distance from `design`."""
        investment, count = self._investment, len(design)
        typical, same = investment.typical, sparse.eye_array(count)
        rules = investment.rules.toarray() * typical
        sizes = np.abs(rules).max(axis=1, initial=0.0)
        sizes[sizes == 0] = 1.0
        limits = np.concatenate(
            [investment.rule_limits / sizes, *np.outer([1, -1], design / typical)]
        )
        blocks = [[sparse.csr_array(rules / sizes[:, None]), None], [same, -same], [-same, -same]]
        answer = solve_mixed(
            Problem(
                matrix=sparse.block_array(blocks, format="csr"),
                row_lower=np.full(len(limits), -np.inf),
                row_upper=limits,
                cost=np.repeat([0.0, 1.0], count),
                lower=np.append(investment.lower / typical, np.zeros(count)),
                upper=np.append(investment.upper / typical, np.full(count, np.inf)),
                integer=np.append(investment.integer, np.zeros(count, dtype=np.bool_)),
                switches=investment.loose_switches,
            ),
            light=True,
        )
        if answer is None:
            return None
        nearest = investment.without_empty_builds(investment.tidy(answer.values[:count] * typical))
        return nearest if investment.allows(nearest) else None


def _genes(site: Site, slots: list[Slot]) -> Iterator[Gene]:
    # Options of which at most one serves are one choice.
    rivals: dict[tuple[str, int], list[Unit]] = defaultdict(list)
    for unit, year in dict.fromkeys((slot.unit, slot.year) for slot in slots):
        offer = unit.offer
        if isinstance(offer, FreeSize):
            most = min(offer.most, offer.segments[-1].most)
            span = max(min(_span(site, unit), most), offer.least)
            yield Gene([unit], year, most, offer.least, span or 1.0)
        elif isinstance(offer, WholeUnits) and offer.max_units > 1:
            yield Gene([unit], year, offer.max_units)
        else:
            rivals[unit.technology, year].append(unit)
    for (_, year), units in rivals.items():
        yield Gene(sorted(units, key=lambda unit: unit.most_capacity), year, len(units))


def _span(site: Site, unit: Unit) -> float:
    converter, renewable, store = _SPANS
    device = unit.device
    if not isinstance(device, Converter):
        return store * site.typical_flow(device.carrier)
    needed = max(
        site.typical_flow(carrier) / max(float(ratio.mean()), 1e-3)
        for carrier, ratio in (device.outputs or device.inputs).items()
    )
    return needed * (
        converter if device.has_stops or (device.availability == 1).all() else renewable
    )
