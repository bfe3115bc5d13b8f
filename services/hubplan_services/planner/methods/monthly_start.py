"""Finds a basis for a year where no earlier solve is of use."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from hubplan_services.planner.arrays import Integers
from hubplan_services.planner.model.program import NO_STEP, Program
from hubplan_services.planner.solver import Basis, Problem, Scale, Simplex


class MonthlyStart:
    """Solves a year's months apart.

    A simplex pivot costs more the larger the program, so twelve months solve about twice as fast as
    the year. Their bases together are wrong only where months meet.
    """

    def __init__(self, program: Program, months: Integers, scale: Scale) -> None:
        matrix = program.matrix
        # A row with no step is left out, and a column with none goes with the first of its rows.
        row_months = np.where(program.row_step == NO_STEP, 0, months[program.row_step])
        first_rows = np.append(matrix.indices, 0)[matrix.indptr[:-1]]
        column_months = np.where(
            program.column_step == NO_STEP,
            np.maximum(row_months[first_rows], months[0]),
            months[program.column_step],
        )
        self._shape = matrix.shape
        self._stepless = program.column_step == NO_STEP
        self._months = []
        for month in np.unique(months):
            rows = np.flatnonzero(row_months == month)
            columns = np.flatnonzero(column_months == month)
            self._months.append((rows, columns, matrix[:, columns][rows], Simplex(scale)))

    def basis(self, problem: Problem, threads: int) -> Basis:
        # A gain on a column with no step is held in check by rows that are left out.
        cost = np.where(self._stepless, np.maximum(problem.cost, 0), problem.cost)

        rows, columns = self._shape
        whole = Basis(
            np.ones(rows, np.bool_), np.zeros(columns, np.bool_), np.zeros(columns, np.bool_)
        )

        def solve(index: int) -> None:
            rows, columns, matrix, simplex = self._months[index]
            month = Problem(
                matrix,
                problem.row_lower[rows],
                problem.row_upper[rows],
                cost[columns],
                problem.lower[columns],
                problem.upper[columns],
            )
            if own := simplex.solve(month).basis:
                whole.rows[rows] = own.rows
                whole.columns[columns], whole.full[columns] = own.columns, own.full

        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(solve, range(len(self._months))))
        return whole
