"""The hours of a year, sorted from high to low."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sweep.errors import InputError
from sweep.labelled.dispatch import high_to_low
from sweep.plot import canvas, details
from sweep.plot.colours import in_turn
from sweep.plot.dimensions import At, Dimensions, checked
from sweep.plot.grids import with_series, x_dimension
from sweep.plot.view import MOST_SERIES, Data, chosen_output, view_of
from sweep.results.stored import StoredResult
from sweep.results.wording import amount, share

TIME = "Share of the year"
_NEEDS_HOURS = 'A horizon study writes it with detail = "hourly".'
MOST_STEPS = 2_000_000  # of an array; more are thinned


def duration(
    data: Data,
    output: str | None = None,
    *,
    weights: Any = None,
    at: At = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a duration curve: an hourly study's ``price`` or ``demand``, or any array, sorted.

    A study gives a line for each node, in its last year unless ``at`` names another. The steps of
    an array count equally, or in proportion to ``weights``.

    >>> import sweep
    >>> sweep.plot.duration([30, 90, 50], "price").lines[0].get_ydata().tolist()
    [90.0, 90.0, 50.0, 30.0]
    """
    if isinstance(data, StoredResult):
        if weights is not None:
            raise InputError("weights is for arrays: a result has its own.")
        name = chosen_output(("price", "demand"), output)
        unit = details.unit_of(data, "hourly_prices", name)
        frame, notes = one_year(data, "hourly_prices", at)
        if name == "price":
            notes.append(f"These are {details.SHADOW_PRICES}.")
        nodes = dict(list(frame.groupby("node", sort=False))[:MOST_SERIES])
        if frame["node"].nunique() > len(nodes):
            notes.append(f"Shows the first {len(nodes)} of {frame['node'].nunique()} nodes.")
        pairs = zip(nodes.items(), in_turn(len(nodes)), strict=True)
        lines = [(node, colour, rows[name], rows["hours"]) for (node, rows), colour in pairs]
    else:
        view = view_of(data, output, at)
        time = next((d for d in ("time", "duration") if d in view.array.dims), None)
        view, by = with_series(view, x_dimension(view, time), MOST_STEPS)
        name, unit = view.name, view.unit
        notes = list(view.notes)
        lines = [
            (label, colour, values[np.isfinite(values)] if view.padded else values, weights)
            for label, colour, values in view.series(by)
        ]

    ax = canvas.prepared(ax)
    curves = [sorted_steps(values, hours, notes) for *_, values, hours in lines]
    entries = [
        (ax.plot(*curve, color=colour, drawstyle="steps-pre")[0], label)
        for (label, colour, *_), curve in zip(lines, curves, strict=True)
    ]
    values = np.concatenate([values for _, values in curves])
    # A few hours of scarcity would flatten all the rest.
    ordinary_peak = max(values[np.searchsorted(shares, 0.02)] for shares, values in curves)
    if values.max() > 4 * ordinary_peak > 0:
        ax.set_ylim(min(0, values.min()) - 0.04 * ordinary_peak, 2 * ordinary_peak)
        above = max(shares[values > 2 * ordinary_peak].max(initial=0) for shares, values in curves)
        notes.append(
            f"Cut off for {share(above)} of the year; the peak is {amount(values.max(), unit)}."
        )
    elif values.min() > 0:
        ax.set_ylim(0, 1.05 * values.max())
    ax.set_xlim(-0.01, 1)
    canvas.label(ax.xaxis, TIME, "fraction", [1])
    canvas.label(ax.yaxis, name, unit, ax.get_ylim())
    canvas.legend(ax, entries if len(entries) > 1 else [])
    return canvas.noted(ax, notes)


def sorted_steps(series: Any, weights: Any, notes: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Return a duration curve: the share of the year at the end of each step, and its value.

    Both arrays start with an extra point at share 0.
    """
    values = np.asarray(series, float)
    hours = np.ones(values.shape) if weights is None else np.asarray(weights, float)
    if hours.shape != values.shape or not (np.isfinite(hours) & (hours >= 0)).all():
        raise InputError(f"weights must be {len(values):,} numbers, one a step, none negative.")
    known = np.isfinite(values)
    if not known.any():
        raise InputError("A series has no finite value to draw.")
    if not known.all():
        notes.append("Steps without a finite value are left out.")
    values, shares = high_to_low(values[known], hours[known])
    return np.append(0, shares.cumsum()), np.append(values[0], values)


def one_year(result: StoredResult, table: str, at: At) -> tuple[pd.DataFrame, list[str]]:
    """Return an hourly table's rows for one case, year and carrier, and notes on which.

    The year is the last unless ``at`` names another. All nodes are included unless it names one.
    """
    details.require(result, table, _NEEDS_HOURS)
    carrier, carrier_notes = details.one_carrier(result, table, at)
    case, notes = details.one_case(result, at, ignored=("year", "node", *carrier))
    prices = details.case_frame(result, "prices", case, **carrier)
    labels = {key: pd.Index(prices[key].unique()) for key in ("year", "node")}
    dimensions = Dimensions(labels, {"year": "year"})
    asked = {key: value for key, value in checked(at).items() if key in labels}
    held = {"year": len(labels["year"]) - 1} | dimensions.chosen(asked)
    frame = details.case_frame(result, table, case, **carrier, **dimensions.values(held))
    return frame, notes + carrier_notes + dimensions.notes(held)
