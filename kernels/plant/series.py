"""Sums along a series of years, time steps or parts. ``compiler.cases`` gives the layout."""

import math

import numpy as np

from sweep.kernels.compiler.jit import kernel
from sweep.kernels.finance.roots import Floats
from sweep.kernels.plant import learning

_cost_at_share = learning.cost_at_share.scalar
_log_growth = learning.log_growth.scalar
_mean_share = learning.mean_share.scalar
_remaining_share = learning.remaining_share.scalar


@kernel
def present_value(flows: Floats, rate: float) -> float:
    """Return the value at t = 0 of flows at t = 0, 1, 2, ..."""
    factor = 1.0 / (1.0 + rate)
    total = 0.0
    for t in range(len(flows) - 1, -1, -1):
        total = total * factor + flows[t]
    return total


@kernel
def present_value_cases(rows: np.ndarray, flows: Floats, rate: Floats, out: Floats) -> None:
    """Write each case's `present_value`."""
    for case in range(len(rows)):
        out[case] = present_value(flows[rows[case, 0]], rate[rows[case, 1]])


@kernel
def levelised_cost_cases(
    rows: np.ndarray, costs: Floats, energy: Floats, rate: Floats, out: Floats
) -> None:
    """Write each case's present value of costs over its present value of energy."""
    for case in range(len(rows)):
        case_rate = rate[rows[case, 2]]
        out[case] = present_value(costs[rows[case, 0]], case_rate) / present_value(
            energy[rows[case, 1]], case_rate
        )


@kernel
def weighted_sum(values: Floats, weights: Floats) -> float:
    total = 0.0
    for i in range(len(values)):
        total += values[i] * weights[i]
    return total


@kernel
def weighted_sum_cases(
    rows: np.ndarray, values: Floats, weights: Floats, extra: Floats, out: Floats
) -> None:
    """Write each case's sum of values × weights, plus its ``extra``."""
    for case in range(len(rows)):
        out[case] = (
            weighted_sum(values[rows[case, 0]], weights[rows[case, 1]]) + extra[rows[case, 2]]
        )


@kernel
def market_value(price: Floats, generation: Floats, hours: Floats) -> float:
    """Return the mean price of each MWh generated, or NaN if none is generated."""
    income = energy = 0.0
    for step in range(len(price)):
        sold = generation[step] * hours[step]
        energy += sold
        income += sold * price[step] if sold != 0.0 else 0.0
    return income / energy if energy != 0.0 else math.nan


@kernel
def market_value_cases(
    rows: np.ndarray, price: Floats, generation: Floats, hours: Floats, out: Floats
) -> None:
    """Write each case's `market_value`."""
    for case in range(len(rows)):
        out[case] = market_value(
            price[rows[case, 0]], generation[rows[case, 1]], hours[rows[case, 2]]
        )


@kernel
def duration_cases(rows: np.ndarray, values: Floats, duration: Floats, out: Floats) -> None:
    """Write each case's duration curve, read at the middle of equal steps.

    ``values`` are sorted, and ``duration`` has the share of the time at which each of them ends.
    """
    steps = out.shape[1]
    for case in range(len(rows)):
        curve, ends = values[rows[case, 0]], duration[rows[case, 1]]
        i = 0
        for step in range(steps):
            while i < len(curve) - 1 and ends[i] < (step + 0.5) / steps:
                i += 1
            out[case, step] = math.nan if math.isnan(curve[0] + ends[-1]) else curve[i]


@kernel
def cost_path_cases(
    rows: np.ndarray,
    deployment: Floats,
    research: Floats,
    cost: Floats,
    initial: Floats,
    exponent: Floats,
    floor: Floats,
    initial_knowledge: Floats,
    research_exponent: Floats,
    integral: Floats,
    out: Floats,
) -> None:
    """Write each year's unit cost, as experience and knowledge grow from year to year.

    It is the cost at the start of the year, or with ``integral`` the mean over that year's build.
    """
    for case in range(len(rows)):
        row = rows[case]
        built, spent = deployment[row[0]], research[row[1]]
        experience = first_experience = initial[row[3]]
        knowledge = first_knowledge = initial_knowledge[row[6]]
        for year in range(len(built)):
            added = built[year] if integral[row[8]] else 0.0
            share = _mean_share(experience, added, first_experience, exponent[row[4]])
            knowledge_growth = _log_growth(knowledge, first_knowledge)
            share *= _remaining_share(knowledge_growth, research_exponent[row[7]])
            out[case, year] = _cost_at_share(cost[row[2]], floor[row[5]], share)
            experience += built[year]
            knowledge += spent[year]
