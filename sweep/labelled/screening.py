"""Which plants to build, and how much of each, with no solver."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from math import inf
from typing import Any

import numpy as np

from sweep.kernels.compiler.cases import over_cases
from sweep.kernels.plant.costs import KW_PER_MW
from sweep.kernels.plant.screening import (
    capacity_cases,
    cheapest_cases,
    envelope_cases,
    screening_cost,
)
from sweep.labelled.broadcast import FormulaOutput, Values, broadcast
from sweep.labelled.core_dims import TECHNOLOGY, TIME, along, labels_along
from sweep.labelled.dispatch import MARKET_RANGES, high_to_low
from sweep.vocabulary import Quantity

# Residual load may be negative.
_RANGES = MARKET_RANGES | {"demand": Quantity("MW")}
_BY_TECHNOLOGY = {"technology": None}
_COSTS = dict.fromkeys(("annual_capex", "marginal_cost", "fixed_om"), TECHNOLOGY)
# Each block sorts the demand again, so blocks that share one series are made large.
_CASES_FOR_ONE_SORT = 1 << 15


@dataclass(frozen=True)
class Crossings:
    """The capacity factors between which each technology is the cheapest."""

    lower: Values
    upper: Values


@dataclass(frozen=True)
class Mix:
    """The fleet of least cost."""

    capacity: Values  # MW, by technology
    generation: Values  # MWh/year, by technology
    lost_load: Values  # MW at the peak
    lost_energy: Values  # MWh/year
    total_cost: Values  # money/year


def screening_curves(
    *, annual_capex: Values, marginal_cost: Values, capacity_factor: Values, fixed_om: Values = 0.0
) -> Values:
    """What one MW costs for each hour of the year, if it runs at ``capacity_factor``.

    ``1000 × (annual_capex + fixed_om) / 8760 + capacity_factor × marginal_cost``, in money/MW/hour,
    from money/kW/year and money/MWh. Costs given as dicts add a last dimension, "technology".
    NaN in gives NaN out.

    >>> import sweep
    >>> sweep.screening_curves(annual_capex=87.6, marginal_cost=12, capacity_factor=[0, 0.5, 1])
    array([10., 16., 22.])
    """
    inputs = dict(locals())
    output = FormulaOutput("screening_curves", "money/MW/hour")
    if any(isinstance(inputs[name], Mapping) for name in _COSTS):
        by_name = replace(output, dims=_BY_TECHNOLOGY)
        return along(_curves_by_name, inputs, by_name, dims=_COSTS, quantities=_RANGES)
    return broadcast(_curves, inputs, output, quantities=_RANGES, fused=True)


def crossing_points(
    *,
    annual_capex: Values,
    marginal_cost: Values,
    fixed_om: Values = 0.0,
    value_of_lost_load: Values = inf,
) -> Crossings:
    """The capacity factors, ``lower`` and ``upper``, between which each technology is the cheapest.

    They are where the ``screening_curves`` cross on their lower envelope, and NaN for a technology
    that is off it. Below the least ``lower``, load is best left unserved. Of identical
    technologies the first takes the range. A NaN in any cost makes the whole case NaN.

    >>> import sweep
    >>> sweep.crossing_points(
    ...     annual_capex=[131.4, 87.6], marginal_cost=[2, 12], value_of_lost_load=1012)
    Crossings(lower=array([0.5 , 0.01]), upper=array([1. , 0.5]))
    """
    inputs = dict(locals())
    outputs = [FormulaOutput(end, "fraction", _BY_TECHNOLOGY) for end in ("lower", "upper")]
    return Crossings(*along(_crossings, inputs, *outputs, dims=_COSTS, quantities=_RANGES))


def optimal_capacities(
    demand: Values,
    *,
    annual_capex: Values,
    marginal_cost: Values,
    fixed_om: Values = 0.0,
    value_of_lost_load: Values = inf,
    weights: Values = 1.0,
) -> Mix:
    """The fleet of always available plants that meets ``demand`` (MW) at least cost in a year.

    Each technology serves the band of the load duration curve between its ``crossing_points``;
    those off the envelope get nothing. The result has each one's ``capacity`` (MW) and
    ``generation`` (MWh/year), the ``lost_load`` at the peak (MW), the ``lost_energy`` (MWh/year)
    and the ``total_cost`` (money/year). Negative demand, as in a residual load, needs no plant.
    A NaN in any input makes the whole case NaN.

    >>> import numpy as np, sweep
    >>> mix = sweep.optimal_capacities(np.arange(0.5, 1000), annual_capex=[131.4, 87.6],
    ...                                marginal_cost=[2, 12], value_of_lost_load=1012)
    >>> mix.capacity, round(mix.total_cost)
    (array([500., 490.]), 128772000)
    """
    inputs = {
        "annual_capex": annual_capex,
        "marginal_cost": marginal_cost,
        "fixed_om": fixed_om,
        "value_of_lost_load": value_of_lost_load,
        "demand": demand,
        "weights": weights,
    }
    one_series = max(getattr(series, "ndim", 1) for series in (demand, weights)) <= 1
    results = along(
        _mix,
        inputs,
        FormulaOutput("capacity", "MW", _BY_TECHNOLOGY),
        FormulaOutput("generation", "MWh/year", _BY_TECHNOLOGY),
        FormulaOutput("lost_load", "MW"),
        FormulaOutput("lost_energy", "MWh/year"),
        FormulaOutput("total_cost", "money/year"),
        dims=_COSTS | {"demand": TIME, "weights": TIME},
        quantities=_RANGES,
        block=_CASES_FOR_ONE_SORT if one_series else None,
    )
    return Mix(*results)


def cheapest(cost: Values) -> Values:
    """The technology with the lowest ``cost`` in each cell: its name, or else its position.

    Technologies are the keys of a dict, the last axis, or the dimension "technology". A tie goes
    to the first. A NaN or infinite cost is no candidate; a cell with none has "", or position -1.

    >>> import sweep
    >>> sweep.cheapest({"wind": [40, 60], "gas": 50})
    array(['wind', 'gas'], dtype='<U4')
    """
    names = labels_along(cost, "technology")
    if names is None:
        table = None
    elif all(isinstance(name, str) for name in names):
        table = np.array([*names, ""])
    else:
        table = np.fromiter([*names, ""], dtype=object)
    output = FormulaOutput("cheapest", "", dtype=np.int64 if table is None else table.dtype)
    function = partial(_cheapest, table)
    return along(function, {"cost": cost}, output, dims={"cost": TECHNOLOGY}, quantities={})


def _curves(
    annual_capex: Any, marginal_cost: Any, capacity_factor: Any, fixed_om: Any, out: Any = None
) -> np.ndarray:
    return screening_cost(annual_capex + fixed_om, marginal_cost, capacity_factor, out=out)


def _curves_by_name(capacity_factor: np.ndarray, **costs: np.ndarray) -> list[np.ndarray]:
    return [_curves(capacity_factor=capacity_factor[..., None], **costs)]


def _lines(
    annual_capex: Any, marginal_cost: Any, fixed_om: Any, value_of_lost_load: Any
) -> tuple[np.ndarray, np.ndarray]:
    """Return each technology's annual and marginal cost, which define its screening curve.

    Lost load is added as a last technology, which costs nothing to build.
    """
    annual = annual_capex + fixed_om
    running, lost = np.broadcast_arrays(marginal_cost, value_of_lost_load[..., None])
    return (
        np.concatenate([annual, np.zeros_like(annual[..., :1])], axis=-1),
        np.concatenate([running, lost[..., :1]], axis=-1),
    )


def _envelope(annual: np.ndarray, running: np.ndarray) -> list[np.ndarray]:
    """Return the lower and upper capacity factor between which each technology is cheapest."""
    return over_cases(envelope_cases, [(annual, 1), (running, 1)], [annual.shape[-1:]] * 2)


def _crossings(**costs: np.ndarray) -> list[np.ndarray]:
    return [ends[..., :-1] for ends in _envelope(*_lines(**costs))]


def _mix(demand: np.ndarray, weights: np.ndarray, **costs: np.ndarray) -> list[np.ndarray]:
    """Return the fields of a `Mix`. Until the end, lost load is the last technology."""
    annual, running = _lines(**costs)
    load, shares = high_to_low(np.maximum(demand, 0), weights)
    curve = load, shares.cumsum(axis=-1), (shares * load).cumsum(axis=-1)
    inputs = [(each, 1) for each in (*_envelope(annual, running), *curve)]
    capacity, energy = over_cases(capacity_cases, inputs, [annual.shape[-1:]] * 2)
    cost = KW_PER_MW * annual * capacity + np.where(energy == 0, 0, running * energy)
    return [capacity[..., :-1], energy[..., :-1], capacity[..., -1], energy[..., -1], cost.sum(-1)]


def _cheapest(table: np.ndarray | None, cost: np.ndarray) -> list[np.ndarray]:
    """Return the position of the least cost, or its entry in ``table``, a list of names.

    The table's last entry is "", which the position -1 picks where there is no candidate.
    """
    position = over_cases(cheapest_cases, [(cost, 1)])[0].astype(np.int64)
    return [position if table is None else table[position[..., None]][..., 0]]
