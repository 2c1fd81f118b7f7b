"""The sums behind Sobol indices and Morris effects.

Samples are dealt into groups, called lots, and each lot has its own sums. The bootstrap then
resamples the lots, and need not keep the samples.

The estimators are those of Saltelli and others (2010), Jansen (1999) and Morris (1991).

Outputs are shaped (series, samples, runs), and sums (series, lots, terms). Only finite runs
count: for Sobol indices a sample's runs all together, and for Morris effects each pair.
"""

import numpy as np

from sweep.kernels.compiler.jit import inline, kernel
from sweep.kernels.statistics.sequences import random_bits

# The first terms of a lot's Sobol sums, with a = f(A) and b = f(B): the count; the sums of a, of b
# and of a² + b²; and the number of samples in which a and b are finite but another run is not.
# The terms for each input and each pair follow.
SOBOL_HEAD = 5
_COUNT, _SUM_A, _SUM_B, _SQUARES, _MIX_FAILED = range(SOBOL_HEAD)
# An output that varies by less than this share of its size varies by rounding alone.
ROUNDING = 1e-13


@kernel
def deal(key: np.uint64, first: int, count: int, lots: int) -> np.ndarray:
    """Return the lots of ``count`` samples, from the sample number ``first`` on.

    Samples are dealt to the lots in turn, and each round starts at a random lot. A fixed order
    would give each lot one corner of a Sobol sequence's cube.
    """
    out = np.empty(count, np.int64)
    position = 0
    first_lot = np.int64(0)
    for i in range(count):
        if i == 0 or position == lots:
            round_number, position = divmod(first + i, lots)
            first_lot = np.int64(random_bits(key, round_number) % np.uint64(lots))
        out[i] = first_lot + position - (lots if first_lot + position >= lots else 0)
        position += 1
    return out


@inline
def _complete(outputs: np.ndarray, series: int, sample: int) -> bool:
    """Return whether every run of a sample is finite."""
    probe = 0.0  # stays zero unless a run is infinite or NaN
    for run in range(outputs.shape[2]):
        probe += outputs[series, sample, run] * 0.0
    return probe == 0.0


@kernel
def sobol_sums(
    outputs: np.ndarray, inputs: int, lots: np.ndarray, sums: np.ndarray, centres: np.ndarray
) -> None:
    """Add each sample's Sobol terms to the ``sums`` of its lot.

    A sample's runs are f(A), f(B), f(A with k from B) for each input k, and perhaps then f(B with k
    from A). a = f(A) and b = f(B) are measured from the series' first complete a, which is written
    to ``centres``.

    For input k, with d = f(A with k from B) - f(A), the terms are d, b·d and d². If there are runs
    with e = f(B with k from A) - f(B), the term for a pair j < k is (e_j·d_k + e_k·d_j) / 2.
    """
    for series in range(len(outputs)):
        centred = False
        for i in range(outputs.shape[1]):
            y = outputs[series, i]
            lot = sums[series, lots[i]]
            if not _complete(outputs, series, i):
                if abs(y[0]) < np.inf and abs(y[1]) < np.inf:
                    lot[_MIX_FAILED] += 1.0
                continue
            if not centred:
                centres[series] = y[0]
                centred = True
            a, b = y[0] - centres[series], y[1] - centres[series]
            lot[_COUNT] += 1.0
            lot[_SUM_A] += a
            lot[_SUM_B] += b
            lot[_SQUARES] += a * a + b * b
            for k in range(inputs):
                d = y[2 + k] - y[0]
                lot[SOBOL_HEAD + k] += d
                lot[SOBOL_HEAD + inputs + k] += b * d
                lot[SOBOL_HEAD + 2 * inputs + k] += d * d
            if len(y) > inputs + 2:
                term = SOBOL_HEAD + 3 * inputs
                for j in range(inputs):
                    d, e = y[2 + j] - y[0], y[2 + inputs + j] - y[1]
                    for k in range(j + 1, inputs):
                        lot[term] += 0.5 * (e * (y[2 + k] - y[0]) + d * (y[2 + inputs + k] - y[1]))
                        term += 1


@kernel
def morris_sums(
    outputs: np.ndarray, steps: np.ndarray, lots: np.ndarray, sums: np.ndarray, centres: np.ndarray
) -> None:
    """Add each sample's elementary effects to the ``sums`` of its lot.

    For each input the terms are the count, the effect's distance from a centre, the square of that
    distance, and the effect's magnitude. The centre is the input's first effect, and is written to
    ``centres``. ``steps[sample, k]`` is the change in input k's probability from run k to run k +
    1.
    """
    inputs = steps.shape[1]
    for series in range(len(outputs)):
        for k in range(inputs):
            centres[series, k] = np.nan
        for i in range(outputs.shape[1]):
            y = outputs[series, i]
            lot = sums[series, lots[i]]
            for k in range(inputs):
                change = y[k + 1] - y[k]
                if not abs(change) < np.inf:
                    continue
                effect = change / steps[i, k] if abs(change) > ROUNDING * abs(y[k]) else 0.0
                if centres[series, k] != centres[series, k]:
                    centres[series, k] = effect
                distance = effect - centres[series, k]
                lot[k] += 1.0
                lot[inputs + k] += distance
                lot[2 * inputs + k] += distance * distance
                lot[3 * inputs + k] += abs(effect)


@kernel
def binned_sums(
    inputs: np.ndarray, outputs: np.ndarray, series: np.ndarray, edges: np.ndarray, sums: np.ndarray
) -> None:
    """Add 1, x, x², y, x·y and y² to ``sums[output, series, bin]`` for each finite output y.

    Bin k starts at ``edges[k]``, and x is the input's distance from there. The first bin also
    takes what lies below it.
    """
    for i in range(len(inputs)):
        bin_index = 0
        span = len(edges)
        while span > 1:
            half = span // 2
            bin_index += half * (edges[bin_index + half] <= inputs[i])
            span -= half
        x = inputs[i] - edges[bin_index]
        x = x if abs(x) < np.inf else 0.0
        for k in range(len(outputs)):
            y = outputs[k, i]
            if abs(y) < np.inf:
                for term, value in enumerate((1.0, x, x * x, y, x * y, y * y)):
                    sums[k, series[i], bin_index, term] += value
