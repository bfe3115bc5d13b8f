"""What one search hands on to a later one, of a study that may differ in any way.

Cuts raise the bound, so they are taken only where a fingerprint proves that they hold. The best
design and its bases only say where to start, and can make no answer wrong.
"""

from dataclasses import dataclass, field

import numpy as np

from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.methods.fingerprints import fingerprint_of
from hubplan_services.planner.methods.master import Lessons
from hubplan_services.planner.methods.search import Search
from hubplan_services.planner.model.assembly import Model
from hubplan_services.planner.model.design import Slot
from hubplan_services.planner.solver import Basis
from hubplan_services.planner.units import Build

Notes = dict[str, np.ndarray]

# For each kind of cut and for the bases, before compression.
_MOST_BYTES = 2 * 2**20


@dataclass(frozen=True, eq=False)
class Recalled:
    lessons: Lessons
    design: Floats | None
    # Of that design on every step, for each of the model's years.
    bases: list[Basis] | None
    # Whether there are both, and the years have the same programs, loads and prices as then.
    same_dispatch: bool


@dataclass(eq=False)
class Reuse:
    """The notes that one search is given, and those that it leaves if they are `wanted`."""

    given: Notes
    wanted: bool
    left: Notes = field(default_factory=dict)

    def recall(self, model: Model) -> Recalled | None:
        return _recall(self.given, model) if self.given else None

    def remember(self, model: Model, search: Search) -> None:
        """The search must have learned from this model and its coarse ones alone."""
        if self.wanted:
            self.left = _notes(model, search)


def _notes(model: Model, search: Search) -> Notes:
    fingerprint, lessons = fingerprint_of(model), search.master.lessons
    amounts, years = len(fingerprint.scales), len(model.years)
    # The latest cuts are those nearest to the optimum.
    most = max(_MOST_BYTES // (8 * amounts), years)
    costs, adequacy = lessons.costs[-(most // years) :], lessons.adequacy[-most:]
    builds = model.investment.builds(search.best.design) if search.best else []
    places = {year: place for place, each in enumerate(model.years) for year in each.years}
    return {
        "limits": np.array(fingerprint.limits),
        "costs": np.array(fingerprint.costs),
        "scales": fingerprint.scales,
        "place_of_year": np.array([places[year] for year in sorted(places)]),
        "price_levels": np.array([year.price_levels for year in model.years]),
        "cost_cuts": np.reshape(costs, (-1, years, amounts)),
        "adequacy_places": np.array([place for place, _ in adequacy], np.int64),
        "adequacy_cuts": np.reshape([cut for _, cut in adequacy], (-1, amounts)),
        "build_names": np.array([_name(build) for build in builds], np.str_),
        "build_sizes": np.array([(build.capacity, build.count) for build in builds]),
        "shape": np.array(model.program.matrix.shape),
        "bases": _packed_bases(search),
    }


def _recall(notes: Notes, model: Model) -> Recalled:
    fingerprint, known = fingerprint_of(model), notes["place_of_year"]
    # Any year's cuts hold for another at the same prices, but the same year's are the tightest.
    places = [int(known[min(year.years[0], len(known)) - 1]) for year in model.years]
    lessons, same_dispatch = Lessons(), False
    if notes["limits"] == fingerprint.limits:
        stretch = fingerprint.scales / notes["scales"]
        for own, place in enumerate(places):
            cuts = notes["adequacy_cuts"][notes["adequacy_places"] == place] * stretch
            lessons.adequacy += [(own, cut) for cut in cuts]
        levels = [year.price_levels for year in model.years]
        same_levels = np.array_equal(notes["price_levels"][places], levels)
        if same_levels and notes["costs"] == fingerprint.costs:
            lessons.costs += list(notes["cost_cuts"][:, places] * stretch)
            same_dispatch = bool((stretch == 1).all())
    design, bases = _design(notes, model), _bases(notes, model, places)
    return Recalled(lessons, design, bases, same_dispatch and design is not None and bool(bases))


def _name(purchase: Build | Slot) -> str:
    return repr((purchase.unit.technology, purchase.unit.option, purchase.year))


def _design(notes: Notes, model: Model) -> Floats | None:
    """The earlier best design, if this study has all of its parts and allows it."""
    investment = model.investment
    slots = {_name(slot): slot for slot in investment.slots}
    builds = []
    for name, (capacity, count) in zip(notes["build_names"], notes["build_sizes"], strict=True):
        if (slot := slots.get(name)) is None:
            return None
        builds.append(Build(slot.unit, slot.year, capacity, int(count)))
    design = investment.tidy(investment.design_of(builds))
    return design if investment.allows(design) else None


def _packed_bases(search: Search) -> np.ndarray:
    """One row of bits for each year, or none at all."""
    bases = [year.basis for year in search.best.years] if search.best else []
    rows = [np.packbits(np.concatenate([b.rows, b.columns, b.full])) for b in bases if b]
    fits = len(rows) == len(bases) and sum(row.nbytes for row in rows) <= _MOST_BYTES
    return np.array(rows if fits else [], np.uint8)


def _bases(notes: Notes, model: Model, places: list[int]) -> list[Basis] | None:
    rows, columns = model.program.matrix.shape
    if not len(notes["bases"]) or tuple(notes["shape"]) != (rows, columns):
        return None
    flags = np.unpackbits(notes["bases"][places], axis=1, count=rows + 2 * columns).view(np.bool_)
    return [Basis(*np.split(each, [rows, rows + columns])) for each in flags]
