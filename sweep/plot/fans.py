"""Fan charts: the median of an ensemble along an axis, in a band of its percentiles."""

from dataclasses import replace
from typing import Any
from warnings import catch_warnings

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from sweep.errors import InputError
from sweep.plot import canvas, details
from sweep.plot.colours import GREY, INK
from sweep.plot.dimensions import At
from sweep.plot.grids import with_series, x_dimension
from sweep.plot.view import (
    MOST_SERIES,
    PERCENTILES,
    Data,
    View,
    chosen_output,
    view_of,
    yearly_view,
)
from sweep.results.stored import StoredResult, manifest_of

_MOST_POINTS = 500  # along a fan


def fan(
    data: Data,
    output: str | None = None,
    *,
    x: str | None = None,
    at: At = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw an ensemble's median against ``x``, in a band from the 5th to the 95th percentile.

    For a horizon study, ``output`` is a column of its yearly tables, drawn by year. For any study
    with samples, it may be an output, drawn against a grid axis. In an array, every dimension but
    ``x`` and technology belongs to the ensemble.

    >>> import sweep
    >>> result = sweep.run({"model": lambda a, b: {"y": a * b}, "samples": 64,
    ...                     "inputs": {"a": [1, 2, 3], "b": {"uniform": [0, 1]}}})
    >>> sweep.plot.fan(result).get_xlabel()
    'a'
    """
    if not isinstance(data, StoredResult):
        return _fan_of_members(view_of(data, output, at), x, ax)
    yearly = details.yearly_columns(data) if x in (None, "year") else {}
    name = chosen_output([*yearly, *data.outputs], output, prefer=("capacity",))
    if name in yearly:
        view = yearly_view(data, name, at, ensemble=True)
        if view.name == "emissions" and "technology" in view.array.dims:
            view = replace(view, array=view.array.sum("technology", keep_attrs=True))
        return _fan_of_members(view, "year", ax)
    if not manifest_of(data).random_inputs:
        return _fan_of_members(view_of(data, name, at), x, ax)
    views = [view_of(data, name, at, statistic=level) for level in PERCENTILES]
    x = x_dimension(views[0], x)
    finite = np.concatenate([v.array.values[np.isfinite(v.array.values)] for v in views])
    for k in (0, 2):  # an infinite end of the band is drawn at the furthest finite value
        if finite.size and np.isinf(views[k].array).any():
            views[k] = replace(views[k], array=views[k].array.clip(finite.min(), finite.max()))
            views[0].notes.append("The band is cut off where it has no end.")
    cuts = [with_series(view, x, _MOST_POINTS, shades=False) for view in views]
    return _fan([view for view, _ in cuts], x, cuts[0][1], ax)


def _fan_of_members(view: View, x: str | None, ax: Axes | None) -> Axes:
    """Draw the fan of a view that holds each member of the ensemble, and not percentiles."""
    x = x_dimension(view, x, "sample", "case", "run")
    named = {*view.array.dims} - {x}
    if view.array.sizes.get("node") == 1:
        named.discard("node")
    by = next((dim for dim in ("technology", "node") if dim in named), None)
    view = view.thinned(({by: MOST_SERIES} if by else {}) | {x: _MOST_POINTS})
    members = [dim for dim in view.array.dims if dim not in (x, by)]
    if not members:
        raise InputError(f"A fan needs an ensemble, but {view.name} has no dimension beside {x}.")
    with catch_warnings(action="ignore", category=RuntimeWarning):  # a slice may be all NaN
        bands: xr.DataArray = view.array.quantile(
            [*PERCENTILES.values(), 0.25, 0.75], members, keep_attrs=True
        )
    return _fan([replace(view, array=band) for band in bands], x, by, ax)


def _fan(levels: list[View], x: str, by: str | None, ax: Axes | None) -> Axes:
    """Draw a fan from views of the 5th, 50th and 95th percentiles, and perhaps the quartiles."""
    view = levels[0]
    ax = canvas.prepared(ax)
    places = canvas.along(ax, "x", view.index(x), view.units.get(x, ""))
    entries: list[Any] = []
    fans = list(zip(*(level.series(by) for level in levels), strict=True))
    # With several technologies, inner bands would only muddy the picture.
    shows_quartiles = len(fans) == 1 and len(levels) > len(PERCENTILES)
    for series in fans:
        name, colour, _ = series[0]
        low, median, high, *quartiles = (values for *_, values in series)
        for ends in [(low, high), quartiles] if shows_quartiles else [(low, high)]:
            ax.fill_between(places, *ends, color=colour, alpha=0.22, linewidth=0)
        (line,) = ax.plot(places, median, color=colour, marker="o" if len(places) < 2 else None)
        entries.append((line, name if by else "median"))
    shade = colour if len(fans) == 1 else GREY
    if shows_quartiles:
        entries.append((Patch(color=shade, alpha=0.42, linewidth=0), "25% to 75%"))
    entries.append((Patch(color=shade, alpha=0.22, linewidth=0), "5% to 95%"))
    if view.name == "npv":
        ax.axhline(0, color=INK, linewidth=0.8)
    canvas.label(ax.yaxis, view.name, view.unit, [level.array.values for level in levels])
    canvas.legend(ax, entries)
    return canvas.noted(ax, view.notes)
