"""The search for roots, against SciPy's brentq and functions whose roots are known."""

import numpy as np
import pytest
from scipy.optimize import brentq

from sweep.models.roots import Ending, Search
from sweep.models.route import Route
from sweep.vocabulary import ANY_NUMBER, Quantity

ANYWHERE = Route.outward(1.0, 0.5, ANY_NUMBER)
K = np.random.default_rng(0).uniform(0.1, 30, 200)


def search(function, route=ANYWHERE, k=K, **options):
    calls = np.zeros(len(k), int)

    def counted(x, cases):
        calls[cases] += 1
        return function(x, k[cases])

    return Search(counted, route, np.zeros(len(k)), **options), calls


@pytest.mark.parametrize("route", [ANYWHERE, Route.between(-1e3, 1e3)])
def test_an_affine_function_takes_three_evaluations(route):
    found, calls = search(lambda x, k: 3.3 * x - k + 7, route)
    np.testing.assert_allclose(found.x, (K - 7) / 3.3, rtol=1e-10)
    assert calls.max() == 3


@pytest.mark.parametrize(
    "function",
    [
        lambda x, k: np.exp(x) - k,
        lambda x, k: x**3 + x - k**2,
        lambda x, k: np.arctan(x - k) * 1e-12,
        lambda x, k: np.where(x < k / 2, -np.inf, x * x - k * k),
    ],
)
@pytest.mark.parametrize("route", [ANYWHERE, Route.between(-5, 100)])
def test_against_brent_and_whatever_the_batch(function, route):
    found, calls = search(function, route)
    wanted = [brentq(lambda x, k=k: max(function(x, k), -1e9), -5, 100, xtol=1e-14) for k in K]
    np.testing.assert_allclose(found.x, wanted, rtol=1e-9)
    assert not found.ending.any() and calls.mean() < 22
    assert search(function, route, K[7:9])[0].x.tolist() == found.x[7:9].tolist()


@pytest.mark.parametrize(
    ("function", "root"),
    [
        (lambda x, k: np.sqrt(x - k) - 0.01, K + 1e-4),  # beside where it has no value
        (lambda x, k: np.log(x) + k / 3, np.exp(-K / 3)),
        (lambda x, k: np.log(x) - k, np.exp(K)),
        (lambda x, k: np.where(abs(x - 2.5) < 0.2, np.nan, np.cbrt(x - 2.9)), 2.9),
        (lambda x, k: np.cbrt(x) * k + x**3, 0),
        (lambda x, k: (x - 2 - k) * (x + 1e3), 2 + K),  # the nearer of two
    ],
)
def test_awkward_roots(function, root):
    found, _ = search(function)
    np.testing.assert_allclose(found.x, root, rtol=1e-9, atol=1e-15)
    assert not found.ending.any()


@pytest.mark.parametrize(
    ("function", "ending", "side"),
    [
        (lambda x, k: x + k, Ending.NONE, -np.inf),
        (lambda x, k: k + 50 - x, Ending.NONE, np.inf),
        (lambda x, k: (x - 20) ** 2 + k, Ending.NONE, np.nan),
        (lambda x, k: k, Ending.FLAT, np.nan),
        (lambda x, k: np.nan * k, Ending.UNDEFINED, np.nan),
        (lambda x, k: np.where(x < k, -1.0, 2.0), Ending.JUMP, np.nan),
        (lambda x, k: 1 / (x - k), Ending.JUMP, np.nan),
    ],
)
@pytest.mark.parametrize("route", [Route.between(0, 40), Route.outward(5, 2, Quantity("t", 0, 40))])
def test_what_is_no_root(function, ending, side, route):
    found, _ = search(function, route)
    assert (found.ending == ending).all()
    np.testing.assert_array_equal(found.side, side)
    np.testing.assert_allclose(found.x, K if ending == Ending.JUMP else np.nan, rtol=1e-9)


def test_the_lowest_of_two_roots_within_a_range_and_the_start_of_a_plateau():
    found, _ = search(lambda x, k: (x - k) * (x - 38), Route.between(0, 40))
    np.testing.assert_allclose(found.x, K)
    assert found.several.all()
    found, _ = search(
        lambda x, k: np.maximum(k * k - x * x, 0), Route.between(0, 40), plateaus=True
    )
    np.testing.assert_allclose(found.x, K, atol=1e-7)


def test_an_excluded_bound_is_never_tried():
    def function(x, k):
        assert ((x > 0) & (x <= 1)).all()
        return 1 / x - 1e4 * k

    found, _ = search(function, Route.outward(0.5, 0.25, Quantity("fraction", 0, 1, above=True)))
    np.testing.assert_allclose(found.x, 1e-4 / K)


def test_a_start_inside_a_plateau_moves_to_its_end():
    route = Route.outward(50, 25, ANY_NUMBER)
    found, _ = search(lambda x, k: np.maximum(k - x, 0), route, plateaus=True)
    np.testing.assert_allclose(found.x, K, atol=1e-6)
    found, _ = search(lambda x, k: k * (x - 50), route, plateaus=True)
    assert (found.x == 50).all()
    found, _ = search(lambda x, k: 0 * k, route, plateaus=True)
    assert (found.ending == Ending.FLAT).all() and np.isnan(found.x).all()
