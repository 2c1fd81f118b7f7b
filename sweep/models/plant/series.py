"""Reduces a plant's time series to the two numbers that its economics depend on."""

import numpy as np

from sweep.errors import Faults, InputError
from sweep.labelled.dispatch import market_value
from sweep.resolver import Component
from sweep.spec.sources import SeriesSource, Window

_KEYS = ("capacity_factor", "price")
_NEARLY_A_YEAR = 52 * 168  # hours


def reduce_series(plants: list[Component], window: Window | None, faults: Faults) -> list[str]:
    """Put the mean in place of a capacity factor, and the market value in place of a price."""
    notes: list[str] = []
    known: dict[tuple[str, ...], dict[str, float]] = {}
    for plant in plants:
        keys = [key for key in _KEYS if isinstance(plant.values.get(key), SeriesSource)]
        origins = tuple(plant.origins[key] for key in keys)
        if keys and origins not in known:
            known[origins] = {}
            with faults.at():
                known[origins] = _means(plant, keys, window, notes)
        if keys == ["price"]:
            notes.append(f"{plant.key} has no series of output, so it earns the mean price.")
        plant.take_from_files(known.get(origins, {}))
    if window is not None and not known:
        faults.add("window picks days from time series, but the study has none.")
    return notes


def _means(
    plant: Component, keys: list[str], window: Window | None, notes: list[str]
) -> dict[str, float]:
    from sweep.readers.series.alignment import StudySeries

    sources = {plant.origins[key]: (plant.values[key], key) for key in keys}
    steps = StudySeries(sources).align(window=window)
    notes.extend(steps.notes)
    values = {key: steps.values[plant.origins[key]] for key in keys}
    output = values.get("capacity_factor", np.ones(len(steps.hours)))
    if steps.hours.sum() < _NEARLY_A_YEAR and any(map(np.ptp, values.values())):
        notes.append(
            f"The time series cover {steps.hours.sum():,.6g} hours, whose means stand for every "
            "year. Series of a whole year count all its seasons."
        )

    means = {}
    if "capacity_factor" in keys:
        means["capacity_factor"] = min(float(np.average(output, weights=steps.hours)), 1.0)
    if "price" in keys:
        if not output.any():
            origin = plant.origins["capacity_factor"]
            raise InputError(f"{origin} is zero throughout, so the plant has no market value.")
        value = market_value(price=values["price"], generation=output, weights=steps.hours)
        means["price"] = means["market_value"] = value
    return means
