"""Turn an iterate into an answer, with the gap that the certificate proves for it."""

from dataclasses import dataclass, replace

import numpy as np

from sweep.kernels.lp.interior import settings
from sweep.scenarios.certificate import GAP, certify
from sweep.scenarios.programme import Programme
from sweep.scenarios.solution import Status

ACCEPTED_GAP = GAP / settings.GAP_MARGIN


@dataclass(frozen=True, eq=False)
class Answer:
    """The outcome of a run. If ``gap`` is not NaN, ``values`` is a feasible plan within that gap.

    An UNSOLVED answer without a gap has the last iterate, whose duals may have diverged.
    """

    status: Status
    values: np.ndarray
    duals: np.ndarray
    gap: float = np.nan


NO_ANSWER = Answer(Status.UNSOLVED, np.empty(0), np.empty(0))


def certified(lp: Programme, values: np.ndarray, duals: np.ndarray, limit: float) -> Answer:
    """Return an answer that is OK if its proven gap is within ``limit``.

    Any other has a gap if it is feasible, and its duals give a bound.
    """
    certificate = certify(lp, values, duals)
    if certificate.feasible and -GAP <= certificate.gap <= limit:
        return Answer(Status.OK, values, duals, abs(certificate.gap))
    bounded = certificate.feasible and 0 <= certificate.gap < np.inf
    return Answer(Status.UNSOLVED, values, duals, certificate.gap if bounded else np.nan)


def better(answer: Answer, best: Answer) -> Answer:
    """Return whichever answer has the smaller gap. A gap of NaN is the worst."""
    return answer if answer.gap >= 0 and not answer.gap > best.gap else best


def out_of_time(best: Answer) -> Answer:
    return replace(best, status=Status.TIME_LIMIT)


def snapped(lp: Programme, values: np.ndarray) -> np.ndarray:
    """Put each value that is very near to zero, or to its nearer bound, exactly there."""
    near = settings.PRIMAL_TOLERANCE * lp.power
    above_lower, below_upper = values - lp.lower, lp.upper - values
    nearer_bound = np.where(above_lower <= below_upper, lp.lower, lp.upper)
    values = np.where(np.abs(values) < near, 0.0, values)
    return np.where(np.minimum(above_lower, below_upper) < near, nearer_bound, values)
