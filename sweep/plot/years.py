"""Amounts stacked year by year: a system's plants, and a plant's cash flows."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from sweep.errors import InputError
from sweep.plot import canvas, details
from sweep.plot.colours import BLUE, GREY, INK, LIGHT_BLUE, RED
from sweep.plot.dimensions import At
from sweep.plot.grids import x_dimension
from sweep.plot.project import flows_of_project
from sweep.plot.view import MOST_SERIES, Data, chosen_output, view_of, yearly_view
from sweep.results.stored import StoredResult, manifest_of
from sweep.results.wording import listed

_MOST_STEPS = 2000  # along the x axis; more are thinned
_MOST_BARS = 45  # more steps are drawn as areas
# The name and the colour of each item of a plant's cash flows.
_ITEMS = {
    "income": ("income", "#5a9e78"),
    "credits": ("credits", "#a8d5b5"),
    "investment": ("investment", BLUE),
    "om": ("O&M", "#e0a458"),
    "fixed_om": ("fixed O&M", "#e0a458"),
    "variable_cost": ("running costs", RED),
    "purchases": ("purchases", "#8e63b5"),
    "annual_capex": ("annual capex", LIGHT_BLUE),
    "fuel": ("fuel", RED),
    "carbon": ("carbon", "#4d4d4d"),
    "replacement": ("replacement", LIGHT_BLUE),
    "decommissioning": ("decommissioning", "#8e63b5"),
    "tax": ("tax", GREY),
    "debt": ("loan", "#2a7f8e"),
    "interest": ("interest", "#b5651d"),
    "principal": ("principal", "#7cc4cf"),
    "tax_shield": ("tax shield", "#c9c9a0"),
}

Layer = tuple[str, str, np.ndarray]  # name, colour, values


def stack(
    data: Data,
    output: str | None = None,
    *,
    x: str | None = None,
    at: At = None,
    ax: Axes | None = None,
) -> Axes:
    """Stack technologies by year: a plan's ``capacity``, or its ``generation``, ``added``, ...

    A plan is summed over its nodes, unless ``at`` names one. An array is stacked along any ``x``.

    >>> import pandas as pd, sweep
    >>> years = pd.Index([2030, 2040], name="year")
    >>> fleet = pd.DataFrame({"coal": [40e3, 10e3], "wind": [20e3, 90e3]}, years)
    >>> sweep.plot.stack(fleet, "capacity").get_ylabel()
    'Capacity (GW)'
    """
    if isinstance(data, StoredResult):
        details.require(data, "plan", "A horizon study writes it, if it keeps rows and detail.")
        name = chosen_output(list(details.yearly_columns(data)), output, prefer=("capacity",))
        view = yearly_view(data, name, at)
    else:
        view = view_of(data, output, at)
    if "technology" not in view.array.dims or view.unit.endswith("/MWh"):
        raise InputError(f"{view.name} is no amount by technology. Use sweep.plot.curves.")
    x = x_dimension(view, x or ("year" if "year" in view.array.dims else None))
    view = view.cut({"technology": view.array.sizes["technology"], x: _MOST_STEPS})
    layers = view.series("technology")
    notes = view.notes + view.missing("Values that are not finite are left out.")
    layers = [(name, colour, np.nan_to_num(v, posinf=0, neginf=0)) for name, colour, v in layers]
    sizes = np.array([np.abs(values).max() for *_, values in layers])
    shown = np.flatnonzero(sizes > 1e-9 * sizes.max())
    if len(shown) > MOST_SERIES:
        largest_first = np.argsort(-sizes)[: len(shown)]
        shown = np.sort(largest_first[: MOST_SERIES - 1])
        rest = np.sort(largest_first[MOST_SERIES - 1 :])
        layers.append(("others", "#b8c0c8", np.sum([layers[k][2] for k in rest], axis=0)))
        notes.append(f"“Others” are {listed([layers[k][0] for k in rest], 4)}.")
        shown = np.append(shown, len(layers) - 1)

    ax = canvas.prepared(ax)
    places = canvas.along(ax, "x", view.index(x), view.units.get(x, ""))
    entries, extent = _stacked(ax, places, [layers[k] for k in shown])
    canvas.label(ax.yaxis, view.name, view.unit, extent)
    canvas.legend(ax, entries)
    return canvas.noted(ax, notes)


def cash_flows(data: Data, *, at: At = None, ax: Axes | None = None) -> Axes:
    """Draw a plant's flows by year and item, with their present value added up so far.

    ``data`` is what ``sweep.cash_flows`` returns, a study's result, or net flows by year.

    >>> import sweep
    >>> flows = sweep.cash_flows(capex=800, full_load_hours=1000, price=100, lifetime=20, rate=0.05)
    >>> [text.get_text() for text in sweep.plot.cash_flows(flows).get_legend().texts]
    ['income', 'investment', 'running NPV']
    """
    notes: list[str] = []
    if isinstance(data, StoredResult) and manifest_of(data).model == "horizon":
        data, notes = flows_of_project(data, at)
        at = None
    elif isinstance(data, StoredResult):
        from sweep.plot.plant_case import flows_of_case

        data, notes = flows_of_case(data, at)
        at = None
    view = view_of(data, "Cash flow", at)
    if "item" in view.array.dims and "year" in view.array.dims:
        view = view.cut({"item": view.array.sizes["item"], "year": _MOST_STEPS})
        x = "year"
        flows = dict(zip(view.index("item"), view.array.values, strict=True))
        layers = [(*_ITEMS[k], v) for k, v in flows.items() if k in _ITEMS and v.any()]
    else:
        x = x_dimension(view, "year" if "year" in view.array.dims else None)
        view = view.cut({x: _MOST_STEPS})
        flows = {}
        net = view.array.values
        layers = [("in", _ITEMS["income"][1], net.clip(min=0)), ("out", RED, net.clip(max=0))]

    ax = canvas.prepared(ax)
    places = canvas.along(ax, "x", view.index(x).rename("year"), "year")
    entries, extent = _stacked(ax, places, layers)
    total = "sum" if np.all(flows.get("discount_factor", 0) == 1) else "NPV"
    if "present_value" in flows:
        extent.append(flows["present_value"].cumsum())
        entries.append((ax.plot(places, extent[-1], color=INK)[0], f"running {total}"))
    if "equity" in flows and "discount_factor" in flows:
        extent.append((flows["equity"] * flows["discount_factor"]).cumsum())
        entries.append((ax.plot(places, extent[-1], "--", color=INK)[0], f"running equity {total}"))
    ax.axhline(0, color=INK, linewidth=0.8)
    canvas.label(ax.yaxis, "Cash flow", view.unit or "money", extent)
    canvas.legend(ax, entries)
    return canvas.noted(ax, notes + view.notes)


def _stacked(
    ax: Axes, places: np.ndarray, layers: list[Layer]
) -> tuple[list[tuple[Any, str]], list[np.ndarray]]:
    """Stack positive values up from zero, and negative ones down.

    Return the entries for the legend, and the top and the bottom of the stack.
    """
    top, bottom = np.zeros(len(places)), np.zeros(len(places))
    ax.use_sticky_edges = False
    for _, colour, values in layers:
        for base, part in ((top, values.clip(min=0)), (bottom, values.clip(max=0))):
            if part.any() and len(places) > _MOST_BARS:
                ax.stairs(
                    base + part, _edges(places), baseline=base.copy(), fill=True, color=colour
                )
            elif part.any():
                width = 0.8 * np.diff(places).min() if len(places) > 1 else 0.8
                ax.bar(places, part, width, bottom=base.copy(), color=colour)
            base += part
    ax.margins(x=0.01)
    if not bottom.any():
        ax.set_ylim(bottom=0)
    return [(Patch(color=colour), name) for name, colour, _ in layers], [top, bottom]


def _edges(places: np.ndarray) -> np.ndarray:
    """Return the edges of steps that are centred on these positions."""
    middles = (places[:-1] + places[1:]) / 2
    return np.r_[2 * places[0] - middles[0], middles, 2 * places[-1] - middles[-1]]
