"""Which inputs move an output the most."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from sweep.errors import InputError
from sweep.plot import canvas, details
from sweep.plot.colours import BLUE, INK, LIGHT_BLUE, RED
from sweep.plot.dimensions import At, Dimensions, group_dimensions, group_rows
from sweep.plot.view import Data, View, chosen_output, view_of
from sweep.results import caveats
from sweep.results.given_data import first_order
from sweep.results.stored import StoredResult, manifest_of, schema_of
from sweep.results.wording import amount, listed, title

_MOST_INPUTS = 15
_INDICES = {
    "first_order": "first order: alone",
    "total_order": "total",
    "mu_star": "mean absolute effect (μ*)",
    "sigma": "spread of the effect (σ)",
}
_PREFERRED = ("npv",)


def tornado(
    data: Data, output: str | None = None, *, at: At = None, ax: Axes | None = None
) -> Axes:
    """Draw how far an output moves as each input in turn goes low and high, widest swing first.

    A study with ``sensitivity = "swings"`` gives the ends. On a grid they are the ends of each
    axis, with the other axes in their middle.

    >>> import sweep
    >>> axes = sweep.grid(rate=[0.04, 0.05, 0.06], capex=[400, 800, 1200])
    >>> ax = sweep.plot.tornado(sweep.lcoe(**axes, full_load_hours=1000, lifetime=20))
    >>> [text.get_text().splitlines()[0] for text in ax.get_yticklabels()]
    ['Investment cost', 'Discount rate']
    """
    if isinstance(data, StoredResult) and manifest_of(data).random_inputs:
        if manifest_of(data).study.get("sensitivity") != "swings":
            raise InputError(
                'A tornado needs a grid, or a study with sensitivity = "swings". '
                "sweep.plot.sensitivity shows the drivers of any study with samples."
            )
        name = chosen_output(data.outputs, output, _PREFERRED)
        units = data.units
        table, notes = stored_indices(data, name, at)
    else:
        view = view_of(data, output, at, _PREFERRED)
        name = view.name
        units = {**view.units, view.name: view.unit}
        table, notes = _grid_swings(view)
    table["swing"] = table["swing"].where(np.isfinite(table["output_base"]))
    table = _largest(table, "swing", name, notes)

    ax = canvas.prepared(ax, grid="x")
    places = canvas.rows(ax, table["input"].tolist())
    ax.set_yticks(places, [_with_range(row, units) for row in table.itertuples()])
    base = table["output_base"].iloc[0]
    ends = table[["output_low", "output_high"]].to_numpy()
    if np.isinf(ends).any():
        far = 1.3 * (np.abs(ends[np.isfinite(ends)] - base).max(initial=0) or abs(base) or 1)
        names = listed(table["input"][np.isinf(ends).any(axis=1)].tolist())
        notes.append(f"Off the scale, and cut short: {names}.")
        table[["output_low", "output_high"]] = ends.clip(base - far, base + far)
    reach = {end: table[f"output_{end}"].to_numpy() - base for end in ("low", "high")}
    # Where both ends lie on one side, each bar gets half the row, so that neither hides the other.
    heights = np.where(reach["low"] * reach["high"] > 0, 0.3, 0.6)
    entries: list[Any] = []
    for end, colour, side in (("low", RED, -1), ("high", BLUE, 1)):
        ax.barh(places + side * (0.3 - heights / 2), reach[end], heights, left=base, color=colour)
        entries.append((Patch(color=colour), f"input {end}"))
    line = ax.axvline(base, color=INK, linewidth=1)
    ax.use_sticky_edges = False
    unit = units.get(name, "")
    canvas.label(ax.xaxis, name, unit, table[["output_low", "output_high"]])
    canvas.legend(ax, [*entries, (line, "middle case")])
    return canvas.noted(ax, notes)


def _with_range(row: Any, units: dict[str, str]) -> str:
    """Return a tornado's label for an input: its name, above its low and high values."""
    unit = units.get(row.input, "")
    low, high = (amount(end, unit).partition(" per ")[0] for end in (row.input_low, row.input_high))
    return (
        f"{canvas.plain(title(row.input, unit, capital=True))}\n{canvas.plain(f'{low} to {high}')}"
    )


