"""The steps that each window sees and keeps, and the step of each column and row of an LP."""

from bisect import bisect_left
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sweep.kernels.lp.windows import Timetable
from sweep.scenarios.calendar import Steps
from sweep.scenarios.constraints import active, formulate
from sweep.scenarios.constraints.family import Family, Handover
from sweep.scenarios.programme import Programme
from sweep.scenarios.system import System

NO_STEP = -1
_ROUNDING = 1e-6  # hours
_TRIAL_STEPS = 3  # in each period: enough for any row that links steps to show that it does


class Schedule(NamedTuple):
    """The windows in their order. Each array has the number of a step for each window."""

    start: np.ndarray
    kept: np.ndarray  # the first step that is not kept
    end: np.ndarray  # the first step that is not in view

    @classmethod
    def of(cls, steps: Steps, look_ahead: float, keep: float) -> "Schedule":
        """Return the windows that see and keep the steps which begin within so many hours.

        No window reaches into the next period. One that sees the end of its period is kept whole,
        since nothing new can come into view.
        """
        begins = (steps.duration.cumsum() - steps.duration).tolist()
        windows = []
        for start, period_end in zip(steps.starts.tolist(), (steps.ends + 1).tolist(), strict=True):
            while start < period_end:
                now = begins[start] - _ROUNDING
                end = bisect_left(begins, now + look_ahead, start + 1, period_end)
                kept = end if end == period_end else bisect_left(begins, now + keep, start + 1, end)
                windows.append((start, kept, end))
                start = kept
        return cls(*np.array(windows).T)

    def timetable(self, step: np.ndarray) -> Timetable:
        """Return which columns, or rows, each window holds, given the step of each."""
        members = step.argsort(kind="stable")
        return Timetable(members, step[members].searchsorted(np.stack(self, axis=1)))


@dataclass(frozen=True)
class Timing:
    """Where an LP's columns and rows lie in time. A size, or a row of sizes, has ``NO_STEP``."""

    column: np.ndarray  # the step of each column
    first: np.ndarray  # for each row, the earliest step of its columns
    last: np.ndarray  # likewise, the latest

    @classmethod
    def of(cls, lp: Programme, steps: int) -> "Timing":
        column = np.full(lp.columns.count, NO_STEP, np.int32)
        for block in lp.columns.values():
            if list(block.axes)[-1] == "step":
                block.of(column)[...] = np.arange(steps)
        entry = column[lp.matrix.column]
        first = np.full(lp.rows.count, steps, np.int32)
        last = np.full(lp.rows.count, NO_STEP, np.int32)
        np.minimum.at(first, lp.matrix.row, np.where(entry == NO_STEP, np.int32(steps), entry))
        np.maximum.at(last, lp.matrix.row, entry)
        return cls(column, np.minimum(first, last), last)

    def is_linked_by(self, lp: Programme, family: Family) -> bool:
        """Return whether a family has a row with several steps, or a column that has no step."""
        rows = [lp.rows[block.name] for block in family.rows if block.name in lp.rows]
        columns = [lp.columns[block.name] for block in family.columns if block.name in lp.columns]
        has_long_row = any((block.of(self.first) < block.of(self.last)).any() for block in rows)
        return has_long_row or any((block.of(self.column) == NO_STEP).any() for block in columns)


def refusals(system: System, lp: Programme, timing: Timing) -> list[str]:
    """Return a sentence for each family that links steps, and has no handover between windows."""
    return [
        f"dispatch cannot be combined with {family.name}, which links the steps in a way that "
        "cannot be handed from one window to the next. Remove one of them."
        for family in active(system)
        if family.handover == Handover.NONE and timing.is_linked_by(lp, family)
    ]


def refusals_of_outline(outline: System) -> list[str]:
    """Return the ``refusals`` for a system that stands for a study with one step in each period."""
    system = outline.take(step=np.arange(len(outline.steps)).repeat(_TRIAL_STEPS))
    with np.errstate(all="ignore"):
        lp = formulate(system).finish()
    return refusals(system, lp, Timing.of(lp, len(system.steps)))
