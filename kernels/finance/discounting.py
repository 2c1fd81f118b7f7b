"""The time value of money. Flows fall at the end of each year, and a rate is any number above -1.

    discount factor       (1 + r)^-t
    present value factor  PVF = (1 - (1 + r)^-T) / r      T at r = 0, and 1 / r at T = inf
    annuity factor        1 / PVF, the capital recovery factor (Short, Packey and Holt, 1995)

Each takes floats or arrays that broadcast, and returns an array.
"""

from sweep.kernels.compiler.elementwise import elementwise
from sweep.kernels.compiler.exponentials import bare_expm1, exp, log1p
from sweep.kernels.compiler.jit import inline

# Where rate × lifetime is below this, discounting changes no digit, and products may underflow.
_NO_RATE = 1e-200


@elementwise
def discount_factor(rate: float, year: float) -> float:
    """Return what 1 in ``year`` is worth in year 0."""
    undiscounted = (rate == 0.0) & (year == year)
    return exp(0.0 if undiscounted else -year * log1p(rate))


@inline
def _factor_as_fraction(rate: float, lifetime: float) -> tuple[float, float]:
    """Return the numerator and denominator of the present value factor."""
    recovered = -bare_expm1(-lifetime * log1p(rate))
    undiscounted = (rate == 0.0) | (abs(rate) * lifetime < _NO_RATE)
    return (lifetime if undiscounted else recovered), (1.0 if undiscounted else rate)


@elementwise
def present_value_factor(rate: float, lifetime: float) -> float:
    """Return what 1 a year for ``lifetime`` years is worth in year 0."""
    numerator, denominator = _factor_as_fraction(rate, lifetime)
    return numerator / denominator


@elementwise
def annuity_factor(rate: float, lifetime: float) -> float:
    """Return the yearly payment that repays 1 over ``lifetime`` years."""
    numerator, denominator = _factor_as_fraction(rate, lifetime)
    return denominator / numerator
