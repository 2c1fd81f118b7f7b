"""Turns a result or a labelled array into the few values that one plot draws."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import ceil, prod
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import xarray as xr
from matplotlib import colormaps
from matplotlib.colors import to_hex

from sweep.errors import InputError, did_you_mean
from sweep.plot import details
from sweep.plot.colours import BLUE, colours, in_turn
from sweep.plot.dimensions import At, Dimensions, case_dimensions, checked, group_dimensions
from sweep.results import caveats
from sweep.results.builds import name_for_title
from sweep.results.grid import series_coordinates
from sweep.results.stored import StoredResult, manifest_of
from sweep.results.wording import listed, setting, title
from sweep.vocabulary import QUANTITIES

Data = Any  # a Result, DataArray, Dataset, Series, DataFrame, array, or dict of them by technology

MOST_SERIES = 20  # lines, layers or histograms in one plot
PERCENTILES = {"p05": 0.05, "p50": 0.5, "p95": 0.95}  # the summary's columns that plots mark
_MOST_VALUES = 4_000_000  # of an ensemble that are held in memory; more are thinned
_AT_SHADOW_PRICES = ("revenue", "market_value", "congestion_rent")
_STATISTICS = {"mean": "mean", "p50": "median"}
_COUNTS = ("count", "failed", "failed_low", "failed_high")


@dataclass(frozen=True)
class View:
    """An array to draw, which may still be lazy, with the notes on how it was chosen."""

    array: xr.DataArray
    units: Mapping[str, str]  # of the values, under their name, and of each dimension
    notes: list[str] = field(default_factory=list)
    palette: Mapping[str, str] = field(default_factory=dict)
    padded: bool = False  # whether NaN only pads a dict's entries to one shape, and is no failure
    place: float = np.nan  # -inf or inf, if every case with no answer is known to rank there
    lack: str = "no value"  # what a place without a value has, in the words of a note
    usual: Mapping[str, Any] = field(default_factory=dict)  # see Dimensions

    @property
    def name(self) -> str:
        return str(self.array.name)

    @property
    def unit(self) -> str:
        return self.array.attrs.get("units", "")

    @property
    def dimensions(self) -> Dimensions:
        labels = {str(dim): self.index(str(dim)) for dim in self.array.dims}
        return Dimensions(labels, self.units, self.usual)

    @property
    def ranked(self) -> np.ndarray:
        """The values, with -inf or inf for the failed cases if they are known to rank there."""
        return np.where(np.isnan(self.array.values), self.place, self.array.values)

    def index(self, dim: str) -> pd.Index:
        return self.array.get_index(dim).rename(dim)

    def free(self, *taken: str | None) -> list[str]:
        """Return the dimensions that have several values and are not ``taken``, longest first."""
        sizes = {str(dim): n for dim, n in self.array.sizes.items() if n > 1 and dim not in taken}
        return sorted(sizes, key=lambda dim: -sizes[dim])

    def missing(self, note: str) -> list[str]:
        """Return the note in a list if any value cannot be drawn, or else an empty list."""
        return [] if self.padded or np.isfinite(self.array.values).all() else [note]

    def at(self, at: At) -> "View":
        """Return the slice at the labels that the user's ``at`` names."""
        return self._held(self.dimensions.chosen(at))

    def cut(self, most: Mapping[str, int]) -> "View":
        """Compute the view over the dimensions in ``most``, each with at most that many values.

        Other dimensions are held in their middle. An ordered dimension is thinned and sorted, and
        any other is cut short.
        """
        view = self._held(self.dimensions.held(None, free=most))
        array = view.array
        notes = list(view.notes)
        for dim, limit in most.items():
            size = array.sizes[dim]
            if size > limit and _is_ordered(view.index(dim)):
                array = array.isel({dim: slice(None, None, ceil(size / limit))})
                name = title(dim, self.units.get(dim, ""))
                notes.append(f"Shows {array.sizes[dim]:,} of the {size:,} values of {name}.")
            elif size > limit:
                array = array.isel({dim: slice(limit)})
                notes.append(f"Shows the first {limit:,} of the {size:,} values of {dim}.")
        array = array.compute().transpose(*most).astype(float)
        array = array.sortby([d for d in most if d in array.coords and _is_ordered(view.index(d))])
        if not np.isfinite(array.values).any():
            raise InputError(" ".join([f"{self.name} has no finite value to draw.", *notes]))
        return replace(view, array=array, notes=notes)

    def thinned(self, most: dict[str, int]) -> "View":
        """Compute the view over all dimensions, thinning those not in ``most`` until it fits."""
        sizes = {str(dim): size for dim, size in self.array.sizes.items()}
        rest = {dim: size for dim, size in sizes.items() if dim not in most}
        room = _MOST_VALUES // prod(min(sizes[dim], limit) for dim, limit in most.items())
        while prod(rest.values()) > room:
            longest = max(rest, key=lambda dim: rest[dim])
            rest[longest] = ceil(rest[longest] / 2)
        return self.cut(most | rest)

    def series(self, dim: str | None) -> list[tuple[str, str, np.ndarray]]:
        """Return a name, a colour and the values for each label of ``dim``."""
        if dim is None:
            return [("", BLUE, self.array.values)]
        labels = self.index(dim)
        if _is_ordered(labels):
            shades = list(map(to_hex, colormaps["viridis"](np.linspace(0.1, 0.8, len(labels)))))
        elif dim == "technology":
            palette = colours(labels) | dict(self.palette)
            shades = [palette[str(name)] for name in labels]
        else:
            shades = in_turn(len(labels))
        names = [
            setting(dim, name, self.units.get(dim, "")) if isinstance(name, int | float) else name
            for name in labels.tolist()
        ]
        if dim == "technology":
            names = ["lost load" if name == details.LOST_LOAD else name for name in names]
        values = self.array.transpose(dim, ...).values
        return list(zip(map(str, names), shades, values, strict=True))

    def _held(self, positions: Mapping[str, int]) -> "View":
        notes = self.notes + self.dimensions.notes(positions)
        return replace(self, array=self.array.isel(positions, drop=True), notes=notes)


