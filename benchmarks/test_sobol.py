"""Sobol indices of the g-function, from the study to the table of indices with intervals."""

import numpy as np
import scipy.stats
from SALib.analyze import sobol as salib_analysis
from SALib.sample import sobol as salib_sampling

import sweep

A = np.array([0, 1, 4.5, 9, 99, 99, 99, 99])
NAMES = [f"x{k}" for k in range(len(A))]
BASE, RESAMPLES = 2**16, 100


def g_function(columns):
    """The same code for all three tools."""
    product = 1.0
    for x, a in zip(columns, A, strict=True):
        product = product * ((np.abs(4 * x - 2) + a) / (1 + a))
    return product


def exact():
    parts = 1 / (3 * (1 + A) ** 2)
    whole = np.prod(1 + parts)
    return parts / (whole - 1), parts * whole / (1 + parts) / (whole - 1)


def ours(store):
    study = {
        "model": lambda **inputs: {"g": g_function(inputs.values())},
        "inputs": {name: {"uniform": [0, 1]} for name in NAMES},
        "samples": BASE,
        "sensitivity": "sobol",
        "resamples": RESAMPLES,
        "seed": 1,
        "store": store,
    }
    table = sweep.run(study).sensitivity
    return table.first_order, table.total_order, table.first_order_high - table.first_order


def salib():
    problem = {"num_vars": len(A), "names": NAMES, "bounds": [[0, 1]] * len(A)}
    inputs = salib_sampling.sample(problem, BASE, calc_second_order=False, seed=1)
    found = salib_analysis.analyze(
        problem, g_function(inputs.T), calc_second_order=False, num_resamples=RESAMPLES, seed=1
    )
    return found["S1"], found["ST"], found["S1_conf"]


def scipy_stats():
    """Without intervals: its bootstrap's jackknife asks for 32 GiB at this size."""
    uniform = [scipy.stats.uniform()] * len(A)
    found = scipy.stats.sobol_indices(func=g_function, n=BASE, dists=uniform, rng=1)
    return found.first_order, found.total_order


def test_sobol(row):
    job = "Sobol indices: 8 inputs, base 2^16, 100 resamples, end to end"
    timed = row("Sobol", job, target=1.2, goal=3)
    *indices, half_width = timed.ours(lambda: ours("summary"), rounds=15)
    *kept, _ = timed.peer(
        "energy-sweep, keeping every row", lambda: ours("rows"), rounds=5, judged=False
    )
    *theirs, their_half_width = timed.peer("SALib, with intervals", salib, rounds=2)
    bare = timed.peer("scipy.stats.sobol_indices, no intervals", scipy_stats)
    for found in (indices, kept, theirs, bare):
        np.testing.assert_allclose(found, exact(), atol=2e-3)
    np.testing.assert_allclose(half_width, their_half_width, rtol=0.5)
