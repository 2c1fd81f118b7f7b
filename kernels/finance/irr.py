"""The internal rate of return of flows at t = 0, 1, 2, ...

With x = 1 / (1 + rate), NPV is the polynomial p(x) = sum of c[t] x^t. The IRR is the largest rate
at which NPV falls through zero; if none falls, the largest root; if there is none, NaN.

The fast path runs Halley's method on a block of series side by side, then proves its answer. Let
the first flow be negative, S[k] be the running sums of c[t] x^t at the root x, and D[k] the running
sums of those. Then p(xy) / (1 - y)^2 is the power series of the D[k], so if all are negative NPV
falls through zero here and has no root at a higher rate. That always holds for flows with one sign
change, and for most plants with replacements or decommissioning. The rest go to the full search.
The proof extends the test on cumulative cash flows of Norstrøm (1972) to sums of sums.
"""

import math

import numpy as np

from sweep.kernels.compiler.jit import inline, kernel
from sweep.kernels.finance.roots import EPSILON, Floats, fma, positive_roots

LANES = 64  # series that are solved side by side, one in each lane
STRIDE = 8  # flows that each pass over the lanes takes, while its sums stay in registers
MOST_STEPS = 24  # of Halley's method; a series that needs more goes to the full search
# Each D[k] must be below zero by this share of the sum of the terms' magnitudes. A root with less
# margin is ill-conditioned, and needs the longer arithmetic of the full search.
MARGIN = 1e-3
# Flows within this factor of 1 cannot lose a term that matters to overflow or underflow.
PLAIN_SCALE = 1e100

# In place of the IRR's index among the roots: there is no root; or the flows are all zero or not
# all finite.
_NO_ROOT, _UNDEFINED = -1, -2

# The rows of the work table, in which the lanes keep their state. For Halley's method: the estimate
# X, its bracket LOW to HIGH, whether the lane is still RUNNING, and p, p' and p''/2. For the proof:
# x^t, the sums S and D, the sum of the terms' magnitudes, and the largest D with its margin.
WORK_ROWS = 12
X, LOW, HIGH, RUNNING, VALUE, SLOPE, BEND, POWER, S, D, SIZE, WORST = range(WORK_ROWS)


@inline
def _rate(x: float) -> float:
    """Return the rate that a root x stands for, kept above -100% however large x is."""
    return (1.0 - x) / x if x < 1.0 / EPSILON else EPSILON - 1.0


@kernel
def _roots_and_choice(flows: Floats) -> tuple[Floats, int]:
    """Return the roots x in ascending order, and the index of the IRR among them.

    The index is _NO_ROOT or _UNDEFINED if there is no IRR.
    """
    first, last = len(flows), -1
    for t in range(len(flows)):
        if not math.isfinite(flows[t]):
            return np.empty(0), _UNDEFINED
        if flows[t] != 0.0:
            first, last = min(first, t), t
    if last < 0:
        return np.empty(0), _UNDEFINED
    roots, sign_above = positive_roots(flows[first : last + 1])
    sign_below = flows[first]
    for i in range(len(roots)):
        if sign_below < 0.0 < sign_above[i]:
            return roots, i
        sign_below = sign_above[i]
    return roots, 0 if len(roots) else _NO_ROOT


@kernel
def irr_by_search(flows: Floats) -> float:
    """Return the IRR of one series, chosen from all its roots. `irr_rows` is faster for many."""
    roots, choice = _roots_and_choice(flows)
    return _rate(roots[choice]) if choice >= 0 else math.nan


@kernel
def irr_roots_rows(flows: Floats, rates: Floats, counts: Floats) -> None:
    """Write the rates at which each row's NPV is zero to ``rates``, and their number to ``counts``.

    The rates ascend, as far as they fit, and are padded with NaN. The number is NaN if a flow is
    not finite or all flows are zero.
    """
    for row in range(len(flows)):
        roots, choice = _roots_and_choice(flows[row])
        counts[row] = math.nan if choice == _UNDEFINED else len(roots)
        for i in range(rates.shape[1]):
            rates[row, i] = _rate(roots[len(roots) - 1 - i]) if i < len(roots) else math.nan


