"""A pandas DataFrame or Series, read as the table of a file would be."""

import hashlib
from dataclasses import replace
from typing import Any

import pandas as pd
import pyarrow as pa

from sweep.errors import InputError
from sweep.readers.tables.cells import Cells
from sweep.readers.tables.parquet import cells_of
from sweep.spec.in_memory import InMemory, holds_times


def read_frame(source: InMemory) -> Cells:
    """Return a copy of the index and the columns. An index that only counts rows is left out."""
    if source.is_array:
        raise InputError(f"{source.name} is no table. Give a DataFrame, as from to_dataframe().")
    data = source.data
    frame = data if isinstance(data, pd.DataFrame) else data.to_frame(_header(data.name) or "value")
    names, columns = [], []
    for level, name in enumerate(frame.index.names):
        labels = frame.index.get_level_values(level)
        if name is not None or labels.dtype.kind not in "iuf":
            names.append(_header(name) or ("time" if holds_times(labels) else "index"))
            columns.append(_as_arrow(labels))
    index_units = [""] * len(names)
    for name, column in frame.items():
        names.append(_header(name))
        columns.append(_as_arrow(column))
    stated = data.attrs.get("units") or data.attrs.get("unit") or ""  # for all, or by column
    units = [stated.get(name, "") if isinstance(stated, dict) else stated for name in frame]
    cells = cells_of(pa.table(columns, names))
    return replace(cells, units=index_units + list(map(str, units)))


def frame_digest(source: InMemory) -> str:
    """Return a hash of all that ``read_frame`` reads, whatever the layout in memory."""
    cells = read_frame(source)
    types = [str(column.type) for column in cells.columns]
    digest = hashlib.sha256(repr((cells.names, cells.units, types)).encode())
    for column in cells.columns:
        digest.update(pd.util.hash_pandas_object(column.to_pandas(), index=False).to_numpy())
    return f"sha256:{digest.hexdigest()}"


def _header(name: Any) -> str:
    """Return a column's name as text, with a space between the levels of a stacked one."""
    if isinstance(name, tuple):
        return " ".join(map(str, name))
    return "" if name is None else str(name)


def _as_arrow(column: pd.Series | pd.Index) -> pa.Array:
    """Return a copy of a column. One that mixes numbers and words becomes text, as in a file."""
    column = pd.Series(column.array, copy=True)
    if column.dtype.kind not in "biufMm":
        column = column.astype(object).infer_objects()
    if column.dtype.kind not in "biufMm":
        column = column.map(str, na_action="ignore").astype(object)
        return pa.array(column, pa.string(), from_pandas=True)
    return pa.array(column, from_pandas=True)
