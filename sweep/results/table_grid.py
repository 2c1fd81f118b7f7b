"""Any table but ``cases`` as an xarray Dataset, in which each key of its rows is a dimension."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import combinations, takewhile
from math import prod
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import xarray as xr

from sweep.errors import InputError
from sweep.results.grid import unit_attribute
from sweep.results.joined import JoinedTable
from sweep.results.manifest import Manifest
from sweep.results.selection import chosen_columns, chosen_rows
from sweep.results.sources import RowSource
from sweep.sizes import free_memory, in_words

# Whole numbers that tell rows apart. Other whole numbers, such as counts, are values.
_NUMBERED = ("row", "year", "optimum", "weather_year", "month", "hour", "step")
# Columns that describe a year, a step or a technology, and so become coordinates.
_DESCRIPTIONS = ("years", "time", "kind", "input_carrier")
_TEXT_VALUES = ("status", "reason")
# The labels of a network's component. Few of their combinations exist, so they share a dimension.
_OF_A_COMPONENT = ("name", "node", "technology", "kind", "carrier", "input_carrier")
_BYTES_A_VALUE = 8
_WORKING_COLUMNS = 24  # of stored labels and of positions, which are held while the arrays fill


def detail_dataset(
    manifest: Manifest,
    table: str,
    rows: RowSource,
    joined: JoinedTable,
    study: xr.Dataset,
    columns: Any,
    where: Any,
) -> xr.Dataset:
    """Return a table that has rows for each case, on the study's dimensions and then its own.

    ``study`` is the Dataset of the table ``cases``. A case without rows leaves a gap of NaN.
    """
    test, cases = joined.selection(where)
    shape = tuple(manifest.dimensions.values())
    kept = [np.arange(size) for size in shape]
    if cases is not None and shape:
        kept = [np.unique(positions) for positions in np.unravel_index(cases, shape)]
    dims = [joined.input_names.get(dim, dim) for dim in manifest.dimensions]
    layout = _TableLayout(manifest, table, rows, columns, ["case", *joined.series_columns])
    frame = layout.read(test, dict(zip(dims, map(len, kept), strict=True)), ["case"])
    positions = np.unravel_index(frame["case"].to_numpy(), shape) if shape else ()
    for dim, held, position in zip(dims, kept, positions, strict=True):
        layout.add_dimension(dim, np.searchsorted(held, position), len(held))
    data = layout.dataset(frame)

    picks = dict(zip(manifest.dimensions, kept, strict=True))
    for name, coordinate in study.coords.items():
        variable = coordinate.variable.to_base_variable().isel(picks, missing_dims="ignore")
        along = [joined.input_names.get(str(dim), dim) for dim in variable.dims]
        new_name = joined.input_names.get(str(name), name)
        data.coords[new_name] = (along, variable.values, variable.attrs)
    unlabelled = {dim: held for dim, held in zip(dims, kept, strict=True) if dim not in data.coords}
    return data.assign_coords(unlabelled)


def statistics_dataset(
    manifest: Manifest, table: str, rows: RowSource, columns: Any, where: Any
) -> xr.Dataset:
    """Return a table that is written once for the whole study, such as ``summary``."""
    layout = _TableLayout(manifest, table, rows, columns, [])
    data = layout.dataset(layout.read(chosen_rows(rows.schema, where), {}, []))
    for axis in manifest.axes.keys() & data.dims:
        data[axis].attrs.update(unit_attribute(manifest.units, axis))
    if "output" in data.dims:  # a statistic is in the unit of its output
        units = [manifest.units.get(name, "") for name in data["output"].values]
        data.coords["output_unit"] = ("output", np.array(units, object))
    return data


class _TableLayout:
    """Sorts a table's columns into keys, descriptions and values, and places its rows."""

    def __init__(
        self, manifest: Manifest, table: str, rows: RowSource, columns: Any, skipped: list[str]
    ) -> None:
        self._manifest = manifest
        self._table = table
        self._rows = rows
        fields = [field for field in rows.schema if field.name not in skipped]
        names = [field.name for field in fields]
        text = {field.name for field in fields if field.type == pa.string()}
        describing = set(_DESCRIPTIONS)
        if table in ("plan", "commitment"):
            describing.add("carrier")
        keys = text.difference(_TEXT_VALUES).union(_NUMBERED)
        if table in manifest.summary_tables:
            describing.update(manifest.labels, (f"table_{name}" for name in manifest.labels))
            # A statistic may have an axis's name, but the axes come before all the statistics.
            keys.update(takewhile(keys.union(manifest.axes).__contains__, names))
        self._component = []
        if {"name", "technology"} <= text:
            self._component = [name for name in _OF_A_COMPONENT if name in text]
        names = [name for name in names if name not in self._component]
        self._descriptions = [name for name in names if name in describing]
        self._keys = [name for name in names if name in keys - describing]
        chosen = chosen_columns(rows.schema, columns)
        self._values = [n for n in chosen if n in names and n not in keys | describing]
        self._positions: dict[str, np.ndarray] = {}  # of each row, by dimension
        self._sizes: dict[str, int] = {}
        self._coordinates: dict[str, Any] = {}

    def read(self, test: Any, study_sizes: Mapping[str, int], more: list[str]) -> pd.DataFrame:
        """Read the rows, but stop as soon as their labels show that the arrays will not fit."""
        groups = {key: [key] for key in self._keys}
        if self._component:
            groups["component"] = self._component
        names = [*more, *self._keys, *self._component, *self._descriptions, *self._values]
        empty = self._rows.schema.empty_table().select(names)
        pieces = [_encoded(empty)]
        seen = {dim: empty.select(group) for dim, group in groups.items()}
        room = free_memory()
        for piece in self._rows.pieces(names, test):
            for dim, group in groups.items():
                labels = pa.concat_tables([seen[dim], piece.select(group)])
                distinct = labels.group_by(group, use_threads=False).aggregate([])
                seen[dim] = distinct.cast(labels.schema)
            self._check_size({**study_sizes, **{dim: len(seen[dim]) for dim in seen}}, room)
            pieces.append(_encoded(piece))
        return pa.concat_tables(pieces).to_pandas(split_blocks=True)

    def _check_size(self, sizes: Mapping[str, int], room: float) -> None:
        """Raise InputError unless the rows and their arrays together fit in ``room`` bytes."""
        need = prod(sizes.values()) * _BYTES_A_VALUE * (2 * len(self._values) + _WORKING_COLUMNS)
        if need > room:
            shape = " × ".join(f"{size:,} {dim}" for dim, size in sizes.items())
            raise InputError(
                f"On its dimensions ({shape}), the table {self._table!r} needs about "
                f"{in_words(need)} of memory, and {in_words(room)} is free. Choose a part of it "
                "with columns= or where= (--columns or --where), or stream its rows with "
                "batches() or into a .csv file."
            )

    def add_dimension(self, dim: str, positions: np.ndarray, size: int) -> None:
        self._positions[dim] = positions.astype(np.min_scalar_type(-size))
        self._sizes[dim] = size

    def dataset(self, frame: pd.DataFrame) -> xr.Dataset:
        """Return the values on all the dimensions. Where there is no row, they are missing."""
        for key in self._keys:
            self._add_key(frame[key])
        if self._component:
            self._add_components(frame[self._component])
        if self._table == "histogram":
            bins = frame.groupby(self._keys, sort=False).cumcount()
            self._add_key(bins.rename("bin"))
        descriptions = self._with_distinct_cells(frame)
        self._check_size(self._sizes, free_memory())
        units = self._manifest.table_units.get(self._table, {})
        for name in descriptions:
            self._coordinates[name] = self._on_fewest_dimensions(frame[name])
        dims = list(self._sizes)
        cells = self._cells(dims, len(frame))
        variables = {
            name: (dims, self._spread(frame[name], dims, cells), unit_attribute(units, name))
            for name in self._values
        }
        return xr.Dataset(variables, self._coordinates, {"model": self._manifest.model})

    def _add_key(self, column: pd.Series) -> None:
        """Add a dimension for a column. Years and steps are sorted, and names keep their order."""
        name = str(column.name)
        positions, labels = pd.factorize(column, sort=name in _NUMBERED, use_na_sentinel=False)
        self.add_dimension(name, positions, len(labels))
        self._coordinates[name] = (name, np.asarray(labels))

    def _add_components(self, columns: pd.DataFrame) -> None:
        """Add the dimension "component", along which these columns are coordinates."""
        groups = columns.groupby(list(columns), sort=False, observed=True, dropna=False)
        positions = groups.ngroup().to_numpy()
        components = columns.drop_duplicates().astype(object)
        self.add_dimension("component", positions, len(components))
        self._coordinates["component"] = ("component", np.array([*_labels(components)], object))
        for name in components:
            self._coordinates[name] = ("component", components[name].to_numpy())

    def _with_distinct_cells(self, frame: pd.DataFrame) -> list[str]:
        """Make descriptions into dimensions until no two rows share a cell, and return the rest.

        A plan has the lost load of several carriers at one node, for instance.
        """
        descriptions = sorted(self._descriptions, key=lambda name: name != "carrier")
        while not np.diff(np.sort(self._cells(list(self._sizes), len(frame)))).all():
            if not descriptions:
                raise InputError(
                    f"The rows of {self._table!r} are not told apart by "
                    f"{', '.join(self._sizes) or 'any column'}, so it has no grid. Use to_pandas()."
                )
            self._add_key(frame[descriptions.pop(0)])
        return descriptions

    def _on_fewest_dimensions(self, column: pd.Series) -> tuple[list[str], np.ndarray]:
        """Return a description along the fewest dimensions that determine it."""
        values = _as_array(column)
        # Where a dimension has one label any would do, so the description's own is tried first.
        usual = {"years": "year", "time": "step"}.get(str(column.name), "technology")
        dims = sorted(self._sizes, key=lambda dim: dim not in (usual, "row"))
        for count in range(1, len(dims)):
            for chosen in combinations(dims, count):
                along = [dim for dim in self._sizes if dim in chosen]
                cells = self._cells(along, len(column))
                array = self._spread(column, along, cells)
                if ((array.ravel()[cells] == values) | column.isna()).all():
                    return along, array
        along = list(self._sizes)
        return along, self._spread(column, along, self._cells(along, len(column)))

    def _cells(self, dims: list[str], rows: int) -> np.ndarray:
        """Return each row's place in a flat array over these dimensions."""
        cells = np.zeros(rows, np.int64)
        for dim in dims:
            cells = cells * self._sizes[dim] + self._positions[dim]
        return cells

    def _spread(self, column: pd.Series, dims: list[str], cells: np.ndarray) -> np.ndarray:
        """Return a column as an array over ``dims``, with NaN, NaT or "" where it has no value."""
        shape = [self._sizes[dim] for dim in dims]
        values = _as_array(column)
        missing = {"O": np.array("", object), "M": np.datetime64("NaT", "ms")}
        array = np.full(prod(shape), missing.get(values.dtype.kind, np.nan))
        known = column.notna().to_numpy()
        array[cells[known]] = values[known]
        return array.reshape(shape)


def _encoded(rows: pa.Table) -> pa.Table:
    """Return rows with their text as dictionaries, so that millions of them share a few strings."""
    columns = [c.dictionary_encode() if c.type == pa.string() else c for c in rows.columns]
    return pa.table(columns, names=rows.column_names)


def _as_array(column: pd.Series) -> np.ndarray:
    """Return a column's values. Equal text is one object, and missing text is empty."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return np.array([*column.cat.categories, ""], object)[column.cat.codes]
    return column.to_numpy()


def _labels(components: pd.DataFrame) -> Iterator[str]:
    """Yield each component's name, with its other columns in brackets if the name is shared."""
    uses = Counter(components["name"])
    for name, *others in components.fillna("").itertuples(index=False):
        yield name if uses[name] == 1 else f"{name} ({', '.join(others)})".strip()
