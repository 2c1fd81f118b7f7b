"""Every positive root of a polynomial p(x) = sum of c[t] x^t, lowest first.

The search follows the proof of Descartes' rule of signs by Rolle's theorem. If the coefficients
change sign at m, then those of x^(m+1) (x^-m p)', which are c[t] (t - m), have one sign change
fewer, and between two roots of that polynomial x^-m p is monotonic. So we descend until one sign
change is left, and climb back: the roots of each level bracket those of the next, and none can hide
however close it is to another. Brackets close by regula falsi (Anderson and Björck, 1973).

Coefficients and values are double-doubles (Dekker, 1971) with an exponent of their own, summed by
the compensated Horner scheme (Graillat, Langlois and Louvet, 2005). So signs are right to about 30
digits and nothing overflows. A row of ``terms`` holds the high part, low part and exponent of one
coefficient, which is (high + low) × RADIX^exponent.
"""

import math

import numpy as np
from numpy.typing import NDArray

from sweep.kernels.compiler.floats import fma
from sweep.kernels.compiler.jit import unfused

Floats = NDArray[np.float64]

EPSILON = 2.0**-53  # the largest relative error of one rounding
RADIX = 2.0**256
WIDEST = 2.0**128  # Mantissas stay between this and its inverse.
SMALLEST_X, LARGEST_X = 2.0**-1022, 2.0**1022
# Rounding the coefficients moves the two halves of a double root about this far apart.
DOUBLE_ROOT_WIDTH = 1e-7

_HIGH, _LOW, _EXPONENT = range(3)  # the columns of ``terms``


@unfused
def _split(value: float) -> tuple[float, float]:
    """Return the mantissa and exponent of a value in RADIX. Zero has the lowest exponent of all."""
    if value == 0.0:
        return 0.0, -1e18
    exponent = 0.0
    while abs(value) >= WIDEST:
        value, exponent = value / RADIX, exponent + 1.0
    while abs(value) < 1.0 / WIDEST:
        value, exponent = value * RADIX, exponent - 1.0
    return value, exponent


@unfused
def _shrink(digits: float) -> float:
    """Return RADIX^-digits, or zero where that is too small to matter."""
    if digits == 1.0:
        return 1.0 / RADIX
    return 1.0 / RADIX / RADIX if digits == 2.0 else 0.0


@unfused
def _relative_value(terms: Floats, x: float) -> float:
    """Return p(x) over the sum of its terms' magnitudes, by the compensated Horner rule."""
    x, x_exponent = _split(x)
    high = low = size = 0.0
    exponent = terms[-1, _EXPONENT] - x_exponent
    for t in range(len(terms) - 1, -1, -1):
        product = high * x
        low = fma(low, x, fma(high, x, -product))
        size *= x
        exponent += x_exponent
        term, term_low = terms[t, _HIGH], terms[t, _LOW]
        gap = terms[t, _EXPONENT] - exponent
        if gap > 0.0:
            scale = _shrink(gap)
            product, low, size = product * scale, low * scale, size * scale
            exponent = terms[t, _EXPONENT]
        elif gap < 0.0:
            scale = _shrink(-gap)
            term, term_low = term * scale, term_low * scale
        high = product + term
        rounded_term = high - product
        low += (product - (high - rounded_term)) + (term - rounded_term) + term_low
        size += abs(term)
        if not 1.0 / WIDEST <= size < WIDEST:
            scale = 1.0 / RADIX if size >= WIDEST else RADIX
            exponent += 1.0 if size >= WIDEST else -1.0
            high, low, size = high * scale, low * scale, size * scale
    return (high + low) / size


@unfused
def _change_level(terms: Floats, pivot: float, descend: bool) -> None:
    """Multiply each coefficient by t - pivot to descend a level, or divide it to climb back."""
    for t in range(len(terms)):
        high, low = terms[t, _HIGH], terms[t, _LOW]
        factor = t - pivot
        if high == 0.0:
            continue
        if descend:
            leading = high * factor
            error = fma(low, factor, fma(high, factor, -leading))
        else:
            leading = high / factor
            error = (fma(-leading, factor, high) + low) / factor
        high = leading + error
        mantissa, shift = _split(high)
        terms[t, _HIGH] = mantissa
        terms[t, _LOW] = (error - (high - leading)) * (mantissa / high)
        terms[t, _EXPONENT] += shift


@unfused
def _load_terms(coefficients: Floats, terms: Floats) -> None:
    """Write the coefficients to ``terms``, as double-doubles with an exponent."""
    for t in range(len(terms)):
        terms[t, _HIGH], terms[t, _EXPONENT] = _split(coefficients[t])
        terms[t, _LOW] = 0.0


