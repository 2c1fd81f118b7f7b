"""Plots the range of an output over the plans that lie within a slack of the least cost."""

import numpy as np
from matplotlib.axes import Axes

from sweep.errors import InputError
from sweep.plot.canvas import label, legend, noted, prepared
from sweep.plot.colours import BLUE, INK, LIGHT_BLUE, RED
from sweep.plot.view import view_of
from sweep.results.components import section
from sweep.results.stored import StoredResult, first_rows, manifest_of

SLACK = "cost_slack"
_MOST_POINTS = 500

# The slacks; a row each for the least, the most and perhaps the cheapest plan's value; and notes.
_Ranges = tuple[np.ndarray, np.ndarray, list[str]]


def ranges(result: StoredResult, output: str, ax: Axes | None = None) -> Axes:
    """Draw a band from the least to the most, or points if each case has a slack of its own."""
    names = [f"{output}_least", f"{output}_most"]
    scattered = SLACK in result.inputs and SLACK not in result.axes
    if scattered:
        slack, ends, notes = _of_each_case(result, names)
    else:
        cheapest = [output] if output in result.outputs else []
        slack, ends, notes = _along_the_slack(result, names + cheapest)
    if not np.isfinite(ends).any():
        raise InputError(" ".join([f"{output} has no finite range to draw.", *notes]))
    ax = prepared(ax)
    has_cheapest = len(ends) > 2
    if has_cheapest and slack[0] > 0:  # start the band at the cheapest plan, which has no slack
        slack = np.append(0.0, slack)
        ends = np.column_stack([np.full(3, ends[2, 0]), ends])
    if not scattered:
        finite = ends[np.isfinite(ends)]
        margin = 0.3 * (np.ptp(finite) or abs(finite[0]) or 1.0)
        low, high = np.clip(ends[:2], finite.min() - margin, finite.max() + margin)
        ax.fill_between(slack, low, high, color=LIGHT_BLUE, alpha=0.5, linewidth=0)
    style = "none" if scattered else "-"
    entries = [
        (ax.plot(slack, values, color=colour, linestyle=style, marker=".")[0], name)
        for values, colour, name in ((ends[1], RED, "most"), (ends[0], BLUE, "least"))
    ]
    if has_cheapest:
        entries.append((ax.plot(slack, ends[2], "--", color=INK, linewidth=1)[0], "cheapest plan"))
    if np.isinf(ends).any():
        notes.append("Where a line is missing, the range has no end.")
    ax.set_xlim(left=0)
    label(ax.xaxis, SLACK, "fraction", slack)
    label(ax.yaxis, output, result.units[names[0]], ends)
    legend(ax, entries)
    return noted(ax, notes)


def _of_each_case(result: StoredResult, names: list[str]) -> _Ranges:
    """Return the ranges of the first cases, in a study that draws the slack or reads it by row."""
    rows = first_rows(result, "cases", _MOST_POINTS, [SLACK, *names])
    slack, *ends = (column.to_numpy() for column in rows.columns)
    is_cut = len(rows) < manifest_of(result).cases
    return slack, np.array(ends), [f"Shows the first {len(rows):,} cases."] if is_cut else []


def _along_the_slack(result: StoredResult, names: list[str]) -> _Ranges:
    """Return the median ranges at each slack, with the other dimensions held in their middle."""
    views = [view_of(result, name, None, statistic="p50") for name in names]
    held = views[0].dimensions.held(None, free=[SLACK])
    ends = np.array([np.atleast_1d(view.array.isel(held).values) for view in views])
    notes = [*views[0].notes, *views[0].dimensions.notes(held)]
    if SLACK not in result.axes:
        return np.array([section(manifest_of(result).study, "inputs")[SLACK]], float), ends, notes
    order = result.axes[SLACK].argsort()
    return result.axes[SLACK][order], ends[:, order], notes
