"""Find the point of a polyhedron at which some coordinates have the least sum of squares.

This is the dual active-set method of Goldfarb and Idnani (1983), in a tableau, and extended to
directions that the objective does not see. It starts at the minimum without constraints. It then
makes one violated constraint after another active, and drops any whose multiplier falls to zero.

The coordinates are called *quantities*. The first are squared in the objective, the next are the
constraints, which must not be negative, and any others are only carried along. A *direction* is a
row of the tableau: what one step along it adds to each quantity. There are four kinds:

* CURVED directions leave the active constraints alone, and are orthonormal in the squared
  quantities.
* FLAT directions leave the squared quantities alone too, so they mend a constraint at no cost.
* An ACTIVE direction raises its own active constraint by one, and is orthogonal to the curved ones.
* A REMOVED direction would break an equation, and is never used.
"""

import numpy as np

from sweep.kernels.compiler.jit import kernel

FLAT, CURVED, ACTIVE, REMOVED = range(4)
CANCELLATION = 1e-11  # a sum that is no more than this share of its terms is a rounding error
_SMALLEST_PIVOT = 1e-9  # each direction has entries of about 1
_TIE_BREAK = 1e-13  # added to each multiplier, so that of several at zero the largest pivot wins
_TURNS_PER_DIRECTION = 30  # with more turns than this, the method is cycling
_OTHER_PASSES = 4  # over a row of the tableau, counted as work for each constraint that is added


@kernel
def hold_quantities(tableau: np.ndarray, first: int, stop: int) -> np.ndarray:
    """Combine the directions so that none changes the quantities from ``first`` to ``stop``.

    Returns each direction's kind: REMOVED if Gaussian elimination has used it up, or else FLAT.
    """
    kinds = np.zeros(len(tableau), np.int64)
    for quantity in range(first, stop):
        direction = _best_pivot(tableau, kinds, np.int64(FLAT), quantity)
        if direction >= 0:
            _pivot(tableau, kinds, direction, quantity)
            kinds[direction] = REMOVED
    return kinds


@kernel
def least_norm(
    tableau: np.ndarray,
    kinds: np.ndarray,
    point: np.ndarray,
    squared: int,
    tolerance: np.ndarray,
    work: float,
) -> bool:
    """Move ``point`` to the optimum. Return False if that takes more than ``work`` operations.

    ``kinds`` comes from ``hold_quantities``, and ``squared`` is the number of squared quantities.
    ``tolerance`` says how far below zero each constraint may end. The constraints must have a
    solution: one that rounding keeps from being met is passed over, for the caller to judge.
    """
    directions, width = tableau.shape
    multiplier = np.zeros(directions)
    reflector, nonzeros = np.empty(width), np.empty(squared, np.uint32)  # work space

    # Orthonormalise the directions by Gram-Schmidt, and go to the minimum without constraints.
    for i in range(directions):
        if kinds[i] != REMOVED:
            kinds[i] = ACTIVE
    for i in range(directions):
        if kinds[i] == ACTIVE:
            work -= width * _release(tableau, kinds, i, squared, nonzeros)
            projection = 0.0
            for quantity in range(squared):
                projection += tableau[i, quantity] * point[quantity]
            if projection != 0.0:
                _add_multiple(point, -projection, tableau[i])
            if work < 0:
                return False
    scale = 0.0
    for quantity in range(squared):
        scale += abs(point[quantity])

    violated = -1  # the constraint that is being made active
    new_multiplier = 0.0  # its multiplier so far
    for _ in range(_TURNS_PER_DIRECTION * (directions + 1)):
        if violated < 0:
            violated = _most_violated(point, squared, tolerance)
            new_multiplier = 0.0
            if violated < 0:
                return True
        chosen = _best_pivot(tableau, kinds, np.int64(FLAT), violated)
        if chosen < 0:
            # Mending it has a cost. A full step meets the constraint, unless an active
            # constraint's multiplier reaches zero first.
            chosen = _best_pivot(tableau, kinds, np.int64(CURVED), violated)
            step = np.inf
            if chosen >= 0:
                work -= width * _reflect(tableau, kinds, chosen, violated, reflector)
                step = -point[violated] / (tableau[chosen, violated] * tableau[chosen, violated])
            leaving, partial_step = -1, np.inf
            for i in range(directions):
                if kinds[i] == ACTIVE and tableau[i, violated] > _SMALLEST_PIVOT:
                    ratio = (multiplier[i] + _TIE_BREAK * scale) / tableau[i, violated]
                    if ratio < partial_step:
                        leaving, partial_step = i, ratio
            if partial_step < step:
                step = multiplier[leaving] / tableau[leaving, violated]
            elif chosen >= 0:
                leaving = -1
            else:  # Nothing can mend this constraint, so it is passed over.
                tolerance[violated - squared] = np.inf
                violated = -1
                continue
            new_multiplier += step
            for i in range(directions):
                if kinds[i] == ACTIVE:
                    multiplier[i] = max(multiplier[i] - step * tableau[i, violated], 0.0)
            if leaving >= 0:  # Take the partial step, drop that constraint, and try again.
                if chosen >= 0:
                    _add_multiple(point, step * tableau[chosen, violated], tableau[chosen])
                work -= width * _release(tableau, kinds, leaving, squared, nonzeros)
                continue
        work -= width * (_OTHER_PASSES + _pivot(tableau, kinds, chosen, violated))
        _add_multiple(point, -point[violated], tableau[chosen])
        kinds[chosen] = ACTIVE
        multiplier[chosen] = new_multiplier
        violated = -1
        if work < 0:
            break
    return False


