"""A study's stored tables, and opening a folder of them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from sweep.errors import InputError, did_you_mean
from sweep.results.caveats import is_withheld, withheld
from sweep.results.location import Location, StagedFile
from sweep.results.manifest import (
    EXTENSION,
    MANIFEST,
    Manifest,
    in_currency,
    part_file,
    summary_file,
)
from sweep.results.selection import chosen_columns, chosen_rows
from sweep.results.sources import ParquetRows, RowSource

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from sweep.results.joined import JoinedTable

REPORT = "report.html"
STALE_REPORT = "report.stale.html"
Contents = tuple[Manifest, Mapping[str, RowSource], Location | None]
Columns = str | Sequence[str] | None

# Opening checks every file's size, and also its hash if that takes about a second or less.
_HASHED_BYTES = {"local": 2e9, "remote": 5e7}


class StoredResult:
    """The reading side of ``sweep.Result``, which plots and the report work from."""

    def __init__(
        self, manifest: Manifest, rows: Mapping[str, RowSource], location: Location | None
    ) -> None:
        self._manifest, self._rows, self._location = manifest, rows, location

    @property
    def manifest(self) -> dict[str, Any]:
        """The contents of ``manifest.json``."""
        return self._manifest.model_dump()

    @property
    def complete(self) -> bool:
        return self._manifest.complete

    @property
    def inputs(self) -> tuple[str, ...]:
        """The varied inputs."""
        return tuple(self._manifest.inputs)

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(self._manifest.outputs)

    @property
    def technologies(self) -> tuple[str, ...]:
        """The technologies, where they form a dimension of the cases."""
        return tuple(self._manifest.technologies)

    @property
    def axes(self) -> dict[str, np.ndarray]:
        """The values of each grid axis: numbers, or names such as those of the scenarios."""
        axes, words = self._manifest.axes, self._manifest.words
        return {name: np.array(axes[name], object if name in words else float) for name in axes}

    @property
    def units(self) -> dict[str, str]:
        """The unit of each input and output. Other tables' are in ``manifest["table_units"]``."""
        return dict(self._manifest.units)

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of the numbers should know: approximations, draws out of range."""
        out_of_range = (
            f"A draw of {name} was out of range in {count:,} of {self._manifest.cases:,} cases; "
            "statistics leave those out. Give its distribution bounds to draw within the range."
            for name, count in self._manifest.out_of_range.items()
        )
        notes = [in_currency(note, self._manifest.currency) for note in self._manifest.notes]
        return (*notes, *self._manifest.flagged_notes(), *out_of_range, *self._withheld())

    def _withheld(self) -> list[str]:
        """Return the note on withheld sensitivity indices, if there are any."""
        if "sensitivity" not in self._rows or "summary" not in self._rows:
            return []
        summary_columns = self._rows["summary"].schema.names
        for batch in self.batches("sensitivity", where={"status": "partial"}):
            if any(is_withheld(row, summary_columns) for row in batch.to_pylist()):
                return [withheld(self._manifest)]
        return []

    @property
    def tables(self) -> tuple[str, ...]:
        """The names of the tables that can be read."""
        return tuple(self._rows)

    @property
    def summary(self) -> "pd.DataFrame":
        """Statistics of each output."""
        return self.to_pandas("summary")

    @property
    def sensitivity(self) -> "pd.DataFrame | None":
        """The indices that the study asked for with ``sensitivity =``."""
        return self.to_pandas("sensitivity") if "sensitivity" in self._rows else None

    def to_arrow(
        self, table: str = "cases", *, columns: Columns = None, where: Any = None
    ) -> pa.Table:
        """Read the chosen columns and rows of a table as an Arrow table."""
        rows = self._table(table)
        return rows.read(chosen_columns(rows.schema, columns), chosen_rows(rows.schema, where))

    def to_pandas(
        self,
        table: str = "cases",
        *,
        columns: Columns = None,
        where: Any = None,
        inputs: bool = False,
    ) -> "pd.DataFrame":
        """Read the chosen columns and rows of a table as a DataFrame.

        With ``inputs``, each row also has the varied inputs of its case, and ``where`` may name
        them. An input gets the prefix ``input_`` if the table has a column of its name. A table
        of statistics has no cases, and holds its axes already.
        """
        if inputs and table in self._manifest.row_tables:
            return self._joined(table).read(columns, where).to_pandas()
        return self.to_arrow(table, columns=columns, where=where).to_pandas()

    def batches(
        self, table: str = "cases", *, columns: Columns = None, where: Any = None
    ) -> Iterator[pa.RecordBatch]:
        """Yield the rows in order, a row group at a time, for results larger than memory."""
        rows = self._table(table)
        pieces = rows.pieces(chosen_columns(rows.schema, columns), chosen_rows(rows.schema, where))
        return (batch for piece in pieces for batch in piece.to_batches() if len(batch))

    def to_xarray(
        self, table: str = "cases", *, columns: Columns = None, where: Any = None
    ) -> "xr.Dataset":
        """Return a table on its dimensions, with units and coordinates.

        The outputs in "cases" are lazy, over the grid axes, row, sample, run and technology, and
        ``where`` can name only those. A table such as "plan" adds its own dimensions, is read
        into memory, and is NaN where it has no row. InputError is raised if it would not fit.
        """
        from sweep.results import grid, table_grid

        if not self.complete:
            raise InputError("An incomplete result has no whole grid. Use to_pandas().")
        manifest = self._manifest
        rows = self._table(table)
        if table not in manifest.row_tables:
            return table_grid.statistics_dataset(manifest, table, rows, columns, where)
        study = grid.as_dataset(manifest, self._table("cases"), self.axes)
        if table == "cases":
            return grid.part_of(study, rows.schema, columns, where)
        joined = self._joined(table)
        return table_grid.detail_dataset(manifest, table, rows, joined, study, columns, where)

    def _joined(self, table: str) -> "JoinedTable":
        from sweep.results.joined import JoinedTable

        return JoinedTable(self._manifest, self._table(table), self._table("cases"))

    def _table(self, name: str) -> RowSource:
        if name in self._rows:
            return self._rows[name]
        if name in self._manifest.summary_tables:
            why = " It is written when the run is complete."
        elif not self._manifest.row_tables:
            why = ' With store = "summary" there are no rows: see result.summary.'
        else:
            why = did_you_mean(str(name), self._rows) or f" It has {', '.join(self._rows)}."
        raise InputError(f"The result has no table {name!r}.{why}")


def manifest_of(result: StoredResult) -> Manifest:
    return result._manifest


def schema_of(result: StoredResult, table: str = "cases") -> pa.Schema:
    return result._table(table).schema


def first_rows(
    result: StoredResult, table: str, most: int, columns: Columns = None, where: Any = None
) -> pa.Table:
    """Return at most ``most`` rows of a table, without reading the rest."""
    batches = []
    for batch in result.batches(table, columns=columns, where=where):
        batches.append(batch)
        if sum(map(len, batches)) >= most:
            break
    if not batches:
        return result.to_arrow(table, columns=columns, where=where)  # empty, but with its columns
    return pa.Table.from_batches(batches)[:most]


def write_report(result: StoredResult, page: Callable[[], str]) -> str:
    """Write the text that ``page`` returns into the result's folder, and return its path."""
    if (location := result._location) is None:
        raise InputError("This result has no folder, so the report needs a path.")
    text = page().encode()
    with StagedFile(location, "", REPORT) as file:
        file.write(text)
        file.publish()
    return f"{location.name.rstrip('/')}/{REPORT}"


