"""From the times that a file writes to times that run evenly, through both clock changes.

Sources differ at a change. An hour may be labelled by the clock at its start or at its end, and
numbered periods may follow the clock or count on from midnight. Each reading is tried, and the one
that leaves the fewest times repeated, impossible or missing is taken.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from sweep.errors import InputError
from sweep.readers.numbers import looks_numeric
from sweep.readers.series.time_columns import TimeColumns
from sweep.readers.series.zones import (
    CHANGE_RULES,
    DAY,
    HOUR,
    offset_name,
    shown,
    to_utc,
    zone_with,
)
from sweep.readers.tables.table import Table
from sweep.spec.sources import is_zone


class Instants(NamedTuple):
    """When each row starts: in UTC if there is a zone, and else on one clock that never changes."""

    starts: np.ndarray
    exists: np.ndarray  # false for a time that the clock skips
    zone: str | None
    lead: int = 0  # how many seconds after its start a row is labelled


def instants(
    table: Table,
    times: TimeColumns,
    zone: str | None,
    step: int,
    lead: int | None,
    notes: list[str],
) -> Instants:
    """Return when each row starts, from its wall time and its offset or zone.

    ``lead`` is how many seconds after its start a row is labelled, or None if nothing says so.
    """
    wall = times.stamps.wall
    offsets = times.stamps.offsets
    all_exist = np.ones(len(wall), dtype=bool)
    if offsets is not None:
        zone = zone if zone and is_zone(zone) else zone_with(wall, offsets)
        utc = _utc_from_offsets(table, wall, offsets, notes)
        reading = Instants(utc - (lead or 0), all_exist, zone, lead or 0)
    elif zone is None:
        return _without_zone(_Readings(table, times, step, lead), notes)
    elif not is_zone(zone):
        raise InputError(f'{zone!r:.80} is not a known zone. Set one, as in timezone = "UTC".')
    else:
        reading = _Readings(table, times, step, lead).best((zone,))
    wall = wall - reading.lead
    if np.ptp(wall) and not (np.diff(wall) % DAY).any() and np.ptp(wall - reading.starts):
        # Days stay 24 hours long across a clock change.
        winter = int((wall - reading.starts).min())
        return Instants(wall - winter, all_exist, offset_name(winter), reading.lead)
    return reading


class _Readings:
    """The ways to read a file's wall times across clock changes, and the faults of each."""

    def __init__(self, table: Table, times: TimeColumns, step: int, lead: int | None) -> None:
        self.table = table
        self.times = times
        self.step = step
        self.lead = lead
        self.wall = times.stamps.wall
        ahead = np.diff(self.wall)
        self._order = 1 if np.sum(ahead > 0) >= np.sum(ahead < 0) else -1  # -1 if newest is first

    def best(self, zones: tuple[str, ...]) -> Instants:
        """Return the best reading in any of the zones, with times as ends if only that fits."""
        reading = self._best_with_lead(zones, self.lead or 0)
        if self.lead is None and self.step <= HOUR and _count_repeats(reading):
            as_ends = self._best_with_lead(zones, self.step)
            return reading if self.faults(as_ends)[0] else as_ends
        return reading

    def _best_with_lead(self, zones: tuple[str, ...], lead: int) -> Instants:
        """Return the first reading without a fault, or else the one with the fewest."""
        scored = []
        for reading in (reading for zone in zones for reading in self._readings_in(zone, lead)):
            scored.append((self.faults(reading), reading))
            if not any(scored[-1][0]):
                break
        return min(scored, key=lambda pair: pair[0])[1]

    def _readings_in(self, zone: str, lead: int) -> Iterator[Instants]:
        """Yield the readings in one zone: by the clock at a step's start, its end, or midnight."""
        starts, exists = self._utc(self.wall - lead, zone)
        if lead and not exists.all():
            # The hour that ends at 03:00 began at 01:00, unless another row has that hour.
            moved = ~exists & ~np.isin(starts - HOUR, starts[exists])
            starts, exists = starts - HOUR * moved, exists | moved
        yield Instants(starts, exists, zone, lead)
        if lead:
            ends, exists = self._utc(self.wall, zone)
            yield Instants(ends - lead, exists, zone, lead)
        if (elapsed := self.times.elapsed) is not None:
            days = self.wall - elapsed
            starts = self._utc(days, zone)[0] + elapsed
            yield Instants(starts, starts < self._utc(days + DAY, zone)[0], zone)

    def _utc(self, wall: np.ndarray, zone: str) -> tuple[np.ndarray, np.ndarray]:
        utc, exists = to_utc(wall[:: self._order], zone)
        return utc[:: self._order], exists[:: self._order]

    def faults(self, reading: Instants) -> tuple[int, int]:
        """Return how many rows a reading cannot place, and how many gaps the others leave."""
        skipped = np.flatnonzero(~reading.exists)
        has_value = np.zeros(len(skipped), dtype=bool)
        for column in self.table.columns if skipped.size else ():
            if column not in self.times.headers:
                cells = self.table.raw(column).take(skipped).cast(pa.string()).fill_null("")
                has_value |= [looks_numeric(cell) for cell in cells.to_pylist()]
        distances = np.diff(np.sort(reading.starts[reading.exists], kind="stable"))
        return int(np.sum(distances == 0) + has_value.sum()), int(np.sum(distances > self.step))


def _count_repeats(reading: Instants) -> int:
    return int(np.sum(np.diff(np.sort(reading.starts[reading.exists], kind="stable")) == 0))


def _without_zone(readings: _Readings, notes: list[str]) -> Instants:
    """Return the times as written, unless they skip or repeat just where some clocks do."""
    lead = readings.lead or 0
    size = len(readings.wall)
    written = Instants(readings.wall - lead, np.ones(size, dtype=bool), None, lead)
    faults = readings.faults(written)
    # More repeats than this are several series in one table.
    if not any(faults) or readings.step > HOUR or size < 3 or faults[0] > 12 + size // 20:
        return written
    reading = readings.best(tuple(CHANGE_RULES))
    remaining = readings.faults(reading)
    if remaining[0] or remaining >= faults:
        return written
    first = int(np.argmin(reading.starts))
    start = readings.wall[first] - reading.lead
    # Zones with different offsets change on the same days, so only the region can be told.
    region = CHANGE_RULES[str(reading.zone)]
    notes.append(
        f"{readings.table.name} names no time zone, but its clock changes when clocks in {region} "
        f"do. Its rows are read as even steps from {shown(start, None)}. Set timezone to place "
        'them in their zone, or to "UTC" if the clock does not change.'
    )
    return reading._replace(starts=reading.starts - reading.starts[first] + start, zone=None)


def _utc_from_offsets(
    table: Table, wall: np.ndarray, offsets: np.ndarray, notes: list[str]
) -> np.ndarray:
    """Return UTC by each row's offset, mending a few wrong offsets that make rows collide.

    Energy-Charts writes such offsets. They are mended only if the wall times run evenly in one
    zone.
    """
    utc = wall - offsets
    if not np.ptp(offsets) or len(np.unique(utc)) == len(utc):
        return utc
    zone = zone_with(wall, offsets)
    by_zone, exists = to_utc(wall, zone)
    wrong = np.flatnonzero(by_zone != utc)
    if not exists.all() or np.ptp(np.diff(by_zone)) or not 0 < len(wrong) < 0.1 * len(utc):
        return utc
    notes.append(
        f"{table.place(wrong[0])} has an offset from UTC that collides with another row "
        f"({len(wrong):,} in all). The clock times run evenly in {zone}, and are read so."
    )
    return by_zone
