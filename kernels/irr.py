"""The internal rate of return of flows at t = 0, 1, 2, ...

With x = 1 / (1 + rate), NPV is the polynomial p(x) = sum of c[t] x^t. The IRR is the largest rate
at which NPV falls through zero; if none falls, the largest root; if there is none, NaN.

The fast path runs Halley's method on a block of series side by side, then proves its answer. Let
the first flow be negative, S[k] be the running sums of c[t] x^t at the root x, and D[k] the running
sums of those. Then p(xy) / (1 - y)^2 is the power series of the D[k], so if all are negative NPV
falls through zero here and has no root at a higher rate. That always holds for flows with one sign
change, and for most plants with replacements or decommissioning. The rest go to the full search.
"""

import math

import numpy as np

from kernels.jit import kernel
from kernels.roots import EPSILON, Floats, fma, positive_roots

LANES = 64
MOST_STEPS = 24
# D[k] must be this share of the sizes summed: ill-conditioned roots need the longer arithmetic.
MARGIN = 1e-3
# Flows within this factor of 1 cannot lose a term that matters to overflow or underflow.
PLAIN_SCALE = 1e100


@kernel
def _rate(x: float) -> float:
    return math.inf if x == 0.0 else max((1.0 - x) / x, EPSILON - 1.0) if x < 1e17 else EPSILON - 1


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


@kernel
def _transpose(flows: Floats, block: Floats, signs: Floats) -> None:
    """Lay the series side by side, each shifted and signed to begin with a negative flow."""
    periods = flows.shape[1]
    for lane in range(len(flows)):
        series = flows[lane]
        first = 0
        while first < periods - 1 and series[first] == 0.0:
            first += 1
        sign = signs[lane] = -1.0 if series[first] > 0.0 else 1.0
        series = series[first:]
        for t in range(len(series)):
            block[t, lane] = sign * series[t]
        for t in range(len(series), periods):
            block[t, lane] = 0.0


@kernel
def _halley(block: Floats, work: Floats) -> None:
    """Leave a guess at each lane's root in ``work[0]``. No lane's steps depend on another's."""
    x, low, high, active = work[0], work[1], work[2], work[3]
    value, slope, bend = work[4], work[5], work[6]
    lanes = len(x)
    for lane in range(lanes):
        x[lane], low[lane], high[lane], active[lane] = 1.0, 0.0, math.inf, 1.0
    for _ in range(MOST_STEPS):
        for lane in range(lanes):
            value[lane] = slope[lane] = bend[lane] = 0.0
        for t in range(len(block) - 4, -1, -4):
            c0, c1, c2, c3 = block[t], block[t + 1], block[t + 2], block[t + 3]
            for lane in range(lanes):
                at, p, d, h = x[lane], value[lane], slope[lane], bend[lane]
                p, d, h = fma(p, at, c3[lane]), fma(d, at, p), fma(h, at, d)
                p, d, h = fma(p, at, c2[lane]), fma(d, at, p), fma(h, at, d)
                p, d, h = fma(p, at, c1[lane]), fma(d, at, p), fma(h, at, d)
                p, d, h = fma(p, at, c0[lane]), fma(d, at, p), fma(h, at, d)
                value[lane], slope[lane], bend[lane] = p, d, h
        moving = 0
        for lane in range(lanes):
            at, p, inverse = x[lane], value[lane], 1.0 / slope[lane]
            newton = p * inverse
            curvature = newton * bend[lane] * inverse
            step = newton / max(1.0 - curvature, 0.25)
            below = at if p < 0.0 else low[lane]
            above = at if p > 0.0 else high[lane]
            ahead = at - step
            inside = (below <= ahead) & (ahead <= above) & (ahead > 0.0) & (ahead < 1.5 * at)
            settled = inside & (abs(curvature) < 1.5e-3) & (abs(step) < 1e-3 * at)
            ahead = ahead if inside else min(0.5 * (below + above), 1.5 * at)
            running = active[lane] > 0.0
            x[lane], low[lane], high[lane] = ahead if running else at, below, above
            running = running & (not settled) & (p == p)
            active[lane] = 1.0 if running else 0.0
            moving += running
        if moving == 0:
            return


@kernel
def _prove(block: Floats, work: Floats) -> None:
    """Take one Newton step from each guess, and turn those that cannot be proved into NaN."""
    x, power, total, second, size, worst = work[0], work[1], work[2], work[3], work[4], work[5]
    lanes = len(x)
    for lane in range(lanes):
        power[lane], worst[lane] = 1.0, -math.inf
        total[lane] = second[lane] = size[lane] = 0.0
    for t in range(0, len(block), 2):
        c0, c1 = block[t], block[t + 1]
        for lane in range(lanes):
            term0, term1 = c0[lane] * power[lane], c1[lane] * (power[lane] * x[lane])
            power[lane] = power[lane] * x[lane] * x[lane]
            total0, size0 = total[lane] + term0, size[lane] + abs(term0)
            total1, size1 = total0 + term1, size0 + abs(term1)
            second0 = second[lane] + total0
            second1 = second0 + total1
            nearest = max(fma(MARGIN, size0, second0), fma(MARGIN, size1, second1))
            worst[lane] = max(worst[lane], nearest)
            total[lane], second[lane], size[lane] = total1, second1, size1
    for lane in range(lanes):
        # The denominator is -x p'(x).
        step = total[lane] / (second[lane] - len(block) * total[lane])
        proved = (worst[lane] < 0.0) & (abs(step) * len(block) < 2e-7)
        plain = (block[0, lane] < -1.0 / PLAIN_SCALE) & (size[lane] < PLAIN_SCALE)
        x[lane] = fma(x[lane], step, x[lane]) if proved & plain else math.nan


@kernel
def _turns_back(block: Floats, lane: int) -> bool:
    """Whether a lane's flows change sign more than once."""
    positive = False
    for t in range(len(block)):
        if positive and block[t, lane] < 0.0:
            return True
        positive = positive or block[t, lane] > 0.0
    return False


@kernel
def irr_rows(flows: Floats, out: Floats) -> None:
    """The IRR of each row of ``flows``; NaN if there is none or a flow is not finite."""
    rows, periods = flows.shape
    lanes = min(LANES, rows)
    block = np.zeros((-(-periods // 4) * 4, lanes))
    work, signs = np.empty((7, lanes)), np.empty(lanes)
    for start in range(0, rows, LANES):
        part = flows[start : start + LANES]
        _transpose(part, block, signs)
        _halley(block, work)
        _prove(block, work)
        for lane in range(len(part)):
            x = work[0, lane]
            # In flows that begin with income NPV rises through this root, and may fall at another.
            if math.isnan(x) or (signs[lane] < 0.0 and _turns_back(block, lane)):
                out[start + lane] = irr_by_search(part[lane])
            else:
                out[start + lane] = _rate(x)
