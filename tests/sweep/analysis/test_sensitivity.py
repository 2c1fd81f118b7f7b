import numpy as np
import pandas as pd
import pytest
from SALib.analyze import morris as salib_morris
from SALib.analyze import sobol as salib_sobol

import sweep
from sweep.cases.sampler import MORRIS_STEP
from sweep.errors import InputError
from sweep.models.function import FunctionModel

ANGLES = {name: {"uniform": [-np.pi, np.pi]} for name in ("x1", "x2", "x3")}
UNIT = {"uniform": [0, 1]}
NORMAL = {"normal": [0, 1]}
# Analytic, for a = 7 and b = 0.1: the rest of the variance is the interaction of x1 and x3.
FIRST = np.array([0.313905, 0.442411, 0])
PAIR = 1 - FIRST.sum()
TOTAL = FIRST + np.array([PAIR, 0, PAIR])
PROBLEM = {"num_vars": 3, "names": list(ANGLES), "bounds": [[-np.pi, np.pi]] * 3}


def ishigami(x1, x2, x3):
    return np.sin(x1) + 7 * np.sin(x2) ** 2 + 0.1 * x3**4 * np.sin(x1)


def run(model=ishigami, inputs=ANGLES, **keys):
    return sweep.run({"model": model, "inputs": inputs, **keys})


def test_ishigami_has_its_analytic_indices():
    result = run(samples=2**15, sensitivity="sobol", second_order=True, store="summary")
    np.testing.assert_allclose(result.sensitivity.first_order, FIRST, atol=2e-3)
    np.testing.assert_allclose(result.sensitivity.total_order, TOTAL, atol=2e-3)
    pairs = result.to_pandas("interactions")
    assert (pairs.input + pairs.other).tolist() == ["x1x2", "x1x3", "x2x3"]
    np.testing.assert_allclose(pairs.second_order, [0, PAIR, 0], atol=3e-3)


def test_the_g_function_has_its_analytic_indices():
    a = np.array([0, 1, 4.5, 9, 99, 99])

    def g(**inputs):
        return np.prod((np.abs(4 * np.stack(list(inputs.values()), 1) - 2) + a) / (1 + a), axis=1)

    found = run(g, dict.fromkeys("abcdef", UNIT), samples=2**14, sensitivity="sobol").sensitivity
    parts = 1 / (3 * (1 + a) ** 2)
    whole = np.prod(1 + parts)
    np.testing.assert_allclose(found.first_order, parts / (whole - 1), atol=2e-3)
    np.testing.assert_allclose(
        found.total_order, parts * whole / (1 + parts) / (whole - 1), atol=2e-3
    )


def test_salib_finds_the_same_in_the_same_runs():
    result = run(samples=4096, sensitivity="sobol", second_order=True, resamples=400)
    runs = result.to_pandas().output.to_numpy().reshape(-1, 8)
    theirs = salib_sobol.analyze(PROBLEM, runs[:, [0, 2, 3, 4, 5, 6, 7, 1]].ravel(), seed=1)
    ours = result.sensitivity
    for name, key in (("first_order", "S1"), ("total_order", "ST")):
        np.testing.assert_allclose(ours[name], theirs[key], atol=1e-6)
        np.testing.assert_allclose(
            ours[f"{name}_high"] - ours[name], theirs[f"{key}_conf"], rtol=0.3
        )
    pairs = result.to_pandas("interactions").second_order
    np.testing.assert_allclose(pairs, theirs["S2"][np.triu_indices(3, 1)], atol=0.02)


def test_intervals_cover_the_truth_as_often_as_they_say():
    keys = {"samples": 1000, "sampler": "random", "sensitivity": "sobol", "confidence": 0.8}
    found = pd.concat(run(seed=seed, **keys).sensitivity for seed in range(60))
    for name, truth in (("first_order", FIRST), ("total_order", TOTAL)):
        truth = np.tile(truth, 60)
        assert 0.7 < ((found[f"{name}_low"] < truth) & (truth < found[f"{name}_high"])).mean() < 0.9


