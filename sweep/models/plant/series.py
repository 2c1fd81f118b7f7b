"""Reduces a plant's time series to the few numbers that its economics depend on."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from sweep.errors import Faults, InputError
from sweep.models.plant.means import NEGATIVE_PRICE_NOTES, RUNNING_SHARE, VariedMeans, means_of
from sweep.models.plant.schema import Schema
from sweep.resolver import Component
from sweep.spec.sources import SeriesSource

if TYPE_CHECKING:
    from sweep.models.series import CaseSeries

_SERIES_KEYS = ("capacity_factor", "price")
_NEARLY_A_YEAR = 52 * 168  # hours


@dataclass
class SeriesFindings:
    """What reading the series showed, besides the values that it gave to the plants."""

    notes: list[str] = field(default_factory=list)
    # By a plant's key: the least price, from zero up, of any step in which it runs.
    least_prices: dict[str, float] = field(default_factory=dict)
    varied: dict[str, VariedMeans] = field(default_factory=dict)  # by a plant's key


def reduce_series(plants: list[Component], study: Schema, faults: Faults) -> SeriesFindings:
    """Put the mean in place of a capacity factor, and the market value in place of a price."""
    findings = SeriesFindings()
    by_origins: dict[tuple[str | None, ...], CaseSeries | None] = {}  # None if they are faulty
    for plant in plants:
        keys = [key for key in _SERIES_KEYS if isinstance(plant.values.get(key), SeriesSource)]
        origins = tuple(plant.origins.get(key) for key in (*keys, "weather_year"))
        if keys and origins not in by_origins:
            by_origins[origins] = None
            with faults.at():
                by_origins[origins] = _read(plant, keys, study, findings.notes)
        if keys == ["price"]:
            findings.notes.append(
                f"{plant.key} has no series of output, so it earns the mean price."
            )
        if series := by_origins.get(origins):
            with faults.at():
                _reduce(plant, {key: plant.origins[key] for key in keys}, series, study, findings)
    if study.window is not None and not by_origins:
        faults.add("window picks days from time series, but the study has none.")
    in_use = {origins[-1] for origins in by_origins}
    for plant in plants:
        if (origin := plant.origins.get("weather_year")) and origin not in in_use:
            faults.add(f"{origin} picks a year of time series, but there is none for it to act on.")
    return findings


def negative_prices_origin(plant: Component, study: Schema) -> str | None:
    """Return the dotted key that sets a plant's ``negative_prices``, or None if none does."""
    if plant.name and study.technologies[plant.name].negative_prices is not None:
        return f"{plant.key}.negative_prices"
    return None if study.inputs.negative_prices is None else "inputs.negative_prices"


def _read(plant: Component, keys: list[str], study: Schema, notes: list[str]) -> "CaseSeries":
    """Read the series that a plant has for ``keys``, and add what must be said to ``notes``."""
    from sweep.models.series import CaseSeries

    sources = {plant.origins[key]: (plant.values[key], key) for key in keys}
    series = CaseSeries(sources, weather_year=plant.values.get("weather_year"), window=study.window)
    notes.extend(series.notes)
    for steps in series.tried.values():
        if steps.hours.sum() < _NEARLY_A_YEAR and any(map(np.ptp, steps.values.values())):
            notes.append(
                f"The time series cover {steps.hours.sum():,.6g} hours, whose means stand for "
                "every year. Series of a whole year count all its seasons."
            )
    return series


def _reduce(
    plant: Component,
    origins: dict[str, str],
    series: "CaseSeries",
    study: Schema,
    findings: SeriesFindings,
) -> None:
    """Give a plant the values that stand for its series, whose dotted keys are ``origins``."""
    runs = study.technologies[plant.name].negative_prices if plant.name else None
    runs = study.inputs.negative_prices if runs is None else runs
    if series.varies:
        findings.varied[plant.key] = varied = VariedMeans(plant, origins, series, runs)
        plant.take_from_files(varied.stand_ins)
        return
    (steps,) = series.tried.values()
    means = means_of(steps, origins, stops=runs is False)
    if "price" in origins and not means.possible_output:
        origin = origins["capacity_factor"]
        raise InputError(f"{origin} is zero throughout, so the plant has no market value.")
    if "price" in origins and not means.output:
        raise InputError(
            f"{negative_prices_origin(plant, study)} is false, but {origins['price']} is "
            "negative whenever the plant could run, so it would never run."
        )
    subject = plant.key if plant.name else "The plant"
    if means.negative_share and (sentence := NEGATIVE_PRICE_NOTES.get(runs)):
        share = f"{100 * means.negative_share:.3g}"
        findings.notes.append(subject + sentence.replace("{up to}{amount}", share))
    values = {}
    if "capacity_factor" in origins:
        values["capacity_factor"] = min(means.output, 1.0)
    elif means.negative_share and runs is False:
        values[RUNNING_SHARE] = means.output
    if "price" in origins:
        values |= {"price": means.price, "market_value": means.price}
        findings.least_prices[plant.key] = means.least_price
    plant.take_from_files(values)
