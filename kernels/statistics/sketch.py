"""A mergeable quantile sketch with bounds on each rank, after Greenwald and Khanna (2001, 2004).

A sketch is a table of knots with rising values. With F(v) the number of values that are at most
v, a knot holds v, a lower bound, an estimate and an upper bound of F(v), and an estimated running
sum of the values. That sum starts at zero and runs outwards, so that neither tail drowns the
other. Between two knots the estimate of F is linear, and the bounds are those of the neighbours.
A value that occurs many times is a pair of knots one float apart.

Adding two sketches adds their bounds, and dropping a knot loosens no other. So the bounds hold
for any data in any order, and only their tightness depends on which knots are kept.

Values enter as cells: rows of count, sum, least and most, in rising order and not overlapping.
"""

import math

import numpy as np

from sweep.kernels.compiler.jit import inline, kernel

VALUE, LOW, RANK, HIGH, SUM = range(5)  # the columns of a knot
COUNT, TOTAL, LEAST, MOST = range(4)  # the columns of a cell

# `count_cells` has 2^9 cells in each of 12 doublings of the distance from the centre.
_OCTAVES = 12
_PER_OCTAVE_BITS = 9
_SIDE = _OCTAVES << _PER_OCTAVE_BITS  # cells on each side of the centre
_MARKS = 16  # quantiles at which `place_cells` estimates the density