def _is_ordered(labels: pd.Index) -> bool:
    """Return whether the labels are numbers or dates that lie along an axis."""
    numeric = pd.api.types.is_numeric_dtype(labels) and labels.name not in ("row", "technology")
    return numeric or isinstance(labels, pd.DatetimeIndex)


def view_of(
    data: Data, output: str | None, at: At, prefer: Sequence[str] = (), statistic: str = "mean"
) -> View:
    """Return one output of any data that a plot takes, sliced at ``at``.

    ``prefer`` lists the outputs to take if none is named. A result with samples gives the
    ``statistic``, a column of its summary, at each grid point.
    """
    if isinstance(data, View):
        return data.at(at)
    if not isinstance(data, StoredResult):
        return _array_view(data, output, prefer).at(at)
    details.require(data, "summary", "")
    name = chosen_output([*data.outputs, *details.yearly_columns(data)], output, prefer)
    if name not in data.outputs:
        return yearly_view(data, name, at)
    return _output_view(data, name, statistic).at(at)


def _output_view(result: StoredResult, name: str, statistic: str) -> View:
    """Return an output over the whole grid: in each case, or else a statistic of the samples."""
    manifest = manifest_of(result)
    summary = result.to_arrow("summary", where={"output": name})
    counted = summary
    if "absent" in manifest.statuses:
        counted = pa.Table.from_pylist(caveats.present(manifest, summary.to_pylist()))
    totals = {k: int(counted[k].to_numpy().sum()) for k in _COUNTS if k in summary.column_names}
    on_failures = [f"Over the whole study: {text}" for text in caveats.of_statistics([totals])]
    notes = []
    place = np.nan
    if manifest.random_inputs:
        dimensions = group_dimensions(result)
        if statistic == "mean" and caveats.placed(totals):
            statistic = "p50"  # the mean lacks the worst or the best cases
        shape = [len(labels) for labels in dimensions.labels.values()]
        values = summary[statistic].to_numpy().reshape(shape)
        array = xr.DataArray(values, dims=list(dimensions.labels))
        samples = manifest.dimensions["sample"]
        if statistic in _STATISTICS and samples > 1:
            notes.append(f"The {_STATISTICS[statistic]} of {samples:,} samples.")
        notes += on_failures
    else:
        details.require(result, "cases", 'Run the study without store = "summary".')
        dimensions = case_dimensions(result)
        array = result.to_xarray()[name].reset_coords(drop=True)
        if totals["failed"] == totals.get("failed_low"):
            place = -np.inf
        elif totals["failed"] == totals.get("failed_high"):
            place = np.inf
        elif caveats.placed(totals):  # a row does not say at which end its case ranks
            notes += on_failures
    further = series_coordinates(manifest).items()
    array = array.assign_coords(dimensions.labels)
    array = array.assign_coords({key: pair for key, pair in further if pair[0] in array.dims})
    array = array.rename(name_for_title(result, name))
    array = array.assign_attrs(units=result.units.get(name, ""))
    lack = "no answer"
    if "no_data" in manifest.statuses:
        only_gaps = manifest.statuses.keys() <= {"ok", "no_data"}
        lack = "no data" if only_gaps else "no data or no answer"
    palette = details.technology_colours(result)
    return View(array, result.units, notes, palette, place=place, lack=lack, usual=dimensions.usual)


