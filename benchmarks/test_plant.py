"""LCOE on a grid and on samples, and the ROI of level flows, beside array libraries."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import jax
import numba
import numexpr
import numpy as np
import numpy_financial
import pytest
import pyxirr

import sweep
from benchmarks.processes import QUICK

jax.config.update("jax_enable_x64", True)
CORES = numba.config.NUMBA_NUM_THREADS
numexpr.set_num_threads(min(CORES, numexpr.MAX_THREADS))
FIXED_OM, VARIABLE_OM = 20.0, 4.0
RANGES = {
    "rate": (0.01, 0.12),
    "lifetime": (15, 40),
    "capex": (500, 1500),
    "capacity_factor": (0.1, 0.6),
}


def annuity_by_logs(xp, rate, lifetime):
    return rate / -xp.expm1(-lifetime * xp.log1p(rate))


def annuity_by_power(xp, rate, lifetime):
    return rate / (1 - (1 + rate) ** -lifetime)


def array_lcoe(xp, annuity, running, arrays):
    """Broadcasting keeps each term on its own axes, and the sum needs no second array."""
    yearly = annuity(xp, arrays["rate"], arrays["lifetime"]) * arrays["capex"] + FIXED_OM
    cost = yearly * (1000 / 8760 / arrays["capacity_factor"])
    if running:
        cost += running
    return cost


def numexpr_on_grid(running, rate, lifetime, capex, capacity_factor):
    """numexpr would repeat the power in each cell, so it gets the small terms ready made."""
    yearly = annuity_by_power(np, rate, lifetime) * capex + FIXED_OM
    terms = {"a": yearly, "b": 1000 / 8760 / capacity_factor, "c": running}
    return numexpr.evaluate("a * b + c" if running else "a * b", terms)


def numexpr_on_samples(running, **inputs):
    formula = "(rate / (1 - (1 + rate) ** -lifetime) * capex + om) / (8.76 * capacity_factor) + c"
    return numexpr.evaluate(formula, {**inputs, "om": FIXED_OM, "c": running})


def time_peers(result, ours, inputs, running, with_numexpr):
    on_device = jax.device_put(inputs)
    peers = {"numexpr": lambda: with_numexpr(running, **inputs)}
    for form, annuity in (("log1p", annuity_by_logs), ("power", annuity_by_power)):
        compiled = jax.jit(partial(array_lcoe, jax.numpy, annuity, running))
        peers[f"NumPy, {form}"] = partial(array_lcoe, np, annuity, running, inputs)
        peers[f"JAX, {form}"] = lambda compiled=compiled: compiled(on_device).block_until_ready()
    for name, peer in peers.items():
        theirs = np.asarray(result.peer(name, peer))
        np.testing.assert_allclose(theirs.ravel()[::97], ours.ravel()[::97], rtol=1e-12)


def fill_new_array(cells):
    out = np.empty(cells)
    with ThreadPoolExecutor(CORES) as pool:
        list(pool.map(lambda part: part.fill(1.5), np.array_split(out, CORES)))
    return out


# With no marginal cost NumPy needs only one pass over the result, and is itself near the limit.
@pytest.mark.parametrize(
    ("name", "running", "target"), [("grid", VARIABLE_OM, 3), ("grid, no marginal cost", 0, None)]
)
def test_grid(row, name, running, target):
    steps = 50 if QUICK else 100
    values = {key: np.linspace(*ends, steps) for key, ends in RANGES.items()}
    result = row(name, f"LCOE on 4 axes, {steps**4:,} cells, in memory", target=target)
    axes = sweep.grid(**values)
    ours = result.ours(lambda: sweep.lcoe(**axes, fixed_om=FIXED_OM, variable_om=running)).values

    result.peer("filling a new array", lambda: fill_new_array(steps**4), rounds=5, judged=False)
    limit = result.data["others"][-1]["seconds"]
    result.note(f"{result.data['ours'] / limit:.2f}× the time of filling a new array on all cores")
    result.aim("target of 1.1× the time of filling", result.data["ours"] <= 1.1 * limit)
    inputs = dict(zip(values, np.ix_(*values.values()), strict=True))
    time_peers(result, ours, inputs, running, numexpr_on_grid)


def test_sampled(row):
    cases = 10**6 if QUICK else 10**7
    random = np.random.default_rng(1)
    inputs = {name: random.uniform(*ends, cases) for name, ends in RANGES.items()}
    result = row("sampled", f"LCOE of {cases:,} cases, 4 inputs all different", target=3.7, goal=6)
    ours = result.ours(
        lambda: sweep.lcoe(**inputs, fixed_om=FIXED_OM, variable_om=VARIABLE_OM), rounds=10
    )
    time_peers(result, ours, inputs, VARIABLE_OM, numexpr_on_samples)


def test_roi(row):
    cases = 10**5 if QUICK else 10**6
    random = np.random.default_rng(2)
    # Returns of about 1% to 13%: on higher ones the peers diverge from their default guess.
    capex, price = random.uniform(750, 1000, cases), random.uniform(95, 120, cases)
    lifetime = random.integers(15, 31, cases).astype(float)
    result = row("ROI", f"ROI of {cases:,} level cash flows", target=42, goal=100)
    plant = {"capex": capex, "price": price, "lifetime": lifetime}
    ours = result.ours(
        lambda: sweep.roi(**plant, fixed_om=FIXED_OM, full_load_hours=1000), rounds=20
    )
    floor = result.best(lambda: sweep.annuity_factor(rate=ours, lifetime=lifetime), rounds=20)
    result.note(
        f"one annuity factor for each case, a logarithm and an exponential: {floor * 1e3:.1f} ms"
    )
    flows = (lifetime, price - FIXED_OM, -capex, 0)
    for name, peer in (("numpy-financial", numpy_financial.rate), ("pyxirr", pyxirr.rate)):
        theirs = result.peer(name, partial(peer, *flows))
        np.testing.assert_allclose(np.asarray(theirs, dtype=float), ours, atol=1e-7)


def test_one_plant(row):
    """As in an optimiser's loop. The peers have no checks, and know only this one formula."""
    calls = range(1000)
    result = row("one plant", f"{len(calls):,} calls of `lcoe` on plain numbers")
    plant = {"capacity_factor": 0.35, "lifetime": 25, "rate": 0.07, "fixed_om": FIXED_OM}
    ours = result.ours(lambda: [sweep.lcoe(capex=900.0 + i, **plant) for i in calls], rounds=20)
    for name, pmt in (("numpy-financial", numpy_financial.pmt), ("pyxirr", pyxirr.pmt)):
        theirs = result.peer(
            f"{name}'s `pmt`",
            lambda pmt=pmt: [(FIXED_OM - pmt(0.07, 25, 900.0 + i)) / (8.76 * 0.35) for i in calls],
            rounds=20,
        )
        np.testing.assert_allclose(theirs, ours, rtol=1e-12)
