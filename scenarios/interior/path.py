"""Follow the central path, one iteration after another, and adapt the regularisation on the way.

The Newton equations are regularised by a primal and a dual proximal term. A step of length α should
remove the share α of each residual. If one residual falls much less, a proximal term is holding it
up, and weight is shifted from that term to the other.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sweep.kernels.lp.interior import settings
from sweep.kernels.lp.interior.central_path import (
    AFFINE_DIRECTION,
    FACTORISE,
    ITERATION,
    StepOptions,
)
from sweep.scenarios.interior.equations import Equations, Errors


@dataclass
class PathControl:
    """What the caller of ``follow`` may change between iterations, and one figure to read back."""

    outlier_share: float  # the share of the time steps that the ratio test may ignore
    dual_tolerance: float  # the dual residual that counts as zero; with 0, removing it comes first
    min_gap: float = 0.0  # no step aims for a smaller absolute gap
    feasibility_first: bool = False  # a feasible point with a bound matters more than a small gap
    mean_step: float = 1.0  # set by ``follow``: a moving mean of the shorter of the two steps


class StallDetector:
    """Counts the iterations since the gap or a residual last fell.

    Each of the three counts on its own, because outliers keep the residuals up while the gap falls.
    """

    def __init__(self) -> None:
        self.stalled_iterations = 0
        self.converged = False  # whether every error is within its target
        self._at_last_progress = [np.inf] * 3

    def update(self, errors: Errors, target_gap: float, dual_tolerance: float) -> None:
        """Take note of one iteration. An error that is within its target can fall no further."""
        sizes = errors.gap, errors.primal, errors.dual
        targets = target_gap, settings.PRIMAL_TOLERANCE, dual_tolerance
        self.stalled_iterations += 1
        self.converged = all(size <= target for size, target in zip(sizes, targets, strict=True))
        for index, size in enumerate(map(max, sizes, targets)):
            if size < settings.PROGRESS_RATIO * self._at_last_progress[index]:
                self._at_last_progress[index] = size
                self.stalled_iterations = 0


def follow(equations: Equations, control: PathControl) -> Iterator[Errors]:
    """Yield the errors of the current point, and then those after each iteration, without end."""
    inequalities = int(equations.layout.inequalities)
    shift = 1.0  # multiplies the primal regularisation and divides the dual one

    def regularisation() -> tuple[float, float]:
        return settings.PRIMAL_REGULARISATION * shift, settings.DUAL_REGULARISATION / shift

    mu = float(np.einsum("i,i", equations.slacks, equations.duals)) / inequalities
    _, _, errors = equations.iterate(FACTORISE, _without_centring(mu, *regularisation()))
    while True:
        yield errors
        before = errors
        min_centring = settings.DEADLINE_CENTRING if control.feasibility_first else 0.0
        options = StepOptions(
            errors.gap / inequalities,
            float(max(min_centring, control.min_gap / errors.gap)),
            not control.feasibility_first,
            int(control.outlier_share * equations.layout.steps),
            *regularisation(),
        )
        primal_step, dual_step, errors = equations.iterate(ITERATION, options)
        shorter = min(primal_step, dual_step)
        control.mean_step += (shorter - control.mean_step) / settings.STEP_MEAN_ITERATIONS
        if options.outliers:
            continue  # Outliers leave residuals too, so nothing can be told about regularisation.
        primal_lags = _lags(before.primal, errors.primal, primal_step, settings.PRIMAL_TOLERANCE)
        dual_lags = _lags(before.dual, errors.dual, dual_step, control.dual_tolerance)
        if dual_lags and not control.dual_tolerance:
            primal_lags = 0
        elif shift <= 1 and shorter < settings.JAMMED_STEP:
            dual_lags = 0  # The jam explains the lag, and more dual weight would only deepen it.
        wanted = shift * settings.REGULARISATION_SHIFT_FACTOR ** (primal_lags - dual_lags)
        most = settings.MAX_REGULARISATION_SHIFT
        # More dual regularisation leaves a larger primal residual, so it stays at or below its base
        # while a feasible plan is the aim.
        least = 1.0 if control.feasibility_first else 1 / most
        wanted = min(max(wanted, least), most)
        if wanted != shift:
            shift = wanted
            equations.iterate(FACTORISE, _without_centring(options.mu, *regularisation()))


def duals_after_cost_change(equations: Equations) -> Iterator[np.ndarray]:
    """Yield row duals for new costs, which differ so little that the point is still optimal.

    Only the duals have to move, so one full Newton step finds them. Where several sets of duals
    are optimal, that step may make a few negative. Those are then held at zero and the step is
    made again, as in an active set method, for as long as their number falls. This spoils the
    iterate's slacks and duals, but not its columns.
    """
    # The duals must reach their new values in one step, so both terms take the smaller base weight.
    weight = settings.PRIMAL_REGULARISATION
    options = _without_centring(0.0, weight, weight)
    negatives_before = np.inf
    while True:
        equations.iterate(FACTORISE, options)
        equations.iterate(AFFINE_DIRECTION, options)
        yield equations.row_duals(after_full_step=True)
        negatives = equations.release_negative_duals(weight)
        if not 0 < negatives < negatives_before:
            return
        negatives_before = negatives


def _without_centring(mu: float, primal_weight: float, dual_weight: float) -> StepOptions:
    """Return the options for stages that only factorise or solve, and choose no step."""
    return StepOptions(mu, 0.0, False, 0, primal_weight, dual_weight)


def _lags(before: float, after: float, step: float, tolerance: float) -> int:
    """Return 1 if a residual that matters fell by less than half of what its step should remove."""
    return int(after > max((1 - step / 2) * before, tolerance))
