"""Joins a table's rows to the inputs of their cases, to show those inputs or to choose by them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sweep.results.manifest import Manifest
from sweep.results.selection import chosen_columns, chosen_rows
from sweep.results.sources import RowSource


class Selection(NamedTuple):
    """What a user's ``where`` picks from a table."""

    rows: pc.Expression | None
    cases: np.ndarray | None  # in order, with those that have no rows; None for all the cases


class JoinedTable:
    """A table that has rows for each case, with the table ``cases`` beside it."""

    def __init__(self, manifest: Manifest, rows: RowSource, cases: RowSource) -> None:
        self._rows = rows
        self._cases = cases
        coordinates = sum(1 + len(further) for further in manifest.series_axes.values())
        # The coordinates of series are stored in every table, right after ``case``.
        self.series_columns = [] if rows is cases else rows.schema.names[1 : 1 + coordinates]
        answers = {"case", "status", "reason", *manifest.outputs}
        inputs = [name for name in cases.schema.names if name not in answers]
        # The name of each input beside this table, by its name in ``cases``.
        self.input_names = {name: name for name in inputs}
        if rows is not cases:
            series = {*manifest.series_axes}.union(*manifest.series_axes.values())
            table_columns = set(rows.schema.names).difference(self.series_columns)
            for name in table_columns.intersection(inputs):
                prefix = "series_" if name in series else "input_"
                while self.input_names[name] in table_columns.union(inputs):
                    self.input_names[name] = prefix + self.input_names[name]

    def selection(self, where: Any) -> Selection:
        """Return what ``where`` picks. A dict may name inputs as well as the table's columns."""
        if not isinstance(where, Mapping):
            return Selection(chosen_rows(self._rows.schema, where), None)
        chosen_columns(self._schema(), list(where))
        stored_names = {"case": "case"} | {new: old for old, new in self.input_names.items()}
        on_cases = {stored_names[key]: where[key] for key in where if key in stored_names}
        on_rows = {key: where[key] for key in where if key not in stored_names}
        test = chosen_rows(self._rows.schema, on_rows or None)
        if not on_cases:
            return Selection(test, None)
        picked = self._cases.read(["case"], chosen_rows(self._cases.schema, on_cases))
        cases = picked["case"].to_numpy()
        return Selection(among(cases) if test is None else test & among(cases), cases)

    def read(self, columns: Any, where: Any) -> pa.Table:
        """Return the chosen columns and rows, with all the inputs after ``case``."""
        chosen = chosen_columns(self._schema(), columns)
        beside = list(self.input_names.values())
        others = [name for name in chosen if name not in ("case", *beside)]
        rows = self._rows.read(["case", *others], self.selection(where).rows)
        numbers = rows["case"].to_numpy()
        cases = self._cases.read(["case", *self.input_names], among(np.unique(numbers)))
        cases = cases.take(np.searchsorted(cases["case"].to_numpy(), numbers))
        return pa.table([*cases.columns, *rows.columns[1:]], names=["case", *beside, *others])

    def _schema(self) -> pa.Schema:
        """Return the columns of the table and of the inputs together."""
        fields = {field.name: field for field in self._rows.schema}
        for stored, name in self.input_names.items():
            fields.setdefault(name, self._cases.schema.field(stored).with_name(name))
        return pa.schema(fields.values())


def among(cases: np.ndarray) -> pc.Expression:
    """Return the filter for the rows of these cases. Its range lets a reader skip row groups."""
    if not len(cases):
        return pc.scalar(False)
    case = pc.field("case")
    return (case >= cases.min()) & (case <= cases.max()) & case.isin(cases)
