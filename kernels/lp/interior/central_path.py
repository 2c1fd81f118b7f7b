"""One iteration along the central path, by Mehrotra's (1992) predictor-corrector method.

The predictor is the Newton direction towards the optimum. How far it could go sets the centring
parameter σ. The corrector then aims at σ times the current mean μ of the products s z, and makes up
for the predictor's second-order error. Both use one factorisation.

One thing is unusual. As capacities move along the path, a few hours at a time change their marginal
plant, and those hours alone keep the steps short. So the ratio test may ignore a share of the time
steps as *outliers*. A slack or dual that the step would take too near to zero stops short, and the
next step removes the residual that this leaves. That saves more iterations than Gondzio's (1996)
correctors do, and takes no further solves.

An iteration is a list of stages. One call can take them all, since threads that often take turns
at the GIL mostly wait. Or each call takes a few, so that several threads can share each pass.
"""

from typing import NamedTuple

import numpy as np

from sweep.kernels.compiler.jit import kernel
from sweep.kernels.compiler.lanes import LANES
from sweep.kernels.lp.interior import settings, tiles
from sweep.kernels.lp.interior.border import Border, add_matrix, add_vector, move_border
from sweep.kernels.lp.interior.elimination import eliminate, substitute
from sweep.kernels.lp.interior.newton import advance, backward, forward
from sweep.kernels.lp.interior.step_length import count_above, largest_after_outliers, step_length
from sweep.kernels.lp.interior.tiles import RESIDUAL, RIGHT_SIDE, TiledSystem

# The stages. The first four are passes over the packs, which threads can share.
PREDICTOR_BACKWARD, CORRECTOR_FORWARD, DIRECTION_BACKWARD, ADVANCE = range(4)
PASSES = 4
SOLVE_BORDER, CHOOSE_CENTRING, GATHER_CORRECTOR, CHOOSE_STEPS = range(4, 8)
MOVE_BORDER, FACTORISE_BORDER = range(8, 10)

# Take the steps that have been chosen, if any, and factorise at the new point.
FACTORISE = (MOVE_BORDER, ADVANCE, FACTORISE_BORDER)
# At a factorised point, store the direction to the optimum, without centring and without a step.
AFFINE_DIRECTION = (SOLVE_BORDER, DIRECTION_BACKWARD)
# Go from one factorised point to the next.
ITERATION = (
    SOLVE_BORDER,
    PREDICTOR_BACKWARD,
    CHOOSE_CENTRING,
    CORRECTOR_FORWARD,
    GATHER_CORRECTOR,
    SOLVE_BORDER,
    DIRECTION_BACKWARD,
    CHOOSE_STEPS,
    *FACTORISE,
)

# The elements of ``scalars``, in which the stages leave their results. The first six are for the
# caller: the step lengths, and the errors after the step.
PRIMAL_STEP, DUAL_STEP, GAP, GROSS_COST, PRIMAL_ERROR, DUAL_ERROR = range(6)
_CENTRING = 6  # σ
_SECOND_ORDER = 7  # the weight of Mehrotra's second-order term
_FRACTION = 8  # the fraction to the boundary that the predictor suggests
_GAP_CLOSED = 9  # the share of the gap that the step is expected to close
_FLOOR = 10  # the share of its size that each slack and dual keeps, at least
SCALARS = 11


class StepOptions(NamedTuple):
    """What the caller decides for one iteration."""

    mu: float  # the mean of the products s z at the current point
    min_centring: float  # the least σ
    damped: bool  # whether the slacks have the cost SLACK_DAMPING
    outliers: int  # the number of time steps that the ratio test may ignore
    primal_regularisation: float
    dual_regularisation: float


