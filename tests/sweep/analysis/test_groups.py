"""Sobol and Morris by groups of inputs, against closed forms and SALib."""

import numpy as np
import pytest

import sweep

GROUPS = {"outer": ["a", "c"]}


def ishigami(a, b, c):
    return np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)


def linear(a, b, c):
    return 3 * a + 2 * b - c


def run(model, method, bounds, groups=GROUPS, **keys):
    inputs = {name: {"uniform": bounds} for name in "abc"}
    keys |= {"samples": 8192, "sensitivity": method, "groups": groups}
    return sweep.run({"model": model, "inputs": inputs, **keys})


def test_a_group_holds_the_interactions_of_its_members():
    result = run(ishigami, "sobol", [-np.pi, np.pi], second_order=True)
    found = result.sensitivity
    assert found.input.tolist() == ["outer", "b"]
    assert result.to_xarray().sizes["run"] == 6
    # Ishigami's indices: a 0.3139, b 0.4424, and a with c 0.2437.
    assert np.allclose(found[["first_order", "total_order"]].T, [0.5576, 0.4424], atol=0.01)


def test_a_group_has_an_effect_without_a_sign():
    found = run(linear, "morris", [0, 1]).sensitivity
    assert np.allclose(found.mu_star, [(abs(3 - 1) + abs(3 + 1)) / 2, 2], rtol=0.01)
    assert np.allclose(found.mu, [np.nan, 2], equal_nan=True)


def test_salib_agrees():
    salib = pytest.importorskip("SALib")

    def problem(bounds):
        keys = {"names": list("abc"), "groups": ["outer", "b", "outer"], "bounds": [bounds] * 3}
        return salib.ProblemSpec(keys)

    theirs = problem([-np.pi, np.pi]).sample_sobol(8192, seed=1).evaluate(lambda x: ishigami(*x.T))
    theirs = theirs.analyze_sobol(num_resamples=2, seed=1).analysis
    ours = run(ishigami, "sobol", [-np.pi, np.pi]).sensitivity
    assert np.allclose(
        ours[["first_order", "total_order"]].T, [theirs["S1"], theirs["ST"]], atol=0.01
    )
    theirs = problem([0, 1]).sample_morris(1000, seed=1).evaluate(lambda x: linear(*x.T))
    theirs = theirs.analyze_morris(num_resamples=2, seed=1).analysis
    assert np.allclose(
        run(linear, "morris", [0, 1]).sensitivity.mu_star, theirs["mu_star"], rtol=0.04
    )


@pytest.mark.parametrize(
    ("method", "groups", "words"),
    [
        (None, GROUPS, "groups has no effect"),
        ("sobol", {"g": ["a", "d"]}, "'d', which is not a random input"),
        ("sobol", {"g": ["a"], "h": ["a"]}, "in g already"),
        ("sobol", {"b": ["a"]}, "has the name of an input"),
    ],
)
def test_bad_groups_are_refused(method, groups, words):
    with pytest.raises(sweep.InputError, match=words):
        run(linear, method, [0, 1], groups)


def test_inputs_may_be_correlated_within_a_group():
    """A rank correlation of 0.4826 is a linear one of 0.5, so a + c has the variance 3."""
    study = {"model": lambda a, b, c: a + b + c, "samples": 4096, "groups": GROUPS}
    study |= {"inputs": {name: {"normal": [20, 1]} for name in "abc"}, "sensitivity": "sobol"}
    found = sweep.run(study | {"correlations": [["a", "c", 0.4826]]}).sensitivity
    assert np.allclose(found[["first_order", "total_order"]].T, [0.75, 0.25], atol=0.01)
    for method in ("sobol", "morris"):
        rows = sweep.run(study | {"correlations": [["a", "c", 0.8]], "sensitivity": method})
        for _, draws in rows.to_pandas().groupby("run"):
            assert draws.a.rank().corr(draws.c.rank()) == pytest.approx(0.8, abs=0.02)
        with pytest.raises(sweep.InputError, match="independent inputs, but correlations pairs"):
            sweep.run(study | {"correlations": [["a", "b", 0.5]], "sensitivity": method})
