"""Screening curves: a plant costs fixed + capacity factor × marginal for each MW and hour."""

import math

import numpy as np

from sweep.kernels.compiler.elementwise import elementwise
from sweep.kernels.compiler.jit import inline, kernel
from sweep.kernels.finance.roots import Floats
from sweep.kernels.plant.costs import HOURS_PER_YEAR, KW_PER_MW
from sweep.kernels.plant.merit_order import any_nan, ranking

# Capacity factors this close are the same but for rounding.
TIE = 1e-12


@inline
def hourly_cost(annual_cost: float) -> float:
    """Convert money/kW/year to money/MW/hour."""
    return annual_cost * KW_PER_MW / HOURS_PER_YEAR


@elementwise
def screening_cost(annual_cost: float, marginal_cost: float, capacity_factor: float) -> float:
    """Return a plant's cost at a capacity factor, in money for each MW and hour."""
    return hourly_cost(annual_cost) + capacity_factor * marginal_cost


@kernel
def envelope(annual_cost: Floats, marginal_cost: Floats, lower: Floats, upper: Floats) -> None:
    """Write the range of capacity factors in which each plant is the cheapest, or NaN if none.

    Of identical plants, the first takes the range. A plant with an infinite cost has none.
    """
    for plant in range(len(lower)):
        lower[plant] = upper[plant] = math.nan
    if any_nan(annual_cost) or any_nan(marginal_cost):
        return
    # From base load to peak load; the front of ``order`` doubles as the stack of plants kept.
    order = ranking(marginal_cost, annual_cost)
    stacked = 0
    for i in range(len(order)):
        plant = order[i]
        if math.isinf(annual_cost[plant]) or math.isinf(marginal_cost[plant]):
            continue
        crossing = 1.0
        while stacked > 0:
            rival = order[stacked - 1]
            saving = hourly_cost(annual_cost[rival] - annual_cost[plant])
            crossing = saving / (marginal_cost[plant] - marginal_cost[rival]) if saving > 0 else 0.0
            if crossing < upper[rival] * (1.0 - TIE):
                break
            lower[rival] = upper[rival] = math.nan
            stacked -= 1
            crossing = 1.0
        if crossing > 0.0:
            if stacked > 0:
                lower[order[stacked - 1]] = crossing
            order[stacked] = plant
            lower[plant], upper[plant] = 0.0, crossing
            stacked += 1


@kernel
def envelope_cases(
    rows: np.ndarray, annual_cost: Floats, marginal_cost: Floats, lower: Floats, upper: Floats
) -> None:
    """Find the `envelope` of each case, as `compiler.cases` lays them out."""
    for case in range(len(rows)):
        envelope(annual_cost[rows[case, 0]], marginal_cost[rows[case, 1]], lower[case], upper[case])


@kernel
def _steps_within(duration: Floats, share: float) -> int:
    """Count the steps of highest load that together last no longer than ``share`` of the year."""
    low, high = 0, len(duration)
    while low < high:
        middle = (low + high) // 2
        if duration[middle] <= share:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def _served(load: Floats, duration: Floats, mean: Floats, share: float) -> tuple[float, float]:
    """Return the load that is exceeded for ``share`` of the time, and the mean load under it.

    Where ``share`` falls on the edge between two steps, every load between theirs costs the same.
    The middle one is returned, as that of the smooth curve which the steps stand for.
    """
    last = len(load) - 1
    if share >= 1.0:
        return 0.0, 0.0
    if share <= 0.0:
        return load[0], mean[last]
    before = min(_steps_within(duration, share * (1.0 - TIE)), last)
    after = min(_steps_within(duration, share * (1.0 + TIE)), last)
    threshold = 0.5 * (load[before] + load[after])
    mean_excess = mean[after - 1] - threshold * duration[after - 1] if after > 0 else 0.0
    return threshold, mean[last] - mean_excess


@kernel
def capacity_cases(
    rows: np.ndarray,
    lower: Floats,
    upper: Floats,
    load: Floats,
    duration: Floats,
    mean: Floats,
    capacity: Floats,
    generation: Floats,
) -> None:
    """Write each plant's optimal MW and MWh a year, given its range on the `envelope`.

    ``load`` is sorted from high to low, and is not negative. ``duration`` is the running sum of the
    steps' shares of the year, and ``mean`` is the running sum of share × load.
    """
    for case in range(len(rows)):
        low, high = lower[rows[case, 0]], upper[rows[case, 1]]
        loads, durations, means = load[rows[case, 2]], duration[rows[case, 3]], mean[rows[case, 4]]
        known = False
        for plant in range(len(low)):
            known |= not math.isnan(low[plant])
        known &= not math.isnan(means[-1])
        for plant in range(len(low)):
            capacity[case, plant] = generation[case, plant] = 0.0 if known else math.nan
            if known and not math.isnan(low[plant]):
                top, under_top = _served(loads, durations, means, low[plant])
                bottom, under_bottom = _served(loads, durations, means, high[plant])
                capacity[case, plant] = top - bottom
                generation[case, plant] = HOURS_PER_YEAR * (under_top - under_bottom)


@kernel
def cheapest_cases(rows: np.ndarray, cost: Floats, out: Floats) -> None:
    """Write the index of each case's first lowest cost, or -1 if all are NaN or +inf."""
    for case in range(len(rows)):
        costs = cost[rows[case, 0]]
        best, lowest = -1, math.inf
        for i in range(len(costs)):
            if costs[i] < lowest:
                best, lowest = i, costs[i]
        out[case] = best
