"""An output over one or two dimensions of a grid."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from sweep.errors import InputError
from sweep.plot import canvas
from sweep.plot.colours import BLUE, INK, PALE, RED
from sweep.plot.dimensions import At
from sweep.plot.view import MOST_SERIES, Data, View, view_of
from sweep.results.noise import NOISE, SOLVER_NOISE
from sweep.results.wording import amount, heading, number, title

# More than these could not be told apart by eye.
_MOST_CELLS = 400  # on each side of a map
_MOST_POINTS = 2000  # on a line
MOST_BARS = 30
_MOST_SHADES = 6  # lines that differ only in their shade
_USUAL_X = ("capacity_factor", "full_load_hours", "year", "lon", "longitude")
# For cases that rank beyond every answer: their name, a cell's colour, a marker and its height.
_ENDS = {-np.inf: ("below all others", INK, "v", 0), np.inf: ("above all others", "w", "^", 1)}


def heat_map(
    data: Data,
    output: str | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
    contour: float | None = None,
    at: At = None,
    ax: Axes | None = None,
) -> Axes:
    """Map an output over two dimensions, with a line where it equals ``contour`` (0 for ``npv``).

    >>> import sweep
    >>> axes = sweep.grid(rate=[0.02, 0.05, 0.08], price=[60, 80, 100, 120])
    >>> npv = sweep.npv(**axes, capex=800, full_load_hours=1000, lifetime=20)
    >>> sweep.plot.heat_map(npv).get_xlabel()
    'Price (money/MWh)'
    """
    view = view_of(data, output, at, prefer=("npv",))
    x, y = _plane(view, x, y)
    view = view.cut({y: _MOST_CELLS, x: _MOST_CELLS})
    values = np.ma.masked_invalid(view.array.values)
    notes = list(view.notes)
    level = 0.0 if contour is None and view.name == "npv" else contour
    ax = canvas.prepared(ax, grid=None)
    places = _places(ax, view, x, y)
    shading: dict[str, Any] = {"cmap": colormaps["viridis"].with_extremes(bad=PALE)}
    entries: list[tuple[Any, str]] = []
    if level is not None:
        line = f"{title(view.name, view.unit)} = {amount(level, view.unit, 6)}"
        shading = {"cmap": colormaps["RdBu"].with_extremes(bad="0.6"), "norm": CenteredNorm(level)}
        if values.min() < level < values.max() and min(values.shape) > 1:
            ax.contour(*places, values, [level], colors=INK, linewidths=1.6, linestyles="solid")
            entries.append((Line2D([], [], color=INK), line))
        else:
            notes.append(f"The line {line} does not cross this map.")
    mesh = ax.pcolormesh(*places, values, shading="nearest", rasterized=True, **shading)
    bar = ax.figure.colorbar(mesh, ax=ax)
    if values.min() < values.max():
        bar.ax.set_ylim(values.min(), values.max())
    canvas.label(bar.ax.yaxis, view.name, view.unit, values.compressed())
    for end, (name, colour, *_) in _ENDS.items():
        if (cells := view.ranked == end).any():
            flat = {"cmap": ListedColormap([colour]), "shading": "nearest", "rasterized": True}
            ax.pcolormesh(*places, np.ma.masked_equal(cells * 1.0, 0), **flat)  # type: ignore[arg-type]
            entries.append((Patch(facecolor=colour, edgecolor=INK), name))
    canvas.legend(ax, entries)
    if np.isnan(view.ranked).any():
        notes.append("Grey cells have no finite answer.")
    return canvas.noted(ax, notes)


def cheapest_map(
    data: Data,
    output: str | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
    at: At = None,
    ax: Axes | None = None,
) -> Axes:
    """Map the technology with the lowest output, by default ``lcoe``, over two dimensions.

    >>> import sweep
    >>> axes = sweep.grid(rate=[0.03, 0.09], capacity_factor=[0.1, 0.5, 0.9])
    >>> costs = {"nuclear": sweep.lcoe(**axes, capex=6000, variable_om=16, lifetime=50),
    ...          "gas": sweep.lcoe(**axes, capex=800, variable_om=60, lifetime=30)}
    >>> [text.get_text() for text in sweep.plot.cheapest_map(costs).get_legend().texts]
    ['nuclear', 'gas']
    """
    from sweep.labelled.screening import cheapest

    view = view_of(data, output, at, prefer=("lcoe",))
    if "technology" not in view.array.dims:
        raise InputError('cheapest_map needs the dimension "technology", or a dict by technology.')
    x, y = _plane(view, x, y)
    count = view.array.sizes["technology"]
    cells = min(_MOST_CELLS, int((4e6 / count) ** 0.5))
    view = view.cut({y: cells, x: cells, "technology": count})
    winners = np.ma.masked_less(cheapest(view.array.values), 0)
    names, shades, _ = zip(*view.series("technology"), strict=True)
    ax = canvas.prepared(ax, grid=None)
    ax.pcolormesh(
        *_places(ax, view, x, y),
        winners,
        cmap=ListedColormap(shades).with_extremes(bad=PALE),
        vmin=-0.5,
        vmax=count - 0.5,
        shading="nearest",
        rasterized=True,
    )
    entries = [(Patch(color=shades[k]), names[k]) for k in np.unique(winners.compressed())]
    if np.ma.is_masked(winners):
        entries.append((Patch(color=PALE), "no answer"))
    canvas.legend(ax, entries)
    return canvas.noted(ax, view.notes)


def curves(
    data: Data,
    output: str | None = None,
    *,
    x: str | None = None,
    at: At = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw an output against ``x``, such as LCOE against capacity factor, for each technology.

    Without technologies, the lines are for a few values of the next dimension.

    >>> import sweep
    >>> axes = sweep.grid(capacity_factor=[0.2, 0.4, 0.6, 0.8], rate=[0.03, 0.07])
    >>> sweep.plot.curves(sweep.lcoe(**axes, capex=1200, lifetime=25)).get_ylabel()
    'LCOE (money/MWh)'
    """
    view = view_of(data, output, at, prefer=("lcoe",))
    x = x_dimension(view, x)
    view, by = with_series(view, x, _MOST_POINTS)
    ax = canvas.prepared(ax)
    places = canvas.along(ax, "x", view.index(x), view.units.get(x, ""))
    marker = "o" if len(places) <= 12 else None
    entries = []
    view = replace(view, array=view.array.copy(data=view.ranked))
    for name, colour, values in view.series(by):
        for end, (_, _, mark, height) in _ENDS.items():
            if len(at_end := places[values == end]):
                edge: Any = {"transform": ax.get_xaxis_transform(), "clip_on": False}
                ax.plot(
                    at_end, np.full(len(at_end), height), mark, color=colour, scaley=False, **edge
                )
        if (known := np.isfinite(values)).any():
            drawn = known if view.padded else slice(None)  # a failed case leaves a gap
            (line,) = ax.plot(places[drawn], values[drawn], color=colour, marker=marker, ms=4)
            entries.append((line, name))
    values = view.array.values
    notes = list(view.notes)
    finite = values[np.isfinite(values)]
    if view.name == "npv":
        ax.axhline(0, color=INK, linewidth=0.8)
    # An axis that spanned only a solver's rounding would repeat one figure at every tick.
    if finite.size and 0 < np.ptp(finite) < SOLVER_NOISE * abs(finite[0]):
        ax.set_ylim(*sorted(finite[0] * np.array([0.95, 1.05])))
    # LCOE grows without bound as output falls, which would flatten all the crossings.
    top = 3 * np.median(finite)
    if view.name == "lcoe" and marker is None and finite.max() > 1.5 * top > 0:
        ax.set_ylim(min(0, finite.min()), top)
        notes.append(f"Cut off at {amount(top, view.unit)}.")
    if np.isinf(values).any():
        notes.append("A triangle at the edge is a case that ranks beyond every answer.")
    if np.isnan(values).any():
        notes += view.missing("Cases without a finite answer are left out.")
    canvas.label(ax.yaxis, view.name, view.unit, finite)
    canvas.legend(ax, entries if by else [])
    return canvas.noted(ax, notes)