@kernel
def _most_violated(point: np.ndarray, squared: int, tolerance: np.ndarray) -> int:
    """Return the quantity of the most negative constraint beyond its tolerance, or -1."""
    chosen, worst = -1, 0.0
    for constraint in range(len(tolerance)):
        value = point[squared + constraint]
        if value < worst and value < -tolerance[constraint]:
            chosen, worst = squared + constraint, value
    return chosen


@kernel
def _best_pivot(tableau: np.ndarray, kinds: np.ndarray, kind: int, quantity: int) -> int:
    """Return the direction of one kind that changes a quantity most, or -1 if none changes it."""
    best, largest = -1, _SMALLEST_PIVOT
    for i in range(len(kinds)):
        if kinds[i] == kind and abs(tableau[i, quantity]) > largest:
            best, largest = i, abs(tableau[i, quantity])
    return best


@kernel
def _pivot(tableau: np.ndarray, kinds: np.ndarray, chosen: int, quantity: int) -> int:
    """Make ``chosen`` the only direction that changes a quantity, and scale it to raise that by 1.

    Returns the number of other directions that were updated, as a measure of the work.
    """
    updated = 0
    _rescale(tableau[chosen], 1 / tableau[chosen, quantity])
    for i in range(len(kinds)):
        if i != chosen and kinds[i] != REMOVED and tableau[i, quantity] != 0.0:
            _add_multiple(tableau[i], -tableau[i, quantity], tableau[chosen])
            updated += 1
    return updated


@kernel
def _release(
    tableau: np.ndarray, kinds: np.ndarray, chosen: int, squared: int, nonzeros: np.ndarray
) -> int:
    """Make an active direction flat or curved, and make the other active ones orthogonal to it.

    Returns the number of other directions that were updated. ``nonzeros`` is work space.
    """
    direction = tableau[chosen]
    norm_squared = 0.0
    count = 0
    for quantity in range(squared):
        if direction[quantity] != 0.0:
            norm_squared += direction[quantity] * direction[quantity]
            nonzeros[count] = quantity
            count += 1
    if norm_squared < _SMALLEST_PIVOT * _SMALLEST_PIVOT:
        kinds[chosen] = FLAT
        for quantity in range(squared):
            direction[quantity] = 0.0
        return 0
    kinds[chosen] = CURVED
    _rescale(direction, 1 / np.sqrt(norm_squared))
    updated = 0
    for other in range(len(kinds)):
        if kinds[other] == ACTIVE:
            projection = magnitude = 0.0
            for i in range(count):
                term = tableau[other, nonzeros[i]] * direction[nonzeros[i]]
                projection += term
                magnitude += abs(term)
            if abs(projection) > CANCELLATION * magnitude:
                _add_multiple(tableau[other], -projection, direction)
                updated += 1
    return updated


@kernel
def _reflect(
    tableau: np.ndarray, kinds: np.ndarray, chosen: int, quantity: int, reflector: np.ndarray
) -> int:
    """Make ``chosen`` the only curved direction that changes a quantity.

    A Householder reflection does so, and keeps the curved directions orthonormal. Returns the
    number of passes over a direction that it took. ``reflector`` is work space.
    """
    norm_squared = 0.0
    passes = 0
    for j in range(len(reflector)):
        reflector[j] = 0.0
    for i in range(len(kinds)):
        if kinds[i] == CURVED and tableau[i, quantity] != 0.0:
            norm_squared += tableau[i, quantity] * tableau[i, quantity]
            _add_multiple(reflector, tableau[i, quantity], tableau[i])
            passes += 2
    entry = tableau[chosen, quantity]
    norm = np.sqrt(norm_squared) if entry > 0 else -np.sqrt(norm_squared)  # so that nothing cancels
    _add_multiple(reflector, norm, tableau[chosen])
    for i in range(len(kinds)):
        if kinds[i] == CURVED and tableau[i, quantity] != 0.0:
            component = tableau[i, quantity] + (norm if i == chosen else 0.0)
            _add_multiple(tableau[i], -component / (norm * (norm + entry)), reflector)
            if i != chosen:
                tableau[i, quantity] = 0.0
    return passes


@kernel
def _add_multiple(target: np.ndarray, factor: float, source: np.ndarray) -> None:
    """Add ``factor`` times ``source`` to ``target``. Whatever cancels becomes exactly zero."""
    for j in range(len(target)):
        total = target[j] + factor * source[j]
        target[j] = total if abs(total) > CANCELLATION * abs(target[j]) else 0.0


@kernel
def _rescale(direction: np.ndarray, factor: float) -> None:
    for j in range(len(direction)):
        direction[j] *= factor
