"""A network as a folder of CSV files.

``generators.csv`` has the static attributes of the generators, ``generators-p_max_pu.csv`` the
series of one attribute, and ``generators-marginal_cost-pw.csv`` its piecewise curves.
"""

from contextlib import suppress
from functools import cache, partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from sweep.errors import InputError
from sweep.readers.pypsa.attributes import CALENDAR, KINDS
from sweep.readers.pypsa.sheet import Sheet
from sweep.readers.pypsa.stored import Stored, StoredColumn, StoredTable, as_times
from sweep.readers.series.timestamps import parse_stamps
from sweep.readers.tables.cell_kinds import looks_like_time


def visible_files(folder: Path) -> list[Path]:
    """Return a folder's files without the hidden ones, such as macOS's ``._buses.csv``."""
    return [p for p in sorted(folder.iterdir()) if p.is_file() and not p.name.startswith(".")]


def read_folder(folder: Path) -> Stored:
    notes: list[str] = []
    sheets = {p.stem: Sheet(p, notes) for p in visible_files(folder) if p.suffix == ".csv"}
    if "buses" not in sheets:
        raise InputError(f"{folder.name} is not a PyPSA network: it has no buses.csv.")
    attributes = sheets.pop("network").first_row() if "network" in sheets else {}
    lookalikes = set().union(*(sheets[kind].lookalikes() for kind in KINDS if kind in sheets))
    for sheet in sheets.values():
        sheet.keep_spaces_of = lookalikes

    tables = {}
    for stem, sheet in sheets.items():
        if stem in KINDS or stem in CALENDAR:
            tables[stem] = _static_table(stem, sheet, notes)
        elif stem.endswith("-pw"):
            kind, _, key = stem.removesuffix("-pw").partition("-")
            tables[f"{kind}_piecewise_{key}"] = StoredTable(np.array([key], object))
        elif "-" not in stem:  # it may be no table at all, so it is listed but not opened
            tables[stem] = StoredTable(np.array([stem], object))
    for stem, sheet in sheets.items():
        kind, _, key = stem.partition("-")
        if not key or key.endswith("-pw"):
            continue
        if kind in tables:
            values = cache(partial(sheet.series, sheets.get("snapshots")))
            names = partial(sheet.series_names, tables[kind].names)
            tables[kind].series[key] = StoredColumn(sheet.name, values, names)
        elif kind in KINDS:
            raise InputError(f"{folder.name} has {sheet.name}, but no {kind}.csv.")
    times = _times(tables["snapshots"]) if "snapshots" in tables else None
    return Stored(folder.name, attributes, tables, times, notes=notes)


def _static_table(kind: str, sheet: Sheet, notes: list[str]) -> StoredTable:
    """Return a table whose first column names its rows."""
    first = 0 if kind == "snapshots" else 1  # there, the period or the date may stand first
    columns = {sheet.header[i]: sheet.column(i) for i in range(first, len(sheet.header))}
    table = StoredTable(sheet.words(0), columns)
    if kind in KINDS and not len(table.names):
        notes.append(f"{sheet.name} has only a header, and may have been cut short.")
    return table


def _times(snapshots: StoredTable) -> np.ndarray | None:
    """Return the dates of the snapshots, which a spreadsheet may have saved in its own format."""
    column = snapshots.static.get("timestep") or snapshots.static.get("snapshot")
    labels = column.words() if column else snapshots.names
    times = as_times(labels)
    if times is None and looks_like_time(labels[0]):
        with suppress(InputError):
            return (1000 * parse_stamps(pa.array(labels), str).wall).astype("datetime64[ms]")
    return times
