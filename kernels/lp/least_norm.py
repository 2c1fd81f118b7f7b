"""The point of a polyhedron at which some coordinates have the least sum of squares.

This is the dual active-set method of Goldfarb and Idnani (1983), in a tableau, and extended to
directions that the objective does not see. A *direction* is a row of the tableau: what one step
along it adds to each quantity. The first quantities are squared, and the next must not be negative.

* ``CURVED`` directions keep the active constraints, and are orthonormal in the squared quantities.
* ``FLAT`` ones keep those quantities too, so they mend a broken constraint at no cost.
* An ``ACTIVE`` one raises its own constraint by one, and is orthogonal to the curved ones.
"""

import numpy as np

from sweep.kernels.compiler.jit import kernel, leaf

FLAT, CURVED, ACTIVE, GONE = range(4)
CANCELLED = 1e-11  # a sum that is this share of its terms is rounding
_SMALLEST_PIVOT = 1e-9  # each direction has entries of about 1
_TIE = 1e-13  # added to each multiplier, so that of several at zero the largest pivot wins
_TURNS = 30  # for each direction; beyond this the method is going in circles


@leaf
def _add(target: np.ndarray, share: float, source: np.ndarray) -> None:
    for at in range(len(target)):
        total = target[at] + share * source[at]
        target[at] = total if abs(total) > CANCELLED * abs(target[at]) else 0.0


@leaf
def _rescale(direction: np.ndarray, factor: float) -> None:
    for at in range(len(direction)):
        direction[at] *= factor


@leaf
def _largest(tableau: np.ndarray, kinds: np.ndarray, kind: int, quantity: int) -> int:
    """The direction of this kind that moves a quantity most, or -1."""
    best, most = -1, _SMALLEST_PIVOT
    for at in range(len(kinds)):
        if kinds[at] == kind and abs(tableau[at, quantity]) > most:
            best, most = at, abs(tableau[at, quantity])
    return best


@leaf
def _pivot(tableau: np.ndarray, kinds: np.ndarray, own: int, quantity: int) -> int:
    """Leave one direction alone to move a quantity. Returns how many others that changed."""
    changed = 0
    _rescale(tableau[own], 1 / tableau[own, quantity])
    for at in range(len(kinds)):
        if at != own and kinds[at] != GONE and tableau[at, quantity] != 0.0:
            _add(tableau[at], -tableau[at, quantity], tableau[own])
            changed += 1
    return changed


@kernel
def hold(tableau: np.ndarray, first: int, last: int) -> np.ndarray:
    """Combine the directions so that none moves these quantities. Returns their kinds."""
    kinds = np.zeros(len(tableau), np.int64)
    for quantity in range(first, last):
        own = _largest(tableau, kinds, np.int64(FLAT), quantity)
        if own >= 0:
            _pivot(tableau, kinds, own, quantity)
            kinds[own] = GONE
    return kinds


@leaf
def _release(
    tableau: np.ndarray, kinds: np.ndarray, own: int, squared: int, seen: np.ndarray
) -> int:
    """Make a direction flat or curved, and the active ones orthogonal to it."""
    direction, length, count, changed = tableau[own], 0.0, 0, 0
    for at in range(squared):
        if direction[at] != 0.0:
            length += direction[at] * direction[at]
            seen[count] = at
            count += 1
    if length < _SMALLEST_PIVOT * _SMALLEST_PIVOT:
        kinds[own] = FLAT
        for at in range(squared):
            direction[at] = 0.0
        return 0
    kinds[own] = CURVED
    _rescale(direction, 1 / np.sqrt(length))
    for other in range(len(kinds)):
        if kinds[other] == ACTIVE:
            along = size = 0.0
            for at in range(count):
                term = tableau[other, seen[at]] * direction[seen[at]]
                along, size = along + term, size + abs(term)
            if abs(along) > CANCELLED * size:
                _add(tableau[other], -along, direction)
                changed += 1
    return changed


