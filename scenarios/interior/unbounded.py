"""Prove that an LP's cost has no lower bound, by two LPs that the method can always solve.

The cost is unbounded exactly if the LP is feasible and has a *ray*: a direction that lowers the
cost, and in which no bound is ever reached.
"""

from dataclasses import replace

import numpy as np

from sweep.kernels.lp.certificate import TOLERANCE
from sweep.scenarios.interior.attempts import InteriorSession
from sweep.scenarios.interior.solver import Request
from sweep.scenarios.programme import Programme
from sweep.scenarios.solution import Status


def is_unbounded(lp: Programme, counts: np.ndarray, deadline: float) -> bool:
    """Whether the LP, with ``counts`` time steps in its periods, is proven to be unbounded."""
    request = Request(deadline)
    return has_ray(lp, counts, request) and _is_feasible(lp, counts, request)


def has_ray(lp: Programme, counts: np.ndarray, request: Request) -> bool:
    """Whether the LP has a ray, by finding the cheapest direction of a bounded length."""
    gains_up = (lp.cost < 0) & np.isinf(lp.upper)
    gains_down = (lp.cost > 0) & np.isinf(lp.lower)
    if not (gains_up | gains_down).any():
        return False
    directions = replace(
        lp,
        lower=np.where(gains_down, -lp.power, _at_zero(lp.lower)),
        upper=np.where(gains_up, lp.power, _at_zero(lp.upper)),
        row_lower=_at_zero(lp.row_lower),
        row_upper=_at_zero(lp.row_upper),
        offset=np.zeros(()),
    )
    ray = InteriorSession().optimum(directions, counts, request)
    rounding = np.abs(lp.cost * ray.values).sum() + np.abs(lp.cost).max() * lp.power
    return bool(ray.objective < -TOLERANCE * rounding)


def _is_feasible(lp: Programme, counts: np.ndarray, request: Request) -> bool:
    """Whether the LP has an optimum once every column that could gain is made to cost nothing."""
    gains = np.where(lp.cost < 0, np.isinf(lp.upper), np.isinf(lp.lower))
    bounded = replace(lp, cost=np.where(gains, 0.0, lp.cost))
    return InteriorSession().optimum(bounded, counts, request).status == Status.OK


def _at_zero(bounds: np.ndarray) -> np.ndarray:
    """Return the bounds of a direction: zero where the LP has a bound, and else none."""
    return np.where(np.isfinite(bounds), 0.0, bounds)