@pytest.mark.parametrize(
    "keys", [{"sensitivity": "morris"}, {"sensitivity": "sobol", "second_order": True}]
)
def test_blocks_change_nothing_and_each_point_has_its_own_rows(monkeypatch, keys):
    def model(k, x1, x2, x3):
        y = ishigami(x1, x2, x3) + k * x3
        return {"y": y, "far": 1e9 + y, "patchy": np.where(x1 > -2.5, np.nan, y)}

    inputs = {"k": [0, 5], **ANGLES}
    whole = run(model, inputs, samples=300, **keys)
    monkeypatch.setattr(FunctionModel, "batch_size", 40)
    cut = run(model, inputs, samples=300, **keys)
    for table in set(whole.tables) - {"cases"}:
        pd.testing.assert_frame_equal(
            cut.to_pandas(table), whole.to_pandas(table), rtol=1e-9, atol=1e-12
        )
    found = cut.sensitivity.set_index(["output", "input", "k"]).select_dtypes(float)
    np.testing.assert_allclose(found.loc["far"], found.loc["y"], atol=1e-5)
    alone = run(samples=300, **keys).sensitivity.select_dtypes(float)
    np.testing.assert_allclose(found.loc["y"].xs(0, level="k"), alone, atol=1e-12)


@pytest.mark.parametrize("design", ["sobol", "morris"])
def test_a_design_leaves_the_summary_as_it_is(design):
    assert run(samples=999, sensitivity=design).summary.equals(run(samples=999).summary)


def test_failures_and_constants_never_become_indices_of_zero():
    def model(a, b, c):
        y = a + 2 * b
        return {
            "some": np.where(c > 0.9, np.nan, y),
            "infinite": np.where(c > 0.9, np.inf, y),
            "none": y * np.nan,
            "constant": 0 * y + 0.1,
            "rounding": (y + 0.1) - y,
        }

    result = run(model, dict.fromkeys("abc", UNIT), samples=8192, sensitivity="sobol")
    for found, kept in ((result.sensitivity, 0.81), (result.first_order(), 0.9)):
        found = found.set_index("output")
        for name in ("some", "infinite"):
            np.testing.assert_allclose(found.first_order[name], [0.2, 0.8, 0], atol=0.01)
            np.testing.assert_allclose(found.failed[name], 8192 * (1 - kept), rtol=0.01)
            assert set(found.status[name]) == {"partial"}
        for name, status in (
            ("none", "failed"),
            ("constant", "constant"),
            ("rounding", "constant"),
        ):
            assert found.loc[name].filter(like="order").isna().all(axis=None)
            assert set(found.status[name]) == {status}


def test_morris_matches_the_plain_effects():
    result = run(samples=500, sensitivity="morris")
    rows = result.to_pandas()
    steps = np.diff(rows[list(ANGLES)].to_numpy().reshape(500, 4, 3), axis=1) / (2 * np.pi)
    assert ((steps != 0) == np.eye(3)).all()
    steps = steps.sum(axis=2)
    np.testing.assert_allclose(steps % 1, MORRIS_STEP)
    effects = np.diff(rows.output.to_numpy().reshape(500, 4)) / steps
    plain = [effects.mean(axis=0), np.abs(effects).mean(axis=0), effects.std(axis=0, ddof=1)]
    found = result.sensitivity
    np.testing.assert_allclose(found[["mu", "mu_star", "sigma"]].T, plain)
    half_width = 1.96 * np.abs(effects).std(axis=0) / np.sqrt(500)
    np.testing.assert_allclose(found.mu_star_high - found.mu_star, half_width, rtol=0.3)
    assert found.mu_star.min() > 4  # a step of half the range would miss sin²(x2) altogether


def test_morris_has_salibs_scale():
    from SALib.sample.morris import sample

    def linear(x1, x2, x3):
        return 3 * x1 - x2 + 0 * x3

    inputs = sample(PROBLEM, 20, seed=1)
    theirs = salib_morris.analyze(PROBLEM, inputs, linear(*inputs.T), seed=1)
    ours = run(linear, samples=20, sensitivity="morris").sensitivity
    for name in ("mu", "mu_star", "sigma"):
        np.testing.assert_allclose(ours[name], theirs[name], atol=1e-12)


