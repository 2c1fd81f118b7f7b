"""LDLᵀ of a quasi-definite matrix, in a fixed order and without pivoting (Vanderbei 1995).

The unknowns are *nodes*: an LP's columns, whose pivots are positive, and its equations, whose
pivots are negative. One version factorises a matrix in each lane; the other, a single matrix.
"""

from typing import NamedTuple

import numpy as np

from sweep.kernels.compiler.jit import inline, leaf
from sweep.kernels.compiler.lanes import fill, fill_half, larger, load, load_half, store, store_half

# Each pivot grows by a few roundings, so that what cancels in later ones leaves the right sign. A
# positive one grows by only one: what is left over acts as a drag on the capacities.
_GROWN_POSITIVE, _GROWN_NEGATIVE = 1 + 2.0**-52, 1 + 1e-15
_BLOCK = 6  # the pivots of a panel that are eliminated one by one
_STRIP = 48  # the entries of a panel's rows that stay in a core's own cache

Two = tuple[np.ndarray, np.ndarray]


class Fill(NamedTuple):
    """Where the upper triangle's entries are kept, row by row, with each diagonal first."""

    first: np.ndarray  # (node + 1,): the place of each diagonal
    neighbour: np.ndarray  # (place,): the other node of each entry
    place: np.ndarray  # (node, node), symmetric
    panels: np.ndarray  # the bounds of runs of pivots whose rows end alike
    sign: np.ndarray  # (node,)


@leaf
def eliminate_lanes(shape: Fill, front: np.ndarray, factor: np.ndarray, least: np.ndarray) -> None:
    """Eliminate the nodes of all panels from ``front``. ``factor`` gets D⁻¹ and Lᵀ.

    ``least`` has the smallest size of a positive pivot and of a negative one.
    """
    first, neighbour, place = shape.first, shape.neighbour, shape.place
    for panel in range(len(shape.panels) - 1):
        start, stop = shape.panels[panel], shape.panels[panel + 1]
        for block in range(start, stop, _BLOCK):
            after = min(block + _BLOCK, stop)
            if block > start:
                _update(shape, start, block, after - block, front, factor)
            for node in range(block, after):
                diagonal, end, sign = first[node], first[node + 1], shape.sign[node]
                pivot = load(front, diagonal)
                size = larger(larger(pivot, 0.0 - pivot), fill(least[0] if sign > 0 else least[1]))
                inverse = sign / (size * _growth(sign))
                store(factor, diagonal, inverse)
                for at in range(diagonal + 1, end):
                    ratio, other = load(front, at) * inverse, neighbour[at]
                    store(factor, at, ratio)
                    if other < after or stop - start == 1:
                        for beside in range(at, end):
                            to = place[other, neighbour[beside]]
                            store(front, to, load(front, to) - ratio * load(front, beside))
        if stop - start > 1:
            _update(shape, start, stop, np.int64(first[stop] - first[stop - 1]) - 1, front, factor)


@leaf
def _update(
    shape: Fill, start: int, stop: int, rows: int, front: np.ndarray, factor: np.ndarray
) -> None:
    """What the pivots from ``start`` to ``stop`` of a panel take from so many ``rows`` after them.

    It sums blocks of three by two, for half the lanes, which is what sixteen registers hold. A
    panel's rows are aligned at their ends. A block that overhangs reads the entries before, and
    drops those sums.
    """
    first, end = shape.first, np.int64(shape.first[stop])
    width = end - first[stop - 1] - 1
    nodes = shape.neighbour[end - width : end]
    for strip in range(width, 0, -_STRIP):
        for a in range(min(rows, strip) - 3, -3, -3):
            for b in range(strip - 2, max(max(strip - _STRIP, a), 0) - 2, -2):
                for half in range(2):
                    top = middle = bottom = (fill_half(0.0), fill_half(0.0))
                    for node in range(np.uint32(start + 1), np.uint32(stop + 1)):
                        base = 2 * (first[node] - width) + half
                        left, at = base + 2 * a, base + 2 * b
                        right = load_half(front, at), load_half(front, at + 2)
                        top = _plus(top, load_half(factor, left), right)
                        middle = _plus(middle, load_half(factor, left + 2), right)
                        bottom = _plus(bottom, load_half(factor, left + 4), right)
                    _take(shape.place, nodes, front, a, b, half, top)
                    _take(shape.place, nodes, front, a + 1, b, half, middle)
                    _take(shape.place, nodes, front, a + 2, b, half, bottom)


@inline
def _growth(sign: float) -> float:
    return _GROWN_POSITIVE if sign > 0 else _GROWN_NEGATIVE


@inline
def _plus(sums: Two, left: np.ndarray, right: Two) -> Two:
    return sums[0] + left * right[0], sums[1] + left * right[1]


@inline
def _take(
    place: np.ndarray, nodes: np.ndarray, front: np.ndarray, a: int, b: int, half: int, sums: Two
) -> None:
    if 0 <= a <= b:
        to = 2 * np.int64(place[nodes[np.uint32(a)], nodes[np.uint32(b)]]) + half
        store_half(front, to, load_half(front, to) - sums[0])
    if 0 <= a <= b + 1:
        to = 2 * np.int64(place[nodes[np.uint32(a)], nodes[np.uint32(b + 1)]]) + half
        store_half(front, to, load_half(front, to) - sums[1])


@leaf
def eliminate(shape: Fill, matrix: np.ndarray, least: np.ndarray) -> None:
    """Replace one matrix by its D⁻¹ and Lᵀ."""
    first, neighbour, place = shape.first, shape.neighbour, shape.place
    for node in range(len(shape.sign)):
        diagonal, end, sign = first[node], first[node + 1], shape.sign[node]
        size, floor = abs(matrix[diagonal]), least[0] if sign > 0 else least[1]
        inverse = matrix[diagonal] = sign / ((size if size > floor else floor) * _growth(sign))
        for at in range(diagonal + 1, end):
            ratio, other = matrix[at] * inverse, neighbour[at]
            if first[other + 1] - first[other] == end - at:  # the same entries, so no look-up
                _subtract(matrix[first[other] : first[other + 1]], ratio, matrix[at:end])
            else:
                for beside in range(at, end):
                    matrix[place[other, neighbour[beside]]] -= ratio * matrix[beside]
            matrix[at] = ratio


@leaf
def _subtract(row: np.ndarray, ratio: float, other: np.ndarray) -> None:
    for at in range(len(row)):
        row[at] -= ratio * other[at]


@leaf
def substitute(shape: Fill, factor: np.ndarray, values: np.ndarray) -> None:
    """Replace a right-hand side by the solution, given what ``eliminate`` left."""
    first, neighbour = shape.first, shape.neighbour
    for node in range(len(values)):
        for at in range(first[node] + 1, first[node + 1]):
            values[neighbour[at]] -= factor[at] * values[node]
    for node in range(len(values) - 1, -1, -1):
        value = values[node] * factor[first[node]]
        for at in range(first[node] + 1, first[node + 1]):
            value -= factor[at] * values[neighbour[at]]
        values[node] = value
