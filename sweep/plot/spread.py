"""How an output is spread over the cases."""

from dataclasses import dataclass, replace
from math import prod
from typing import Any
from warnings import catch_warnings

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from sweep.errors import InputError
from sweep.plot import canvas, details
from sweep.plot.colours import BLUE, GREY, INK, LIGHT_BLUE, RED
from sweep.plot.dimensions import At, group_dimensions, group_rows
from sweep.plot.grids import with_series, x_dimension
from sweep.plot.view import MOST_SERIES, Data, View, chosen_output, view_of, yearly_view
from sweep.results import caveats
from sweep.results.builds import name_for_title
from sweep.results.components import section
from sweep.results.stored import StoredResult, manifest_of
from sweep.results.wording import amount, share
from sweep.vocabulary import THRESHOLDS

_LEVELS = {"p05": 0.05, "p50": 0.5, "p95": 0.95}
_RANGE = "5th to 95th percentile"
_BINS = 40  # of an array's histogram
_MOST_VALUES = 4_000_000  # of an array that are held in memory; more are thinned
_MOST_POINTS = 500  # along a fan


@dataclass(frozen=True)
class _Histogram:
    """The histogram of one technology or row, with its 5th, 50th and 95th percentiles."""

    name: str
    colour: str
    edges: np.ndarray
    shares: np.ndarray  # of all the cases that have a rank, in each bin
    quantiles: np.ndarray
    beyond: tuple[float, float] = (0, 0)  # the shares that rank below and above every bin

    @property
    def peak(self) -> float:
        return float(max(self.shares.max(), *self.beyond))

    def without_long_tails(self) -> "_Histogram":
        """Drop the stretched end bins that hold long tails, as they would fill the plot."""
        widths = np.diff(self.edges)
        first, last = map(int, widths[[0, -1]] > 1.5 * np.median(widths))
        stop = len(widths) - last
        return replace(self, edges=self.edges[first : stop + 1], shares=self.shares[first:stop])


