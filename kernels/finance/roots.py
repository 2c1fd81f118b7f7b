"""Every positive root of a polynomial p(x) = sum of c[t] x^t, lowest first.

The search follows the proof of Descartes' rule of signs by Rolle's theorem. If the coefficients
change sign at m, then those of x^(m+1) (x^-m p)', which are c[t] (t - m), have one sign change
fewer, and between two roots of that polynomial x^-m p is monotonic. So we descend until one sign
change is left, and climb back: the roots of each level bracket those of the next, and none can hide
however close it is to another. Brackets close by regula falsi (Anderson and Björck, 1973).

Coefficients and values are double-doubles (Dekker, 1971) with an exponent of their own, summed by
the compensated Horner scheme (Graillat, Langlois and Louvet, 2005). So signs are right to about 30
digits and nothing overflows. A row of ``terms`` is (high + low) × RADIX^exponent.
"""

import math

import numpy as np
from numpy.typing import NDArray

from sweep.kernels.compiler.floats import fma
from sweep.kernels.compiler.jit import unfused

Floats = NDArray[np.float64]

EPSILON = 2.0**-53
RADIX = 2.0**256
WIDEST = 2.0**128  # Mantissas stay between this and its inverse.
SMALLEST_X, LARGEST_X = 2.0**-1022, 2.0**1022
# Rounding the coefficients moves the two halves of a double root about this far apart.
DOUBLE_ROOT_WIDTH = 1e-7


@unfused
def _split(value: float) -> tuple[float, float]:
    """Mantissa and exponent; zero has an exponent below all others."""
    if value == 0.0:
        return 0.0, -1e18
    exponent = 0.0
    while abs(value) >= WIDEST:
        value, exponent = value / RADIX, exponent + 1.0
    while abs(value) < 1.0 / WIDEST:
        value, exponent = value * RADIX, exponent - 1.0
    return value, exponent


@unfused
def _shrink(places: float) -> float:
    """RADIX^-places, or zero where that is too small to matter."""
    return 1.0 / RADIX if places == 1.0 else 1.0 / RADIX / RADIX if places == 2.0 else 0.0


@unfused
def _relative_value(terms: Floats, x: float) -> float:
    """p(x) over the sum of its terms' sizes, by the compensated Horner rule."""
    x, x_exponent = _split(x)
    high = low = size = 0.0
    exponent = terms[-1, 2] - x_exponent
    for t in range(len(terms) - 1, -1, -1):
        product = high * x
        low = fma(low, x, fma(high, x, -product))
        size *= x
        exponent += x_exponent
        term, term_low, gap = terms[t, 0], terms[t, 1], terms[t, 2] - exponent
        if gap > 0.0:
            scale = _shrink(gap)
            product, low, size = product * scale, low * scale, size * scale
            exponent = terms[t, 2]
        elif gap < 0.0:
            scale = _shrink(-gap)
            term, term_low = term * scale, term_low * scale
        high = product + term
        kept = high - product
        low += (product - (high - kept)) + (term - kept) + term_low
        size += abs(term)
        if not 1.0 / WIDEST <= size < WIDEST:
            scale = 1.0 / RADIX if size >= WIDEST else RADIX
            exponent += 1.0 if size >= WIDEST else -1.0
            high, low, size = high * scale, low * scale, size * scale
    return (high + low) / size


@unfused
def _change_level(terms: Floats, pivot: float, descend: bool) -> None:
    """Multiply each coefficient by t - pivot, or undo that."""
    for t in range(len(terms)):
        high, low, factor = terms[t, 0], terms[t, 1], t - pivot
        if high == 0.0:
            continue
        if descend:
            first = high * factor
            second = fma(low, factor, fma(high, factor, -first))
        else:
            first = high / factor
            second = (fma(-first, factor, high) + low) / factor
        high = first + second
        mantissa, shift = _split(high)
        terms[t, 0], terms[t, 1] = mantissa, (second - (high - first)) * (mantissa / high)
        terms[t, 2] += shift


@unfused
def _load(coefficients: Floats, terms: Floats) -> None:
    for t in range(len(terms)):
        terms[t, 0], terms[t, 2] = _split(coefficients[t])
        terms[t, 1] = 0.0


@unfused
def _bounds(coefficients: Floats) -> tuple[float, float]:
    """An interval with every positive root well inside it (Kioustelidis' bound)."""
    degree = len(coefficients) - 1
    first, last = math.log(abs(coefficients[0])), math.log(abs(coefficients[degree]))
    below = above = 0.0
    for t in range(degree + 1):
        if coefficients[t] != 0.0:
            size = math.log(abs(coefficients[t]))
            if (coefficients[t] > 0.0) != (coefficients[0] > 0.0):
                below = max(below, (size - first) / t)
            if (coefficients[t] > 0.0) != (coefficients[degree] > 0.0):
                above = max(above, (size - last) / (degree - t))
    return max(math.exp(-below) / 2.5, SMALLEST_X), min(math.exp(above) * 2.5, LARGEST_X)


