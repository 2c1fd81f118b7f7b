"""The outcome of solving a programme: its status, values and duals."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np


class Status(IntEnum):
    """How a solve ended. Users see these names in lower case."""

    OK = 0
    INFEASIBLE = 1
    UNBOUNDED = 2
    TIME_LIMIT = 3
    LOCAL = 4  # a feasible plan that is not proven to be the best
    UNSOLVED = 5  # the solver failed, or its answer did not pass the check


@dataclass(frozen=True, eq=False)
class Solution:
    """A solver's answer in the programme's own units, with NaN where there is no answer.

    A dual is the rise in cost for each unit by which its row's bound rises.
    """

    status: Status
    values: np.ndarray  # (column,)
    duals: np.ndarray  # (row,)
    objective: float = np.nan  # the offset included

    @classmethod
    def failed(cls, status: Status, shape: tuple[int, int]) -> "Solution":
        """Return a solution of all NaN, for a matrix whose ``shape`` is (rows, columns)."""
        return cls(status, np.full(shape[1], np.nan), np.full(shape[0], np.nan))
