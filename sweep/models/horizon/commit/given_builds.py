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
    """The table that ``commit.builds`` names. Whatever the table leaves out is not built.

    A column that is named after an axis of the study gives each decision rows of its own. The
    methods take a decision's ``place``, which is its value on each axis.
    """

    def __init__(self, source: TableSource) -> None:
        self._table = table = read_table(source)
        if not len(table):
            raise InputError(f"{table.name} has no rows. Did its study find a commitment?")
        table.find("technology")  # raises an error that says so, if the column is missing
        table.check_unit("built", "MW")
        self._amounts = {False: table.numbers("built")}  # keyed like ``Build.energy``
        if table.has("energy_built"):
            table.check_unit("energy_built", "MWh")
            self._amounts[True] = np.nan_to_num(table.numbers("energy_built", missing=True))
        amounts = np.array(list(self._amounts.values()))
        for row in np.flatnonzero(((amounts < 0) | np.isinf(amounts)).any(axis=0)):
            raise InputError(f"{table.place(int(row))}: a build must be finite, and at least 0.")
        self._labels = {key: table.text(key) for key in _LABELS if table.has(key)}
        self._years = table.numbers("year") if table.has("year") else None
        self._stored_decisions: list[dict[str, Any]] = []
        if source.file.name == COMMITMENT:
            with suppress(OSError, pa.ArrowException):  # the builds may have been copied alone
                decisions = pq.read_table(source.file.with_name("decision.parquet"))
                self._stored_decisions = decisions.to_pylist()

    def stored_decision(self, place: Mapping[str, Any]) -> dict[str, Any]:
        """Return the row of the table ``decision`` that chose these builds, without its NaNs.

        A plain table of builds has no such row, and gives only its last year, as ``until``.
        """
        table = self._table
        rows = self._rows_at(place)
        for decision in self._stored_decisions:
            axes = [name for name in table.columns if name in decision]
            if all(table.raw(name)[rows[0]].as_py() == decision[name] for name in axes):
                return {
                    key: value
                    for key, value in decision.items()
                    if not (isinstance(value, float) and isnan(value))
                }
        return {} if self._years is None else {"until": self._years[rows].max()}

    def amounts(
        self, place: Mapping[str, Any], builds: Sequence[Build], until: float
    ) -> np.ndarray:
        """Return the MW or MWh of each of ``builds``, which are the study's up to ``until``."""
        table = self._table
        years = {build.year for build in builds}
        if self._years is None and len(years) > 1:
            table.find("year")  # raises an error that the column is missing
        # A table that lacks some of the labels may fit several builds with one row.
        builds_by_key: dict[tuple, list[int]] = {}
        for number, build in enumerate(builds):
            labels = (getattr(build, label) for label in self._labels)
            key = (*labels, build.year, build.twin, build.energy)
            builds_by_key.setdefault(key, []).append(number)

        amounts = np.zeros(len(builds))
        seen: Counter[tuple] = Counter()
        for row in self._rows_at(place):
            year = min(years) if self._years is None else self._years[row]
            if year > until:
                continue
            words = (*(column[row] for column in self._labels.values()), year)
            twin = seen[words]  # a second row with the same words means a second such component
            seen[words] += 1
            matches = {
                energy: builds_by_key.get((*words, twin, energy), []) for energy in (False, True)
            }
            if twin and not any(matches.values()):
                raise InputError(
                    f"{table.place(row)} repeats a build. If the table holds several plans, pick "
                    f"one, as in builds = {{ file = ..., where = {{ {table.columns[0]} = ... }} }}."
                )
            for energy, column in self._amounts.items():
                # A store whose duration is given has no build for its MWh, which follow its MW.
                follows_power = energy and not matches[True] and matches[False]
                if column[row] > 0 and not follows_power:
                    if len(matches[energy]) != 1:
                        complaint = self._mismatch(row, matches[energy], builds)
                        raise InputError(f"{table.place(row)} {complaint}")
                    amounts[matches[energy]] = column[row]
        return amounts

    def _mismatch(self, row: int, matches: list[int], builds: Sequence[Build]) -> str:
        """Return the end of a sentence that says why a row fits several builds, or none."""
        name = self._labels["technology"][row]
        known = {build.technology for build in builds}
        if matches:
            return f"could mean several of {name!r}. Add a column node, or name."
        if name not in known:
            return f"builds {name!r}, which the study does not have.{did_you_mean(name, known)}"
        return f"builds {name!r} at a node that lacks it, or in a year in which no period starts."

    def _rows_at(self, place: Mapping[str, Any]) -> np.ndarray:
        """Return the rows that agree with a decision on every axis that the table has."""
        table = self._table
        agrees = np.ones(len(table), bool)
        for axis in place.keys() & set(table.columns):
            column = table.text(axis) if isinstance(place[axis], str) else table.numbers(axis)
            agrees &= np.array(column) == place[axis]
            if not agrees.any():
                raise InputError(f"{table.name} has no builds for {axis} = {place[axis]!r}.")
        return np.flatnonzero(agrees)
