"""What a solver says of a programme."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np


class Status(IntEnum):
    """The lower-case names are what users see."""

    OK = 0
    INFEASIBLE = 1
    UNBOUNDED = 2
    TIME_LIMIT = 3
    LOCAL = 4  # a feasible plan that is not proven to be the best
    UNSOLVED = 5  # the solver failed, or its answer did not pass the check


@dataclass(frozen=True, eq=False)
class Solution:
    """In the programme's own units, with NaN where there is no answer.

    A dual is the rise in cost for each unit by which its row's bound rises.
    """

    status: Status
    values: np.ndarray
    duals: np.ndarray
    objective: float = np.nan  # the offset included

    @classmethod
    def failed(cls, status: Status, shape: tuple[int, int]) -> "Solution":
        return cls(status, np.full(shape[1], np.nan), np.full(shape[0], np.nan))
