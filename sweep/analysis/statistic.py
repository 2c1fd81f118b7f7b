"""What the running analysis asks of each kind of statistic.

A *group* is the set of cases that one row of results covers: the samples of one point or, if
nothing is random, all the points with the same names, such as a scenario's. Its *members* are those
samples or points. A *series* is one output of one technology; series are numbered output by output.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

State = dict[str, np.ndarray]
Columns = dict[str, np.ndarray]

STATUSES = ("ok", "partial", "constant", "failed")


@dataclass(frozen=True)
class BlockOutputs:
    """The outputs of one block, which holds either some whole groups or a part of one group."""

    outputs: Sequence[np.ndarray]  # each shaped (technologies or 1, groups, members, runs)
    ranked: Sequence[np.ndarray]  # the same, with -inf or inf for failed cases that rank there
    first_point: int  # the number of the block's first point
    first_member: int  # the number, within its group, of the block's first member


@dataclass(frozen=True)
class StatisticTable:
    """A table of results. ``columns`` are shaped (series, groups, items).

    An item is what a series has one row for in each group, such as an input or a histogram's bin.
    ``labels`` holds the columns that name the items.
    """

    columns: Columns
    labels: Mapping[str, Sequence[str]]
    keep: np.ndarray | None = None  # a mask, if not all the rows exist


class Statistic(ABC):
    """A kind of statistic, such as the summary or the Sobol indices.

    Its finished *rows* are a `State` whose arrays all start with the dimensions (series, groups).
    """

    columns: dict[str, tuple[str, ...]]  # table -> its columns, after those that name the group
    rows_per_group: int  # in its longest table, for each series

    def row_size(self, input_share: float) -> float:
        """Estimate how many numbers one series stores for one group.

        ``input_share`` is the share of the random inputs that can move a series. The rows of the
        other inputs hold zeros, which take almost no room.
        """
        widest = max(map(len, self.columns.values()))
        measures = widest - 4  # all columns but the input's name, two counts and the status
        return self.rows_per_group * (1 + input_share * measures)

    @abstractmethod
    def finished_rows(self, observed: BlockOutputs) -> State:
        """Return the rows of a block that holds whole groups."""

    @abstractmethod
    def tables(self, rows: State) -> dict[str, StatisticTable]:
        """Return the statistic's tables by name, from the rows of all the groups."""


class Mergeable(Statistic):
    """A statistic whose groups may span several blocks."""

    @abstractmethod
    def state_size(self, members: float, input_share: float) -> float:
        """Estimate how many numbers one series' running state holds after ``members`` members.

        ``input_share`` is as for `row_size`.
        """

    @abstractmethod
    def start(self, observed: BlockOutputs) -> State:
        """Return the running state of a block that holds a part of one group."""

    @abstractmethod
    def combine(self, earlier: State, later: State) -> State:
        """Return the running state of two adjacent parts of a group, changing neither."""

    @abstractmethod
    def close(self, state: State) -> State:
        """Return the rows of a group, from a running state that covers all its members."""


def joined(pieces: Sequence[State], axis: int) -> State:
    """Concatenate rows: along axis 0 for more series, or along axis 1 for more groups."""
    if len(pieces) == 1:
        return pieces[0]
    return {key: np.concatenate([piece[key] for piece in pieces], axis) for key in pieces[0]}


def status(count: np.ndarray, failed: np.ndarray, constant: np.ndarray | bool) -> np.ndarray:
    """Return each estimate's index in STATUSES. With fewer than two samples, it has failed."""
    conditions = {"failed": count < 2, "constant": np.asarray(constant), "partial": failed > 0}
    indices = [STATUSES.index(name) for name in conditions]
    return np.select(list(conditions.values()), indices, STATUSES.index("ok")).astype(np.uint8)
