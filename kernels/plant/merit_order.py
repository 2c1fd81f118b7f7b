"""Short-run dispatch of fixed capacities in order of marginal cost."""

import math

import numpy as np

from sweep.kernels.compiler.jit import kernel
from sweep.kernels.finance.roots import Floats
from sweep.kernels.plant.costs import KW_PER_MW

# Demand that is left only by rounding, as in 0.8 - 0.7 - 0.1, does not start the next plant.
ROUNDING = 1e-13


@kernel
def ranking(first: Floats, second: Floats) -> np.ndarray:
    """Return the indices in ascending order of ``first``, then ``second``, then as listed.

    This is a Shell sort, since plants are few and NumPy's sorts take seconds to compile.
    """
    order = np.arange(len(first))
    gap = len(order)
    while gap > 1:
        gap = 1 if gap < 5 else gap * 5 // 11
        for i in range(gap, len(order)):
            moved = order[i]
            j = i
            key = (first[moved], second[moved], moved)
            while j >= gap and key < (
                first[order[j - gap]],
                second[order[j - gap]],
                order[j - gap],
            ):
                order[j] = order[j - gap]
                j -= gap
            order[j] = moved
    return order


@kernel
def any_nan(values: Floats) -> bool:
    has_nan = False
    for value in values:
        has_nan |= math.isnan(value)
    return has_nan


@kernel
def _offer(capacity: Floats, availability: Floats, plant: int, step: int) -> float:
    """Return the MW that a plant can generate in a step."""
    return capacity[plant] * availability[plant, step]


@kernel
def merit_order(
    marginal_cost: Floats,
    capacity: Floats,
    availability: Floats,
    demand: Floats,
    value_of_lost_load: float,
    generation: Floats,
    price: Floats,
    lost_load: Floats,
) -> None:
    """Dispatch one system, filling ``generation``, ``price`` and ``lost_load``.

    ``availability`` and ``generation`` have the shape (plants, steps). The last plant that is
    needed sets the price; at zero demand, the first that would be needed does. Plants of equal cost
    run at the same share of what they offer. A NaN makes each step that it bears on NaN.
    """
    plants = len(marginal_cost)
    unknown = any_nan(marginal_cost) or math.isnan(value_of_lost_load)
    order = ranking(marginal_cost, marginal_cost)
    for step in range(len(demand)):
        unserved = demand[step]
        total = demand[step]  # only to find a NaN among this step's inputs
        for plant in range(plants):
            generation[plant, step] = 0.0
            total += _offer(capacity, availability, plant, step)
        if unknown or math.isnan(total):
            price[step] = lost_load[step] = math.nan
            for plant in range(plants):
                generation[plant, step] = math.nan
            continue
        price[step] = value_of_lost_load
        start = 0
        while start < plants and marginal_cost[order[start]] <= value_of_lost_load:
            # The plants from ``start`` to ``stop`` in the order have the same cost.
            cost = marginal_cost[order[start]]
            stop = start
            offered = 0.0
            while stop < plants and marginal_cost[order[stop]] == cost:
                offered += _offer(capacity, availability, order[stop], step)
                stop += 1
            if offered > 0.0:
                for plant in order[start:stop]:
                    offer = _offer(capacity, availability, plant, step)
                    generation[plant, step] = (
                        offer if offered <= unserved else offer / offered * unserved
                    )
                unserved -= offered
                if unserved <= ROUNDING * demand[step]:
                    price[step] = cost
                    unserved = 0.0
                    break
            start = stop
        lost_load[step] = unserved


@kernel
def rent(price: float, marginal_cost: float) -> float:
    """Return what a plant earns over its marginal cost on each MWh: zero if it is out of merit."""
    return 0.0 if price <= marginal_cost else price - marginal_cost


@kernel
def dispatch_cases(
    rows: np.ndarray,
    marginal_cost: Floats,
    capacity: Floats,
    availability: Floats,
    demand: Floats,
    hours: Floats,
    value_of_lost_load: Floats,
    generation: Floats,
    price: Floats,
    lost_load: Floats,
    rents: Floats,
    annual_rent: Floats,
) -> None:
    """Dispatch many systems, as `compiler.cases` lays them out. The annual rent is in money/kW."""
    for case in range(len(rows)):
        cost = marginal_cost[rows[case, 0]]
        available = availability[rows[case, 2]]
        weight = hours[rows[case, 4]]
        merit_order(
            cost,
            capacity[rows[case, 1]],
            available,
            demand[rows[case, 3]],
            value_of_lost_load[rows[case, 5]],
            generation[case],
            price[case],
            lost_load[case],
        )
        for plant in range(len(cost)):
            total = 0.0
            for step in range(len(weight)):
                rents[case, plant, step] = rent(price[case, step], cost[plant])
                sold = weight[step] * available[plant, step]
                total += sold * rents[case, plant, step] if sold != 0.0 else 0.0
            annual_rent[case, plant] = total / KW_PER_MW
