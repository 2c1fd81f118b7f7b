"""Puts a system together, some rows of a table at a time."""

from collections import defaultdict
from dataclasses import Field, fields, replace
from typing import Any

import numpy as np

from sweep.scenarios.arrays import end_to_end
from sweep.scenarios.calendar import Periods, Steps
from sweep.scenarios.series import Series
from sweep.scenarios.system import System

_NO_TABLES = ("periods", "steps", "learning", "foresight", "from_network")
_TABLES: dict[str, Any] = {
    item.name: item.type for item in fields(System) if item.name not in _NO_TABLES
}
_OPTIONAL = {item.name for item in fields(System) if item.default is None}
_WORDS = ("technology", "node", "kind", "name")

_Part = tuple[int, dict[str, Any]]  # a number of rows, and their columns by name


class SystemBuilder:
    """Collects the rows of a new system's tables."""

    def __init__(self, periods: Periods, steps: Steps) -> None:
        self.periods, self.steps = periods, steps
        self._parts: dict[str, list[_Part]] = defaultdict(list)

    def add(self, table: str, **columns: Any) -> np.ndarray:
        """Add a row for each entry of the first column, and return their numbers.

        The other columns broadcast against the rows, or against (cases, rows, periods). One that
        can change by the hour may be a ``Series``. One that is left out has its usual value.
        """
        if unknown := columns.keys() - _TABLES[table].__dataclass_fields__.keys():
            raise TypeError(f"{table} has no column {unknown.pop()!r}")
        count = len(next(iter(columns.values())))
        first = sum(rows for rows, _ in self._parts[table])
        if count:
            self._parts[table].append((count, columns))
        return np.arange(first, first + count)

    def finish(self, **other_fields: Any) -> System:
        """Return the system. A table that only some studies have is None if it has no rows."""
        names = [name for name in _TABLES if name not in _OPTIONAL or self._parts[name]]
        return System(self.periods, self.steps, **self._tables(names), **other_fields)

    def _tables(self, names: list[str]) -> dict[str, Any]:
        return {
            name: _TABLES[name](*(self._column(name, item) for item in fields(_TABLES[name])))
            for name in names
        }

    def _column(self, table: str, item: Field) -> Any:
        parts, fill, periods = self._parts[table], item.metadata["fill"], len(self.periods)
        counts = [count for count, _ in parts] or [0]
        values = [
            columns[item.name] if fill is None else columns.get(item.name, fill)
            for _, columns in parts
        ] or [0]
        if item.type is Series:
            series = [value if isinstance(value, Series) else Series(value) for value in values]
            return Series.joined(series, counts, periods)
        holds_words = item.name in _WORDS or isinstance(fill, str)
        dtype = object if holds_words else int if fill is None else type(fill)
        row_shape = (periods,) * (len(item.metadata["axes"]) - 1)
        return end_to_end(values, [(count, *row_shape) for count in counts], len(row_shape), dtype)


class SystemExtender(SystemBuilder):
    """Adds rows to the tables of a finished system."""

    def __init__(self, system: System) -> None:
        super().__init__(system.periods, system.steps)
        self.system = system

    def add(self, table: str, **columns: Any) -> np.ndarray:
        if table not in self._parts and (rows := getattr(self.system, table)) is not None:
            super().add(table, **{item.name: getattr(rows, item.name) for item in fields(rows)})
        return super().add(table, **columns)

    def finish(self, **other_fields: Any) -> System:
        changed = [name for name, parts in self._parts.items() if parts]
        return replace(self.system, **self._tables(changed), **other_fields)
