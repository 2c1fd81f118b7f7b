"""Plots learning curves: cost against experience."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sweep.errors import InputError
from sweep.plot import canvas, details
from sweep.plot.dimensions import At
from sweep.plot.grids import with_series, x_dimension
from sweep.plot.view import Data, View, view_of
from sweep.results.components import components_of, section
from sweep.results.stored import StoredResult
from sweep.results.wording import number

_MOST_POINTS = 2000
# Cumulative cost grows as this power of experience at a learning rate of 21%. Where a curve
# meets its own mean hardly depends on that rate.
_POWER = 2 / 3

Curve = tuple[str, str, np.ndarray, np.ndarray]  # name, colour, experience, cost


def learning_curve(
    data: Data,
    output: str | None = None,
    *,
    x: str | None = None,
    fit: bool = False,
    at: At = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw cost against experience on log axes, where a constant learning rate is a straight line.

    ``data`` is a horizon study with learning, or costs that are labelled by experience. With
    ``fit`` they are drawn as points, beside the line of ``sweep.fit_learning_curve``.

    >>> import pandas as pd, sweep
    >>> costs = pd.Series([100, 80, 64], pd.Index([1, 2, 4], name="experience"), name="capex")
    >>> sweep.plot.learning_curve(costs, fit=True).get_legend().texts[0].get_text()
    'learning rate 20%'
    """
    if (
        isinstance(data, StoredResult)
        and "learning" in data.tables
        and output in (None, "unit_cost")
    ):
        x, name = "experience", "unit_cost"
        units = {key: details.unit_of(data, "learning", key) for key in (x, name)}
        curves, notes = _curves_of_plan(data, at)
    else:
        view = view_of(data, output, at, prefer=("learned_capex", "cost"))
        x = x or next((d for d in view.free() if d.endswith("experience")), None)
        x = x_dimension(view, x)
        name = view.name
        units = {**view.units, view.name: view.unit}
        curves, notes = _curves_of_view(view, x)

    ax = canvas.prepared(ax, grid="both")
    ax.set(xscale="log", yscale="log")
    entries, drawn = [], []
    for label, colour, experience, cost in curves:
        usable = (experience > 0) & (cost > 0) & np.isfinite(experience + cost)
        if not usable.all():
            notes.append("Log axes leave out values that are not positive and finite.")
        if usable.any():
            drawn.append(np.array([experience[usable], cost[usable]]))
            entries.append(_draw(ax, label, colour, *drawn[-1], fit=fit))
    if not drawn:
        raise InputError(f"{name} has no positive value to draw on log axes.")
    for axis, key, values in zip((ax.xaxis, ax.yaxis), (x, name), np.hstack(drawn), strict=True):
        canvas.label(axis, key, units.get(key, ""), values, log=True)
    canvas.legend(ax, [entry for entry in entries if entry[1]])
    return canvas.noted(ax, notes)


def _draw(
    ax: Axes, label: str, colour: str, experience: np.ndarray, cost: np.ndarray, *, fit: bool
) -> tuple[Any, str]:
    """Draw one curve, or its points and their fit. Return its entry for the legend."""
    style = "o" if fit else "o-" if len(cost) <= 60 else "-"
    (line,) = ax.plot(experience, cost, style, color=colour, markersize=4)
    if not fit or not np.ptp(experience):
        return line, label
    from sweep.labelled.learning import learning_cost
    from sweep.labelled.learning_fit import fit_learning_curve

    fitted = fit_learning_curve(experience=experience, cost=cost)
    ends = np.array([experience.min(), experience.max()])
    curve = {"initial_experience": fitted.initial_experience, "exponent": fitted.exponent}
    (line,) = ax.plot(ends, learning_cost(cost=fitted.cost, experience=ends, **curve), color=colour)
    rate = f"learning rate {number(100 * fitted.learning_rate)}%"
    return line, f"{label}: {rate}" if label else rate


def _curves_of_plan(result: StoredResult, at: At) -> tuple[list[Curve], list[str]]:
    """Return the curve of each technology that learns in one case's plan, and notes."""
    case, notes = details.one_case(result, at)
    frame = details.case_frame(result, "learning", case)
    palette = details.technology_colours(result)
    (row,) = result.to_arrow(where={"case": case}).to_pylist()
    manifest = details.manifest_for(result, case)
    parts = {part.name: part for part in components_of(manifest, "technologies", "storage")}
    curves = []
    for name, rows in frame[frame["learns"]].groupby("technology", sort=False):
        values = parts[str(name)].values if name in parts else {}
        learning = section(values, "learning")
        experience, cost = rows["experience"].to_numpy(), rows["unit_cost"].to_numpy()
        if learning.get("counts") == "capacity_years":
            notes.append(f"The experience of {name} is capacity times years.")
        if learning.get("pricing", "integral") == "integral":
            # Builds pay the mean cost over the experience that they add, not that at its start.
            start = experience[0]
            added = rows["built"].to_numpy()
            with np.errstate(all="ignore"):
                area = (experience + added) ** _POWER - experience**_POWER
                middle = (area / (_POWER * added)) ** (1 / (_POWER - 1))
            experience = np.where(added > 1e-6 * experience, middle, experience)
            first = _first_cost(values, row, rows)
            if added[0] > 0 and first > cost[0]:
                experience, cost = np.append(start, experience), np.append(first, cost)
            notes.append("A point is the mean cost of one period's builds.")
        curves.append((str(name), palette[str(name)], experience, cost))
    return curves, notes


def _first_cost(values: Mapping[str, Any], case: Mapping[str, Any], rows: pd.DataFrame) -> float:
    """Return the yearly cost before anything is built, or NaN unless that is one number."""
    key = "annual_capex" if values.get("annual_capex") is not None else "capex"
    cost = case.get(f"{rows['technology'].iloc[0]}_{key}", values.get(key))
    if not isinstance(cost, int | float) or any("energy_capex" in name for name in values):
        return np.nan
    return cost * (1 if key == "annual_capex" else (rows["unit_cost"] / rows["capex"]).iloc[0])


def _curves_of_view(view: View, x: str) -> tuple[list[Curve], list[str]]:
    """Return the curves in an array whose dimension ``x`` is the experience, and notes."""
    view, by = with_series(view, x, _MOST_POINTS)
    if x not in view.array.coords or not pd.api.types.is_numeric_dtype(view.index(x)):
        raise InputError(f"A learning curve needs the experience as the labels of {x}.")
    experience = view.index(x).to_numpy(float)
    curves = []
    for name, colour, cost in view.series(by):
        drawn = np.isfinite(cost) if view.padded else slice(None)
        curves.append((name, colour, experience[drawn], cost[drawn]))
    return curves, list(view.notes)
