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

LANES = 64
STRIDE = 8  # Flows for each pass over the lanes.
MOST_STEPS = 24
# D[k] must be this share of the sizes summed: ill-conditioned roots need the longer arithmetic.
MARGIN = 1e-3
# Flows within this factor of 1 cannot lose a term that matters to overflow or underflow.
PLAIN_SCALE = 1e100

# The rows of the table in which the lanes keep their state.
WORK_ROWS = 12
X, LOW, HIGH, RUNNING, VALUE, SLOPE, BEND, POWER, S, D, SIZE, WORST = range(WORK_ROWS)


@inline
def _rate(x: float) -> float:
    """The rate at a root, which is above -100% however little."""
    return (1.0 - x) / x if x < 1.0 / EPSILON else EPSILON - 1.0


@kernel
def _roots_and_choice(flows: Floats) -> tuple[Floats, int]:
    """The roots x and the place of the IRR among them; -1 if none, -2 if that has no meaning."""
    first, last = len(flows), -1
    for t in range(len(flows)):
        if not math.isfinite(flows[t]):
            return np.empty(0), -2
        if flows[t] != 0.0:
            first, last = min(first, t), t
    if last < 0:
        return np.empty(0), -2
    roots, ahead = positive_roots(flows[first : last + 1])
    behind = flows[first]
    for i in range(len(roots)):
        if behind < 0.0 < ahead[i]:
            return roots, i
        behind = ahead[i]
    return roots, 0 if len(roots) else -1


@kernel
def irr_by_search(flows: Floats) -> float:
    """The IRR of one series, chosen from all its roots. ``irr_rows`` is far faster for many."""
    roots, choice = _roots_and_choice(flows)
    return _rate(roots[choice]) if choice >= 0 else math.nan


@kernel
def irr_roots_rows(flows: Floats, rates: Floats, counts: Floats) -> None:
    """Each row's roots, ascending and padded with NaN, as far as they fit; and their number.

    The number is NaN if a flow is not finite or all are zero.
    """
    for row in range(len(flows)):
        roots, choice = _roots_and_choice(flows[row])
        counts[row] = math.nan if choice == -2 else len(roots)
        for i in range(rates.shape[1]):
            rates[row, i] = _rate(roots[len(roots) - 1 - i]) if i < len(roots) else math.nan


@inline
def at(row: int, lane: int) -> np.uint64:
    """A place in a flat table of lanes. With rows a known distance apart, loops need no checks."""
    return np.uint64(row * LANES + lane)


@kernel
def _transpose(flows: Floats, block: Floats, signs: Floats) -> None:
    """Lay the series side by side, each shifted and signed to begin with a negative flow."""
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
    """p, p' and p''/2 at each lane's x, by Horner's rule."""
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
def _step(work: Floats, lane: int) -> bool:
    """One Halley step, or a bisection if that leaves the bracket. Says if more are needed."""
    x, p, inverse = work[at(X, lane)], work[at(VALUE, lane)], 1.0 / work[at(SLOPE, lane)]
    low, high, running = work[at(LOW, lane)], work[at(HIGH, lane)], work[at(RUNNING, lane)] > 0
    newton = p * inverse
    curvature = newton * work[at(BEND, lane)] * inverse
    step = newton / max(1.0 - curvature, 0.25)
    low, high = x if p < 0.0 else low, x if p > 0.0 else high
    ahead = x - step
    inside = (low <= ahead) & (ahead <= high) & (ahead > 0.0) & (ahead < 1.5 * x)
    settled = inside & (abs(curvature) < 1.5e-3) & (abs(step) < 1e-3 * x)
    ahead = ahead if inside else min(0.5 * (low + high), 1.5 * x)
    work[at(X, lane)] = ahead if running else x
    work[at(LOW, lane)], work[at(HIGH, lane)] = low, high
    running = running & (not settled) & (p == p)
    work[at(RUNNING, lane)] = running
    return running