def distribution(
    data: Data,
    output: str | None = None,
    *,
    threshold: float | None = None,
    at: At = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a histogram, or one for each technology or named row, with the median and 90% range.

    Values below ``threshold`` are set apart. It is by default the study's own, or 0 for ``npv``.

    >>> import sweep
    >>> result = sweep.run({"model": lambda x: {"y": x**2}, "samples": 256,
    ...                     "inputs": {"x": {"uniform": [0, 1]}}})
    >>> sweep.plot.distribution(result).get_ylabel()
    'Share of cases (%)'
    """
    if isinstance(data, StoredResult):
        name = chosen_output(data.outputs, output, prefer=("npv",))
        unit = data.units.get(name, "")
        histograms, notes = _stored_histograms(data, name, at)
        study_threshold = section(manifest_of(data).study, "thresholds").get(name)
        name = name_for_title(data, name)
    else:
        view = view_of(data, output, at)
        name, unit = view.name, view.unit
        study_threshold = None
        histograms, notes = _counted_histograms(view)
    if not histograms:
        raise InputError(f"{name} has no finite value to draw.")
    if threshold is None:
        threshold = THRESHOLDS.get(name) if study_threshold is None else study_threshold
    shown = [each.without_long_tails() for each in histograms]
    hidden = max(1 - each.shares.sum() - sum(each.beyond) for each in shown)
    if hidden > 1e-12:
        notes.append(f"Long tails are cut off, with up to {share(hidden)} of the cases.")
    edges = np.concatenate([each.edges for each in shown])
    if threshold is not None and not edges.min() < threshold < edges.max():
        threshold = None

    ax = canvas.prepared(ax, grid="x" if len(shown) > 1 else "y")
    entries = _ridges(ax, shown) if len(shown) > 1 else _histogram(ax, shown[0], threshold, unit)
    entries += _beyond(ax, shown)
    if threshold is not None:
        ax.axvline(threshold, color=RED, linewidth=1)
    canvas.label(ax.xaxis, name, unit, edges)
    canvas.legend(ax, entries)
    return canvas.noted(ax, notes)


def _stored_histograms(
    result: StoredResult, name: str, at: At
) -> tuple[list[_Histogram], list[str]]:
    """Return an output's stored histogram for each technology, scenario or row, and notes."""
    details.require(result, "histogram", "It is kept for studies of several cases; see bins.")
    dimensions = group_dimensions(result)
    free = [dim for dim in dimensions.named if dim not in dimensions.chosen(at)]
    free = free if dimensions.size(free) <= MOST_SERIES else free[:1]
    held = dimensions.held(at, free)
    places = dimensions.places(free)
    notes = dimensions.notes(held)
    if len(places) > MOST_SERIES:
        plural = "technologies" if free == ["technology"] else f"values of {free[0]}"
        notes.append(f"Shows the first {MOST_SERIES} of {len(places):,} {plural}.")
    palette = details.technology_colours(result)
    histograms = []
    rows = []
    for place in places[:MOST_SERIES]:
        where = {"output": name, **group_rows(dimensions, held | place)}
        bins = result.to_pandas("histogram", where=where)
        (row,) = result.to_arrow("summary", where=where).to_pylist()
        rows += caveats.present(manifest_of(result), [row])
        if len(bins):
            edges = np.append(bins["bin_low"], bins["bin_high"].iloc[-1])
            counts = bins["count"]
            technology = row["technology"] if result.technologies else ""
            label = ", ".join(map(str, dimensions.values(place).values())) or technology
            levels = np.array([row[level] for level in _LEVELS])
            low, high = (each / caveats.ranked(row) for each in _outside(row, counts.sum()))
            shares = counts.to_numpy() / caveats.ranked(row)
            colour = palette.get(technology, BLUE)
            histograms.append(_Histogram(label, colour, edges, shares, levels, (low, high)))
    if 0 < len(histograms) < len(rows):
        notes.append(f"{len(rows) - len(histograms)} with no finite answer at all are not drawn.")
    return histograms, notes + caveats.of_statistics(rows)


def _outside(row: dict[str, Any], finite: int) -> tuple[int, int]:
    """Count the cases below and above all bins. Infinite values of both signs count as above."""
    low, high = row.get("failed_low", 0), row.get("failed_high", 0)
    infinite = row["count"] - finite
    return (low, high + infinite) if row["max"] == np.inf else (low + infinite, high)


def _beyond(ax: Axes, histograms: list[_Histogram]) -> list[Any]:
    """Draw hatched bars for the cases that rank beyond every number. Return legend entries."""
    edges = np.concatenate([each.edges for each in histograms])
    width = (np.ptp(edges) or 1) / 25
    entries = []
    ends = (edges.min() - 1.5 * width, "lowest"), (edges.max() + 1.5 * width, "highest")
    style: dict[str, Any] = {"facecolor": "white", "edgecolor": INK, "hatch": "////"}
    for side, (x, words) in enumerate(ends):
        shares = [each.beyond[side] for each in histograms]
        if not any(shares):
            continue
        if len(histograms) == 1:
            bars = ax.bar(x, shares, width, **style)
        else:
            heights = [-0.7 * s / h.peak for s, h in zip(shares, histograms, strict=True)]
            bars = ax.bar([x] * len(shares), heights, width, np.arange(len(shares)) + 0.25, **style)
        part = f": {share(shares[0])}" if len(shares) == 1 else ""
        entries.append((bars, f"off the scale, {words}{part}"))
    return entries


def _counted_histograms(view: View) -> tuple[list[_Histogram], list[str]]:
    """Return the histogram of an array, or of each of its technologies, and notes."""
    from sweep.analysis.histogram import histogram
    from sweep.analysis.ranked import SortedRows

    by = "technology" if "technology" in view.array.dims else None
    view = _within_memory(view, {by: MOST_SERIES} if by else {})
    histograms = []
    for name, colour, values in view.series(by):
        if (finite := values[np.isfinite(values)]).size:
            bins = histogram(SortedRows(finite[None]), min(_BINS, finite.size))
            shares = bins["bin_counts"][0] / finite.size
            levels = np.quantile(finite, list(_LEVELS.values()))
            histograms.append(_Histogram(name, colour, bins["edges"][0], shares, levels))
    return histograms, view.notes + view.missing("Values that are not finite are left out.")


def _within_memory(view: View, most: dict[str, int]) -> View:
    """Compute a view, thinning the dimensions that ``most`` does not limit until it fits."""
    sizes = {str(dim): size for dim, size in view.array.sizes.items()}
    rest = {dim: size for dim, size in sizes.items() if dim not in most}
    room = _MOST_VALUES // prod(min(sizes[dim], limit) for dim, limit in most.items())
    while prod(rest.values()) > room:
        longest = max(rest, key=lambda dim: rest[dim])
        rest[longest] = -(-rest[longest] // 2)
    return view.cut(most | rest)


def _histogram(ax: Axes, histogram: _Histogram, threshold: float | None, unit: str) -> list[Any]:
    """Draw a single histogram, and return its entries for the legend."""
    edges, shares = histogram.edges, histogram.shares
    low, median, high = histogram.quantiles
    colour = histogram.colour if histogram.name else LIGHT_BLUE
    entries: list[Any] = [(Patch(color=colour), histogram.name)] if histogram.name else []
    if edges[0] == edges[-1]:
        ax.vlines(edges[0], 0, 1, color=colour, linewidth=8)
    else:
        ax.stairs(shares, edges, fill=True, color=colour)
    if threshold is not None:
        below = ax.stairs(shares, np.minimum(edges, threshold), fill=True, color=RED)
        entries.append((below, f"below {amount(threshold, unit, 6)}"))
    if np.isfinite(median):
        entries.append((ax.axvline(median, color=INK, linewidth=1.4), "median"))
    ends = [ax.axvline(x, color=GREY, linewidth=1, ls="--") for x in (low, high) if np.isfinite(x)]
    canvas.label(ax.yaxis, "Share of cases", "fraction", shares)
    return entries + [(line, "5%, 95%") for line in ends[:1]]


def _ridges(ax: Axes, histograms: list[_Histogram]) -> list[Any]:
    """Draw several histograms, one above the other, and return entries for the legend."""
    places = canvas.rows(ax, [each.name for each in histograms])
    for place, each in zip(places + 0.25, histograms, strict=True):
        heights = 0.7 * each.shares / each.peak
        ax.stairs(place - heights, each.edges, baseline=place, fill=True, color=each.colour)
        low, median, high = each.quantiles
        ends = np.clip([low, high], each.edges[0], each.edges[-1])
        ax.plot(ends, [place, place], color=INK, linewidth=1.6)
        ax.plot(median, place, "o", color=INK, markeredgecolor="white")
    dot = Line2D([], [], color=INK, marker="o", linestyle="")
    return [(dot, "median"), (Line2D([], [], color=INK), _RANGE)]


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
    views = [view_of(data, name, at, statistic=level) for level in _LEVELS]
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
    view = _within_memory(view, ({by: MOST_SERIES} if by else {}) | {x: _MOST_POINTS})
    members = [dim for dim in view.array.dims if dim not in (x, by)]
    if not members:
        raise InputError(f"A fan needs an ensemble, but {view.name} has no dimension beside {x}.")
    with catch_warnings(action="ignore", category=RuntimeWarning):  # a slice may be all NaN
        bands: xr.DataArray = view.array.quantile(
            [*_LEVELS.values(), 0.25, 0.75], members, keep_attrs=True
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
    shows_quartiles = len(fans) == 1 and len(levels) > len(_LEVELS)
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