def retire_report(location: Location) -> None:
    """Rename a folder's report, so that it cannot pass for that of the results to come."""
    if location.exists(REPORT):
        location.fs.mv(location.path(REPORT), location.path(STALE_REPORT))


def stale_report(result: StoredResult) -> str:
    """Return a sentence on a retired report, or "" if there is none or a new one."""
    location = result._location
    if location is None or not location.exists(STALE_REPORT) or location.exists(REPORT):
        return ""
    return f"The report of the earlier results is now {STALE_REPORT}. For a new one: sweep report"


def finished_extension(location: Location) -> Manifest | None:
    """Return the manifest of a finished run with more samples that is not yet moved into place."""
    try:
        manifest = location.inside(EXTENSION).manifest()
    except (OSError, InputError):
        return None
    return manifest if manifest.complete else None


def open_folder(location: Location, partial: bool, verify: bool | None) -> Contents:
    """Check a result folder and return its contents. ``open_result`` explains the arguments."""
    if finished_extension(location):
        return *open_folder(location.inside(EXTENSION), partial, verify)[:2], location
    try:
        manifest = location.manifest()
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
        raise InputError(f"{location.name} is not a result folder: it has no {MANIFEST}.") from None
    names = manifest.all_files()
    if verify is None:
        size = sum(size for size, _ in manifest.files.values())
        verify = size <= _HASHED_BYTES["local" if location.local else "remote"]
    if manifest.complete:
        flaws = location.flaws({n: manifest.files.get(n, (0, "")) for n in names}, verify)
        if not flaws:
            return folder_contents(location, manifest)
        name, flaw = next(iter(flaws.items()))
        more = f" (and {len(flaws) - 1:,} more files)" if len(flaws) > 1 else ""
        trouble = f"is damaged: {name} {flaw}{more}. Run its study again to repair it"
        lacking = set(flaws)
    else:
        present = {name for table in manifest.row_tables for name in location.sizes(table)}
        lacking = set(names) - present | location.flaws(manifest.files, verify).keys()
        trouble = "is incomplete: its run is still going, or was stopped. Run it again to finish"
    if not partial:
        raise InputError(f"{location.name} {trouble}, or open what is whole with partial=True.")
    return folder_contents(location, manifest.model_copy(update={"complete": False}), lacking)


def folder_contents(
    location: Location, manifest: Manifest, lacking: set[str] | frozenset[str] = frozenset()
) -> Contents:
    """Return a folder's tables, without any chunk or summary that has a file in ``lacking``."""
    starts = manifest.chunk_starts
    whole = [n for n in range(len(starts)) if lacking.isdisjoint(manifest.chunk_files(n))]
    rows = {
        table: ParquetRows(location, [part_file(table, n) for n in whole], starts)
        for table in manifest.row_tables
    }
    for table in manifest.summary_tables:
        if summary_file(table) not in lacking:
            rows[table] = ParquetRows(location, [summary_file(table)], [0])
    return manifest, rows, location
