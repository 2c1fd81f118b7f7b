"""Follow the central path, one iteration after another."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sweep.kernels.lp.central_path import AIM, FACTORISE, STEP, Course
from sweep.scenarios.interior.equations import Equations, Errors

SPARED = 0.02  # of the steps in time; with many more, residuals grow faster than they are removed
_SETTLING = 0.5  # the least share of the gap to aim for, when steps must be long
_MOST_BALANCE = 1e4  # by which the primal proximal term may grow, as the dual one shrinks
_PROXIMAL = 1e-10  # any less, and rounding swamps the pivots; any more, and the last steps crawl
_REMEMBERED = 6  # iterations, in the stride
_AT_REST = Course(0.0, 0.0, False, 0, _PROXIMAL, _PROXIMAL)


@dataclass
class Pace:
    """The caller may change it between iterations, all but the ``stride``."""

    spared: float
    negligible: tuple[float, float]  # a primal residual, and a dual one
    ease: float  # the factor on the dual proximal term
    least_gap: float = 0.0  # it aims no lower, where only rounding would be gained
    settling: bool = False  # it goes for a feasible point with a bound, more than for a small gap
    stride: float = 1.0  # a moving mean of the shorter step


def follow(equations: Equations, pace: Pace) -> Iterator[Errors]:
    """The errors of the point as it stands, and after each iteration."""
    pairs, steps, balance = int(equations.layout.pairs), equations.layout.steps, 1.0

    def proximal() -> tuple[float, float]:
        return _PROXIMAL * balance, _PROXIMAL * pace.ease / balance

    mean = float(np.einsum("i,i", equations.slacks, equations.duals)) / pairs
    errors = equations.iterate(FACTORISE, Course(mean, 0.0, False, 0, *proximal()))[2]
    while True:
        yield errors
        least = float(max(_SETTLING * pace.settling, pace.least_gap / errors.gap))
        spared, before = int(pace.spared * steps), errors
        course = errors.gap / pairs, least, not pace.settling, spared
        primal, dual, errors = equations.iterate(STEP, Course(*course, *proximal()))
        pace.stride += (min(primal, dual) - pace.stride) / _REMEMBERED
        if not spared:
            # A residual that outlasts its step comes from a proximal term, which then gives way.
            lags = _lags(before.primal, errors.primal, primal, pace.negligible[0])
            lags -= _lags(before.dual, errors.dual, dual, pace.negligible[1])
            if (wanted := min(max(balance * 10.0**lags, 1.0), _MOST_BALANCE)) != balance:
                balance = wanted
                equations.iterate(FACTORISE, Course(*course, *proximal()))


def duals_after_change(equations: Equations) -> np.ndarray:
    """From an optimum, when the costs have changed so little that it stays one."""
    equations.iterate(FACTORISE, _AT_REST)
    equations.iterate(AIM, _AT_REST)
    return equations.row_duals(ahead=True)


def _lags(before: float, after: float, step: float, negligible: float) -> int:
    return int(after > max((1 - step / 2) * before, negligible))
