"""Derives a small program from a large one, so that it can never cost more.

Rows are added up within each class of steps, and columns that then look alike are merged, their
bounds added. Any solution of the large program adds up to a solution of the small one at the same
cost. Nothing here knows what the rows mean, so every feature of the model is covered.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hubplan_services.planner.arrays import Integers, Sparse
from hubplan_services.planner.model.program import NO_STEP, Program
from hubplan_services.planner.solver import Basis


@dataclass(frozen=True, eq=False)
class _Merging:
    """Rows or columns, merged into sets."""

    set_of_each: Integers
    first_of_set: Integers


@dataclass(frozen=True, eq=False)
class Coarse:
    """Like days run alike, so the basis of either program is a good start for the other."""

    program: Program
    # The program of every step that it was derived from.
    source: Program
    rows: _Merging
    columns: _Merging

    def spread(self, basis: Basis) -> Basis:
        rows, columns = self.rows.set_of_each, self.columns.set_of_each
        return Basis(basis.rows[rows], basis.columns[columns], basis.full[columns])

    def sample(self, basis: Basis) -> Basis:
        rows, columns = self.rows.first_of_set, self.columns.first_of_set
        return Basis(basis.rows[rows], basis.columns[columns], basis.full[columns])


def coarsen(program: Program, step_classes: Integers) -> Coarse:
    row_count = len(program.row_step)
    # A row with no step keeps a class to itself.
    row_classes = np.where(
        program.row_step == NO_STEP, -1 - np.arange(row_count), step_classes[program.row_step]
    )
    first_rows, add_rows = _sums([program.row_family, row_classes])
    matrix = (add_rows @ program.matrix).tocsc()
    matrix.eliminate_zeros()

    first_columns, add_columns = _sums(
        [
            program.column_family,
            program.cost.view(np.int64),
            program.emission.view(np.int64),
            _column_identities(matrix),
        ]
    )
    small = Program(
        matrix=matrix[:, first_columns],
        right_side=add_rows @ program.right_side,
        equality=program.equality[first_rows],
        row_family=program.row_family[first_rows],
        row_step=program.row_step[first_rows],
        lower=add_columns @ program.lower,
        upper=add_columns @ program.upper,
        unlimited=add_columns @ program.unlimited > 0,
        cost=program.cost[first_columns],
        price_level=program.price_level[first_columns],
        emission=program.emission[first_columns],
        column_family=program.column_family[first_columns],
        column_step=program.column_step[first_columns],
        slack_tolerance=add_columns @ program.slack_tolerance,
    )
    rows = _Merging(add_rows.tocsc().indices, first_rows)
    return Coarse(small, program, rows, _Merging(add_columns.tocsc().indices, first_columns))


def _sums(keys: list[Integers]) -> tuple[Integers, Sparse]:
    """For items that agree in every key: the first of each set, and a matrix that adds it up."""
    order = np.lexsort(keys[::-1])
    starts = np.ones(len(order), dtype=np.bool_)
    starts[1:] = np.any([np.diff(key[order]) != 0 for key in keys], axis=0)
    edges = np.append(np.flatnonzero(starts), len(order))
    adder = sparse.csr_array((np.ones(len(order)), order, edges), (len(edges) - 1, len(order)))
    return order[starts], adder


def _column_identities(matrix: Sparse) -> Integers:
    """Number the columns so that two share a number only if their entries are the same."""
    rows, columns = matrix.shape
    # Equal columns have equal products with a random vector, and others hardly ever do.
    marks = matrix.T @ np.random.default_rng(0).random(rows)
    _, first, identities = np.unique(marks, return_index=True, return_inverse=True)
    # The proof must not rest on "hardly ever".
    differs = np.diff((matrix[:, first[identities]] != matrix).tocsc().indptr) > 0
    return np.where(differs, columns + np.arange(columns), identities)
