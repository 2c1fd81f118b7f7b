"""Reduces a plant's time series to the few numbers that its economics depend on."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf

import numpy as np

from sweep.errors import Faults, InputError
from sweep.labelled.dispatch import market_value
from sweep.models.plant.schema import Schema
from sweep.resolver import Component
from sweep.spec.sources import SeriesSource, Window

# The share of its output that a plant with no series of output keeps, if it stops below zero.
RUNNING_SHARE = "running_share"

_SERIES_KEYS = ("capacity_factor", "price")
_NEARLY_A_YEAR = 52 * 168  # hours


@dataclass
class SeriesFindings:
    """What reading the series showed, besides the values that it gave to the plants."""

    notes: list[str] = field(default_factory=list)
    # By a plant's key: the least price, from zero up, of any step in which it runs.
    least_prices: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class _Steps:
    """A plant's series on common time steps. ``values`` is by key, such as ``price``."""

    hours: np.ndarray
    values: Mapping[str, np.ndarray]


def reduce_series(plants: list[Component], study: Schema, faults: Faults) -> SeriesFindings:
    """Put the mean in place of a capacity factor, and the market value in place of a price."""
    findings = SeriesFindings()
    steps_by_origins: dict[tuple[str, ...], _Steps | None] = {}  # None if they could not be read
    for plant in plants:
        keys = [key for key in _SERIES_KEYS if isinstance(plant.values.get(key), SeriesSource)]
        origins = tuple(plant.origins[key] for key in keys)
        if keys and origins not in steps_by_origins:
            steps_by_origins[origins] = None
            with faults.at():
                steps_by_origins[origins] = _read(plant, keys, study.window, findings.notes)
        if keys == ["price"]:
            findings.notes.append(
                f"{plant.key} has no series of output, so it earns the mean price."
            )
        if steps := steps_by_origins.get(origins):
            with faults.at():
                plant.take_from_files(_means(plant, steps, study, findings))
    if study.window is not None and not steps_by_origins:
        faults.add("window picks days from time series, but the study has none.")
    return findings


def negative_prices_origin(plant: Component, study: Schema) -> str | None:
    """Return the dotted key that sets a plant's ``negative_prices``, or None if none does."""
    if plant.name and study.technologies[plant.name].negative_prices is not None:
        return f"{plant.key}.negative_prices"
    return None if study.inputs.negative_prices is None else "inputs.negative_prices"


def _read(plant: Component, keys: list[str], window: Window | None, notes: list[str]) -> _Steps:
    """Read the series that a plant has for ``keys``, and add what must be said to ``notes``."""
    from sweep.readers.series.alignment import StudySeries

    sources = {plant.origins[key]: (plant.values[key], key) for key in keys}
    steps = StudySeries(sources).align(window=window)
    notes.extend(steps.notes)
    values = {key: steps.values[plant.origins[key]] for key in keys}
    if steps.hours.sum() < _NEARLY_A_YEAR and any(map(np.ptp, values.values())):
        notes.append(
            f"The time series cover {steps.hours.sum():,.6g} hours, whose means stand for every "
            "year. Series of a whole year count all its seasons."
        )
    return _Steps(steps.hours, values)


def _means(
    plant: Component, steps: _Steps, study: Schema, findings: SeriesFindings
) -> dict[str, float]:
    """Return the values that stand for a plant's series in every year."""
    output = steps.values.get("capacity_factor", np.ones(len(steps.hours)))
    means = {}
    if (price := steps.values.get("price")) is not None:
        output = _output_sold(plant, output, steps, study, findings.notes)
        value = market_value(price=price, generation=output, weights=steps.hours)
        means = {"price": value, "market_value": value}
        findings.least_prices[plant.key] = price.min(initial=inf, where=(output > 0) & (price >= 0))
    mean_output = min(float(np.average(output, weights=steps.hours)), 1.0)
    if "capacity_factor" in steps.values:
        return {"capacity_factor": mean_output, **means}
    return means if output.all() else {RUNNING_SHARE: mean_output, **means}


def _output_sold(
    plant: Component, output: np.ndarray, steps: _Steps, study: Schema, notes: list[str]
) -> np.ndarray:
    """Return ``output``, less the steps of negative price if the plant stops in them."""
    if not output.any():
        origin = plant.origins["capacity_factor"]
        raise InputError(f"{origin} is zero throughout, so the plant has no market value.")
    below_zero = steps.values["price"] < 0
    share = np.average(below_zero, weights=output * steps.hours)
    if not share:
        return output
    runs = study.technologies[plant.name].negative_prices if plant.name else None
    runs = study.inputs.negative_prices if runs is None else runs
    subject = plant.key if plant.name else "The plant"
    if runs is None:
        notes.append(
            f"{subject} sells {100 * share:.3g}% of its output at negative prices. To stop it in "
            "those hours, set negative_prices = false; to confirm that it runs, true."
        )
    if runs is not False:
        return output
    if not output[~below_zero].any():
        raise InputError(
            f"{negative_prices_origin(plant, study)} is false, but {plant.origins['price']} is "
            "negative whenever the plant could run, so it would never run."
        )
    notes.append(
        f"{subject} stops at negative prices, and so gives up {100 * share:.3g}% of its output. "
        "Every result counts only the rest."
    )
    return np.where(below_zero, 0.0, output)
