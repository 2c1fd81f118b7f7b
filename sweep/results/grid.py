"""The table ``cases`` as a lazy xarray Dataset, with its dimensions restored."""

from collections.abc import Mapping
from functools import partial
from math import prod
from typing import Any
from uuid import uuid4

import dask.array as da
import numpy as np
import pyarrow as pa
import xarray as xr

from sweep.errors import InputError
from sweep.results.manifest import Manifest
from sweep.results.selection import chosen_columns, chosen_rows
from sweep.results.sources import RowSource

_CELLS_A_CHUNK = 1 << 22


def as_dataset(manifest: Manifest, rows: RowSource, axes: Mapping[str, np.ndarray]) -> xr.Dataset:
    """Return the outputs on the study's dimensions, with the varied inputs as coordinates."""
    sizes = manifest.dimensions
    attributes = partial(unit_attribute, manifest.units)

    def variable(name: str, along: tuple[str, ...] = tuple(sizes)) -> xr.Variable:
        whole = _lazy_column(rows, name, tuple(sizes.values()))
        part = whole[tuple(slice(None) if dim in along else 0 for dim in sizes)]
        return xr.Variable([dim for dim in sizes if dim in along], part, attributes(name))

    coords: dict[str, Any] = {name: (name, axes[name], attributes(name)) for name in axes}
    coords |= series_coordinates(manifest)
    if manifest.technologies:
        coords["technology"] = manifest.technologies
    for name in (*manifest.inputs, *manifest.labels):
        if name not in axes:
            drawn = name in manifest.random_inputs
            along = ("sample", "run") if drawn else ("row",)
            differs_by_scenario = manifest.scenarios and name in manifest.inputs
            coords[name] = variable(name, ("scenario", *along) if differs_by_scenario else along)
    names = [n for n in (*manifest.outputs, "status", "reason") if n in rows.schema.names]
    return xr.Dataset({name: variable(name) for name in names}, coords, {"model": manifest.model})


def unit_attribute(units: Mapping[str, str], name: str) -> dict[str, str]:
    """Return the attributes of a variable: its ``units``, if it has any."""
    return {"units": units[name]} if units.get(name) else {}


def series_coordinates(manifest: Manifest) -> dict[str, tuple[str, np.ndarray]]:
    """Return the further coordinates of the series' dimensions, such as the latitude of each site.

    One whose name is taken gets the prefix ``series_``, as it does in the table ``cases``.
    """
    taken = {"case", "status", "reason", *manifest.dimensions}
    taken.update(manifest.inputs, manifest.labels, manifest.outputs)
    coordinates = {}
    for axis, further in manifest.series_axes.items():
        for name, values in further.items():
            while name in taken:
                name = f"series_{name}"
            taken.add(name)
            is_text = all(isinstance(value, str) for value in values)
            coordinates[name] = axis, np.array(values, object if is_text else float)
    return coordinates


def part_of(data: xr.Dataset, schema: pa.Schema, columns: Any, where: Any) -> xr.Dataset:
    """Return the chosen outputs of the cases' Dataset, at the labels that ``where`` picks."""
    if columns is not None:
        chosen = chosen_columns(schema, columns)
        data = data.drop_vars([name for name in data.data_vars if name not in chosen])
    rule = "For the cases as xarray or NetCDF, where"
    if where is not None and not isinstance(where, Mapping):
        raise InputError(f"{rule} must be a dict of dimensions.")
    for name, wanted in (where or {}).items():
        if name not in data.dims:
            dims = ", ".join(map(str, data.dims))
            raise InputError(f"{rule} can name only dimensions ({dims}), not {name!r}.")
        labels = pa.table({name: data[name].values.tolist(), "": np.arange(data.sizes[name])})
        positions = labels.filter(chosen_rows(labels.schema, {name: wanted}))[""].to_numpy()
        data = data.assign_coords({name: data[name]}).isel({name: positions})
    return data


def _lazy_column(rows: RowSource, name: str, shape: tuple[int, ...]) -> da.Array:
    """Return a column as a Dask array of ``shape``.

    Only the outermost dimensions are cut, so each Dask chunk is a run of consecutive rows.
    """
    lengths = [
        max(1, min(size, _CELLS_A_CHUNK // prod(shape[axis + 1 :])))
        for axis, size in enumerate(shape)
    ]
    dtype = np.dtype(object if rows.schema.field(name).type == pa.string() else float)
    return da.map_blocks(
        partial(_read, rows, name, shape),
        chunks=da.core.normalize_chunks(tuple(lengths), shape),
        meta=np.empty((0,) * len(shape), dtype),
        name=f"result-{uuid4().hex}",
        dtype=dtype,
    )


def _read(rows: RowSource, name: str, shape: tuple[int, ...], block_info: Any = None) -> np.ndarray:
    """Read the rows of the Dask chunk that ``block_info`` describes."""
    block = block_info[None]
    first = 0
    for size, (start, _) in zip(shape, block["array-location"], strict=True):
        first = first * size + start
    column = rows.span(name, range(first, first + prod(block["chunk-shape"])))
    if column.type == pa.string():
        column = column.fill_null("")
    return np.asarray(column.to_numpy()).reshape(block["chunk-shape"])
