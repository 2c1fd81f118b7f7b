"""Puts a system together, some rows of a table at a time."""

from collections import defaultdict
from dataclasses import Field, fields
from typing import Any

import numpy as np

from sweep.scenarios.arrays import end_to_end
from sweep.scenarios.calendar import Periods, Steps
from sweep.scenarios.series import Series
from sweep.scenarios.system import System

_TABLES: dict[str, Any] = {
    item.name: item.type
    for item in fields(System)[2:]
    if item.name not in ("learning", "foresight", "from_network")
}
_WORDS = ("technology", "node", "kind", "name")


class SystemBuilder:
    def __init__(self, periods: Periods, steps: Steps) -> None:
        self.periods, self.steps = periods, steps
        self._parts: dict[str, list[tuple[int, dict[str, Any]]]] = defaultdict(list)
        self._counts: dict[str, int] = defaultdict(int)

    def add(self, table: str, **columns: Any) -> np.ndarray:
        """Add a row for each entry of the first column, and return their numbers.

        The other columns broadcast against the rows, or against (cases, rows, periods). One that
        can change by the hour may be a ``Series``. One that is left out has its usual value.
        """
        count, first = len(next(iter(columns.values()))), self._counts[table]
        if unknown := columns.keys() - _TABLES[table].__dataclass_fields__.keys():
            raise TypeError(f"{table} has no column {unknown.pop()!r}")
        if count:
            self._parts[table].append((count, columns))
            self._counts[table] += count
        return np.arange(first, first + count)

    def finish(self, **rest: Any) -> System:
        tables = {
            name: kind(*(self._column(self._parts[name], item) for item in fields(kind)))
            for name, kind in _TABLES.items()
        }
        return System(self.periods, self.steps, **tables, **rest)

    def _column(self, parts: list[tuple[int, dict[str, Any]]], item: Field) -> Any:
        fill, periods = item.metadata["fill"], len(self.periods)
        counts = [count for count, _ in parts] or [0]
        values = [own[item.name] if fill is None else own.get(item.name, fill) for _, own in parts]
        values = values or [0]
        if item.type is Series:
            series = [own if isinstance(own, Series) else Series(own) for own in values]
            return Series.joined(series, counts, periods)
        words = item.name in _WORDS or isinstance(fill, str)
        dtype = object if words else int if fill is None else type(fill)
        rest = (periods,) * (len(item.metadata["axes"]) - 1)
        return end_to_end(values, [(count, *rest) for count in counts], len(rest), dtype)
