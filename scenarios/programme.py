"""A sparse linear programme with labelled blocks of rows and columns, and its builder.

    minimise cost · x + offset   subject to   row_lower <= A x <= row_upper,  lower <= x <= upper

For a batch, the pattern of A is shared, and any array of numbers may have a case axis in front.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from math import prod

import numpy as np
from numpy.typing import ArrayLike

from sweep.scenarios.arrays import Arrays, axes, end_to_end, in_any_case

# For each axis of a block, its length, or the rows of a table that it holds.
Over = Mapping[str, int | np.ndarray]
# Parts of a matrix. Each has rows, columns and values, which broadcast against each other.
Entries = list[tuple[np.ndarray, np.ndarray, ArrayLike]]


class Block:
    """Consecutive rows or columns, in C order over ``axes``."""

    def __init__(self, start: int, over: Over) -> None:
        self.axes = {name: n if isinstance(n, int) else len(n) for name, n in over.items()}
        self.over = over
        self.shape = tuple(self.axes.values())
        self.start = start
        self.stop = start + prod(self.shape)
        self.index = np.arange(start, self.stop, dtype=np.int32).reshape(self.shape)

    def members(self, axis: str) -> np.ndarray:
        """Return the rows of the system's table that lie along an axis."""
        members = self.over[axis]
        return np.arange(members) if isinstance(members, int) else members

    def of(self, values: np.ndarray) -> np.ndarray:
        """Return a view of this block's part of some values or duals, shaped like the block."""
        return values[..., self.start : self.stop].reshape(values.shape[:-1] + self.shape)


class Blocks(dict[str, Block]):
    """The rows, or the columns, by the name of their block."""

    count = 0  # the rows or columns of all the blocks together

    def add(self, name: str, over: Over) -> Block:
        """Append a block, and return it."""
        if name in self:
            raise ValueError(f"there is already a block called {name!r}")
        self[name] = block = Block(self.count, over)
        self.count = block.stop
        return block


@dataclass(frozen=True, eq=False)
class Matrix(Arrays):
    """A sparse matrix, as a list of entries. Entries at the same place add up."""

    shape: tuple[int, int]
    row: np.ndarray = axes("entry")
    column: np.ndarray = axes("entry")
    value: np.ndarray = axes("entry")

    @cached_property
    def by_column(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The compressed columns: where each starts, and each entry's row, column and value."""
        place = self.column.astype(np.int64) * self.shape[0] + self.row
        order = place.argsort(kind="stable")
        value = self.value.take(order, axis=-1)
        place = place[order]
        if (place[1:] == place[:-1]).any():
            first = np.flatnonzero(np.diff(place, prepend=-1))
            value = np.add.reduceat(value, first, axis=-1)
            order = order[first]
        row, column = self.row[order], self.column[order]
        start = column.searchsorted(np.arange(self.shape[1] + 1)).astype(np.int32)
        return start, row, column, value

    def times(self, values: np.ndarray) -> np.ndarray:
        """Return A x for one case: the activity of each row."""
        return np.bincount(self.row, self.value * values[self.column], self.shape[0])

    def priced(self, duals: np.ndarray) -> np.ndarray:
        """Return Aᵀ y for one case: what each column earns at these duals."""
        return np.bincount(self.column, self.value * duals[self.row], self.shape[1])


@dataclass(frozen=True, eq=False)
class Programme(Arrays):
    """The LP of one case or a batch, in the notation at the top of this file."""

    columns: Blocks
    rows: Blocks
    matrix: Matrix
    cost: np.ndarray = axes("column")
    lower: np.ndarray = axes("column")
    upper: np.ndarray = axes("column")
    row_lower: np.ndarray = axes("row")
    row_upper: np.ndarray = axes("row")
    offset: np.ndarray = axes()
    power: np.ndarray = axes()  # MW: the size of the system, by which the solver scales


class Builder:
    """Builds an LP block by block. Numbers broadcast to their block, and may have a case axis."""

    def __init__(self, power: ArrayLike = 1.0) -> None:
        self.columns, self.rows = Blocks(), Blocks()
        # Linear expressions by name, each as coefficients by block. Any can be the objective.
        self.expressions: dict[str, dict[str, ArrayLike]] = {"cost": {}}
        self.offset: ArrayLike = 0.0  # the constant part of the cost
        self._power = np.asarray(power)
        self._column_bounds: list[tuple[ArrayLike, ...]] = []
        self._row_bounds: list[tuple[ArrayLike, ...]] = []
        self.entries: Entries = []

    def add_columns(
        self,
        name: str,
        over: Over,
        *,
        cost: ArrayLike | None = None,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
    ) -> np.ndarray:
        """Add a block of columns, and return their numbers."""
        self._column_bounds.append((lower, upper))
        if cost is not None:
            self.expressions["cost"][name] = cost
        return self.columns.add(name, over).index

    def add_rows(
        self,
        name: str,
        over: Over,
        *,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
    ) -> np.ndarray:
        """Add a block of rows, and return their numbers."""
        self._row_bounds.append((lower, upper))
        return self.rows.add(name, over).index

    def add_entries(self, rows: np.ndarray, columns: np.ndarray, values: ArrayLike) -> None:
        """Add coefficients. ``rows`` and ``columns`` broadcast to the shape of one case's."""
        self.entries.append((rows, columns, values))

    def finish(self, objective: str = "cost", join: bool = True) -> Programme:
        """Return the LP that minimises one of the ``expressions``.

        Without ``join``, its matrix is left empty, which saves most of the time.
        """
        columns = [block.shape for block in self.columns.values()]
        rows = [block.shape for block in self.rows.values()]
        terms = self.expressions[objective]
        lower, upper = _joined_bounds(self._column_bounds, columns)
        row_lower, row_upper = _joined_bounds(self._row_bounds, rows)
        return Programme(
            self.columns,
            self.rows,
            self._matrix(self.entries if join else [(np.zeros(0), np.zeros(0), 0.0)]),
            end_to_end([terms.get(name, 0.0) for name in self.columns], columns),
            lower,
            upper,
            row_lower,
            row_upper,
            offset=np.asarray(self.offset if objective == "cost" else 0.0),
            power=self._power,
        )

    def matrix(self) -> Matrix:
        """Return the matrix, which ``finish`` leaves empty without ``join``."""
        return self._matrix(self.entries)

    def _matrix(self, entries: Entries) -> Matrix:
        """Return the entries as one matrix, without those that are zero in every case."""
        rows, columns, values = zip(*entries, strict=True)
        shapes = [np.broadcast(*places).shape for places in zip(rows, columns, strict=True)]
        row, column = (end_to_end(places, shapes, dtype=np.int32) for places in (rows, columns))
        value = end_to_end(values, shapes)
        used = in_any_case(value != 0, 1)
        if not used.all():
            row, column, value = row[used], column[used], value.compress(used, axis=-1)
        return Matrix((self.rows.count, self.columns.count), row, column, value)


def _joined_bounds(bounds: list[tuple[ArrayLike, ...]], shapes: list) -> list[np.ndarray]:
    """Return all the lower bounds and all the upper bounds, given a pair for each block."""
    return [end_to_end(side, shapes) for side in zip(*bounds, strict=True)]
