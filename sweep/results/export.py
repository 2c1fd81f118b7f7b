"""Exports a result's table as CSV, for spreadsheets, or on its dimensions as NetCDF."""

import os
import sys
from codecs import BOM_UTF8
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from sweep.errors import InputError
from sweep.results.atomic_write import new_file
from sweep.results.selection import chosen_columns
from sweep.results.stored import Columns, StoredResult, manifest_of, schema_of

# A spreadsheet runs a cell that starts like this as a formula, unless an apostrophe precedes it.
_FORMULA = r"^([\t\r\n]|\s*[=+\-@\x{FF1D}\x{FF0B}\x{FF0D}\x{FF20}])"


def export(
    result: StoredResult,
    path: str | os.PathLike[str],
    table: str,
    columns: Columns,
    where: Any,
    overwrite: bool,
) -> None:
    """Write a table in the format that the suffix of ``path`` names."""
    write = {".csv": _write_csv, ".nc": _write_netcdf}.get(Path(path).suffix.lower())
    if write is None:
        raise InputError(
            f"{os.fspath(path)} must end in .csv, .xlsx or .nc, which chooses the format."
        )
    with new_file(path, overwrite) as staged:
        write(result, staged, table, columns, where)
    manifest = manifest_of(result)
    runs = manifest.dimensions.get("run", 1)
    picks_runs = "run" in where if isinstance(where, dict) else where is not None
    if runs > 1 and table in manifest.row_tables and not picks_runs:
        remedy = "--where run=0" if table == "cases" else f"the cases that are multiples of {runs}"
        print(
            f"Note: this holds all {runs} runs that the sensitivity design makes of each sample. "
            f"Only run 0 is the plain draw; for statistics of your own, take {remedy}.",
            file=sys.stderr,
        )


def _write_csv(result: StoredResult, path: Path, table: str, columns: Columns, where: Any) -> None:
    source = schema_of(result, table)
    names = chosen_columns(source, columns)
    headers = _inert(pa.array(names, pa.string())).to_pylist()
    schema = pa.schema((h, source.field(n).type) for h, n in zip(headers, names, strict=True))
    text_columns = [name for name in names if source.field(name).type == pa.string()]
    is_ascii = "".join(names).isascii() and not any(
        pc.any(pc.invert(pc.string_is_ascii(column))).as_py()
        for batch in result.batches(table, columns=text_columns, where=where)
        for column in batch.columns
    )
    with path.open("wb") as file:
        if not is_ascii:  # without the mark, Excel reads UTF-8 in the local code page
            file.write(BOM_UTF8)
        with csv.CSVWriter(file, schema) as writer:
            for batch in result.batches(table, columns=names, where=where):
                writer.write_batch(pa.record_batch(list(map(_inert, batch.columns)), schema=schema))


def _inert(column: pa.Array) -> pa.Array:
    """Return a column whose text no spreadsheet runs as a formula, and whose NaNs are empty."""
    if column.type == pa.string():
        return pc.replace_substring_regex(column, _FORMULA, r"'\1")
    if pa.types.is_floating(column.type):
        return pc.if_else(pc.is_nan(column), None, column)  # an empty cell
    return column


def _write_netcdf(
    result: StoredResult, path: Path, table: str, columns: Columns, where: Any
) -> None:
    from sweep.results.netcdf import write_netcdf

    data = result.to_xarray(table, columns=columns, where=where)
    if table == "cases" and "status" in data:
        # As CF flags: xarray would load a variable of text whole, to find its type.
        statuses = list(manifest_of(result).statuses)
        codes = sum((data.status == status).astype("int8") * n for n, status in enumerate(statuses))
        data["status"] = codes
        data.status.attrs = {
            "flag_values": np.arange(len(statuses), dtype="int8"),
            "flag_meanings": " ".join(statuses),
        }
    write_netcdf(data, path)
