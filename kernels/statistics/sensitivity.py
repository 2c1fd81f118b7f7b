"""The sums behind Sobol indices and Morris effects, kept apart in lots for the bootstrap.

The estimators are those of Saltelli and others (2010), Jansen (1999) and Morris (1991).

Outputs are shaped (series, samples, runs), and sums (series, lots, terms). Only finite runs
count: for Sobol indices a sample's runs all together, and for Morris effects each pair.
"""

import numpy as np

from sweep.kernels.compiler.jit import inline, kernel
from sweep.kernels.statistics.sequences import random_bits

# The count; the sums of a, of b and of a² + b²; and the number of samples in which a and b work
# but a mix of their inputs fails. Then come the terms for each input and each pair.
SOBOL_HEAD = 5
# An output that varies by less than this share of its size varies by rounding alone.
ROUNDING = 1e-13


@kernel
def deal(key: np.uint64, first: int, count: int, lots: int) -> np.ndarray:
    """Deal samples round the lots, starting each round at random.

    A fixed order would give each lot one corner of a Sobol sequence's cube.
    """
    out = np.empty(count, np.int64)
    place, start = 0, np.int64(0)
    for i in range(count):
        if i == 0 or place == lots:
            turn, place = divmod(first + i, lots)
            start = np.int64(random_bits(key, turn) % np.uint64(lots))
        out[i] = start + place - (lots if start + place >= lots else 0)
        place += 1
    return out


@inline
def _complete(outputs: np.ndarray, series: int, sample: int) -> bool:
    probe = 0.0
    for run in range(outputs.shape[2]):
        probe += outputs[series, sample, run] * 0.0
    return probe == 0.0


@kernel
def sobol_sums(
    outputs: np.ndarray, inputs: int, lots: np.ndarray, sums: np.ndarray, centres: np.ndarray
) -> None:
    """Add to ``sums``, with a and b measured from a centre that is set here.

    For input k, with d = f(A with k from B) - f(A), the terms are d, b·d and d². If there are runs
    with e = f(B with k from A) - f(B), the term for a pair j < k is (e_j·d_k + e_k·d_j) / 2.
    """
    for s in range(len(outputs)):
        centred = False
        for i in range(outputs.shape[1]):
            y, lot = outputs[s, i], sums[s, lots[i]]
            if not _complete(outputs, s, i):
                if abs(y[0]) < np.inf and abs(y[1]) < np.inf:
                    lot[4] += 1.0
                continue
            if not centred:
                centres[s], centred = y[0], True
            a, b = y[0] - centres[s], y[1] - centres[s]
            lot[0] += 1.0
            lot[1] += a
            lot[2] += b
            lot[3] += a * a + b * b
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
    """For each effect add 1, its distance from a centre that is set here, that squared, its size.

    ``steps[sample, k]`` is the change in input k's probability from run k to run k + 1.
    """
    inputs = steps.shape[1]
    for s in range(len(outputs)):
        for k in range(inputs):
            centres[s, k] = np.nan
        for i in range(outputs.shape[1]):
            y, lot = outputs[s, i], sums[s, lots[i]]
            for k in range(inputs):
                change = y[k + 1] - y[k]
                if not abs(change) < np.inf:
                    continue
                effect = change / steps[i, k] if abs(change) > ROUNDING * abs(y[k]) else 0.0
                if centres[s, k] != centres[s, k]:
                    centres[s, k] = effect
                away = effect - centres[s, k]
                lot[k] += 1.0
                lot[inputs + k] += away
                lot[2 * inputs + k] += away * away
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
        at, span = 0, len(edges)
        while span > 1:
            half = span // 2
            at += half * (edges[at + half] <= inputs[i])
            span -= half
        x = inputs[i] - edges[at]
        x = x if abs(x) < np.inf else 0.0
        for k in range(len(outputs)):
            y = outputs[k, i]
            if abs(y) < np.inf:
                for term, value in enumerate((1.0, x, x * x, y, x * y, y * y)):
                    sums[k, series[i], at, term] += value