@kernel
def _halley(block: Floats, work: Floats, lanes: int) -> None:
    """Guess the root of each of the first ``lanes``. No lane's steps depend on another's."""
    for lane in range(LANES):
        work[at(X, lane)], work[at(RUNNING, lane)] = 1.0, (lane < lanes) & (block[lane] < 0.0)
        work[at(LOW, lane)], work[at(HIGH, lane)] = 0.0, math.inf
    for _ in range(MOST_STEPS):
        _evaluate(block, work)
        running = 0
        for lane in range(LANES):
            running += _step(work, lane)
        if running == 0:
            return


@kernel
def _prove(block: Floats, work: Floats) -> None:
    """Take one Newton step from each guess, and turn those that cannot be proved into NaN."""
    periods = len(block) // LANES
    for lane in range(LANES):
        work[at(POWER, lane)], work[at(WORST, lane)] = 1.0, -math.inf
        work[at(S, lane)] = work[at(D, lane)] = work[at(SIZE, lane)] = 0.0
    for first in range(0, periods, STRIDE):
        for lane in range(LANES):
            x, power, worst = work[at(X, lane)], work[at(POWER, lane)], work[at(WORST, lane)]
            s, d, size = work[at(S, lane)], work[at(D, lane)], work[at(SIZE, lane)]
            for t in range(STRIDE):
                flow = block[at(first + t, lane)]
                s, size = fma(flow, power, s), fma(abs(flow), power, size)
                d, power = d + s, power * x
                worst = max(worst, fma(MARGIN, size, d))
            work[at(POWER, lane)], work[at(WORST, lane)] = power, worst
            work[at(S, lane)], work[at(D, lane)], work[at(SIZE, lane)] = s, d, size
    for lane in range(LANES):
        x, s = work[at(X, lane)], work[at(S, lane)]
        step = s / fma(-periods, s, work[at(D, lane)])  # The denominator is -x p'(x).
        proved = (work[at(WORST, lane)] < 0.0) & (abs(step) * periods < 2e-7)
        plain = (block[lane] < -1.0 / PLAIN_SCALE) & (work[at(SIZE, lane)] < PLAIN_SCALE)
        work[at(X, lane)] = fma(x, step, x) if proved & plain else math.nan


@kernel
def proved_rates(block: Floats, work: Floats, out: Floats) -> None:
    """The IRR of the first lanes, where they begin with a cost and it can be proved; else NaN."""
    _halley(block, work, len(out))
    _prove(block, work)
    for lane in range(len(out)):
        x = work[at(X, lane)]
        out[lane] = _rate(x) if x == x else math.nan


@kernel
def _turns_back(block: Floats, lane: int) -> bool:
    """Whether a lane's flows change sign more than once."""
    positive = False
    for t in range(len(block) // LANES):
        if positive and block[at(t, lane)] < 0.0:
            return True
        positive = positive or block[at(t, lane)] > 0.0
    return False


def irr_rows(flows: Floats, out: Floats) -> None:
    """The IRR of each row of ``flows``; NaN if there is none or a flow is not finite."""
    if _proved_rows(flows, out):  # the search is compiled only once a row needs it
        _search_rows(flows, out)


@kernel
def _search_rows(flows: Floats, out: Floats) -> None:
    for row in range(len(flows)):
        if math.isnan(out[row]):
            out[row] = irr_by_search(flows[row])


@kernel
def _proved_rows(flows: Floats, out: Floats) -> bool:
    """Whether any row is left as NaN."""
    (rows, periods), left = flows.shape, False
    block = np.zeros(-(-periods // STRIDE) * STRIDE * LANES)
    work, signs = np.empty(WORK_ROWS * LANES), np.empty(LANES)
    for start in range(0, rows, LANES):
        part = flows[start : start + LANES]
        _transpose(part, block, signs)
        proved_rates(block, work, out[start : start + LANES])
        for lane in range(len(part)):
            # In flows that begin with income NPV rises through this root, and may fall at another.
            if math.isnan(out[start + lane]) or (signs[lane] < 0.0 and _turns_back(block, lane)):
                out[start + lane], left = math.nan, True
    return left
