"""Merit-order dispatch, and what can be read off series of load, output and price.

Time lies on the last axis of an array, the index in pandas, or the dimension "time". The steps
stand for one year: equally, or in proportion to ``weights``.
"""

from dataclasses import dataclass
from functools import partial
from math import inf
from numbers import Integral

import numpy as np

from sweep.errors import InputError
from sweep.kernels.compiler.cases import over_cases
from sweep.kernels.plant.costs import HOURS_PER_YEAR
from sweep.kernels.plant.merit_order import dispatch_cases
from sweep.kernels.plant.series import duration_cases, market_value_cases, weighted_sum_cases
from sweep.labelled.broadcast import FormulaOutput, Values
from sweep.labelled.core_dims import TECHNOLOGY, TIME, WEIGHTS, along, hours_of, size_along
from sweep.limits import TIME_STEPS
from sweep.vocabulary import ANY_NUMBER, Quantity

MARKET_RANGES = {
    "marginal_cost": Quantity("money/MWh"),
    "value_of_lost_load": Quantity("money/MWh", 0, infinite=True),
    "weights": WEIGHTS,
    "generation": Quantity("MW"),
    "price": ANY_NUMBER,
}
_BY_PLANT_AND_STEP = {"technology": None, "time": None}


@dataclass(frozen=True)
class MarketOutcome:
    """The short-run market outcome."""

    generation: Values  # MW, by technology and time
    price: Values  # money/MWh, by time
    lost_load: Values  # MW, by time
    rent: Values  # money/MWh over marginal cost, by technology and time
    annual_rent: Values  # money/kW/year, by technology


def dispatch(
    demand: Values,
    *,
    capacity: Values,
    marginal_cost: Values,
    capacity_factor: Values = 1.0,
    value_of_lost_load: Values = inf,
    weights: Values = 1.0,
) -> MarketOutcome:
    """Meet ``demand`` (MW) from plants in order of ``marginal_cost`` (money/MWh).

    ``capacity`` (MW) and ``marginal_cost`` have one value a technology. ``capacity_factor`` is the
    share available: by technology, or by technology and time. The last plant needed sets the
    ``price``, and each cheaper one earns the ``rent`` price - marginal cost; ``annual_rent`` is its
    sum over the year, to compare with ``annual_capex``. Plants of equal cost share the load in
    proportion to what they offer. What plants up to ``value_of_lost_load`` cannot meet is
    ``lost_load``, at that price. A NaN makes each step that it bears on NaN.

    >>> import sweep
    >>> market = sweep.dispatch([400, 900, 1000], capacity=[500, 490], marginal_cost=[2, 12],
    ...                         value_of_lost_load=1012)
    >>> market.price, market.lost_load
    (array([   2.,   12., 1012.]), array([ 0.,  0., 10.]))
    """
    inputs = {
        "marginal_cost": marginal_cost,
        "capacity": capacity,
        "capacity_factor": capacity_factor,
        "demand": demand,
        "weights": weights,
        "value_of_lost_load": value_of_lost_load,
    }
    dims = {
        "marginal_cost": TECHNOLOGY,
        "capacity": TECHNOLOGY,
        "capacity_factor": (*TECHNOLOGY, *TIME),
        "demand": TIME,
        "weights": TIME,
    }
    results = along(
        _dispatch,
        inputs,
        FormulaOutput("generation", "MW", _BY_PLANT_AND_STEP),
        FormulaOutput("price", "money/MWh", {"time": None}),
        FormulaOutput("lost_load", "MW", {"time": None}),
        FormulaOutput("rent", "money/MWh", _BY_PLANT_AND_STEP),
        FormulaOutput("annual_rent", "money/kW/year", {"technology": None}),
        dims=dims,
        quantities=MARKET_RANGES,
        defaults={"capacity_factor": 1.0},
    )
    return MarketOutcome(*results)


