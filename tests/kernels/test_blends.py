import numpy as np
import pytest
from scipy.optimize import linprog

from sweep.kernels.lp.blends import cheapest_blends


@pytest.mark.parametrize("seed", range(8))
def test_the_cheapest_blend_is_the_optimum_of_its_lp(seed):
    random = np.random.default_rng(seed)
    count, size, cases = seed % 4 + 1, 30, 12
    # Whole numbers give ties, and so degenerate steps.
    rows = random.integers(-3, 4, (count, size)) / 3
    prices, coordinates = random.normal(size=(3, size)), random.normal(size=(cases, 3))
    limits = random.integers(-4, 3, (cases, count)) / 3
    points, weights = np.zeros((cases, count + 1), np.int64), np.zeros((cases, count + 1))
    least = cheapest_blends(rows, prices, coordinates, limits, points, weights)
    for case, price in enumerate(coordinates @ prices):
        reference = linprog(price, rows, limits[case], np.ones((1, size)), [1.0])
        assert least[case] == pytest.approx(reference.fun if reference.success else np.inf)
        if reference.success:
            assert price[points[case]] @ weights[case] == pytest.approx(least[case])
            assert (rows[:, points[case]] @ weights[case] <= limits[case] + 1e-8).all()
