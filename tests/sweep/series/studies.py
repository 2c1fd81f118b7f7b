"""Synthetic series, and small studies of each model that take them."""

import numpy as np
import pandas as pd
import xarray as xr

import sweep

TIMES = pd.date_range("2019-03-01", periods=72, freq="h")
SITES = ["north", "east", "south"]


def weather(seed=0, times=TIMES, **coords):
    """Random capacity factors along time and the given dimensions."""
    shape = (len(times), *map(len, coords.values()))
    values = np.random.default_rng(seed).uniform(0.05, 0.8, shape)
    return xr.DataArray(values, {"time": times, **coords}, ["time", *coords], name="wind")


def prices(seed=9, times=TIMES, **coords):
    return (weather(seed, times, **coords) * 200 - 40).rename("price").assign_attrs(units="EUR/MWh")


def plant(wind, price=50.0, inputs=(), **keys):
    fixed = {"capex": 1200, "rate": 0.05, "lifetime": 20}
    inputs = fixed | {"capacity_factor": wind, "price": price} | dict(inputs)
    return {"model": "plant", "outputs": ["lcoe", "npv"], "inputs": inputs, **keys}


def horizon(wind, price=50.0, inputs=(), **keys):
    return {
        "model": "horizon",
        "years": {"first": 2030, "last": 2030},
        "outputs": ["total_cost", "wind_built"],
        "inputs": {"rate": 0.05, "lifetime": 20, "demand": 100} | dict(inputs),
        "technologies": {
            "wind": {"capex": 900, "capacity_factor": wind},
            "gas": {"capex": 500, "variable_om": 150},
        },
        "markets": {"grid": {"price": price, "capacity": 10}},
        **keys,
    }


def _revenue(wind, price):
    return {"revenue": (wind * price.reshape(len(wind), -1)).mean(axis=1)}


def function(wind, price=50.0, inputs=(), **keys):
    return {"model": _revenue, "inputs": {"wind": wind, "price": price} | dict(inputs), **keys}


MODELS = [plant, horizon, function]


def answers(study, **options):
    """The outputs of a study, as (case, output)."""
    result = sweep.run(study, **options)
    return result.to_pandas()[list(result.outputs)].to_numpy()
