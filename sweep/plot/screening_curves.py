"""Screening curves above the load duration curve."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from sweep.errors import InputError
from sweep.kernels.plant.costs import HOURS_PER_YEAR, KW_PER_MW
from sweep.labelled.core_dims import labels_along
from sweep.labelled.plant_options import OUTPUT
from sweep.labelled.screening import crossing_points, optimal_capacities, screening_curves
from sweep.plot import canvas, details
from sweep.plot.colours import GREY, INK, colours
from sweep.plot.details import LOST_LOAD
from sweep.plot.dimensions import At
from sweep.plot.grids import x_dimension
from sweep.plot.hours import MOST_STEPS, TIME, one_year, sorted_steps
from sweep.plot.view import Data, view_of
from sweep.results.components import components_of, section
from sweep.results.stored import StoredResult
from sweep.results.wording import amount, listed


@dataclass(frozen=True)
class _Screening:
    """The load and the technologies' costs that a screening plot draws."""

    load: np.ndarray
    weights: Any
    costs: dict[str, Any]  # the arguments of crossing_points
    names: list[str]
    palette: dict[str, str]
    notes: list[str]
    unit: str = "money/MW/hour"


def screening(
    data: Data,
    *,
    annual_capex: Any = None,
    marginal_cost: Any = None,
    fixed_om: Any = None,
    value_of_lost_load: float | None = None,
    weights: Any = None,
    at: At = None,
    ax: Sequence[Axes] | None = None,
) -> tuple[Axes, Axes]:
    """Draw screening curves above the load duration curve, whose bands are the capacities.

    ``data`` is a demand in MW, with costs as for ``sweep.optimal_capacities``; or an hourly study
    of one node, whose dispatchable plants are shown against the load that they serve. ``ax`` is a
    pair, upper and lower, and so is the return value.

    >>> import sweep
    >>> upper, lower = sweep.plot.screening(range(1000), annual_capex={"a": 131.4, "b": 87.6},
    ...                                     marginal_cost={"a": 2, "b": 12})
    >>> lower.get_ylabel()
    'Load (MW)'
    """
    costs = {
        "annual_capex": annual_capex,
        "marginal_cost": marginal_cost,
        "fixed_om": fixed_om,
        "value_of_lost_load": value_of_lost_load,
    }
    costs = {key: value for key, value in costs.items() if value is not None}
    if not isinstance(data, StoredResult):
        screened = _from_arguments(data, costs, weights, at)
    elif costs or weights is not None:
        raise InputError("Costs and weights are for a series of demand: a result has its own.")
    else:
        screened = _from_plan(data, at)
    if ax is None:
        ax = canvas.new_figure(figsize=(6.4, 6.4)).subplots(2, sharex=True)
    if np.shape(ax) != (2,):  # type: ignore[arg-type]
        raise InputError("ax must be two Axes, as from plt.subplots(2, sharex=True).")
    upper, lower = map(canvas.prepared, ax)
    _draw_screening(screened, upper, lower)
    return canvas.noted(upper, screened.notes), lower


def _draw_screening(screened: _Screening, upper: Axes, lower: Axes) -> None:
    """Draw the cost lines on ``upper``, and the band of load that each serves on ``lower``."""
    costs = screened.costs
    ends = np.array([0.0, 1.0])
    lost = costs.get("value_of_lost_load", inf)
    plants = {key: value[:, None] for key, value in costs.items() if key != "value_of_lost_load"}
    lines = screening_curves(**plants, capacity_factor=ends)
    crossings = crossing_points(**costs)
    shares, load = sorted_steps(np.maximum(screened.load, 0), screened.weights, screened.notes)
    mix = optimal_capacities(load[1:], **costs, weights=np.diff(shares))
    # The bands need no finer steps than can be seen.
    seen = np.unique(np.searchsorted(shares, np.linspace(0, shares[-1], 600)))
    base = 0.0
    entries: list[tuple[Any, str]] = []
    for k in np.argsort(-np.nan_to_num(crossings.upper, nan=-1), kind="stable"):
        name, capacity = screened.names[k], mix.capacity[k]
        colour = screened.palette[name]
        upper.plot(ends, lines[k], color=colour, linewidth=1.2)
        if np.isfinite(crossings.lower[k]):
            span = np.array([crossings.lower[k], crossings.upper[k]])
            upper.plot(span, np.interp(span, ends, lines[k]), color=colour, linewidth=3.5)
            if span[0] > 0:
                for axes in (upper, lower):
                    axes.axvline(span[0], color=GREY, linewidth=0.8, linestyle=":")
        band = load[seen].clip(base, base + capacity)
        lower.fill_between(shares[seen], base, band, step="pre", color=colour, linewidth=0)
        entries.append((Patch(color=colour), f"{name}: {amount(capacity, 'MW')}"))
        base += capacity
    if lost < inf:
        (line,) = upper.plot(ends, ends * lost, color=screened.palette[LOST_LOAD], linewidth=1.2)
        entries.append((line, f"lost load: {amount(mix.lost_load, 'MW')}"))
    lower.plot(shares, load, color=INK, linewidth=1, drawstyle="steps-pre")
    upper.set(xlim=(0, 1), ylim=(min(0, lines.min()), 1.1 * lines.max() or 1))
    lower.set(xlim=(0, 1), ylim=(0, 1.05 * load.max() or 1))
    canvas.label(upper.yaxis, "cost", screened.unit, lines)
    canvas.label(lower.yaxis, "Load", "MW", load)
    for axes in (upper, lower):
        canvas.label(axes.xaxis, TIME, "fraction", ends)
    upper.set_xlabel("")
    canvas.legend(lower, entries)


