"""Reads the stored tables of one scenario as typed columns."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from sweep.errors import InputError
from sweep.readers.pypsa.attributes import Default, is_hourly
from sweep.readers.pypsa.network import ComponentTable, Hourly
from sweep.readers.pypsa.stored import Stored, StoredColumn, StoredTable, first_few


class ColumnReader:
    """Reads the scenario with this number, which is 0 in a network that has no scenarios."""

    def __init__(self, stored: Stored, snapshots: int, scenario: int, notes: list[str]) -> None:
        self._stored = stored
        self._snapshots = snapshots
        self._scenario = scenario
        self._notes = notes

    def read(self, kind: str, defaults: Mapping[str, Default]) -> ComponentTable:
        """Return these attributes of a table. A default fills a missing column, and each gap."""
        table = self._stored.tables.get(kind) or StoredTable(np.zeros(0, object))
        number = _numbered(table.names, f"{self._stored.label}: {kind}")
        if "" in number and kind != "carriers":  # PyPSA-Eur lists the lack of one as a carrier
            raise InputError(f"{self._stored.label}: one of the {kind} has no name.")
        columns: dict[str, np.ndarray | Hourly] = {}
        for key, default in defaults.items():
            columns[key] = static = self._static(table.static.get(key), default, len(number))
            if is_hourly(kind, key):
                hourly = self._hourly(table.series.get(key), static, number)
                # A transformer's type replaces its static phase_shift, but never a series.
                columns[key] = hourly if key == "phase_shift" else _simplified(hourly)
        return ComponentTable(kind, table.names, columns)

    def _static(self, column: StoredColumn | None, default: Default, count: int) -> np.ndarray:
        if column is None:
            return np.full(count, default, object if isinstance(default, str) else None)
        if isinstance(default, str):
            words = self._of_scenario(column, column.words(), (count,))
            # In a CSV file, PyPSA too takes a column that is empty throughout as not given.
            is_blank = column.parse and default and not any(words)
            return np.full(count, default, object) if is_blank else words
        values = self._of_scenario(column, column.numbers(), (count,))
        return np.where(np.isnan(values), default, values).astype(type(default))

    def _hourly(
        self, column: StoredColumn | None, static: np.ndarray, number: dict[str, int]
    ) -> Hourly:
        """Join an attribute's series, which match the snapshots by position, to its static values.

        ``number`` gives the row of each component's name.
        """
        if column is None or column.names is None:
            return Hourly.constant(static)
        names = column.names()
        _numbered(names, column.place)
        profiles = self._of_scenario(column, column.numbers(), (self._snapshots, len(names))).T
        rows = np.array([number.get(name, -1) for name in names], int)
        used = rows >= 0
        if not used.all():
            self._notes.append(
                f"{column.place} has series for {first_few(names[~used])}, which the network does "
                "not have. They are left out."
            )
        if self._stored.scenarios:  # a series that only other scenarios have is NaN in this one
            used &= ~np.isnan(profiles).all(axis=1)
        return Hourly(static, rows[used], profiles if used.all() else profiles[used])

    def _of_scenario(
        self, column: StoredColumn, values: np.ndarray, shape: tuple[int, ...]
    ) -> np.ndarray:
        """Return this scenario's part of a column's values, which must have this shape."""
        scenarios = len(self._stored.scenarios)
        if scenarios and values.shape == (*shape[:-1], scenarios, shape[-1]):
            return values[..., self._scenario, :]
        if values.shape == shape:
            return values
        if values.ndim == len(shape) == 2 and len(values) != shape[0]:
            raise InputError(
                f"{column.place} has {len(values):,} rows, but there are {shape[0]:,} snapshots."
            )
        raise InputError(f"{column.place} has the shape {values.shape}, but must have {shape}.")


def _simplified(values: Hourly) -> Hourly:
    """Turn each series that never changes into a static value."""
    if not len(values.rows):
        return values
    constant = (values.profiles == values.profiles[:, :1]).all(axis=1)
    static = values.static.copy()
    static[values.rows[constant]] = values.profiles[constant, 0]
    return Hourly(static, values.rows[~constant], np.ascontiguousarray(values.profiles[~constant]))


def _numbered(names: np.ndarray, place: str) -> dict[str, int]:
    """Return the position of each name, and refuse a name that is repeated."""
    if names.ndim != 1:
        raise InputError(f"{place} must have one list of names.")
    number = {name: position for position, name in enumerate(names)}
    if len(number) < len(names):
        repeated = [name for name, count in Counter(names).items() if count > 1]
        raise InputError(f"{place} has {first_few(repeated)} more than once.")
    return number
