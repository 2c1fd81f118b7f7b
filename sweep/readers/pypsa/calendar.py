"""Snapshots and investment periods. Time comes from their weightings, never from their dates."""

import numpy as np

from sweep import limits
from sweep.errors import InputError
from sweep.readers.pypsa.attributes import as_attribute
from sweep.readers.pypsa.network import NetworkCalendar
from sweep.readers.pypsa.stored import Stored, StoredColumn, StoredTable

_WEIGHTINGS = ("objective", "stores", "generators")
_LAST_YEAR = 9999
_NO_DATE = 1  # the year of a network that has neither periods nor dates


def read_calendar(stored: Stored) -> NetworkCalendar:
    """Return a network's checked snapshots and periods."""
    label = stored.label
    snapshots = stored.tables.get("snapshots", StoredTable(np.zeros(1)))
    count = len(snapshots.names)
    if not 0 < count <= limits.TIME_STEPS:
        raise InputError(f"{label} has {count:,} snapshots, but needs 1 to {limits.TIME_STEPS:,}.")
    weights = _snapshot_weights(snapshots)
    periods = stored.tables.get("investment_periods", StoredTable(np.zeros(0)))
    times = stored.times if stored.times is not None and stored.times.shape == (count,) else None
    if "period" not in snapshots.static:
        if len(periods.names):
            raise InputError(f"{label} has investment periods, but its snapshots have no period.")
        first = _NO_DATE if times is None else times[0].astype("datetime64[Y]").astype(int) + 1970
        one = np.ones(1, int)
        period = np.zeros(count, int)
        return NetworkCalendar(
            period, weights, times, False, first * one, one, 1.0 * one, 1.0 * one
        )

    column = snapshots.static["period"]
    labels = _weights(column, count)
    if (np.diff(labels) < 0).any() or (labels % 1).any() or labels.max() > _LAST_YEAR:
        raise InputError(f"{column.place} must hold years, in rising order.")
    year, period = np.unique(labels.astype(int), return_inverse=True)
    if len(year) > limits.YEARS:
        raise InputError(f"{label} has {len(year):,} periods; the limit is {limits.YEARS}.")
    years = _period_weights(label, periods, "years", year)
    discount = _period_weights(label, periods, "objective", year)
    if not years.all():
        raise InputError(f"{label} has an investment period of 0 years. Give it a length.")
    if not (years % 1).any():
        years = years.astype(int)
    return NetworkCalendar(period, weights, times, True, year, years, discount, np.ones(len(year)))


def _snapshot_weights(snapshots: StoredTable) -> dict[str, np.ndarray]:
    """Return the three weightings. Before PyPSA 0.18, one column stood for them all."""
    columns = snapshots.static
    for key, column in columns.items():
        meant = as_attribute(key)
        if key != meant and meant in (*_WEIGHTINGS, "period"):
            raise InputError(f"{column.place} must be spelt {meant}.")
    shared = None if columns.keys() & set(_WEIGHTINGS) else columns.get("weightings")
    return {key: _weights(columns.get(key, shared), len(snapshots.names)) for key in _WEIGHTINGS}


def _period_weights(label: str, periods: StoredTable, key: str, year: np.ndarray) -> np.ndarray:
    """Return one weighting of the periods, in the order of their years."""
    if not len(periods.names):
        return np.ones(len(year))
    listed = StoredColumn(f"{label}: investment_periods", lambda: periods.names).numbers()
    if sorted(listed.tolist()) != year.tolist():
        raise InputError(f"{label} has other investment periods than its snapshots have.")
    return _weights(periods.static.get(key), len(year))[listed.argsort()]


def _weights(column: StoredColumn | None, count: int) -> np.ndarray:
    """Return a column's checked numbers, or ones if there is no such column."""
    if column is None:
        return np.ones(count)
    values = column.numbers()
    if values.shape != (count,) or not (np.isfinite(values) & (values >= 0)).all():
        raise InputError(f"{column.place} must hold {count:,} finite numbers, none below 0.")
    return values
