"""One iteration along the central path, by Mehrotra's (1992) predictor-corrector method.

As capacities move along the path, a few hours at a time change their marginal plant, and those
alone keep the steps short. So a step may ignore a share of the hours. A slack or dual that it would
take too near to zero stops short, and the next step removes the residual that this leaves. That
saves more iterations than Gondzio's (1996) correctors do, and takes no further solves.

An iteration is a list of stages. One kernel takes them all, since threads that often take turns at
the GIL mostly wait; or takes one at a time, so that several threads can share each pass.
"""

from typing import NamedTuple

import numpy as np

from sweep.kernels.compiler.jit import leaf
from sweep.kernels.compiler.lanes import LANES
from sweep.kernels.lp import newton
from sweep.kernels.lp.border import RESIDUAL, SIDE, Border, add_matrix, add_vector, move_border
from sweep.kernels.lp.elimination import eliminate, substitute
from sweep.kernels.lp.newton import Part
from sweep.kernels.lp.sparing import above, spare

# The passes over the packs, and then the stages between them.
PREDICT, CORRECT, DIRECT, ADVANCE, SOLVE, CENTRE, GATHER, MEASURE, MOVE, FINISH = range(10)
FACTORISE = (MOVE, ADVANCE, FINISH)
AIM = (SOLVE, DIRECT)  # only finds the direction to the optimum
STEP = (SOLVE, PREDICT, CENTRE, CORRECT, GATHER, SOLVE, DIRECT, MEASURE, *FACTORISE)

# What the stages note, all zero at first: the steps, the errors after them, and what steers them.
PRIMAL, DUAL, GAP, TURNOVER, PRIMAL_ERROR, DUAL_ERROR = range(6)
_SHARE, _CURVATURE, _WAY, _CLOSED, _KEPT, NOTES = range(6, 12)

_OVERSHOOT = 50.0  # the most for the mean of (step / the step that is allowed)⁴, over the hours
_FLOOR = 0.5  # of its size: what a slack or dual keeps in an iteration that makes no progress
# The least share of the gap to aim for, until the predictor goes nearly all the way; and the least
# share of the way to the boundary to go. Late, when the mean s z is small, the path is straighter.
_CENTRING, _TO_BOUNDARY = 0.17, 0.9
_LATE, _LATE_CENTRING, _LATE_TO_BOUNDARY = 1e-6, 0.05, 0.98
_STRICTER = 20  # times fewer hours are spared in judging the predictor
_SHORT = 0.15  # a predictor that is blocked sooner says little of the path's curvature
_PROXIMAL_BY_GAP = 1e-8  # early on, it makes a free column like any other
_DAMPING = 1e-3  # one over the size to which a slack grows when nothing bounds it


class Course(NamedTuple):
    mean: float  # of the products s z
    least_share: float  # of that, to aim for
    damped: bool
    spared: int  # the hours that a step may ignore
    primal_proximal: float  # the weights of those terms
    dual_proximal: float


@leaf
def iterate(
    hours: Part,
    edge: Part,
    border: Border,
    course: Course,
    flat: np.ndarray,
    notes: np.ndarray,
    stages: np.ndarray,
    packs: np.ndarray,
) -> None:
    """Take the ``stages``, with the passes only over these ``packs``.

    ``edge`` has the bounds of the border, and goes with the first pack. ``flat`` is the ``blocks``
    of the hours, as (2, step).
    """
    for stage in stages:
        if stage < SOLVE:
            for pack in packs:
                _pass(hours, pack, border, course, notes, stage)
                if pack == 0:
                    _pass(edge, pack, border, course, notes, stage)
        elif stage == SOLVE:
            for at in range(len(border.du)):
                border.du[at] = border.work[SIDE, at]
            substitute(border.shape, border.matrix, border.du)
        elif stage == CENTRE:
            _centre(hours, edge, border.pairs, course, flat, notes)
        elif stage == GATHER:
            add_vector(border, hours, SIDE)
            add_vector(border, edge, SIDE)
        elif stage == MEASURE:
            _measure(edge, border.steps, course, flat, notes)
        elif stage == MOVE:
            mean = (1 - notes[_CLOSED]) * course.mean
            border.proximal[0] = max(course.primal_proximal, _PROXIMAL_BY_GAP * mean)
            border.proximal[1] = course.dual_proximal
            move_border(border, notes[PRIMAL], notes[DUAL])
        else:
            _finish(hours, edge, border, notes)


@leaf
def _pass(
    part: Part, pack: int, border: Border, course: Course, notes: np.ndarray, stage: int
) -> None:
    target, curvature, proximal = notes[_SHARE] * course.mean, notes[_CURVATURE], border.proximal
    if stage == ADVANCE:
        newton.advance(part, pack, notes[PRIMAL], notes[DUAL], notes[_KEPT], proximal, border.u)
    elif stage == CORRECT:
        newton.forward(part, pack, target, curvature, _DAMPING * target * course.damped)
    else:
        newton.backward(part, pack, stage == PREDICT, target, curvature, proximal[1], border.du)


