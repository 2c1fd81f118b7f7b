"""Carry an optimal basis over to the same LP with other steps."""

from dataclasses import dataclass

import highspy
import numpy as np
from highspy import HighsBasisStatus, HighsStatus

from sweep.scenarios.highs import Session
from sweep.scenarios.programme import Blocks, Programme

_LOWER, _BASIC, _UPPER = range(3)
_STATUSES = np.array([HighsBasisStatus(code) for code in (_LOWER, _BASIC, _UPPER)], object)


@dataclass(frozen=True, eq=False)
class Basis:
    """Whether each column and row of an LP is basic or at a bound, by block."""

    columns: dict[str, np.ndarray]
    rows: dict[str, np.ndarray]
    layout: list[tuple]

    @classmethod
    def read(cls, session: Session, programme: Programme, values: np.ndarray) -> "Basis":
        """Return the basis of the last optimum. Asking HiGHS for each status takes far longer."""
        columns = np.where(values >= programme.upper, _UPPER, _LOWER)
        rows = np.where(np.isfinite(programme.row_lower), _LOWER, _UPPER)
        code, basic = session.highs.getBasicVariables()
        if code != HighsStatus.kOk:  # The next LP then starts from its slacks.
            basic = -1 - np.arange(len(rows))
        columns[basic[basic >= 0]] = _BASIC
        rows[-1 - basic[basic < 0]] = _BASIC  # HiGHS numbers the slack of row r as -1 - r.
        return cls(
            {name: block.of(columns) for name, block in programme.columns.items()},
            {name: block.of(rows) for name, block in programme.rows.items()},
            _layout(programme),
        )

    def inherited(self, programme: Programme, parent: np.ndarray) -> highspy.HighsBasis | None:
        """Return a starting basis for an LP with other steps, or None if its blocks differ.

        Each step of ``programme`` takes the statuses of its ``parent``, a step of this basis.
        """
        if self.layout != _layout(programme):
            return None
        basis = highspy.HighsBasis()
        basis.col_status = _statuses(self.columns, programme.columns, parent)
        basis.row_status = _statuses(self.rows, programme.rows, parent)
        basis.alien = True  # It may have too many or too few members, which HiGHS then repairs.
        return basis


def _layout(programme: Programme) -> list[tuple]:
    """Return the names and shapes of an LP's blocks, leaving out the number of steps."""
    blocks = [*programme.columns.items(), *programme.rows.items()]
    return [(name, {**block.axes, "step": 0}) for name, block in blocks]


def _statuses(old: dict[str, np.ndarray], new: Blocks, parent: np.ndarray) -> list:
    """Return HiGHS's statuses for the ``new`` blocks, in which each step copies its parent."""
    parts = [old[name][..., parent] if "step" in new[name].axes else old[name] for name in new]
    return _STATUSES[np.concatenate(parts, axis=None)].tolist()
