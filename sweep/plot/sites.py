"""An output over places: a map by latitude and longitude, or a ranking of sites."""

from math import cos, radians
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from sweep.errors import InputError
from sweep.plot import canvas
from sweep.plot.colours import BLUE, GREY, PALE, RED
from sweep.plot.dimensions import At
from sweep.plot.view import Data, View, view_of
from sweep.results.wording import degrees, heading, number, title
from sweep.vocabulary import GAINS

# The names of the eastward and the northward coordinate. The last pair need not be in degrees.
_COORDINATES = (("lon", "lat"), ("longitude", "latitude"), ("x", "y"))
_MOST_CELLS = 1000  # on each side of a map
_MOST_BARS = 15
_LAST_BARS = 3  # of a longer ranking, to show how far it runs
_DOT_AREA = 6000  # square points, which the dots of a map share
_MOST_STRETCH = 4  # of a degree of latitude over one of longitude, near the poles
_MORE_IS_FIRST = ("_built", "_added", "generation", "energy", "market_value", "revenue")


def map_coordinates(array: xr.DataArray) -> tuple[str, str] | None:
    """Return the names of an array's eastward and northward coordinates, if it has both."""
    names = {
        str(name).lower().removeprefix("series_"): str(name)
        for name, coordinate in array.coords.items()
        if coordinate.ndim == 1 and coordinate.dtype.kind in "iuf"
    }
    pairs = ((names[x], names[y]) for x, y in _COORDINATES if x in names and y in names)
    return next(pairs, None)


def site_map(
    data: Data, output: str | None = None, *, at: At = None, ax: Axes | None = None
) -> Axes:
    """Map an output by latitude and longitude: a cell for each point of a grid, or a dot a site.

    The coordinates are ``lat`` and ``lon``, ``latitude`` and ``longitude``, or ``y`` and ``x``.
    A place without a value is left as a gap.

    >>> import sweep, xarray as xr
    >>> cost = xr.DataArray([[40.0, 45.0], [50.0, 55.0]], {"lat": [50, 52], "lon": [8, 10]})
    >>> sweep.plot.site_map(cost, "lcoe").get_xlabel()
    'Longitude'
    """
    view = view_of(data, output, at)
    names = map_coordinates(view.array)
    if names is None:
        raise InputError(
            f"A map needs the coordinates lat and lon, or y and x, but {view.name} lacks them. "
            "Use sweep.plot.ranking for sites without coordinates."
        )
    x_dim, y_dim = (str(view.array[name].dims[0]) for name in names)
    is_grid = x_dim != y_dim
    most = dict.fromkeys((y_dim, x_dim), _MOST_CELLS if is_grid else _MOST_CELLS**2)
    view = view.cut(most)
    array = view.array.sortby(list(names)) if is_grid else view.array
    x, y = (array[name].values for name in names)
    values = np.ma.masked_invalid(array.values)
    shading: dict[str, Any] = {"cmap": "viridis", "rasterized": True}
    if view.name in ("npv", "equity_npv"):
        shading |= {"cmap": "RdBu", "norm": CenteredNorm(0)}
    ax = canvas.prepared(ax, grid=None)
    notes = list(view.notes)
    if is_grid:
        if min(values.shape) < 2:
            raise InputError(f"A map needs several values of {names[0]} and of {names[1]}.")
        # Hatching shows through the gaps, since white could be taken for a value.
        ax.patch.set(hatch="/////", edgecolor=PALE, linewidth=0)
        drawn: Any = ax.pcolormesh(x, y, values, shading="nearest", **shading)
        if np.ma.is_masked(values):
            notes.append(f"Hatched cells have {view.lack}.")
    else:
        drawn = _draw_dots(ax, x, y, values, shading, view.lack)
    bar = ax.figure.colorbar(drawn, ax=ax)
    if values.min() < values.max():
        bar.ax.set_ylim(values.min(), values.max())
    canvas.label(bar.ax.yaxis, view.name, view.unit, values.compressed())
    _label_map(ax, view, names, x, y)
    return canvas.noted(ax, notes)


def _draw_dots(
    ax: Axes, x: np.ndarray, y: np.ndarray, values: Any, shading: dict[str, Any], lack: str
) -> Any:
    """Draw a dot for each site, and a cross for each without a value. Return the dots."""
    gaps = np.ma.getmaskarray(values)
    area = float(np.clip(_DOT_AREA / len(values), 2, 90))
    if gaps.any():
        ax.scatter(x[gaps], y[gaps], area / 2, GREY, marker="x", linewidths=0.8, rasterized=True)
        canvas.legend(ax, [(Line2D([], [], color=GREY, marker="x", linestyle=""), lack)])
    outline: dict[str, Any] = {"edgecolors": GREY, "linewidths": area / 200}
    return ax.scatter(x[~gaps], y[~gaps], area, values.compressed(), **outline, **shading)


