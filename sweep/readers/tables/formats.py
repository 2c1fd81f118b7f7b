"""Choosing the reader for a file, by its content and not by its name."""

from pathlib import Path

from sweep.errors import InputError
from sweep.readers.tables.archives import unpacked
from sweep.readers.tables.cells import Cells
from sweep.readers.tables.delimited import read_delimited
from sweep.readers.tables.stray_rows import without_stray_rows
from sweep.spec.in_memory import InMemory
from sweep.spec.sources import TableSource

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
NETCDF_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
TEXT_AND_SHEET_OPTIONS = ("sheet", "encoding", "separator", "header_row")


def read_cells(source: TableSource) -> Cells:
    """Return the header and cells of a file in any supported format, unpacked if need be."""
    if isinstance(source.file, InMemory):
        from sweep.readers.tables.frames import read_frame

        refuse_options(source, "in memory", *TEXT_AND_SHEET_OPTIONS)
        cells = read_frame(source.file)
    else:
        cells = _read_file(source, source.file)
    if not len(cells.lines) or not cells.columns:
        raise InputError(f"{source.file.name} has no rows of data below its header.")
    return cells


def _read_file(source: TableSource, path: Path) -> Cells:
    name = path.name
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror}.") from None
    data = unpacked(data, name)
    if data.startswith(b"PAR1") and b"\0" in data:
        from sweep.readers.tables.parquet import read_parquet

        refuse_options(source, "Parquet", *TEXT_AND_SHEET_OPTIONS)
        cells = read_parquet(data, name)
    elif data.startswith(NETCDF_MARKS):
        from sweep.readers.tables.netcdf import read_netcdf

        refuse_options(source, "NetCDF", *TEXT_AND_SHEET_OPTIONS)
        cells = read_netcdf(data, name)
    elif data.startswith(_WORKBOOK_MARKS):
        from sweep.readers.tables.workbook import read_workbook

        refuse_options(source, "a workbook", "encoding", "separator")
        cells = without_stray_rows(read_workbook(data, name, source), name)
    else:
        refuse_options(source, "plain text", "sheet")
        cells = without_stray_rows(read_delimited(data, name, source), name)
    return cells


def refuse_options(source: TableSource, kind: str, *keys: str) -> None:
    """Refuse any of ``keys`` that is set, since none applies to this kind of file."""
    for key in keys:
        if getattr(source, key) is not None:
            raise InputError(f"{source.file.name} is {kind}, so {key} does not apply. Remove it.")