@leaf
def _gather(
    tableau: np.ndarray, kinds: np.ndarray, own: int, quantity: int, room: np.ndarray
) -> int:
    """Reflect the curved directions (Householder), so that only one moves a quantity."""
    length, changed = 0.0, 0
    for at in range(len(room)):
        room[at] = 0.0
    for at in range(len(kinds)):
        if kinds[at] == CURVED and tableau[at, quantity] != 0.0:
            length += tableau[at, quantity] * tableau[at, quantity]
            _add(room, tableau[at, quantity], tableau[at])
            changed += 2
    entry = tableau[own, quantity]
    length = np.sqrt(length) if entry > 0 else -np.sqrt(length)
    _add(room, length, tableau[own])
    for at in range(len(kinds)):
        if kinds[at] == CURVED and tableau[at, quantity] != 0.0:
            part = tableau[at, quantity] + (length if at == own else 0.0)
            _add(tableau[at], -part / (length * (length + entry)), room)
            if at != own:
                tableau[at, quantity] = 0.0
    return changed


@kernel
def least_norm(
    tableau: np.ndarray,
    kinds: np.ndarray,
    point: np.ndarray,
    squared: int,
    tolerance: np.ndarray,
    work: float,
) -> bool:
    """Move ``point`` to the optimum. False if that takes more than ``work`` operations.

    ``tolerance`` says how far below zero each constraint may end. The constraints must have a
    solution: one that rounding keeps from being met is passed over, for the caller to judge.
    """
    count, width = tableau.shape
    multiplier, room, seen = np.zeros(count), np.empty(width), np.empty(squared, np.uint32)
    for at in range(count):
        if kinds[at] != GONE:
            kinds[at] = ACTIVE
    for at in range(count):
        if kinds[at] == ACTIVE:
            work -= width * _release(tableau, kinds, at, squared, seen)
            along = 0.0
            for other in range(squared):
                along += tableau[at, other] * point[other]
            if along != 0.0:
                _add(point, -along, tableau[at])
            if work < 0:
                return False
    size = 0.0
    for at in range(squared):
        size += abs(point[at])

    broken, pull = -1, 0.0  # the constraint that is being mended, and its multiplier so far
    for _ in range(_TURNS * (count + 1)):
        if broken < 0:
            worst, pull = 0.0, 0.0
            for at in range(len(tolerance)):
                if point[squared + at] < worst and point[squared + at] < -tolerance[at]:
                    broken, worst = squared + at, point[squared + at]
            if broken < 0:
                return True
        own = _largest(tableau, kinds, np.int64(FLAT), broken)
        if own < 0:
            own = _largest(tableau, kinds, np.int64(CURVED), broken)
            step, leaving, least = np.inf, -1, np.inf
            if own >= 0:
                work -= width * _gather(tableau, kinds, own, broken, room)
                step = -point[broken] / (tableau[own, broken] * tableau[own, broken])
            for at in range(count):
                if kinds[at] == ACTIVE and tableau[at, broken] > _SMALLEST_PIVOT:
                    ratio = (multiplier[at] + _TIE * size) / tableau[at, broken]
                    if ratio < least:
                        leaving, least = at, ratio
            if least < step:
                step = multiplier[leaving] / tableau[leaving, broken]
            elif own >= 0:
                leaving = -1
            else:
                tolerance[broken - squared], broken = np.inf, -1
                continue
            pull += step
            for at in range(count):
                if kinds[at] == ACTIVE:
                    multiplier[at] = max(multiplier[at] - step * tableau[at, broken], 0.0)
            if leaving >= 0:
                if own >= 0:
                    _add(point, step * tableau[own, broken], tableau[own])
                work -= width * _release(tableau, kinds, leaving, squared, seen)
                continue
        work -= width * (4 + _pivot(tableau, kinds, own, broken))
        _add(point, -point[broken], tableau[own])
        kinds[own], multiplier[own], broken = ACTIVE, pull, -1
        if work < 0:
            break
    return False
