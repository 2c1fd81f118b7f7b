"""Brings the time series that a study names to the snapshots of its network."""

from collections.abc import Mapping

import numpy as np

from sweep.errors import Faults, InputError
from sweep.readers.pypsa.network import NetworkCalendar
from sweep.spec.forms import Varied
from sweep.spec.sources import SeriesSource


def on_snapshots(
    sources: Mapping[str, tuple[SeriesSource, str]], calendar: NetworkCalendar, notes: list[str]
) -> tuple[dict[str, np.ndarray], list[str]]:
    """Return each series by its key with a value for each snapshot, and the keys that are in MW.

    ``sources`` has each key's file, and the name of the quantity in whose unit it is read.
    """
    if not sources:
        return {}, []
    from sweep.readers.series.alignment import StudySeries

    faults = Faults()
    series = {}
    in_megawatts: list[str] = []
    for key, source in sources.items():
        if why := _why_it_differs(key, source[0]):
            faults.add(f"{key} {why}. With a network, give each such series a scenario.")
            continue
        with faults.at():
            aligned = StudySeries({key: source}).align()
            notes += aligned.notes
            in_megawatts += aligned.in_megawatts
            values = aligned.values[key]
            by_time = _by_time(values, aligned.times, aligned.hours, calendar)
            series[key] = _by_position(key, values, calendar, notes) if by_time is None else by_time
    faults.raise_any()
    return series, in_megawatts


def _why_it_differs(key: str, source: SeriesSource) -> str:
    """Return what would make a series' values differ between cases, or "" if nothing does."""
    if source.axes:
        return "has a dimension beside time"
    if isinstance(source.year, Varied):
        return "has a varied year"
    is_scaled_later = ".set." not in key and not source.clip
    return "has a varied scale" if source.scale_varies and not is_scaled_later else ""


def _by_time(
    values: np.ndarray, times: np.ndarray | None, hours: np.ndarray, calendar: NetworkCalendar
) -> np.ndarray | None:
    """Return the series' mean from each snapshot to the next, or None if it does not cover all."""
    if times is None or calendar.times is None:
        return None
    begins = (calendar.times - times[0]) / np.timedelta64(1, "h")
    spans = np.append(np.diff(begins), 0.0)
    is_last = np.diff(calendar.period, append=-1) != 0
    spans = np.where(
        is_last, np.roll(spans, 1), spans
    )  # a period's last is as long as its last but one
    edges = np.append(0.0, hours.cumsum())
    if (spans <= 0).any() or begins.min() < 0 or (begins + spans).max() > edges[-1]:
        return None
    total = np.append(0.0, (values * hours).cumsum())
    return (np.interp(begins + spans, edges, total) - np.interp(begins, edges, total)) / spans


def _by_position(
    key: str, values: np.ndarray, calendar: NetworkCalendar, notes: list[str]
) -> np.ndarray:
    """Return a series that has a row for each snapshot, or for each one of a single period."""
    counts = np.bincount(calendar.period)
    if len(values) != counts.sum() and (counts != len(values)).any():
        raise InputError(
            f"{key} has {len(values):,} steps, and no dates that cover the network's "
            f"{counts.sum():,} snapshots. Give it those dates, or one row for each snapshot."
        )
    if calendar.times is not None:
        notes.append(f"{key} lacks the dates of the snapshots, and is matched to them by position.")
    return np.resize(values, counts.sum())