@inline
def at(row: int, lane: int) -> np.uint64:
    """Return the index of a cell in a flat table that has LANES columns.

    With rows a known distance apart, and an unsigned index, loops vectorise without checks.
    """
    return np.uint64(row * LANES + lane)


@kernel
def _transpose(flows: Floats, block: Floats, signs: Floats) -> None:
    """Copy each row of ``flows`` to a lane of ``block``, so that it begins with a negative flow.

    Leading zeros are dropped, and ``signs`` gets the factor, 1 or -1, that each row was multiplied
    by.
    """
    periods = flows.shape[1]
    for lane in range(len(flows)):
        first = 0
        while first < periods - 1 and flows[lane, first] == 0.0:
            first += 1
        sign = signs[lane] = -1.0 if flows[lane, first] > 0.0 else 1.0
        for t in range(periods - first):
            block[at(t, lane)] = sign * flows[lane, np.uint64(first + t)]
        for t in range(periods - first, periods):
            block[at(t, lane)] = 0.0


@kernel
def _evaluate(block: Floats, work: Floats) -> None:
    """Write p, p' and p''/2 at each lane's x to the work table, by Horner's rule."""
    for lane in range(LANES):
        work[at(VALUE, lane)] = work[at(SLOPE, lane)] = work[at(BEND, lane)] = 0.0
    for first in range(len(block) // LANES - STRIDE, -1, -STRIDE):
        flows = block[first * LANES :]  # Indexing ``block`` itself stops the loop vectorising.
        for lane in range(LANES):
            x, p = work[at(X, lane)], work[at(VALUE, lane)]
            slope, bend = work[at(SLOPE, lane)], work[at(BEND, lane)]
            for back in range(STRIDE):
                bend = fma(bend, x, slope)
                slope = fma(slope, x, p)
                p = fma(p, x, flows[at(STRIDE - 1 - back, lane)])
            work[at(VALUE, lane)], work[at(SLOPE, lane)], work[at(BEND, lane)] = p, slope, bend


@inline
def _halley_step(work: Floats, lane: int) -> bool:
    """Take a Halley step, or bisect if that leaves the bracket. Return whether the lane goes on."""
    x = work[at(X, lane)]
    p = work[at(VALUE, lane)]
    inverse_slope = 1.0 / work[at(SLOPE, lane)]
    low, high = work[at(LOW, lane)], work[at(HIGH, lane)]
    running = work[at(RUNNING, lane)] > 0
    newton = p * inverse_slope
    curvature = newton * work[at(BEND, lane)] * inverse_slope
    step = newton / max(1.0 - curvature, 0.25)
    low = x if p < 0.0 else low
    high = x if p > 0.0 else high
    next_x = x - step
    inside = (low <= next_x) & (next_x <= high) & (next_x > 0.0) & (next_x < 1.5 * x)
    # After so small a step, the Newton step in `_prove` reaches full precision.
    settled = inside & (abs(curvature) < 1.5e-3) & (abs(step) < 1e-3 * x)
    next_x = next_x if inside else min(0.5 * (low + high), 1.5 * x)
    work[at(X, lane)] = next_x if running else x
    work[at(LOW, lane)], work[at(HIGH, lane)] = low, high
    running = running & (not settled) & (p == p)
    work[at(RUNNING, lane)] = running
    return running


@kernel
def _halley(block: Floats, work: Floats, lanes: int) -> None:
    """Estimate a root in each of the first ``lanes``. No lane's steps depend on another's."""
    for lane in range(LANES):
        work[at(X, lane)] = 1.0
        work[at(RUNNING, lane)] = (lane < lanes) & (block[lane] < 0.0)
        work[at(LOW, lane)], work[at(HIGH, lane)] = 0.0, math.inf
    for _ in range(MOST_STEPS):
        _evaluate(block, work)
        running = 0
        for lane in range(LANES):
            running += _halley_step(work, lane)
        if running == 0:
            return


@kernel
def _prove(block: Floats, work: Floats) -> None:
    """Take one Newton step from each lane's estimate, and set to NaN those that fail the proof."""
    periods = len(block) // LANES
    for lane in range(LANES):
        work[at(POWER, lane)] = 1.0
        work[at(WORST, lane)] = -math.inf
        work[at(S, lane)] = work[at(D, lane)] = work[at(SIZE, lane)] = 0.0
    for first in range(0, periods, STRIDE):
        for lane in range(LANES):
            x, power, worst = work[at(X, lane)], work[at(POWER, lane)], work[at(WORST, lane)]
            s, d, size = work[at(S, lane)], work[at(D, lane)], work[at(SIZE, lane)]
            for t in range(STRIDE):
                flow = block[at(first + t, lane)]
                s = fma(flow, power, s)
                size = fma(abs(flow), power, size)
                d += s
                power *= x
                worst = max(worst, fma(MARGIN, size, d))
            work[at(POWER, lane)], work[at(WORST, lane)] = power, worst
            work[at(S, lane)], work[at(D, lane)], work[at(SIZE, lane)] = s, d, size
    for lane in range(LANES):
        x, s = work[at(X, lane)], work[at(S, lane)]
        step = s / fma(-periods, s, work[at(D, lane)])  # The denominator is -x p'(x).
        proved = (work[at(WORST, lane)] < 0.0) & (abs(step) * periods < 2e-7)
        well_scaled = (block[lane] < -1.0 / PLAIN_SCALE) & (work[at(SIZE, lane)] < PLAIN_SCALE)
        work[at(X, lane)] = fma(x, step, x) if proved & well_scaled else math.nan


@kernel
def proved_rates(block: Floats, work: Floats, out: Floats) -> None:
    """Write the IRR of the first ``len(out)`` lanes of ``block`` to ``out``.

    A lane gets NaN if it does not begin with a cost, or if its root cannot be proved to be the IRR.
    """
    _halley(block, work, len(out))
    _prove(block, work)
    for lane in range(len(out)):
        x = work[at(X, lane)]
        out[lane] = _rate(x) if x == x else math.nan


@kernel
def _changes_sign_again(block: Floats, lane: int) -> bool:
    """Return whether a lane's flows, which begin with a cost, change sign more than once."""
    positive = False
    for t in range(len(block) // LANES):
        if positive and block[at(t, lane)] < 0.0:
            return True
        positive = positive or block[at(t, lane)] > 0.0
    return False


def irr_rows(flows: Floats, out: Floats) -> None:
    """Write the IRR of each row to ``out``: NaN if there is none, or a flow is not finite."""
    if _proved_rows(flows, out):  # the search is compiled only once a row needs it
        _search_rows(flows, out)


@kernel
def _search_rows(flows: Floats, out: Floats) -> None:
    """Replace each NaN in ``out`` by the result of the full search on that row."""
    for row in range(len(flows)):
        if math.isnan(out[row]):
            out[row] = irr_by_search(flows[row])


@kernel
def _proved_rows(flows: Floats, out: Floats) -> bool:
    """Write each IRR that the fast path can prove to ``out``. Return whether any NaN is left."""
    rows, periods = flows.shape
    any_unproved = False
    padded_periods = (periods + STRIDE - 1) // STRIDE * STRIDE
    block = np.zeros(padded_periods * LANES)
    work = np.empty(WORK_ROWS * LANES)
    signs = np.empty(LANES)
    for start in range(0, rows, LANES):
        series = flows[start : start + LANES]
        _transpose(series, block, signs)
        proved_rates(block, work, out[start : start + LANES])
        for lane in range(len(series)):
            # In flows that begin with income NPV rises through this root, and may fall at another.
            if math.isnan(out[start + lane]) or (
                signs[lane] < 0.0 and _changes_sign_again(block, lane)
            ):
                out[start + lane] = math.nan
                any_unproved = True
    return any_unproved
