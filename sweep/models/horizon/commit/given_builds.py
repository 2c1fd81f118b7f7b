"""A commitment that is to be tested: that of a result folder, or any table of builds."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from math import isnan
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from sweep.errors import InputError, did_you_mean
from sweep.models.horizon.commit.builds import Build
from sweep.models.horizon.commit.keys import COMMITMENT
from sweep.readers.tables.table import read_table
from sweep.spec.sources import TableSource

_LABELS = ("node", "technology", "name", "kind")


class GivenBuilds:
    """Whatever the table leaves out is not built. A column named after an axis picks rows."""

    def __init__(self, source: TableSource) -> None:
        self._table = table = read_table(source)
        if not len(table):
            raise InputError(f"{table.name} has no rows. Did its study find a commitment?")
        table.find("technology")
        table.check_unit("built", "MW")
        self._amounts = {False: table.numbers("built")}
        if table.has("energy_built"):
            table.check_unit("energy_built", "MWh")
            self._amounts[True] = np.nan_to_num(table.numbers("energy_built", missing=True))
        for row in np.flatnonzero(
            np.any([(a < 0) | np.isinf(a) for a in self._amounts.values()], 0)
        ):
            raise InputError(f"{table.place(int(row))}: a build must be finite, and at least 0.")
        self._labels = {key: table.text(key) for key in _LABELS if table.has(key)}
        self._years = table.numbers("year") if table.has("year") else None
        self._decisions: list[dict[str, Any]] = []
        if source.file.name == COMMITMENT:
            with suppress(OSError, pa.ArrowException):
                self._decisions = pq.read_table(
                    source.file.with_name("decision.parquet")
                ).to_pylist()

    def stored_decision(self, at: Mapping[str, Any]) -> dict[str, Any]:
        """The row of the stored table ``decision``; of a plain table, only its last year."""
        rows, table = self._rows(at), self._table
        for decision in self._decisions:
            axes = [name for name in table.columns if name in decision]
            if all(table.raw(name)[rows[0]].as_py() == decision[name] for name in axes):
                return {
                    k: v for k, v in decision.items() if not (isinstance(v, float) and isnan(v))
                }
        return {} if self._years is None else {"until": self._years[rows].max()}

    def amounts(self, at: Mapping[str, Any], builds: Sequence[Build], until: float) -> np.ndarray:
        """For each of ``builds``, which are those up to ``until``."""
        table, years = self._table, {build.year for build in builds}
        if self._years is None and len(years) > 1:
            table.find("year")
        meant: dict[tuple, list[int]] = {}
        for number, build in enumerate(builds):
            labels = (getattr(build, key) for key in self._labels)
            meant.setdefault((*labels, build.year, build.twin, build.energy), []).append(number)
        found, seen = np.zeros(len(builds)), Counter[tuple]()
        for row in self._rows(at):
            year = min(years) if self._years is None else self._years[row]
            words = (*(labels[row] for labels in self._labels.values()), year)
            key = (*words, seen[words])
            if seen[words] and year <= until and not meant.keys() & {(*key, False), (*key, True)}:
                raise InputError(
                    f"{table.place(row)} repeats a build. If the table holds several plans, pick "
                    f"one, as in builds = {{ file = ..., where = {{ {table.columns[0]} = ... }} }}."
                )
            seen[words] += 1
            for energy, amounts in self._amounts.items():
                numbers = meant.get((*key, energy), [])
                follows = energy and not numbers and (*key, False) in meant
                if amounts[row] > 0 and year <= until and not follows:
                    if len(numbers) != 1:
                        raise InputError(f"{table.place(row)} {self._doubt(row, numbers, builds)}")
                    found[numbers] = amounts[row]
        return found

    def _doubt(self, row: int, numbers: list[int], builds: Sequence[Build]) -> str:
        name, known = self._labels["technology"][row], {build.technology for build in builds}
        if numbers:
            return f"could mean several of {name!r}. Add a column node, or name."
        if name not in known:
            return f"builds {name!r}, which the study does not have.{did_you_mean(name, known)}"
        return f"builds {name!r} at a node that lacks it, or in a year in which no period starts."

    def _rows(self, at: Mapping[str, Any]) -> np.ndarray:
        table, kept = self._table, np.ones(len(self._table), bool)
        for name in at.keys() & set(table.columns):
            own = table.text(name) if isinstance(at[name], str) else table.numbers(name)
            if not (kept := kept & (np.array(own) == at[name])).any():
                raise InputError(f"{table.name} has no builds for {name} = {at[name]!r}.")
        return np.flatnonzero(kept)
