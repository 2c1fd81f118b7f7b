"""From the times that a file writes to times that run evenly, through both clock changes.

At a change, sources differ. An hour may be labelled by the clock at its start or at its end, and
numbered periods may follow the clock or count on from midnight. Each reading is tried, and the
one holds that leaves the fewest times repeated, impossible or missing.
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
    lead: int = 0  # how long after its start a row is labelled


def instants(
    table: Table,
    times: TimeColumns,
    zone: str | None,
    step: int,
    lead: int | None,
    notes: list[str],
) -> Instants:
    """``lead`` is None if nothing says whether the times start or end their steps."""
    wall, offsets = times.stamps.wall, times.stamps.offsets
    every = np.ones(len(wall), dtype=bool)
    if offsets is not None:
        zone = zone if zone and is_zone(zone) else zone_with(wall, offsets)
        found = Instants(_mended(table, wall, offsets, notes) - (lead or 0), every, zone, lead or 0)
    elif zone is None:
        return _without_zone(_Readings(table, times, step, lead), notes)
    elif not is_zone(zone):
        raise InputError(f'{zone!r:.80} is not a known zone. Set one, as in timezone = "UTC".')
    else:
        found = _Readings(table, times, step, lead).best((zone,))
    wall = wall - found.lead
    if np.ptp(wall) and not (np.diff(wall) % DAY).any() and np.ptp(wall - found.starts):
        # Days stay 24 hours long across a clock change.
        winter = int((wall - found.starts).min())
        return Instants(wall - winter, every, offset_name(winter), found.lead)
    return found


class _Readings:
    def __init__(self, table: Table, times: TimeColumns, step: int, lead: int | None) -> None:
        self.table, self.times, self.step, self.lead = table, times, step, lead
        self.wall = times.stamps.wall
        ahead = np.diff(self.wall)
        self._order = 1 if np.sum(ahead > 0) >= np.sum(ahead < 0) else -1  # newest first

    def best(self, zones: tuple[str, ...]) -> Instants:
        found = self._best(zones, self.lead or 0)
        if self.lead is None and self.step <= HOUR and _repeats(found):
            as_ends = self._best(zones, self.step)
            return found if self.faults(as_ends)[0] else as_ends
        return found

    def _best(self, zones: tuple[str, ...], lead: int) -> Instants:
        scored = []
        for found in (reading for zone in zones for reading in self._each(zone, lead)):
            scored.append((self.faults(found), found))
            if not any(scored[-1][0]):
                break
        return min(scored, key=lambda pair: pair[0])[1]

    def _each(self, zone: str, lead: int) -> Iterator[Instants]:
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

    def faults(self, found: Instants) -> tuple[int, int]:
        """How many rows cannot be placed, and how many gaps the others leave."""
        skipped = np.flatnonzero(~found.exists)
        valued = np.zeros(len(skipped), dtype=bool)
        for column in self.table.columns if skipped.size else ():
            if column not in self.times.headers:
                cells = self.table.raw(column).take(skipped).cast(pa.string()).fill_null("")
                valued |= [looks_numeric(cell) for cell in cells.to_pylist()]
        distances = np.diff(np.sort(found.starts[found.exists], kind="stable"))
        return int(np.sum(distances == 0) + valued.sum()), int(np.sum(distances > self.step))


def _repeats(found: Instants) -> int:
    return int(np.sum(np.diff(np.sort(found.starts[found.exists], kind="stable")) == 0))


def _without_zone(readings: _Readings, notes: list[str]) -> Instants:
    """The times as written, unless they skip or repeat just where some country's clocks do."""
    lead, size = readings.lead or 0, len(readings.wall)
    written = Instants(readings.wall - lead, np.ones(size, dtype=bool), None, lead)
    faults = readings.faults(written)
    # More repeats than this are several series in one table.
    if not any(faults) or readings.step > HOUR or size < 3 or faults[0] > 12 + size // 20:
        return written
    found = readings.best(CHANGE_RULES)
    if (fewer := readings.faults(found))[0] or fewer >= faults:
        return written
    first = int(np.argmin(found.starts))
    start = readings.wall[first] - found.lead
    notes.append(
        f"{readings.table.name} names no time zone, but its clock changes as that of {found.zone} "
        f"does. Its rows are read as even steps from {shown(start, None)}. Set timezone to place "
        'them in their zone, or to "UTC" if the clock does not change.'
    )
    return found._replace(starts=found.starts - found.starts[first] + start, zone=None)


def _mended(table: Table, wall: np.ndarray, offsets: np.ndarray, notes: list[str]) -> np.ndarray:
    """UTC from offsets. Energy-Charts gets a few wrong, which then collide with other rows."""
    utc = wall - offsets
    if not np.ptp(offsets) or len(np.unique(utc)) == len(utc):
        return utc
    zone = zone_with(wall, offsets)
    by_zone, exists = to_utc(wall, zone)
    odd = np.flatnonzero(by_zone != utc)
    if not exists.all() or np.ptp(np.diff(by_zone)) or not 0 < len(odd) < 0.1 * len(utc):
        return utc
    notes.append(
        f"{table.place(odd[0])} has an offset from UTC that collides with another row "
        f"({len(odd):,} in all). The clock times run evenly in {zone}, and are read so."
    )
    return by_zone
