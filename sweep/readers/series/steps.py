"""The length of a series' steps, and the row or rows that give each step its value."""

from typing import NamedTuple

import numpy as np

from sweep import limits
from sweep.errors import InputError
from sweep.readers.series.zones import HOUR, shown
from sweep.readers.tables.table import Table

MOST_STEPS = 20 * limits.TIME_STEPS  # a file may be far longer than the window that is used
_RUN = 6  # so many odd steps in a row are another resolution, and not gaps or extra rows
_MOST_EXTRA = 0.2  # the share of the rows that may lie between the steps


class ExtraRows(NamedTuple):
    """Rows that lie between the even steps, as a logger adds them when something happens."""

    rows: np.ndarray  # of the table
    hosts: np.ndarray  # for each, the table's row for the step in which it lies
    shares: np.ndarray  # for each, the share of that step for which its value holds

    def averaged_in(self, values: np.ndarray) -> np.ndarray:
        """Return a column in which each host has the mean over its step, weighted by time."""
        changes = self.shares * np.nan_to_num(values[self.rows] - values[self.hosts])
        return values + np.bincount(self.hosts, changes, minlength=len(values))


def usual_distance(times: np.ndarray) -> int:
    """Return the commonest distance between successive times, or 0 if all times are the same."""
    distances = np.diff(np.sort(times, kind="stable"))
    if distances.size and (distances == distances[0]).all():
        return int(distances[0])
    distinct, counts = np.unique(distances[distances > 0], return_counts=True)
    return int(distinct[counts.argmax()]) if distinct.size else 0


def extra_rows(rows: np.ndarray, utc: np.ndarray, step: int, ends: bool) -> ExtraRows | None:
    """Return the few rows between the steps; None if there are none, or the steps are just uneven.

    ``utc`` has the rising times of ``rows``. A value holds until the next row, or with ``ends``
    since the row before.
    """
    elapsed = utc - utc[0]
    between = elapsed % step != 0
    if not 0 < between.sum() <= _MOST_EXTRA * len(rows):
        return None
    if ends:  # seen backwards in time, the end of a step is its start
        rows, elapsed, between = rows[::-1], -elapsed[::-1], between[::-1]
    step_starts = elapsed[between] // step * step
    hosts = np.searchsorted(elapsed, step_starts)
    if (elapsed[hosts] != step_starts).any():
        return None
    affected = np.unique(step_starts)
    if (affected[_RUN - 1 :] - affected[: 1 - _RUN] == (_RUN - 1) * step).any():
        return None
    following = np.append(elapsed[1:], elapsed[-1] + step)[between]
    shares = (np.minimum(following, step_starts + step) - elapsed[between]) / step
    return ExtraRows(rows[between], rows[hosts], shares)


def stated_lengths(
    durations: np.ndarray | None, rows: np.ndarray, utc: np.ndarray
) -> np.ndarray | None:
    """Return how many seconds each of ``rows`` lasts, if the file gives their ends.

    An end is unreliable at a clock change. A row that ends before it starts therefore takes the
    length of the row before it, and no row lasts beyond the start of the next.
    """
    if durations is None:
        return None
    lengths = durations[rows]
    sound = lengths > 0
    if not sound.any():
        return None
    lengths = np.where(lengths % 60 == 59, lengths + 1, lengths)  # 00:00:00 to 00:59:59
    lengths = np.where(lengths % 300 == 240, lengths + 60, lengths)  # 00:00 to 00:59
    latest_sound = np.maximum.accumulate(np.where(sound, np.arange(len(rows)), sound.argmax()))
    lengths = lengths[latest_sound]
    lengths[:-1] = np.minimum(lengths[:-1], np.diff(utc))
    return lengths


def even_step(
    table: Table, rows: np.ndarray, utc: np.ndarray, lengths: np.ndarray | None, wanted: int | None
) -> int:
    """Return the length of a step in seconds, of which every distance between rows is a multiple.

    ``wanted`` is the step that the key ``step_hours`` gives, which the rows must bear out.
    """
    distances = np.diff(utc)
    if lengths is not None:
        step = int(lengths.min())
    elif wanted is not None or not distances.size:
        step = wanted or HOUR
    else:
        step = usual_distance(utc)
    if wanted not in (None, step) or (wanted and distances.size and distances.min() > wanted):
        raise InputError(
            f"{table.name} does not have steps of {(wanted or 0) / HOUR:g} h. Remove step_hours "
            "here; for coarser steps, set it at the top of the study."
        )
    uneven = distances % step != 0
    if lengths is not None:
        uneven |= lengths[1:] % step != 0
    elif distances.size >= _RUN and distances.max() > step:
        runs = np.lib.stride_tricks.sliding_window_view(distances, _RUN)
        uneven[: len(runs)] |= (runs == runs[:, :1]).all(axis=1) & (runs[:, 0] > step)
    if uneven.any():
        first = int(uneven.argmax())
        raise InputError(
            f"{table.place(rows[first + 1])} comes {distances[first] / HOUR:.6g} h after the row "
            f"before it, but the file's steps are {step / HOUR:.6g} h. A series needs even steps."
        )
    return step


def rows_by_step(
    table: Table,
    rows: np.ndarray,
    utc: np.ndarray,
    lengths: np.ndarray | None,
    step: int,
    zone: str | None,
) -> tuple[np.ndarray, np.ndarray | None]:
    """Return each step's row or -1, and each row's number of steps if that is not always one."""
    first_steps = (utc - utc[0]) // step
    spans = np.ones_like(first_steps) if lengths is None else lengths // step
    if first_steps[-1] + spans[-1] > MOST_STEPS:
        raise InputError(
            f"{table.name} runs from {shown(utc[0], zone)} to {shown(utc[-1], zone)} in steps of "
            f"{step} s, which is more than {MOST_STEPS:,} steps. Check its first and last dates."
        )
    row_of_step = np.full(first_steps[-1] + spans[-1], -1)
    if spans.max() == 1:
        row_of_step[first_steps] = rows
        return row_of_step, None
    within_row = np.arange(spans.sum()) - np.repeat(np.cumsum(spans) - spans, spans)
    row_of_step[np.repeat(first_steps, spans) + within_row] = np.repeat(rows, spans)
    row_spans = np.ones(len(table))
    row_spans[rows] = spans
    return row_of_step, row_spans
