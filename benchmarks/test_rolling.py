"""A battery's year of day-ahead windows, against a warm loop over highspy.

The loop keeps one HiGHS model of a window, changes its prices and its opening level, and solves it
from the last basis. Both sides start from the file of prices.
"""

import tomllib
from contextlib import chdir

import highspy
import numpy as np
import pandas as pd
from scipy import sparse

import sweep

TARGET, GOAL = 3, 30
LOOK_AHEAD, KEEP = 36, 24
EFFICIENCY, DISCHARGE_COST, ENERGY = 0.94, 20.0, 2.0  # of the study's battery of 1 MW


def battery_model(hours, cyclic=False):
    """Return HiGHS with the columns charge, discharge and level, and a row for each hour."""
    each = sparse.eye_array(hours)
    before = sparse.eye_array(hours, k=-1) + cyclic * sparse.eye_array(hours, k=hours - 1)
    matrix = sparse.hstack([-EFFICIENCY * each, each / EFFICIENCY, each - before], format="csc")
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_ = lp.col_lower_ = np.zeros(3 * hours)
    lp.col_upper_ = np.repeat([1.0, 1.0, ENERGY], hours)
    lp.row_lower_ = lp.row_upper_ = np.zeros(hours)
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
    lp.a_matrix_.value_ = matrix.data
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.passModel(lp)
    return highs


def solve(highs, prices):
    """Return the cost of each hour, and the level at its end."""
    costs = np.concatenate([prices, DISCHARGE_COST - prices])
    highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
    highs.run()
    values = np.array(highs.getSolution().col_value).reshape(3, -1)
    return (costs.reshape(2, -1) * values[:2]).sum(axis=0), values[2]


def warm_loop(file, with_foresight):
    prices = pd.read_csv(file, usecols=["price"]).price.to_numpy()
    highs, level, total = battery_model(LOOK_AHEAD), 0.0, 0.0
    for start in range(0, len(prices), KEEP):
        seen = prices[start : start + LOOK_AHEAD]
        if len(seen) < LOOK_AHEAD:
            highs = battery_model(len(seen))
        highs.changeRowBounds(0, level, level)
        costs, levels = solve(highs, seen)
        total += costs[:KEEP].sum()
        level = levels[:KEEP][-1]
    if not with_foresight:
        return [total]
    return [total, solve(battery_model(len(prices), cyclic=True), prices)[0].sum()]


def compare(made, shared, outputs):
    folder = shared / "cases" / "projects"
    keys = tomllib.loads((folder / "day_ahead.toml").read_text()) | {"outputs": outputs}
    with chdir(folder):
        ours = made.ours(lambda: sweep.run(keys)).to_pandas()[outputs].iloc[0]
    file = shared / "data" / "series" / "site.csv"
    theirs = made.peer("a warm highspy loop", lambda: warm_loop(file, len(outputs) > 1))
    np.testing.assert_allclose(ours, theirs, rtol=5e-5)


def test_day_ahead(row, shared):
    job = "a battery's 365 daily windows of 36 hours, from the file of prices"
    compare(row("rolling dispatch", job, target=TARGET, goal=GOAL), shared, ["total_cost"])


def test_day_ahead_beside_foresight(row, shared):
    job = "the same, and the year with perfect foresight"
    compare(row("rolling and foresight", job), shared, ["total_cost", "foresight_cost"])