@unfused
def _log_ratio(relative_value: float) -> float:
    """Half the log of positive over negative terms, which is nearly straight in log x."""
    return math.atanh(min(max(relative_value, EPSILON - 1.0), 1.0 - EPSILON))


@unfused
def _root_between(terms: Floats, a: float, at_a: float, b: float, at_b: float) -> float:
    """Close a bracket to neighbouring floats, by Anderson-Björck steps guarded by bisection."""
    weight_a, weight_b = _log_ratio(at_a), _log_ratio(at_b)
    moved = steps = 0
    earlier_width = math.inf
    while b - a > 4.0 * EPSILON * a:
        width = math.log1p((b - a) / a) if b < 2.0 * a else math.log(b) - math.log(a)
        share = weight_a / (weight_a - weight_b)
        if steps % 4 == 0:
            if width > 0.5 * earlier_width:
                share = 0.5
            earlier_width = width
        steps += 1
        if width < 1.0:
            x = a + a * math.expm1(share * width)
        else:
            x = math.exp(math.log(a) + share * width)
        x = min(max(a + 2.0 * EPSILON * a, x), b - 2.0 * EPSILON * b)
        if not a < x < b:
            break
        value = _relative_value(terms, x)
        if value == 0.0:
            return x
        weight = _log_ratio(value)
        if (value > 0.0) == (at_a > 0.0):
            if moved < 0:
                weight_b *= 1.0 - weight / weight_a if weight / weight_a < 0.9 else 0.5
            a, at_a, weight_a, moved = x, value, weight, -1
        else:
            if moved > 0:
                weight_a *= 1.0 - weight / weight_b if weight / weight_b < 0.9 else 0.5
            b, at_b, weight_b, moved = x, value, weight, 1
    return a + (b - a) * (at_a / (at_a - at_b))


@unfused
def _value_at_turn(terms: Floats, x: float, top: bool) -> float:
    """The relative value at a turning point: zero if the polynomial only touches the axis."""
    value = _relative_value(terms, x)
    if abs(value) <= (2.0 * len(terms) * EPSILON) ** 2:
        return 0.0
    if top and abs(value) <= EPSILON:
        bend = _relative_value(terms, x * (1.0 + DOUBLE_ROOT_WIDTH)) - value
        if abs(value) <= abs(bend):
            return 0.0
    return value


@unfused
def _climb(
    terms: Floats, low: float, high: float, turns: Floats, top: bool, roots: Floats, ahead: Floats
) -> int:
    """Find one level's roots from its turning points. ``ahead`` takes the sign after each root."""
    count = 0
    a, at_a = low, _relative_value(terms, low)
    if top and at_a * terms[0, 0] < 0.0:
        roots[0], ahead[0], count = 0.0, at_a, 1
    for i in range(len(turns) + 1):
        b = turns[i] if i < len(turns) else high
        at_b = _value_at_turn(terms, b, top)
        if at_a == 0.0 and count > 0:
            ahead[count - 1] = at_b
        elif at_b == 0.0:
            roots[count], ahead[count] = b, 0.0
            count += 1
        elif at_a != 0.0 and (at_a > 0.0) != (at_b > 0.0):
            roots[count], ahead[count] = _root_between(terms, a, at_a, b, at_b), at_b
            count += 1
        a, at_a = b, at_b
    if top and at_a * terms[-1, 0] < 0.0:
        roots[count], ahead[count] = math.inf, terms[-1, 0]
        count += 1
    return count


@unfused
def positive_roots(coefficients: Floats) -> tuple[Floats, Floats]:
    """The distinct positive roots, and for each a number with the sign of p just above it.

    Coefficients are finite, and the first and last are not zero. A root too small or too large
    for a float comes back as 0 or infinity.
    """
    pivots = np.empty(len(coefficients))
    changes = previous = 0
    for t in range(1, len(coefficients)):
        if coefficients[t] != 0.0:
            if (coefficients[t] > 0.0) != (coefficients[previous] > 0.0):
                pivots[changes] = previous + 0.5
                changes += 1
            previous = t
    turns, roots, ahead = np.empty(changes + 3), np.empty(changes + 3), np.empty(changes + 3)
    count = 0
    if changes > 0:
        low, high = _bounds(coefficients)
        terms = np.empty((len(coefficients), 3))
        _load(coefficients, terms)
        for level in range(changes - 1):
            _change_level(terms, pivots[level], level >= 0)
        for level in range(changes - 1, -1, -1):
            turns, roots = roots, turns
            count = _climb(terms, low, high, turns[:count], level == 0, roots, ahead)
            if level > 1:
                _change_level(terms, pivots[level - 1], level < 0)
            elif level == 1:
                _load(coefficients, terms)
    return roots[:count], ahead[:count]
