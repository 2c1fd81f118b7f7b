"""Lays out the yearly flows of many cases side by side, so that loops over them vectorise.

A table has a row of LANES cases for each year, and stays in the cache while it is worked on.

All operands lie in one flat array. An operand's place is its offset, its step from one case to the
next, and its step from one year to the next. One that all cases share is held LANES times with a
step of 0, so every operand of a tile of cases is just a slice.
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


class Operands:
    """Gathers arrays that broadcast to ``shape``, and numbers them in order."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._shape, self._size = shape, 0
        self._arrays: list[tuple[np.ndarray, tuple[int, ...]]] = []
        self._places: list[tuple[int, int, int]] = []

    def add(self, value: Any, by_year: bool = False) -> int:
        """With ``by_year``, the last axis is years."""
        array = np.asarray(value, dtype=np.float64)
        array = array if by_year else array[..., None]
        years = array.shape[-1]
        shared = array.size == years
        cases = (LANES,) if shared else self._shape
        self._arrays.append((array.reshape(years) if shared else array, (*cases, years)))
        self._places.append((self._size, int(not shared), math.prod(cases) * (years > 1)))
        self._size += math.prod(cases) * years
        return len(self._places) - 1

    def packed(self) -> tuple[Floats, np.ndarray]:
        """The flat array, with room for the last tile to read past its cases; and the places."""
        numbers = np.empty(self._size + LANES)
        numbers[self._size :] = 0.0
        for (array, shape), (offset, _, _) in zip(self._arrays, self._places, strict=True):
            room = numbers[offset : offset + math.prod(shape)]
            room.reshape(shape[-1], -1).T.reshape(shape)[...] = array
        return numbers, np.array(self._places, np.int64)


@inline
def place(places: np.ndarray, which: int, start: int) -> int:
    """Where an operand's values begin, for the tile that begins with the case ``start``."""
    return places[which, 0] + places[which, 1] * start


@kernel
def find_unknown(numbers: Floats, places: np.ndarray, start: int, unknown: Floats) -> None:
    """NaN in each lane that has an operand of NaN, which comparisons would hide; else 0."""
    for lane in range(LANES):
        unknown[lane] = 0.0
    for which in range(len(places)):
        values = numbers[place(places, which, start) :]
        for lane in range(LANES):
            unknown[lane] += 0.0 if values[lane] == values[lane] else math.nan


@kernel
def post(
    numbers: Floats,
    places: np.ndarray,
    terms: np.ndarray,
    start: int,
    zero: int,
    tables: Floats,
    running: Floats,
) -> None:
    """Add each term to its table, in which year 0 is the row ``zero``."""
    for k in range(len(terms)):
        amount = numbers[place(places, terms[k, AMOUNT], start) :]
        ratio = numbers[place(places, terms[k, RATIO], start) :]
        since = numbers[place(places, terms[k, SINCE], start) :]
        until = numbers[place(places, terms[k, UNTIL], start) :]
        profile = numbers[place(places, terms[k, PROFILE], start) :]
        for lane in range(LANES):
            running[lane] = amount[lane]
        for t in range(terms[k, FIRST], terms[k, END]):
            row, year = tables[terms[k, TABLE], t * LANES :], float(t - zero)
            shares = profile[t * places[terms[k, PROFILE], 2] :]
            for lane in range(LANES):
                value = running[lane]
                paid = value * shares[lane]
                row[lane] += paid if (since[lane] <= year) & (year <= until[lane]) else 0.0
                running[lane] = value * ratio[lane]