@kernel
def place_cells(pilot: np.ndarray) -> tuple[float, float, float]:
    """Return a centre and a scale for `count_cells`, and the share expected in the fullest cell.

    ``pilot`` is a sample of the values that is sorted, finite and not constant.
    """
    centre = pilot[len(pilot) // 2]
    below, above = len(pilot) // 2, len(pilot) // 2
    while below >= 0 and pilot[below] == centre:
        below -= 1
    while above < len(pilot) and pilot[above] == centre:
        above += 1
    scale = 0.0
    for _ in range((below + 1 + len(pilot) - above) // 3 + 1):  # the nearest third of the others
        down = centre - pilot[below] if below >= 0 else math.inf
        up = pilot[above] - centre if above < len(pilot) else math.inf
        scale = min(down, up)
        below -= down <= up
        above += down > up
    fullest = 0.0
    step = len(pilot) // _MARKS
    for k in range(step, len(pilot), step):
        if pilot[k] > pilot[k - step]:
            width = (abs(pilot[k] - centre) + scale) / (1 << _PER_OCTAVE_BITS)
            fullest = max(fullest, width / (pilot[k] - pilot[k - step]) / _MARKS)
    return centre, scale, fullest


@kernel
def count_cells(values: np.ndarray, centre: float, scale: float) -> tuple[np.ndarray, tuple]:
    """Return the values' cells, found without sorting, and a tuple of figures.

    The cells are of even width within ``scale`` of the centre, and widen geometrically beyond. The
    figures are the sum and the sum of squares of the finite values' distances from the centre, the
    numbers of -inf and of inf, and the largest count of a cell whose values differ.
    """
    cells = np.empty((2 * _SIDE, 4))
    for k in range(len(cells)):
        cells[k, COUNT], cells[k, TOTAL] = 0.0, 0.0
        cells[k, LEAST], cells[k, MOST] = math.inf, -math.inf
    origin = np.float64(scale).view(np.int64)
    total = squares = minus_infinities = infinities = 0.0
    for i in range(len(values)):
        value = values[i]
        if not abs(value) < math.inf:
            minus_infinities += value < 0
            infinities += value > 0
            continue
        distance = value - centre
        # A float's leading bits are its octave, and its place within the octave.
        bits = np.float64(abs(distance) + scale).view(np.int64)
        steps = (bits - origin) >> (52 - _PER_OCTAVE_BITS)
        side = np.float64(distance).view(np.int64) >> 63  # all ones below the centre
        cell = np.uint64(_SIDE + (np.minimum(steps, _SIDE - 1) ^ side))
        cells[cell, COUNT] += 1.0
        cells[cell, TOTAL] += value
        cells[cell, LEAST] = min(cells[cell, LEAST], value)
        cells[cell, MOST] = max(cells[cell, MOST], value)
        total += distance
        squares += distance * distance
    used = 0
    fullest = 0.0
    for k in range(len(cells)):
        if cells[k, COUNT]:
            if cells[k, LEAST] < cells[k, MOST]:
                fullest = max(fullest, cells[k, COUNT])
            for field in range(4):
                cells[used, field] = cells[k, field]
            used += 1
    return cells[:used], (total, squares, minus_infinities, infinities, fullest)


@kernel
def sorted_cells(values: np.ndarray, size: int) -> np.ndarray:
    """Return cells of about ``size`` values each, from sorted and finite values.

    A value that occurs often enough to fill a cell gets a cell of its own.
    """
    cells = np.empty((min(len(values), 2 * (len(values) // size) + 2), 4))
    used = start = 0
    while start < len(values):
        last = min(start + size, len(values)) - 1
        while last + 1 < len(values) and values[last + 1] == values[last]:
            last += 1
        if last - start >= size and values[start] < values[last] == values[last - size + 1]:
            tied = values[last]
            while values[last] == tied:
                last -= 1
        total = 0.0
        for i in range(start, last + 1):
            total += values[i]
        cells[used, COUNT], cells[used, TOTAL] = last + 1 - start, total
        cells[used, LEAST], cells[used, MOST] = values[start], values[last]
        used += 1
        start = last + 1
    return cells[:used]


@kernel
def knots_of(cells: np.ndarray) -> np.ndarray:
    """Return the exact sketch of some cells.

    It has a knot at the top of each cell. It also has one just below the first cell, and just below
    each cell that holds a single value.
    """
    knots = np.empty((2 * len(cells), 5))
    sums = np.zeros(len(cells) + 1)
    for k in range(len(cells) - 1, -1, -1):
        if cells[k, MOST] <= 0:
            sums[k] = sums[k + 1] - cells[k, TOTAL]
    used = 0
    rank = 0.0
    for k in range(len(cells)):
        if cells[k, MOST] > 0:
            sums[k + 1] = sums[k] + cells[k, TOTAL]
        needs_knot_below = k == 0 or cells[k, LEAST] == cells[k, MOST]
        for top in range(0 if needs_knot_below else 1, 2):
            value = cells[k, MOST] if top else np.nextafter(cells[k, LEAST], -math.inf)
            rank += top * cells[k, COUNT]
            if used and value <= knots[used - 1, VALUE]:
                used -= 1
            knots[used, VALUE], knots[used, SUM] = value, sums[k + top]
            knots[used, LOW] = knots[used, RANK] = knots[used, HIGH] = rank
            used += 1
    return knots[:used]


@inline
def _add_at(knots: np.ndarray, after: int, out: np.ndarray, row: int) -> None:
    """Add a sketch's counts and sum at the value of ``out[row]`` to that row.

    ``after`` is the index of the sketch's first knot above that value.
    """
    if after == 0:
        out[row, SUM] += knots[0, SUM] if len(knots) else 0.0
        return
    before = after - 1
    value = out[row, VALUE]
    for field in range(LOW, SUM + 1):
        out[row, field] += knots[before, field]
    if after < len(knots) and knots[before, VALUE] < value:
        start, stop = knots[before, VALUE], knots[after, VALUE]
        share = (value - start) / (stop - start)
        count = knots[after, RANK] - knots[before, RANK]
        total = knots[after, SUM] - knots[before, SUM]
        out[row, HIGH] += knots[after, HIGH] - knots[before, HIGH]
        out[row, RANK] += share * count
        out[row, SUM] += share * (count * start + share * (total - count * start))


@kernel
def add(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the sketch of both sketches' values, which has the knots of both."""
    out = np.zeros((len(first) + len(second), 5))
    i = j = used = 0
    while i < len(first) or j < len(second):
        left = first[i, VALUE] if i < len(first) else math.inf
        right = second[j, VALUE] if j < len(second) else math.inf
        out[used, VALUE] = min(left, right)
        i += left <= right
        j += right <= left
        _add_at(first, i, out, used)
        _add_at(second, j, out, used)
        used += 1
    return out[:used]


@kernel
def best_knots(knots: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Return a mask of the knots to keep: the one with the tightest bounds between two ``edges``.

    The edges are shares of all the values. The first and last knots are kept too, and both sides of
    any step that passes two edges.
    """
    keep = np.zeros(len(knots), np.bool_)
    count = knots[-1, RANK]
    edge = best = 0
    for k in range(len(knots)):
        passed = 0
        while edge < len(edges) and edges[edge] * count <= knots[k, RANK]:
            edge += 1
            passed += 1
        if passed:
            keep[best] = True
            best = k
            if passed > 1:
                keep[k - 1] = keep[k] = True
        elif knots[k, HIGH] - knots[k, LOW] < knots[best, HIGH] - knots[best, LOW]:
            best = k
    keep[0] = keep[best] = keep[-1] = True
    return keep