@unfused
def _bounds(coefficients: Floats) -> tuple[float, float]:
    """Return an interval that has every positive root well inside it (Kioustelidis' bound)."""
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
    """Return half the log of the positive over the negative terms: nearly linear in log x."""
    return math.atanh(min(max(relative_value, EPSILON - 1.0), 1.0 - EPSILON))


@unfused
def _root_between(terms: Floats, a: float, value_a: float, b: float, value_b: float) -> float:
    """Return the root between a and b, at which p has relative values of opposite signs.

    Anderson-Björck steps in log x close the bracket to neighbouring floats. A bisection is made
    whenever four steps have not halved it.
    """
    weight_a, weight_b = _log_ratio(value_a), _log_ratio(value_b)
    moved = 0  # which end the last step moved: -1 for a, and 1 for b
    steps = 0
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
        if (value > 0.0) == (value_a > 0.0):
            if moved < 0:
                weight_b *= 1.0 - weight / weight_a if weight / weight_a < 0.9 else 0.5
            a, value_a, weight_a = x, value, weight
            moved = -1
        else:
            if moved > 0:
                weight_a *= 1.0 - weight / weight_b if weight / weight_b < 0.9 else 0.5
            b, value_b, weight_b = x, value, weight
            moved = 1
    return a + (b - a) * (value_a / (value_a - value_b))


@unfused
def _value_at_turn(terms: Floats, x: float, original: bool) -> float:
    """Return the relative value at a turning point, or zero if p only touches the axis there.

    For the ``original`` polynomial, a touch allows for the rounding of the user's coefficients.
    """
    value = _relative_value(terms, x)
    if abs(value) <= (2.0 * len(terms) * EPSILON) ** 2:
        return 0.0
    if original and abs(value) <= EPSILON:
        bend = _relative_value(terms, x * (1.0 + DOUBLE_ROOT_WIDTH)) - value
        if abs(value) <= abs(bend):
            return 0.0
    return value


@unfused
def _roots_of_level(
    terms: Floats,
    low: float,
    high: float,
    turns: Floats,
    original: bool,
    roots: Floats,
    sign_above: Floats,
) -> int:
    """Write one level's roots between ``low`` and ``high`` to ``roots``, and return their number.

    ``turns`` are the roots of the level below, between which this level has at most one root.
    ``sign_above`` gets a number with the sign of p just above each root. ``original`` says that
    this level is the polynomial that was given.
    """
    count = 0
    a, value_a = low, _relative_value(terms, low)
    if original and value_a * terms[0, _HIGH] < 0.0:
        roots[0], sign_above[0] = 0.0, value_a  # a root too small for a float
        count = 1
    for i in range(len(turns) + 1):
        b = turns[i] if i < len(turns) else high
        value_b = _value_at_turn(terms, b, original)
        if value_a == 0.0 and count > 0:
            sign_above[count - 1] = value_b
        elif value_b == 0.0:
            roots[count], sign_above[count] = b, 0.0
            count += 1
        elif value_a != 0.0 and (value_a > 0.0) != (value_b > 0.0):
            roots[count], sign_above[count] = _root_between(terms, a, value_a, b, value_b), value_b
            count += 1
        a, value_a = b, value_b
    if original and value_a * terms[-1, _HIGH] < 0.0:
        roots[count], sign_above[count] = math.inf, terms[-1, _HIGH]  # too large for a float
        count += 1
    return count


@unfused
def positive_roots(coefficients: Floats) -> tuple[Floats, Floats]:
    """Return the distinct positive roots, and for each a number with the sign of p just above it.

    The coefficients must be finite, and the first and last must not be zero. A root too small or
    too large for a float comes back as 0 or infinity.
    """
    pivots = np.empty(len(coefficients))
    changes = previous = 0
    for t in range(1, len(coefficients)):
        if coefficients[t] != 0.0:
            if (coefficients[t] > 0.0) != (coefficients[previous] > 0.0):
                pivots[changes] = previous + 0.5
                changes += 1
            previous = t
    turns, roots, sign_above = np.empty(changes + 3), np.empty(changes + 3), np.empty(changes + 3)
    count = 0
    if changes > 0:
        low, high = _bounds(coefficients)
        terms = np.empty((len(coefficients), 3))
        _load_terms(coefficients, terms)
        for level in range(changes - 1):
            _change_level(terms, pivots[level], True)
        for level in range(changes - 1, -1, -1):
            turns, roots = roots, turns
            count = _roots_of_level(terms, low, high, turns[:count], level == 0, roots, sign_above)
            if level > 1:
                _change_level(terms, pivots[level - 1], False)
            elif level == 1:
                _load_terms(coefficients, terms)
    return roots[:count], sign_above[:count]