def yearly_view(result: StoredResult, name: str, at: At, *, ensemble: bool = False) -> View:
    """Return a column of a horizon study's yearly tables, for the case that ``at`` names.

    With ``ensemble``, the view has the dimension "case", over the cases that ``at`` leaves free.
    """
    within_case = {k: v for k, v in checked(at).items() if k in ("year", "technology", "node")}
    table, column = details.yearly_columns(result)[name]
    carrier, carrier_notes = details.one_carrier(result, table, at)
    adds_up = table == "plan" and "MW" not in details.unit_of(result, table, column)
    if adds_up and "carrier" not in checked(at):  # tonnes and money are summed over the carriers
        carrier, carrier_notes = {}, []
    if ensemble:
        priced = column.endswith("_price") or column in _AT_SHADOW_PRICES
        choose = details.priced_cases if priced else details.many_cases
        cases, notes = choose(result, at, [*within_case, *carrier])
    else:
        case, notes = details.one_case(result, at, [*within_case, *carrier])
        cases = np.array([case])
    array = details.yearly(result, name, cases, "node" in within_case, carrier)
    notes += carrier_notes
    if column in _AT_SHADOW_PRICES:
        notes.append(f"At {details.SHADOW_PRICES}.")
    if carrier and table == "plan" and column in details.SIZES and "balance" in result.tables:
        notes.append(details.BY_INPUT)
    if failed := len(cases) - array.sizes["case"]:
        notes.append(f"Leaves out {failed:,} cases that have no answer.")
    if not ensemble:
        array = array.isel(case=0, drop=True)
    return View(array, {"year": "year"}, notes, details.technology_colours(result)).at(within_case)


def chosen_output(names: Sequence[str], output: str | None, prefer: Sequence[str] = ()) -> str:
    """Return ``output`` if it is among the names; or else a preferred name, or the first."""
    if not names:
        raise InputError("The data hold no numbers to draw.")
    if output is None:
        return next((name for name in prefer if name in names), names[0])
    if output not in names:
        known = f" There are: {listed([name for name in names if '.' not in name], 30)}."
        hint = did_you_mean(str(output), names) or known
        raise InputError(f"output is {output!r:.80}, but the data have no such output.{hint}")
    return output


def _array_view(data: Data, output: str | None, prefer: Sequence[str]) -> View:
    """Return the view of data other than a result, with the usual units where it has none."""
    if isinstance(data, xr.Dataset):
        names = [str(name) for name, array in data.items() if array.dtype.kind in "biuf"]
        data = data[chosen_output(names, output, prefer)]
    array = _as_array(data)
    if array.dtype.kind not in "biuf" or not array.size:
        raise InputError(f"The data are {data!r:.80}, but must be a Result or an array of numbers.")
    name = str(output or array.name or next(iter(prefer), "value"))
    units = {
        str(key): coord.attrs.get("units") or _usual_unit(str(key))
        for key, coord in array.coords.items()
    }
    array = array.rename(name).assign_attrs(units=array.attrs.get("units") or _usual_unit(name))
    palette = colours(array.get_index("technology")) if "technology" in array.dims else {}
    eager = isinstance(data, Mapping) and array.chunks is None
    padded = eager and all(np.isfinite(_as_array(part)).all() for part in data.values())
    return View(array, units, [], palette, padded)


def _usual_unit(name: str) -> str:
    """Return the unit that the project gives to a quantity of this name, if any."""
    if name in QUANTITIES:
        return QUANTITIES[name].unit
    return "year" if name == "year" else ""


def _as_array(data: Data) -> xr.DataArray:
    """Convert data to a DataArray. The entries of a dict become the dimension "technology"."""
    if isinstance(data, Mapping) and data:
        arrays = [
            array.assign_coords({dim: array.get_index(dim) for dim in array.dims})
            for array in map(_as_array, data.values())
        ]
        parts = xr.broadcast(*xr.align(*arrays, join="outer"))
        names = pd.Index(list(map(str, data)), name="technology")
        return xr.concat(parts, names, coords="minimal", compat="override")
    if isinstance(data, pd.Series | pd.DataFrame):
        if isinstance(data, pd.Series) and data.index.nlevels > 1:
            return data.to_xarray().assign_attrs(data.attrs)
        usual = ("time" if isinstance(data.index, pd.DatetimeIndex) else "index", "technology")
        dims = [str(axis.name or dim) for axis, dim in zip(data.axes, usual, strict=False)]
        coords = {dim: axis.rename(dim) for dim, axis in zip(dims, data.axes, strict=True)}
        name = data.name if isinstance(data, pd.Series) else None
        return xr.DataArray(data.to_numpy(), coords, dims, name, data.attrs)
    return data if isinstance(data, xr.DataArray) else xr.DataArray(np.asarray(data))