def duration_curve(series: Values, *, weights: Values = 1.0, steps: int | None = None) -> Values:
    """A series sorted from high to low, on the dimension "duration": the share of the year.

    The curve is read in the middle of ``steps`` equal shares, by default as many as the series has.
    With equal ``weights`` that is every value once. A series with a NaN gives only NaN.

    >>> import sweep
    >>> sweep.duration_curve([3, 9, 5])
    array([9., 5., 3.])
    >>> sweep.duration_curve([3, 9], weights=[3, 1], steps=4)
    array([9., 3., 3., 3.])
    """
    if steps is None:
        steps = size_along("series", series, "time")
    elif isinstance(steps, bool) or not isinstance(steps, Integral) or not 0 < steps <= TIME_STEPS:
        raise InputError(
            f"steps is {steps!r}, but must be a whole number from 1 to {TIME_STEPS:,}."
        )
    unit = getattr(series, "attrs", {}).get("units", "as series")
    output = FormulaOutput("duration_curve", unit, {"duration": (np.arange(steps) + 0.5) / steps})
    inputs = {"series": series, "weights": weights}
    dims = dict.fromkeys(inputs, TIME)
    curve = along(partial(_duration, steps), inputs, output, dims=dims, quantities=MARKET_RANGES)
    # In a DataFrame, duration runs down the index as time did.
    return curve.T if hasattr(curve, "axes") and curve.ndim == 2 else curve


def capacity_factor(generation: Values, *, capacity: Values, weights: Values = 1.0) -> Values:
    """The mean of ``generation`` over time, as a share of ``capacity``; both are in MW.

    It is NaN for a plant of no capacity, and NaN in gives NaN out.

    >>> import sweep
    >>> sweep.capacity_factor([0, 20, 100, 80], capacity=100)
    0.5
    """
    return along(
        _capacity_factor,
        {"generation": generation, "capacity": capacity, "weights": weights},
        FormulaOutput("capacity_factor", "fraction"),
        dims={"generation": TIME, "weights": TIME},
        quantities=MARKET_RANGES,
    )


def market_value(*, price: Values, generation: Values, weights: Values = 1.0) -> Values:
    """What a plant's mean MWh sells for: the sum of price × generation over that of generation.

    ``generation`` may be in MW or a share of capacity. The result is in money/MWh. It is NaN with
    no generation, or a NaN in it, or a NaN price in a step in which the plant runs.

    >>> import sweep
    >>> sweep.market_value(price=[-10, 50, 200], generation=[3, 1, 0])
    5.0
    """
    inputs = {"price": price, "generation": generation, "weights": weights}
    output = FormulaOutput("market_value", "money/MWh")
    dims = dict.fromkeys(inputs, TIME)
    return along(_market_value, inputs, output, dims=dims, quantities=MARKET_RANGES)


def high_to_low(series: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a series sorted downwards, with any NaN first, and each step's share of the year."""
    shares = hours_of(weights) / HOURS_PER_YEAR
    if (shares == shares[..., :1]).all():
        return np.sort(series)[..., ::-1], shares
    order, shares = np.broadcast_arrays(np.argsort(series), shares)
    return np.sort(series)[..., ::-1], np.take_along_axis(shares, order, axis=-1)[..., ::-1]


def _dispatch(
    marginal_cost: np.ndarray,
    capacity: np.ndarray,
    capacity_factor: np.ndarray,
    demand: np.ndarray,
    weights: np.ndarray,
    value_of_lost_load: np.ndarray,
) -> list[np.ndarray]:
    plants, steps = capacity_factor.shape[-2:]
    supply = [(marginal_cost, 1), (capacity, 1), (capacity_factor, 2)]
    inputs = [*supply, (demand, 1), (hours_of(weights), 1), (value_of_lost_load, 0)]
    shapes = [(plants, steps), (steps,), (steps,), (plants, steps), (plants,)]  # as MarketOutcome
    return over_cases(dispatch_cases, inputs, shapes)


def _duration(steps: int, series: np.ndarray, weights: np.ndarray) -> list[np.ndarray]:
    values, shares = high_to_low(series, weights)
    return over_cases(duration_cases, [(values, 1), (shares.cumsum(axis=-1), 1)], [(steps,)])


def _capacity_factor(
    generation: np.ndarray, capacity: np.ndarray, weights: np.ndarray
) -> list[np.ndarray]:
    (energy,) = over_cases(weighted_sum_cases, [(generation, 1), (hours_of(weights), 1), (0, 0)])
    return [np.where(capacity > 0, energy / HOURS_PER_YEAR / capacity, np.nan)]


def _market_value(
    price: np.ndarray, generation: np.ndarray, weights: np.ndarray
) -> list[np.ndarray]:
    return over_cases(market_value_cases, [(price, 1), (generation, 1), (hours_of(weights), 1)])
