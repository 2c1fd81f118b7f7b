"""A network on fewer snapshots: those of a window of days, averaged over longer steps."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sweep.errors import InputError
from sweep.readers.pypsa.network import ComponentTable, Hourly, Network, NetworkCalendar
from sweep.spec.sources import Window

_AT_THE_END = ("state_of_charge_set", "e_set")  # levels, which hold as a snapshot ends
_PER_SNAPSHOT = ("ramp_limit_up", "ramp_limit_down")
_IN_SNAPSHOTS = ("min_up_time", "min_down_time", "up_time_before", "down_time_before")
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Resampling:
    """Which of the ``original`` snapshots are ``kept``, and which of those make up each step."""

    original: NetworkCalendar
    kept: np.ndarray  # (kept snapshot,): its number
    firsts: np.ndarray  # (step,): the place in ``kept`` of its first snapshot

    @classmethod
    def of(
        cls, calendar: NetworkCalendar, window: Window | None, step_hours: float | None
    ) -> "Resampling":
        kept = _within(calendar, window) if window else np.arange(len(calendar.period))
        firsts = _step_starts(calendar, kept, step_hours) if step_hours else np.arange(len(kept))
        return cls(calendar, kept, firsts)

    def applied(self, network: Network) -> Network:
        """Return the network on the new steps."""
        if len(self.firsts) == len(self.original.period):
            return network
        calendar = self._calendar()
        tables = {kind: self._table(table) for kind, table in network.tables.items()}
        notes = (*network.notes, *self._notes(calendar))
        return replace(network, calendar=calendar, tables=tables, notes=notes)

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Turn (..., snapshot) into the mean over each step, by the weighting generators."""
        if len(self.firsts) == len(self.kept):
            return values[..., self.kept]
        weight = np.maximum(self.original.weights["generators"], _ROUNDING)
        return self._sum(values * weight) / self._sum(weight)

    def _sum(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values[..., self.kept], self.firsts, axis=-1)

    def _calendar(self) -> NetworkCalendar:
        """Return the new steps, whose costs and energy stand for all the hours of their period."""
        original = self.original
        starts = self.kept[self.firsts]
        period = original.period[starts]
        weights = {key: self._sum(weight) for key, weight in original.weights.items()}
        factors = {}
        for key in ("objective", "generators"):
            whole = np.bincount(original.period, original.weights[key])
            part = np.bincount(period, weights[key])
            factors[key] = np.divide(whole, part, out=np.ones(len(whole)), where=part > 0)
            weights[key] = weights[key] * factors[key][period]
        times = None if original.times is None else original.times[starts]
        stretch = factors["objective"]
        return replace(original, period=period, weights=weights, times=times, stretch=stretch)

    def _table(self, table: ComponentTable) -> ComponentTable:
        per_step = np.median(np.diff(self.firsts, append=len(self.kept)))
        lasts = self.kept[np.append(self.firsts[1:], len(self.kept)) - 1]
        columns: dict[str, Any] = {}
        for key, column in table.columns.items():
            if isinstance(column, Hourly) and len(column.rows):
                profiles = column.profiles
                profiles = profiles[:, lasts] if key in _AT_THE_END else self.mean(profiles)
                column = replace(column, profiles=profiles)
            if key in _PER_SNAPSHOT:
                column = column.map(lambda share: share * per_step)
            elif key in _IN_SNAPSHOTS:
                column = np.ceil(column / per_step)
            columns[key] = column
        return table.with_columns(**columns)

    def _notes(self, calendar: NetworkCalendar) -> list[str]:
        notes = []
        if len(self.kept) < len(self.original.period):
            notes.append(
                f"window keeps {len(self.kept):,} of the {len(self.original.period):,} snapshots, "
                "and they stand for all: running costs, energy and emissions are scaled by "
                f"{calendar.stretch[0]:.4g}. Stores can shift energy only within the window."
            )
        if len(self.firsts) < len(self.kept):
            notes.append(
                f"step_hours averages {len(self.kept):,} snapshots into {len(self.firsts):,} "
                "steps, which hides short peaks and lulls. Ramp limits and least times, which "
                "PyPSA counts by the snapshot, are converted to those steps."
            )
        return notes


def _within(calendar: NetworkCalendar, window: Window) -> np.ndarray:
    """Return the numbers of the snapshots on the window's days."""
    if calendar.times is None:
        raise InputError("window needs dates, but the network's snapshots have none. Remove it.")
    days = calendar.times.astype("datetime64[D]")
    inside = (days >= np.datetime64(window.start)) & (days <= np.datetime64(window.to))
    for period, year in enumerate(calendar.year):
        if not inside[calendar.period == period].any():
            its_days = days[calendar.period == period]
            whose = f"those of the period {year}" if calendar.has_periods else "they"
            raise InputError(
                f"window is from {window.start} to {window.to}, and holds no snapshot: {whose} "
                f"run from {its_days.min()} to {its_days.max()}."
            )
    return np.flatnonzero(inside)


def _step_starts(calendar: NetworkCalendar, kept: np.ndarray, step_hours: float) -> np.ndarray:
    """Return the places in ``kept`` at which a step begins.

    Snapshots lie as far apart as their dates, or else as their weighting stores says.
    """
    period = calendar.period[kept]
    if calendar.times is None:
        duration = calendar.weights["stores"][kept]
        hours = duration.cumsum() - duration
    else:
        hours = (calendar.times[kept] - calendar.times[0]) / np.timedelta64(1, "h")
    elapsed = hours - hours[period.searchsorted(period)]
    step = (elapsed + _ROUNDING) // step_hours
    gaps = np.diff(elapsed)[np.diff(period) == 0]
    if len(gaps) and gaps.min() > step_hours + _ROUNDING:
        raise InputError(
            f"step_hours is {step_hours:g}, but the network's snapshots lie at least "
            f"{gaps.min():g} hours apart, and are never split."
        )
    return np.flatnonzero((np.diff(step, prepend=-1) != 0) | (np.diff(period, prepend=-1) != 0))