def _grid_swings(view: View) -> tuple[pd.DataFrame, list[str]]:
    """Return the swing along each numeric axis of a grid, with the others in their middle."""
    dimensions = view.dimensions
    axes = [d for d in view.free("row") if pd.api.types.is_numeric_dtype(view.index(d))]
    if not axes:
        raise InputError(f"A tornado needs a grid, but {view.name} has no axis of numbers.")
    middle = dimensions.held(None)
    rows = []
    for dim in axes:
        labels = view.index(dim)
        ends = [int(labels.argmin()), middle[dim], int(labels.argmax())]
        others = {other: place for other, place in middle.items() if other != dim}
        values = view.array.isel(others).isel({dim: ends}).values
        row = dict(zip(("output_low", "output_base", "output_high"), values, strict=True))
        row |= {"input": dim, "input_low": labels.min(), "input_high": labels.max()}
        rows.append(row | {"swing": np.ptp(values) if np.isfinite(values).all() else np.nan})
    return pd.DataFrame(rows), [*view.notes, f"The middle case has {dimensions.describe(middle)}."]


def sensitivity(
    data: StoredResult | pd.DataFrame | Data,
    output: str | None = None,
    *,
    at: At = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw bars of Sobol indices or Morris effects, with their confidence intervals.

    A result without either gives its ``first_order()`` indices. ``data`` may also be such a table,
    or an array of first-order indices that is labelled by input.

    >>> import sweep
    >>> result = sweep.run({"model": lambda a, b: {"y": a + 3 * b}, "sensitivity": "sobol",
    ...     "samples": 256, "inputs": {"a": {"uniform": [0, 1]}, "b": {"uniform": [0, 1]}}})
    >>> [text.get_text() for text in sweep.plot.sensitivity(result).get_yticklabels()]
    ['b', 'a']
    """
    units: dict[str, str] = {}
    if isinstance(data, StoredResult):
        name = chosen_output(data.outputs, output, _PREFERRED)
        units = data.units
        if manifest_of(data).study.get("sensitivity") in ("sobol", "morris"):
            table, notes = stored_indices(data, name, at)
            if table.empty:
                raise InputError(notes[-1])
        else:
            name, table, notes = one_group(first_order(data), name, at)
    elif isinstance(data, pd.DataFrame) and "input" in data:
        name, table, notes = one_group(data, output, at)
    else:
        view = view_of(pd.Series(data) if isinstance(data, dict) else data, None, at)
        inputs = "input" if "input" in view.array.dims else _last_dimension(view)
        view = view.cut({inputs: view.array.sizes[inputs]})
        table = pd.DataFrame({"input": view.index(inputs), "first_order": view.array.values})
        name = output or ""
        notes = list(view.notes)
    return draw_indices(table, name, units, notes, ax)


def _last_dimension(view: View) -> str:
    if not view.array.dims:
        raise InputError("sensitivity needs an index for each input, but the data have one value.")
    return str(view.array.dims[-1])


def draw_indices(
    table: pd.DataFrame, name: str, units: dict[str, str], notes: list[str], ax: Axes | None
) -> Axes:
    """Draw a table of Sobol or Morris indices of the output ``name``, the strongest first."""
    columns = [column for column in _INDICES if column in table]
    if not columns:
        raise InputError("The table has no Sobol or Morris indices. Swings go to tornado.")
    if "status" in table and (yearly := table["status"] == "each_year").any():
        which = listed(table["input"][yearly].tolist())
        notes.append(f'Drawn each year, and so not shown: {which}. Use sensitivity = "sobol".')
        table = table[~yearly]
    table = _largest(table, ranking(table), name, notes)
    if "failed" in table and (failed := table["failed"].max()):
        notes.append(f"Failed samples are left out: {failed:,}.")
    if "mu_star" not in table:  # an estimate of a share can fall below zero, but no share can
        shares = [key for key in table if key.startswith(("first_order", "total_order"))]
        table = table.assign(**table[shares].clip(lower=0))
    ax = canvas.prepared(ax, grid="x")
    names = [title(str(each), units.get(each, ""), capital=True) for each in table["input"]]
    places = canvas.rows(ax, names)
    height = 0.7 / len(columns)
    entries = []
    for k, (column, colour) in enumerate(zip(columns, (BLUE, LIGHT_BLUE), strict=False)):
        centres = places + (k - (len(columns) - 1) / 2) * height
        entries.append((ax.barh(centres, table[column], height, color=colour), _INDICES[column]))
        if f"{column}_low" in table:
            ax.hlines(centres, table[f"{column}_low"], table[f"{column}_high"], INK, linewidth=1)
    words = title(name, units.get(name, "")) or "the output"
    if name and not units.get(name):  # the user's own name
        words = f"“{name}”"
    if "mu_star" in table:
        canvas.label(ax.xaxis, f"Effect on {words}", units.get(name, ""), table[columns])
    else:
        canvas.label(ax.xaxis, f"Share of the variance of {words}", "fraction", table[columns])
    canvas.legend(ax, entries if len(entries) > 1 else [])
    return canvas.noted(ax, notes)


def ranking(table: pd.DataFrame) -> str:
    """Return the column of a table of indices by which its inputs are ranked."""
    return next(
        c for c in ("swing", "total_order", "mu_star", "first_order", "sigma") if c in table
    )


def stored_indices(result: StoredResult, name: str, at: At) -> tuple[pd.DataFrame, list[str]]:
    """Return the rows of the table "sensitivity" for one output and grid point, and notes.

    Withheld indices are replaced by first-order ones from the rows. Failing that, the table is
    empty and the note says why.
    """
    details.require(result, "sensitivity", "")
    dimensions = group_dimensions(result)
    held = dimensions.held(at)
    where = {"output": name, **group_rows(dimensions, held)}
    table = result.to_pandas("sensitivity", where=where)
    summary_columns = schema_of(result, "summary").names
    if not any(caveats.is_withheld(row, summary_columns) for row in table.to_dict("records")):
        return table, dimensions.notes(held)
    try:
        pooled = first_order(result)
    except InputError:
        return table[:0], [caveats.withheld(manifest_of(result))]
    group = {
        key: value
        for key, value in dimensions.values(held).items()
        if key in pooled and key in ("technology", "scenario")
    }
    _, table, notes = one_group(pooled, name, group)
    return table, [
        *notes,
        "Failed runs would bias the design's own indices, so these replace them.",
    ]


def one_group(
    table: pd.DataFrame, output: str | None, at: At
) -> tuple[str, pd.DataFrame, list[str]]:
    """Return an output's name, its rows of a table of indices at ``at``, and notes on them.

    The columns before ``input`` are the table's keys.
    """
    name = output or ""
    if "output" in table:
        name = chosen_output(table["output"].unique().tolist(), output, _PREFERRED)
        table = table[table["output"] == name]
    keys = [key for key in table.columns[: list(table).index("input")] if key != "output"]
    if "row" in keys:  # the words that name a row are no dimensions of their own
        values_per_row = table.groupby("row")[keys[keys.index("row") + 1 :]].nunique().max()
        keys = [key for key in keys if values_per_row.get(key, 2) > 1]
    dimensions = Dimensions({key: pd.Index(table[key].unique()) for key in keys}, {})
    held = dimensions.held(at)
    for key, value in dimensions.values(held).items():
        table = table[table[key] == value]
    return name, table, dimensions.notes(held)


def _largest(table: pd.DataFrame, column: str, name: str, notes: list[str]) -> pd.DataFrame:
    """Return the rows with the largest values in ``column``, and add notes on the others."""
    known = table[column].notna()
    if not known.any():
        raise InputError(f"{name} has no drivers to show: it is constant, or its cases failed.")
    if not known.all():
        notes.append(f"No finite answer for {listed(list(map(str, table['input'][~known])))}.")
    if known.sum() > _MOST_INPUTS:
        notes.append(f"Shows the {_MOST_INPUTS} strongest of {known.sum():,} inputs.")
    return table[known].sort_values(column, ascending=False, kind="stable")[:_MOST_INPUTS]