def bars(
    data: Data,
    output: str | None = None,
    *,
    y: str | None = None,
    at: At = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a bar for each value of ``y``: by default each technology, or each row of the table.

    >>> import sweep
    >>> ax = sweep.plot.bars({"wind": 42.0, "solar": 51.5}, "lcoe")
    >>> [bar.get_width().item() for bar in ax.patches]
    [42.0, 51.5]
    """
    view = view_of(data, output, at)
    if y is None:
        usual = [dim for dim in ("technology", "row") if dim in view.array.dims]
        y = next(iter([*usual, *view.free()]), None)
    if y is None:
        raise InputError("bars needs a dimension to compare along, but the data have one value.")
    view.dimensions.check("y", [y])
    view = view.cut({y: MOST_BARS})
    names, shades, _ = zip(*view.series(y), strict=True)
    values = view.array.values
    if y != "technology":
        shades = tuple(RED if value < 0 else BLUE for value in values)
    ax = canvas.prepared(ax, grid="x")
    lengths = np.where(np.isfinite(values), values, 0)
    drawn = ax.barh(canvas.rows(ax, names), lengths, height=0.65, color=shades)
    factor = heading(view.name, view.unit, values)[0]
    failed = _ENDS[view.place][0] if view.place in _ENDS else "no answer"
    labels = np.where(np.abs(values) < NOISE * np.abs(lengths).max(), 0.0, values / factor)
    figures = [failed if np.isnan(value) else number(value) for value in labels]
    ax.bar_label(drawn, figures, padding=3)
    ax.margins(x=0.2)
    canvas.label(ax.xaxis, view.name, view.unit, values)
    return canvas.noted(ax, view.notes)


def x_dimension(view: View, x: str | None, *taken: str) -> str:
    """Return the dimension for the x axis: ``x``, or a usual one, or the longest not ``taken``."""
    if x is not None:
        view.dimensions.check("x", [x])
        return x
    free = view.free("technology", "node", *taken)
    if not free:
        raise InputError(f"{view.name} has no dimension with several values to draw it against.")
    return next((dim for dim in _USUAL_X if dim in free), free[0])


def with_series(view: View, x: str, points: int, shades: bool = True) -> tuple[View, str | None]:
    """Cut a view to ``x`` and to the dimension, if any, that gets a line for each of its values.

    Return the view and that dimension. It is technology or node if either has several values.
    Otherwise, with ``shades``, it is the shortest of the other dimensions.
    """
    others = view.free(x)
    named = [dim for dim in ("technology", "node") if dim in view.array.dims and dim != x]
    candidates: list[str] = [dim for dim in named if dim in others]
    if shades:
        candidates += others[-1:]
    if "technology" in named:
        candidates.append("technology")  # even a single one keeps its name and colour
    if not candidates:
        return view.cut({x: points}), None
    by = candidates[0]
    lines = MOST_SERIES if by in (*named, "row") else _MOST_SHADES
    return view.cut({by: lines, x: points}), by


def _plane(view: View, x: str | None, y: str | None) -> tuple[str, str]:
    """Return the two dimensions of a map, choosing any that the user did not name."""
    view.dimensions.check("x or y", [dim for dim in (x, y) if dim is not None])
    free = view.free("technology", x, y)
    if len(free) < (x is None) + (y is None) or (x is not None and x == y):
        raise InputError(
            f"A map needs two dimensions beside technology, but {view.name} has fewer. "
            "Use sweep.plot.curves for one."
        )
    x = x or x_dimension(view, None, y or "")
    return x, y or view.free("technology", x)[0]


def _places(ax: Axes, view: View, x: str, y: str) -> list[np.ndarray]:
    """Label both axes of a map, and return the positions of the cells on each."""
    sides = (("x", x), ("y", y))
    return [canvas.along(ax, side, view.index(dim), view.units.get(dim, "")) for side, dim in sides]