@kernel
def iterate(
    main: TiledSystem,
    bounds: TiledSystem,
    border: Border,
    options: StepOptions,
    inverse_steps: np.ndarray,
    scalars: np.ndarray,
    stages: np.ndarray,
    packs: np.ndarray,
) -> None:
    """Take the ``stages`` in turn, and make the passes among them over the given ``packs`` only.

    ``main`` has the time steps. ``bounds`` is one tile with the bounds of the border's columns, and
    goes with the first pack. ``inverse_steps`` is a view of those of ``main``, shaped
    (2, tile × lane). ``scalars`` must be zero at the start of an iteration.
    """
    for stage in stages:
        if stage < PASSES:
            for pack in packs:
                _make_pass(main, pack, border, options, scalars, stage)
                if pack == 0:
                    _make_pass(bounds, pack, border, options, scalars, stage)
        elif stage == SOLVE_BORDER:
            for node in range(len(border.du)):
                border.du[node] = border.work[RIGHT_SIDE, node]
            substitute(border.factor_pattern, border.matrix, border.du)
        elif stage == CHOOSE_CENTRING:
            _choose_centring(main, bounds, border.inequalities, options, inverse_steps, scalars)
        elif stage == GATHER_CORRECTOR:
            add_vector(border, main, RIGHT_SIDE)
            add_vector(border, bounds, RIGHT_SIDE)
        elif stage == CHOOSE_STEPS:
            _choose_steps(bounds, border.time_steps, options, inverse_steps, scalars)
        elif stage == MOVE_BORDER:
            next_mu = (1 - scalars[_GAP_CLOSED]) * options.mu
            early_weight = settings.PRIMAL_REGULARISATION_PER_MU * next_mu
            border.regularisation[0] = max(options.primal_regularisation, early_weight)
            border.regularisation[1] = options.dual_regularisation
            move_border(border, scalars[PRIMAL_STEP], scalars[DUAL_STEP])
        else:
            _factorise_border(main, bounds, border, scalars)


@kernel
def _make_pass(
    system: TiledSystem,
    pack: int,
    border: Border,
    options: StepOptions,
    scalars: np.ndarray,
    stage: int,
) -> None:
    """Make the pass that ``stage`` names over one pack."""
    target = scalars[_CENTRING] * options.mu
    second_order = scalars[_SECOND_ORDER]
    regularisation = border.regularisation
    if stage == ADVANCE:
        primal_step, dual_step = scalars[PRIMAL_STEP], scalars[DUAL_STEP]
        advance(system, pack, primal_step, dual_step, scalars[_FLOOR], regularisation, border.u)
    elif stage == CORRECTOR_FORWARD:
        damping = settings.SLACK_DAMPING * target if options.damped else 0.0
        forward(system, pack, target, second_order, damping)
    else:
        is_predictor = stage == PREDICTOR_BACKWARD
        backward(system, pack, is_predictor, target, second_order, regularisation[1], border.du)


@kernel
def _choose_centring(
    main: TiledSystem,
    bounds: TiledSystem,
    inequalities: int,
    options: StepOptions,
    inverse_steps: np.ndarray,
    scalars: np.ndarray,
) -> None:
    """Choose σ, the second-order weight and the fraction to the boundary, from the predictor."""
    strict_primal = _largest(bounds.state.inverse_steps[0])
    strict_dual = _largest(bounds.state.inverse_steps[1])
    blocking_primal = largest_after_outliers(inverse_steps[0], options.outliers)[0]
    blocking_dual = largest_after_outliers(inverse_steps[1], options.outliers)[0]
    primal_step = 1 / max(max(blocking_primal, strict_primal), 1.0)
    dual_step = 1 / max(max(blocking_dual, strict_dual), 1.0)

    # The predictor counts as blocked unless it goes nearly all the way in nearly all time steps.
    limit = 1 / settings.FRACTION_TO_BOUNDARY
    blockers = max(count_above(inverse_steps[0], limit), count_above(inverse_steps[1], limit))
    allowed = options.outliers // settings.PREDICTOR_OUTLIER_DIVISOR
    blocked = blockers > allowed or max(strict_primal, strict_dual) > limit

    # Mehrotra's rule, with a square for his cube: σ = (μ after the predictor's step / μ)².
    gap_change = primal_step * _total(main, bounds, tiles.SUM_Z_DS)
    gap_change += dual_step * _total(main, bounds, tiles.SUM_S_DZ)
    gap_change += primal_step * dual_step * _total(main, bounds, tiles.SUM_DS_DZ)
    ratio = max(1 + gap_change / (options.mu * inequalities), settings.MIN_PREDICTED_RATIO)
    least = settings.LATE_MIN_CENTRING if options.mu < settings.LATE_MU else settings.MIN_CENTRING
    centring = max(ratio * ratio, least if blocked else 0.0)
    scalars[_CENTRING] = max(centring, options.min_centring)
    scalars[_FRACTION] = 1 - settings.BOUNDARY_MARGIN_PER_CENTRING * centring
    scalars[_SECOND_ORDER] = min(1.0, min(primal_step, dual_step) / settings.SHORT_PREDICTOR_STEP)


