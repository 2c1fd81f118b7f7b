"""Lays out the yearly flows of many cases side by side, so that loops over them vectorise.

A table has a row of LANES cases for each year, and stays in the cache while it is worked on.

All operands lie in one flat array, ``numbers``. Each has a row in the table ``places``: its offset,
its step from one case to the next, and its step from one year to the next. An operand that all
cases share is held LANES times, with a step of 0. So for a tile of LANES cases, which begins with
the case ``start``, every operand is just a slice.
"""

import math
from typing import Any

import numpy as np

from sweep.kernels.compiler.jit import inline, kernel
from sweep.kernels.finance.irr import LANES
from sweep.kernels.finance.roots import Floats

# A term adds amount × ratio^(row - first) × profile to the rows ``first`` up to ``end`` of a table,
# in the years from ``since`` to ``until``. Its last five fields are the numbers of operands.
TABLE, FIRST, END, AMOUNT, RATIO, SINCE, UNTIL, PROFILE = range(8)
# The columns of ``places``.
_OFFSET, _CASE_STEP, _YEAR_STEP = range(3)


class Operands:
    """Packs arrays that broadcast to ``shape`` into one flat array, and numbers them in order."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._shape = shape
        self._size = 0
        self._arrays: list[tuple[np.ndarray, tuple[int, ...]]] = []
        self._places: list[tuple[int, int, int]] = []

    def add(self, value: Any, by_year: bool = False) -> int:
        """Add an operand, and return its number. With ``by_year``, its last axis is years."""
        array = np.asarray(value, dtype=np.float64)
        array = array if by_year else array[..., None]
        years = array.shape[-1]
        shared = array.size == years
        cases = (LANES,) if shared else self._shape
        self._arrays.append((array.reshape(years) if shared else array, (*cases, years)))
        case_step = 0 if shared else 1
        year_step = math.prod(cases) if years > 1 else 0
        self._places.append((self._size, case_step, year_step))
        self._size += math.prod(cases) * years
        return len(self._places) - 1

    def packed(self) -> tuple[Floats, np.ndarray]:
        """Return ``numbers``, padded for the last tile to read past its cases, and ``places``."""
        numbers = np.empty(self._size + LANES)
        numbers[self._size :] = 0.0
        for (array, shape), (offset, _, _) in zip(self._arrays, self._places, strict=True):
            target = numbers[offset : offset + math.prod(shape)]
            by_year = target.reshape(shape[-1], -1)  # the cases of one year lie side by side
            by_year.T.reshape(shape)[...] = array
        return numbers, np.array(self._places, np.int64)


@inline
def offset_of(places: np.ndarray, operand: int, start: int) -> int:
    """Return the index at which an operand's values begin, for the tile at the case ``start``."""
    return places[operand, _OFFSET] + places[operand, _CASE_STEP] * start


@inline
def offset_in_year(places: np.ndarray, operand: int, start: int, column: int) -> int:
    """Return what `offset_of` does, for one ``column`` of an operand that is given by year."""
    return offset_of(places, operand, start) + places[operand, _YEAR_STEP] * column


@kernel
def find_unknown(numbers: Floats, places: np.ndarray, start: int, unknown: Floats) -> None:
    """Set ``unknown`` to NaN in each lane that has an operand of NaN, and to 0 in the others.

    Adding it to a result restores a NaN that a comparison has hidden.
    """
    for lane in range(LANES):
        unknown[lane] = 0.0
    for operand in range(len(places)):
        values = numbers[offset_of(places, operand, start) :]
        for lane in range(LANES):
            unknown[lane] += 0.0 if values[lane] == values[lane] else math.nan


@kernel
def post(
    numbers: Floats,
    places: np.ndarray,
    terms: np.ndarray,
    start: int,
    zero_row: int,
    tables: Floats,
    running: Floats,
) -> None:
    """Add each term to its table, in which year 0 is the row ``zero_row``.

    ``running`` is scratch space for one row.
    """
    for k in range(len(terms)):
        amount = numbers[offset_of(places, terms[k, AMOUNT], start) :]
        ratio = numbers[offset_of(places, terms[k, RATIO], start) :]
        since = numbers[offset_of(places, terms[k, SINCE], start) :]
        until = numbers[offset_of(places, terms[k, UNTIL], start) :]
        profile = numbers[offset_of(places, terms[k, PROFILE], start) :]
        for lane in range(LANES):
            running[lane] = amount[lane]
        for t in range(terms[k, FIRST], terms[k, END]):
            row = tables[terms[k, TABLE], t * LANES :]
            year = float(t - zero_row)
            shares = profile[t * places[terms[k, PROFILE], _YEAR_STEP] :]
            for lane in range(LANES):
                value = running[lane]
                paid = value * shares[lane]
                row[lane] += paid if (since[lane] <= year) & (year <= until[lane]) else 0.0
                running[lane] = value * ratio[lane]