def test_swings_move_one_input_at_a_time_from_the_medians():
    def model(k, a, b):
        return {"y": k * a - b, "bowl": (a - 0.5) ** 2, "patchy": np.where(b > 15, np.nan, a)}

    inputs = {"k": [1, 10], "a": UNIT, "b": {"uniform": [0, 20]}}
    found = run(model, inputs, sensitivity="swings", swing=[0.2, 0.9]).sensitivity
    found = found.set_index(["output", "k", "input"]).sort_index()
    assert found.loc["y", 10, "a"].tolist()[:-1] == pytest.approx([0.2, 0.5, 0.9, -8, -5, -1, 7])
    assert found.loc["y", 1, "b"].tolist()[:-1] == pytest.approx([4, 10, 18, -3.5, -9.5, -17.5, 14])
    assert found.swing["bowl", 1, "a"] == pytest.approx(0.16)
    assert found.status["patchy", 1].tolist() == ["ok", "failed"]
    assert np.isnan(found.swing["patchy", 1, "b"])


def test_rows_give_ishigamis_first_order_indices(tmp_path):
    sweep.run({"model": ishigami, "inputs": ANGLES, "samples": 150_000}, tmp_path / "out")
    found = sweep.open_result(tmp_path / "out").first_order()
    np.testing.assert_allclose(found.first_order, FIRST, atol=2e-3)


def test_rows_give_first_order_indices_of_correlated_inputs():
    rank = 6 / np.pi * np.arcsin(0.5 / 2)  # Spearman's correlation of normals with Pearson's 0.5
    inputs = dict.fromkeys("abc", NORMAL)
    result = run(lambda a, b, c: a + b, inputs, samples=2**15, correlations=[["a", "b", rank]])
    np.testing.assert_allclose(result.first_order().first_order, [0.75, 0.75, 0], atol=3e-3)


def test_chance_does_not_inflate_the_indices_of_few_rows():
    inputs, keys = {"a": NORMAL, "b": NORMAL, "k": [0, 1, 2]}, {"samples": 100, "sampler": "random"}
    found = [run(lambda a, b, k: a + k, inputs, seed=s, **keys).first_order() for s in range(30)]
    means = np.mean([table.first_order for table in found], axis=0)
    np.testing.assert_allclose(means, [0.6, 0, 0.4], atol=0.02)


def test_rows_of_a_grid_give_exact_indices_for_each_technology():
    technologies = {"wind": {"capex": 1300}, "gas": {"capex": 500, "fuel_price": [10, 20, 60]}}
    technologies["gas"]["efficiency"] = 0.5
    inputs = {"rate": [0.03, 0.06], "lifetime": [10, 25, np.inf], "capacity_factor": 0.3}
    study = {"model": "plant", "outputs": ["lcoe"], "inputs": inputs, "technologies": technologies}
    result = sweep.run(study)
    rows = result.to_pandas()
    for found in result.first_order().itertuples():
        own = rows[rows.technology == found.technology]
        share = own.groupby(found.input).lcoe.transform("mean").var() / own.lcoe.var()
        assert found.first_order == pytest.approx(share, abs=1e-12)


def test_rows_of_a_table_with_a_discrete_and_a_skewed_column(tmp_path):
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"a": rng.choice([1, 2, 7], 5000), "b": rng.lognormal(size=5000)})
    table.to_csv(tmp_path / "cases.csv", index=False)
    inputs = {name: {"column": name} for name in table}
    result = run(lambda a, b: 4.0 * (a == 2) + b, inputs, table=str(tmp_path / "cases.csv"))
    parts = np.array([(4.0 * (table.a == 2)).var(), table.b.var()])
    np.testing.assert_allclose(result.first_order().first_order, parts / parts.sum(), atol=0.02)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"samples": 100, "store": "summary"}, "no rows"),
        ({"sensitivity": "swings"}, "at least 8 samples"),
        ({"inputs": dict.fromkeys(ANGLES, 1)}, "needs a varied input"),
    ],
)
def test_first_order_says_what_it_lacks(keys, words):
    result = run(**keys)
    with pytest.raises(InputError, match=words):
        result.first_order()


def test_morris_takes_rounding_for_no_effect():
    def model(a, b):
        return {"y": (a + 2 * b + 0.1) - (a + 2 * b)}

    found = run(model, dict.fromkeys("ab", UNIT), samples=64, sensitivity="morris").sensitivity
    assert found.status.tolist() == ["constant"] * 2 and found.mu_star.tolist() == [0, 0]