@leaf
def _centre(
    hours: Part, edge: Part, pairs: int, course: Course, flat: np.ndarray, notes: np.ndarray
) -> None:
    """From the predictor: the share of the gap to aim for, and the weight of its curvature."""
    ends = _largest(edge.state.blocks[0]), _largest(edge.state.blocks[1])
    primal = 1 / max(max(spare(flat[0], course.spared)[0], ends[0]), 1.0)
    dual = 1 / max(max(spare(flat[1], course.spared)[0], ends[1]), 1.0)
    short = max(above(flat[0], 1 / _TO_BOUNDARY), above(flat[1], 1 / _TO_BOUNDARY))
    blocked = short > course.spared // _STRICTER or max(ends[0], ends[1]) > 1 / _TO_BOUNDARY
    change = primal * _total(hours, edge, newton.PRIMAL_CHANGE)
    change += dual * _total(hours, edge, newton.DUAL_CHANGE)
    change += primal * dual * _total(hours, edge, newton.BOTH_CHANGE)
    reached = max(1 + change / (course.mean * pairs), 0.01)
    least = _LATE_CENTRING if course.mean < _LATE else _CENTRING
    centring = max(reached * reached, blocked * least)
    notes[_SHARE], notes[_WAY] = max(centring, course.least_share), 1 - 3 * centring
    notes[_CURVATURE] = min(1.0, min(primal, dual) / _SHORT)


@leaf
def _measure(edge: Part, steps: int, course: Course, flat: np.ndarray, notes: np.ndarray) -> None:
    """The steps to take along the direction, and the share of the gap that they close."""
    ends, spared = edge.state.blocks, course.spared
    way = max(_LATE_TO_BOUNDARY if course.mean < _LATE else _TO_BOUNDARY, notes[_WAY])
    notes[PRIMAL] = primal = _step(flat[0], ends[0], spared, way, steps)
    notes[DUAL] = dual = _step(flat[1], ends[1], spared, way, steps)
    notes[_CLOSED] = min(primal, dual) * (1 - min(notes[_SHARE], 1.0))
    notes[_KEPT] = _FLOOR * np.sqrt(1 - notes[_CLOSED]) if spared else 0.0


@leaf
def _finish(hours: Part, edge: Part, border: Border, notes: np.ndarray) -> None:
    """Factorise the border, and note the gap, the turnover and the largest residuals."""
    primal_error = dual_error = 0.0
    for part in hours, edge:
        add_vector(border, part, RESIDUAL)
        add_vector(border, part, SIDE)
        add_matrix(border, part)
        for pack in range(len(part.state.sums)):
            for lane in range(LANES):
                primal_error = max(primal_error, part.state.sums[pack, newton.PRIMAL_ERROR, lane])
                dual_error = max(dual_error, part.state.sums[pack, newton.DUAL_ERROR, lane])
    eliminate(border.shape, border.matrix, border.proximal)
    turnover = _total(hours, edge, newton.TURNOVER)
    for at in range(len(border.u)):
        border.work[SIDE, at] -= border.work[RESIDUAL, at]
        # The border's rows and columns sum over the steps, and so does their rounding.
        error = abs(border.work[RESIDUAL, at]) / np.sqrt(1 if at < border.joints else border.steps)
        if border.shape.sign[at] > 0:
            turnover += abs(border.q[at] * border.u[at])
            dual_error = max(dual_error, error)
        else:
            primal_error = max(primal_error, error)
    notes[GAP], notes[TURNOVER] = _total(hours, edge, newton.GAP), turnover
    notes[PRIMAL_ERROR], notes[DUAL_ERROR] = primal_error, dual_error


@leaf
def _step(blocks: np.ndarray, ends: np.ndarray, spared: int, share: float, steps: int) -> float:
    """A ``share`` of the way to the boundary, unless the spared hours would overshoot too far."""
    block, power = spare(blocks, spared)
    overshoot = np.sqrt(np.sqrt(power / (_OVERSHOOT * steps)))
    return 1 / max(max(max(block, _largest(ends)) / share, overshoot), 1.0)


@leaf
def _largest(blocks: np.ndarray) -> float:
    largest = 0.0
    for tile in range(len(blocks)):
        for lane in range(LANES):
            largest = max(largest, blocks[tile, lane])
    return largest


@leaf
def _total(hours: Part, edge: Part, row: int) -> float:
    total = 0.0
    for sums in hours.state.sums, edge.state.sums:
        for pack in range(len(sums)):
            for lane in range(LANES):
                total += sums[pack, row, lane]
    return total
