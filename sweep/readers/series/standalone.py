"""A time series on its own: as a pandas Series, or as an account of how it was read."""

import datetime
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from sweep.errors import InputError
from sweep.readers.series.calendars import month_of
from sweep.readers.series.gaps import count_steps, describe_gaps, fill_notes, filled
from sweep.readers.series.profiles import Profile, SeriesFiles
from sweep.readers.series.zones import HOUR, tzinfo, wall_time
from sweep.spec.sources import SeriesSource
from sweep.spec.validation import validate

if TYPE_CHECKING:
    import pandas as pd


def read_series(
    file: str | os.PathLike[str],
    *,
    column: str | None = None,
    unit: str | None = None,
    scale: float = 1.0,
    fill: Literal["interpolate", "previous"] | float | None = None,
    timezone: str | None = None,
    time_column: str | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    step_hours: float | None = None,
    decimal: Literal[".", ","] | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    header_row: int | None = None,
    time_marks: Literal["start", "middle", "end"] | None = None,
    where: Mapping[str, Any] | None = None,
) -> "pd.Series":
    """Read one column of a CSV, workbook, Parquet or NetCDF file as a series of steps or months.

    The exports of power markets and weather services work as downloaded. ``column`` may be the
    start of a header. The other options are those of a series in a study, and are needed only
    where the file is ambiguous.

    The index holds the start of each step, in the file's time zone if it has one; without dates
    it counts the steps. Gaps are NaN unless ``fill`` is given. Energy a step is returned as
    power (MWh a quarter hour as MW) and percent as a fraction; ``attrs["unit"]`` has the unit,
    if known. A file that cannot be read without guessing raises InputError.

    >>> import pathlib, tempfile, sweep
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "load.csv")
    ...     _ = file.write_text("Zeit;Last [MWh]\\n01.01.2025 00:00;1.200,5\\n01.01.2025 00:15;900")
    ...     load = sweep.read_series(file, column="Last")
    >>> load.tolist(), load.attrs["unit"]
    ([4802.0, 3600.0], 'MW')
    """
    options = dict(locals())
    import pandas as pd

    profile, values, notes = _read(options)
    timeline = profile.timeline
    steps, values = _by_month(profile, values)
    index: pd.Index = pd.RangeIndex(len(values), name="step")
    if timeline.start is not None:
        times = timeline.start + timeline.step * steps
        index = pd.DatetimeIndex(times.astype("datetime64[s]"), name="time")
        if timeline.zone:
            index = index.tz_localize("UTC").tz_convert(tzinfo(timeline.zone))
    series = pd.Series(values, index=index, name=profile.column)
    series.attrs = {"unit": profile.unit, "source": profile.export.name, "notes": notes}
    return series


def describe_series(file: str | os.PathLike[str], **options: Any) -> dict[str, Any]:
    """Return what was understood of a series, ready for JSON. Options of None are ignored."""
    for key in ("year", "clip", "variable", "each_column"):
        if options.get(key) is not None:
            raise InputError(f"{key} applies only to a series in a study.")
    profile, by_step, notes = _read({"file": file, **options})
    timeline = profile.timeline
    _, values = _by_month(profile, by_step)
    present = values[~np.isnan(values)]
    dated = timeline.start is not None
    gaps = np.setdiff1d(np.flatnonzero(np.isnan(by_step)), profile.skipped_steps)
    return {
        "count": len(present),
        "missing": len(values) - len(present),
        "mean": float((present / len(present)).sum()) if present.size else None,
        "max": float(present.max()) if present.size else None,
        "unit": profile.unit,
        "min": float(present.min()) if present.size else None,
        "column": profile.column,
        "source": profile.export.name,
        "timezone": timeline.zone,
        "step_hours": timeline.step / HOUR * (len(by_step) / len(values) if timeline.months else 1),
        "start": profile.when(0) if dated else None,
        "end": profile.when(len(by_step)) if dated else None,
        "number_format": profile.table.number_formats[profile.column],
        "gaps": describe_gaps(profile, gaps, most=10),
        "notes": notes,
    }


def _by_month(profile: Profile, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the steps to show and their values: all, or one for each row of whole months."""
    timeline = profile.timeline
    steps = np.arange(len(values))
    if not timeline.months:
        return np.delete(steps, profile.skipped_steps), np.delete(values, profile.skipped_steps)
    first_day = wall_time(timeline.start or 0, timeline.zone) + datetime.timedelta(hours=12)
    months = month_of(np.datetime64(first_day.date()) + steps)
    firsts = np.flatnonzero(np.diff((months - months[0]) // timeline.months, prepend=-1))
    means = np.add.reduceat(values, firsts) / np.diff(firsts, append=len(values))
    return firsts, np.where(np.isnan(profile.values[firsts]), means, values[firsts])


def _read(options: dict[str, Any]) -> tuple[Profile, np.ndarray, list[str]]:
    """Return a file's profile, its values once filled and scaled, and the notes."""
    keys = {key: value for key, value in options.items() if value is not None}
    source = validate(SeriesSource, keys, Path())
    profile = SeriesFiles().read(source)
    values = profile.values.copy()
    notes = list(profile.notes)
    if profile.skipped_steps.size:
        notes.append(f"There is no 29 February in {profile.table.name}, whose years have 365 days.")
    gaps = np.flatnonzero(np.isnan(values))
    if source.fill is not None and gaps.size:
        values[gaps] = filled(profile.values, gaps, source.fill)
        notes += fill_notes(profile, gaps)
    with np.errstate(over="ignore", invalid="ignore"):
        values *= source.scale
    if np.isinf(values).any():
        raise InputError(f"{profile.label} has values that are too large to convert.")
    if profile.unit == "fraction" and (above := int(np.sum(values > 1))):
        notes.append(f"{profile.label} is above 1 in {count_steps(above)}.")
    return profile, values, notes