def _label_map(ax: Axes, view: View, names: tuple[str, str], x: np.ndarray, y: np.ndarray) -> None:
    """Label both axes, and give a distance the same length along each."""
    stretch = 1.0
    if names[0].lower().endswith("x"):
        for axis, name, values in zip((ax.xaxis, ax.yaxis), names, (x, y), strict=True):
            canvas.label(axis, name, view.units.get(name, ""), values)
    else:
        ax.set(xlabel="Longitude", ylabel="Latitude")
        for axis, unit in ((ax.xaxis, "degrees_east"), (ax.yaxis, "degrees_north")):
            axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
            axis.set_major_formatter(FuncFormatter(lambda value, _, u=unit: degrees(value, u)))
        middle = (np.nanmin(y) + np.nanmax(y)) / 2
        stretch = 1 / max(cos(radians(middle)), 1 / _MOST_STRETCH)
    is_grid = view.array.ndim == 2
    ax.set_aspect(stretch, adjustable="box" if is_grid else "datalim")


def ranks_highest_first(name: str) -> bool:
    """Return whether an output is a gain or an amount, and not a cost."""
    return name in GAINS or name.endswith(_MORE_IS_FIRST)


def ranking(
    data: Data,
    output: str | None = None,
    *,
    y: str | None = None,
    at: At = None,
    ax: Axes | None = None,
) -> Axes:
    """Rank the sites, or the values of any dimension ``y``, with a bar for each.

    The lowest comes first, or for a gain or an amount the highest. Of many sites, only the first
    and the last few are drawn.

    >>> import pandas as pd, sweep
    >>> cost = pd.Series({"hill": 52.0, "coast": 41.0}).rename_axis("site")
    >>> [text.get_text() for text in sweep.plot.ranking(cost, "lcoe").get_yticklabels()]
    ['1. coast', '2. hill']
    """
    view = view_of(data, output, at)
    y = y or next(iter(["site"] if "site" in view.array.dims else view.free("technology")), None)
    if y is None:
        raise InputError(f"{view.name} has no dimension with several values to rank.")
    view.dimensions.check("y", [y])
    view = view.cut({y: view.array.sizes[y]})
    values = view.array.to_series().dropna()
    highest_first = ranks_highest_first(view.name)
    values = values.sort_values(ascending=not highest_first, kind="stable")
    ranks = np.arange(len(values))
    notes = [*view.notes, f"The {'highest' if highest_first else 'lowest'} comes first."]
    if len(values) > _MOST_BARS:
        firsts = _MOST_BARS - _LAST_BARS
        ranks = np.concatenate([ranks[:firsts], ranks[-_LAST_BARS:]])
        notes.append(f"Shows the first {firsts} and the last {_LAST_BARS} of {len(values):,}.")
    if gaps := view.array.size - len(values):
        notes.append(f"Leaves out {gaps:,} of the {view.array.size:,}, with {view.lack}.")
    shown = values.iloc[ranks]
    names = [_place_name(y, label, view.units.get(y, "")) for label in shown.index]
    ax = canvas.prepared(ax, grid="x")
    rows = canvas.rows(ax, [f"{k + 1:,}. {name}" for k, name in zip(ranks, names, strict=True)])
    lengths = shown.where(np.isfinite(shown), 0.0)
    drawn = ax.barh(rows, lengths, height=0.65, color=[RED if v < 0 else BLUE for v in shown])
    if len(shown) < len(values):
        ax.axhline(len(shown) - _LAST_BARS - 0.5, color=GREY, linewidth=0.8, linestyle=":")
    factor = heading(view.name, view.unit, shown)[0]
    ax.bar_label(drawn, [number(value / factor) for value in shown], padding=3)
    ax.margins(x=0.2)
    canvas.label(ax.xaxis, view.name, view.unit, shown)
    return canvas.noted(ax, notes)


def _place_name(dim: str, label: Any, unit: str) -> str:
    """Return a site's name, or for a numbered one such words as "site 1203"."""
    return f"{title(dim, unit)} {label:.12g}" if isinstance(label, int | float) else str(label)