def _from_arguments(demand: Data, costs: dict[str, Any], weights: Any, at: At) -> _Screening:
    """Return what to draw for a series of demand and the costs that the user gave."""
    if not {"annual_capex", "marginal_cost"} <= costs.keys():
        raise InputError("screening needs annual_capex and marginal_cost for each technology.")
    view = view_of(demand, None, at)
    time = x_dimension(view, "time" if "time" in view.array.dims else None)
    view = view.cut({time: MOST_STEPS})
    ends = crossing_points(**costs).lower  # checks the costs, and lines their names up
    if np.ndim(ends) != 1:
        raise InputError("screening draws one set of costs: give one number for each technology.")
    labels = labels_along(ends, "technology")
    for key in costs.keys() - {"value_of_lost_load"}:
        cost = costs[key].to_pandas() if hasattr(costs[key], "dims") else costs[key]
        values = pd.Series(cost, labels or range(len(ends)), float)
        costs[key] = values.fillna(0.0).to_numpy() if key == "fixed_om" else values.to_numpy()
        if not np.isfinite(costs[key]).all():
            raise InputError(f"screening needs a finite {key} for each technology.")
    names = [str(name) for name in labels or (f"technology {k}" for k in range(len(ends)))]
    palette = colours([*names, LOST_LOAD])
    return _Screening(view.array.values, weights, costs, names, palette, list(view.notes))


def _from_plan(result: StoredResult, at: At) -> _Screening:
    """Return what to draw for one year of a plan, at its own costs and its CO2 price."""
    hours, notes = one_year(result, "hourly_prices", at)
    case, year = int(hours["case"].iloc[0]), int(hours["year"].iloc[0])
    prices = details.case_frame(result, "prices", case, year=year)
    if "carrier" in prices:
        raise InputError("Screening curves describe one carrier, but this system has several.")
    if len(prices) > 1:
        raise InputError("Screening curves describe one node, but this system has several.")
    plan = details.case_frame(result, "plan", case, year=year).set_index("technology")
    manifest = details.manifest_for(result, case)
    values = {each.name: each.values for each in components_of(manifest, "technologies")}
    varying = [name for name in values if "file" in section(values, name, "capacity_factor")]
    generators = plan[plan["kind"] == "generator"]
    steady = generators[~generators.index.isin(varying)]
    plants = steady[steady["generation"] > 1e-6 * steady["capacity"].max()]
    if plants.empty:
        raise InputError(f"No dispatchable plant runs in {year}, so there is nothing to screen.")
    rest = plan[(plan["generation"] > 0) & ~plan.index.isin([*steady.index, LOST_LOAD])]
    if len(rest):
        notes.append(f"The load is what is left after {listed(list(rest.index))}.")
    if len(plants) < len(steady):
        notes.append(
            f"Not running, and so not shown: {listed(list(steady.index.drop(plants.index)))}."
        )
    limited = [any(key in section(values, name) for key in OUTPUT) for name in plants.index]
    # A plant with a capacity factor offers less than its capacity, and so costs more for each MW.
    offered = (plants["generation"] + plants["curtailment"]) / HOURS_PER_YEAR
    carbon = np.nan_to_num(prices["co2_price"].iloc[0]) * plants["emissions"]
    costs = {
        "annual_capex": plants["fixed_cost"] / offered.where(limited, plants["capacity"]),
        "marginal_cost": (plants["variable_cost"] + carbon) / plants["generation"],
    }
    costs = {key: value.to_numpy() for key, value in costs.items()}
    costs["annual_capex"] = costs["annual_capex"] / KW_PER_MW
    if LOST_LOAD in plan.index and (shed := plan.loc[LOST_LOAD])["generation"] > 0:
        costs["value_of_lost_load"] = shed["variable_cost"] / shed["generation"]
    serving = [*plants.index, LOST_LOAD]
    power = details.case_frame(result, "hourly_dispatch", case, year=year, technology=serving)
    load = power.groupby("step")["power"].sum().to_numpy()
    palette = details.technology_colours(result)
    unit = details.money(result, _Screening.unit)
    return _Screening(
        load, hours["hours"].to_numpy(), costs, list(plants.index), palette, notes, unit
    )