@kernel
def _choose_steps(
    bounds: TiledSystem,
    time_steps: int,
    options: StepOptions,
    inverse_steps: np.ndarray,
    scalars: np.ndarray,
) -> None:
    """Choose the primal and the dual step length, and the floor at which the outliers stop."""
    late = options.mu < settings.LATE_MU
    least = settings.LATE_FRACTION_TO_BOUNDARY if late else settings.FRACTION_TO_BOUNDARY
    fraction = max(least, scalars[_FRACTION])
    outliers = options.outliers
    strict_primal = _largest(bounds.state.inverse_steps[0])
    strict_dual = _largest(bounds.state.inverse_steps[1])
    primal_step = step_length(inverse_steps[0], strict_primal, outliers, fraction, time_steps)
    dual_step = step_length(inverse_steps[1], strict_dual, outliers, fraction, time_steps)
    scalars[PRIMAL_STEP] = primal_step
    scalars[DUAL_STEP] = dual_step
    scalars[_GAP_CLOSED] = min(primal_step, dual_step) * (1 - min(scalars[_CENTRING], 1.0))
    if outliers:
        scalars[_FLOOR] = settings.OUTLIER_FLOOR * np.sqrt(1 - scalars[_GAP_CLOSED])
    else:
        scalars[_FLOOR] = 0.0


@kernel
def _factorise_border(
    main: TiledSystem, bounds: TiledSystem, border: Border, scalars: np.ndarray
) -> None:
    """Assemble and factorise the border. Record the gap, gross cost and largest residuals."""
    primal_error = dual_error = 0.0
    for system in main, bounds:
        add_vector(border, system, RESIDUAL)
        add_vector(border, system, RIGHT_SIDE)
        add_matrix(border, system)
        totals = system.state.totals
        for pack in range(len(totals)):
            for lane in range(LANES):
                primal_error = max(primal_error, totals[pack, tiles.MAX_PRIMAL_ERROR, lane])
                dual_error = max(dual_error, totals[pack, tiles.MAX_DUAL_ERROR, lane])
    eliminate(border.factor_pattern, border.matrix, border.regularisation)
    gross_cost = _total(main, bounds, tiles.GROSS_COST)
    for node in range(len(border.u)):
        border.work[RIGHT_SIDE, node] -= border.work[RESIDUAL, node]
        # The residual of a capacity or a limit is a sum over the time steps, so its rounding
        # error grows as the square root of their number.
        terms = 1 if node < border.separators else border.time_steps
        error = abs(border.work[RESIDUAL, node]) / np.sqrt(terms)
        if border.factor_pattern.sign[node] > 0:
            gross_cost += abs(border.q[node] * border.u[node])
            dual_error = max(dual_error, error)
        else:
            primal_error = max(primal_error, error)
    scalars[GAP] = _total(main, bounds, tiles.SUM_S_Z)
    scalars[GROSS_COST] = gross_cost
    scalars[PRIMAL_ERROR] = primal_error
    scalars[DUAL_ERROR] = dual_error


@kernel
def _largest(values: np.ndarray) -> float:
    """Return the largest of ``values``, which are shaped (tile, lane), or 0 if that is more."""
    largest = 0.0
    for tile in range(len(values)):
        for lane in range(LANES):
            largest = max(largest, values[tile, lane])
    return largest


@kernel
def _total(main: TiledSystem, bounds: TiledSystem, row: int) -> float:
    """Add up one ``row`` of the totals, in an order that does not depend on the threads."""
    total = 0.0
    for totals in main.state.totals, bounds.state.totals:
        for pack in range(len(totals)):
            for lane in range(LANES):
                total += totals[pack, row, lane]
    return total
