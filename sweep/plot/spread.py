"""Histograms of how an output is spread over the cases."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from sweep.errors import InputError
from sweep.plot import canvas, details
from sweep.plot.colours import BLUE, GREY, INK, LIGHT_BLUE, RED
from sweep.plot.dimensions import At, group_dimensions, group_rows
from sweep.plot.view import (
    MOST_SERIES,
    PERCENTILES,
    Data,
    View,
    chosen_output,
    view_of,
)
from sweep.results import caveats
from sweep.results.builds import name_for_title
from sweep.results.components import section
from sweep.results.stored import StoredResult, manifest_of
from sweep.results.wording import amount, share
from sweep.vocabulary import THRESHOLDS

_RANGE = "5th to 95th percentile"
_BINS = 40  # of an array's histogram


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
            levels = np.array([row[level] for level in PERCENTILES])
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
    view = view.thinned({by: MOST_SERIES} if by else {})
    histograms = []
    for name, colour, values in view.series(by):
        if (finite := values[np.isfinite(values)]).size:
            bins = histogram(SortedRows(finite[None]), min(_BINS, finite.size))
            shares = bins["bin_counts"][0] / finite.size
            levels = np.quantile(finite, list(PERCENTILES.values()))
            histograms.append(_Histogram(name, colour, bins["edges"][0], shares, levels))
    return histograms, view.notes + view.missing("Values that are not finite are left out.")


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
