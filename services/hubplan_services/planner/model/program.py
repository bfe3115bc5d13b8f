"""One year's dispatch as a linear program whose matrix serves every year and every design.

Years and designs differ only in *amounts* and in *price levels*. The amounts are the number 1, the
cap on emissions, each demand's growth factor and each unit's capacity; upper bounds and right-hand
sides are linear in them. A column's cost is its own figure times one of the price levels, plus its
emissions times the carbon price, which is a level too.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hubplan_services.planner.arrays import Flags, Floats, Integers, Sparse
from hubplan_services.planner.solver import Problem

# The step of a row or column that belongs to none, such as a month's peak.
NO_STEP = -1
# The price level of costs that follow inflation; that of slack, which the search sets; and the
# price of a tonne. Each trade's own level follows.
GENERAL_LEVEL, PENALTY_LEVEL, CARBON_LEVEL = range(3)


@dataclass(frozen=True, eq=False)
class Program:
    matrix: Sparse
    # Rows: matrix @ x equals, or is at most, right_side @ amounts.
    right_side: Sparse
    equality: Flags
    row_family: Integers
    row_step: Integers
    # Columns: lower <= x <= upper @ amounts, except where `unlimited`.
    lower: Floats
    upper: Sparse
    unlimited: Flags
    cost: Floats
    price_level: Integers
    emission: Floats
    column_family: Integers
    column_step: Integers
    # Above zero for a slack column, which stands in for what must be served and cannot be: the
    # most that it may hold and still count as rounding.
    slack_tolerance: Floats
    # Where machines are held on, floor @ amounts is added to `lower`.
    floor: Sparse | None = None

    @property
    def slack(self) -> Integers:
        return np.flatnonzero(self.slack_tolerance)

    def costs(self, price_levels: Floats) -> Floats:
        carbon = self.emission * float(price_levels[CARBON_LEVEL])
        return self.cost * price_levels[self.price_level] + carbon

    def problem(self, amounts: Floats, price_levels: Floats) -> Problem:
        right_side = self.right_side @ amounts
        lower = self.lower if self.floor is None else self.lower + self.floor @ amounts
        return Problem(
            matrix=self.matrix,
            row_lower=np.where(self.equality, right_side, -np.inf),
            row_upper=right_side,
            cost=self.costs(price_levels),
            lower=lower,
            upper=np.where(self.unlimited, np.inf, np.maximum(self.upper @ amounts, lower)),
        )

    def falls_short(self, values: Floats) -> bool:
        slack = self.slack
        return bool((values[slack] > self.slack_tolerance[slack]).any())

    def dual_prices(self, duals: Floats, cost: Floats) -> tuple[Floats, Floats, Floats]:
        """What a bound pays for each right-hand side, each upper bound and each lower bound."""
        duals = np.where(self.equality, duals, np.minimum(duals, 0))
        reduced = cost - self.matrix.T @ duals
        gain = np.where(self.unlimited, 0, np.minimum(reduced, 0))
        return duals, gain, reduced - gain

    def dual_bound(self, duals: Floats, cost: Floats) -> Floats:
        """Give coefficients that, times any amounts, are at most the least cost at those amounts.

        This is weak duality, so it does not rest on the duals being the best ones. It does need
        them to leave no gain on an unlimited column, which the solver keeps to its tolerance.
        """
        duals, gain, loss = self.dual_prices(duals, cost)
        coefficients: Floats = self.right_side.T @ duals + self.upper.T @ gain
        coefficients[0] += loss @ self.lower
        if self.floor is not None:
            coefficients += self.floor.T @ loss
        return coefficients


class _Entries:
    """The entries of a sparse matrix, gathered a block at a time."""

    def __init__(self) -> None:
        self._blocks = [(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))]

    def add(self, rows: Integers, columns: Integers | int, values: Floats | float) -> None:
        block = np.broadcast_arrays(rows, columns, np.asarray(values, dtype=np.float64))
        self._blocks.append((block[0], block[1], block[2]))

    def matrix(self, rows: int, columns: int) -> Sparse:
        row, column, value = (np.concatenate(part) for part in zip(*self._blocks, strict=True))
        positions = (row.astype(np.int32), column.astype(np.int32))
        matrix = sparse.csr_array((value, positions), shape=(rows, columns))
        matrix.eliminate_zeros()
        return matrix


class _Families:
    """Rows or columns, added a family at a time with the same named attributes."""

    def __init__(self) -> None:
        self.count = 0
        self._families: list[dict[str, np.ndarray]] = []

    def add(self, steps: Integers, **attributes: object) -> Integers:
        attributes |= {"step": steps, "family": len(self._families)}
        self._families.append(
            {name: np.broadcast_to(np.asarray(v), len(steps)) for name, v in attributes.items()}
        )
        self.count += len(steps)
        return np.arange(self.count - len(steps), self.count)

    def gather(self, name: str, kind: type) -> np.ndarray:
        parts = [np.zeros(0), *(family[name] for family in self._families)]
        return np.concatenate(parts).astype(kind)


class ProgramBuilder:
    """Gathers families of rows and columns. Each call adds one, and returns its indices."""

    def __init__(self, steps: int, amounts: int) -> None:
        self._all_steps = np.arange(steps)
        self._amounts = amounts
        self._rows, self._columns = _Families(), _Families()
        self._matrix, self._right_side, self._upper = _Entries(), _Entries(), _Entries()
        self._added_cost = _Entries()

    def rows(self, *, equality: bool, steps: Integers | None = None) -> Integers:
        return self._rows.add(self._all_steps if steps is None else steps, equality=equality)

    def columns(
        self,
        *,
        cost: Floats | float = 0.0,
        price_level: int = GENERAL_LEVEL,
        emission: Floats | float = 0.0,
        lower: Floats | float = 0.0,
        upper: Floats | float = np.inf,
        per_amount: int = 0,
        slack_tolerance: float = 0.0,
        steps: Integers | None = None,
    ) -> Integers:
        """Add columns of at most `upper` times the amount numbered `per_amount`."""
        unlimited = np.isinf(upper)
        columns = self._columns.add(
            self._all_steps if steps is None else steps,
            cost=cost,
            price_level=price_level,
            emission=emission,
            lower=lower,
            unlimited=unlimited,
            slack_tolerance=slack_tolerance,
        )
        self._upper.add(columns, per_amount, np.where(unlimited, 0.0, upper))
        return columns

    def enter(self, rows: Integers, columns: Integers, values: Floats | float) -> None:
        self._matrix.add(rows, columns, values)

    def right_side(self, rows: Integers, values: Floats | float, per_amount: int = 0) -> None:
        self._right_side.add(rows, per_amount, values)

    def add_cost(self, columns: Integers, values: Floats | float) -> None:
        self._added_cost.add(columns, 0, values)

    def emissions(self) -> Floats:
        return self._columns.gather("emission", np.float64)

    def build(self) -> Program:
        rows, columns = self._rows, self._columns
        added_cost = self._added_cost.matrix(columns.count, 1).toarray().ravel()
        return Program(
            matrix=self._matrix.matrix(rows.count, columns.count).tocsc(),
            right_side=self._right_side.matrix(rows.count, self._amounts),
            equality=rows.gather("equality", np.bool_),
            row_family=rows.gather("family", np.int64),
            row_step=rows.gather("step", np.int64),
            lower=columns.gather("lower", np.float64),
            upper=self._upper.matrix(columns.count, self._amounts),
            unlimited=columns.gather("unlimited", np.bool_),
            cost=columns.gather("cost", np.float64) + added_cost,
            price_level=columns.gather("price_level", np.int64),
            emission=self.emissions(),
            column_family=columns.gather("family", np.int64),
            column_step=columns.gather("step", np.int64),
            slack_tolerance=columns.gather("slack_tolerance", np.float64),
        )
