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

from sweep.results.manifest import Manifest
from sweep.results.sources import RowSource

_CELLS_A_CHUNK = 1 << 22


def as_dataset(manifest: Manifest, rows: RowSource, axes: Mapping[str, np.ndarray]) -> xr.Dataset:
    """Return the outputs on the study's dimensions, with the varied inputs as coordinates."""
    sizes = manifest.dimensions

    def variable(name: str, along: tuple[str, ...] = tuple(sizes)) -> xr.Variable:
        whole = _lazy_column(rows, name, tuple(sizes.values()))
        part = whole[tuple(slice(None) if dim in along else 0 for dim in sizes)]
        return xr.Variable([dim for dim in sizes if dim in along], part, attributes(name))

    def attributes(name: str) -> dict[str, str]:
        return {"units": manifest.units[name]} if manifest.units.get(name) else {}

    coords: dict[str, Any] = {name: (name, axes[name], attributes(name)) for name in axes}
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
