"""What is put to a solver, and what comes back."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from hubplan_services.planner.arrays import Flags, Floats, Sparse


class LimitError(TimeoutError):
    """A limit on time or nodes came before any answer. `bound` was proven by then."""

    def __init__(self, bound: float) -> None:
        self.bound = bound


class SolverError(Exception):
    """A solver gave no answer that can be trusted."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise cost @ x, with row_lower <= matrix @ x <= row_upper and lower <= x <= upper."""

    matrix: Sparse
    row_lower: Floats
    row_upper: Floats
    cost: Floats
    lower: Floats
    upper: Floats
    integer: Flags | None = None
    # Pairs of a binary and a column that must be exactly zero when the binary is.
    switches: Sequence[tuple[int, int]] = ()


@dataclass(frozen=True, eq=False)
class Basis:
    """Where a simplex solve ended. Any marks will do as a start; good ones make it quick."""

    rows: Flags
    columns: Flags
    # Of the columns that are not basic, those at their upper bounds.
    full: Flags


@dataclass(frozen=True, eq=False)
class Answer:
    values: Floats
    cost: float
    bound: float
    # Of a linear program only.
    duals: Floats | None = None
    basis: Basis | None = None


@dataclass(frozen=True)
class Scale:
    """Powers of two, so that scaling loses no digits, which bring a problem near to size 1.

    The solvers' tolerances are absolute. Scaled, a study in MW and won solves as one in kW and
    dollars does.
    """

    value: float
    cost: float

    @classmethod
    def around(cls, value: float, cost: float) -> "Scale":
        return cls(*(2.0 ** round(math.log2(size)) for size in (value, cost)))
