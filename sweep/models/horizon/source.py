"""Where the horizon model gets its systems: from a study's keys, or from a network."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sweep.cases.batch import Batch
from sweep.models.base import Flag
from sweep.models.horizon.learning_results import LearningTables
from sweep.models.horizon.notes.negative_prices import check_negative_prices
from sweep.models.horizon.notes.review import PlanReview
from sweep.models.horizon.outputs import Output
from sweep.resolver import Component
from sweep.scenarios.plan import Plan
from sweep.scenarios.system import System

if TYPE_CHECKING:
    from sweep.models.horizon.finance.appraisal import Appraisal


class Group(NamedTuple):
    """Cases of a batch that have the same time steps, and so share one system."""

    rows: np.ndarray  # the places of the cases in their batch
    system: System | str  # a string says why these cases are out of range
    times: np.ndarray | None = None  # the timestamps of one period's steps, or of all steps


class Source(ABC):
    """A maker of the systems of a study's cases.

    It is made once for a study, and reads the study's files then. Making it raises one InputError
    that lists every fault.
    """

    # The system's structure: one step in each period, and two dummy cases of whatever is varied.
    outline: System
    most_steps: int  # the largest number of steps in one period
    timed: bool  # whether the steps have dates
    # The advice for a study that is too large for the memory.
    shrinking = "Use fewer periods, fewer days with window, or longer step_hours."
    notes: Sequence[str] = ()  # the notes that are known before any case runs
    overview: Sequence[str] = ()  # lines that describe the system to the user
    assumptions: Mapping[str, float | str] = {}  # by study key, the values taken from files
    components: Mapping[str, Sequence[Component]] = {}
    outputs: Mapping[str, Output] = {}  # the outputs that only this source's systems have
    learning: LearningTables | None = None
    finance: "Appraisal | None" = None

    @abstractmethod
    def groups(self, batch: Batch) -> Iterator[Group]:
        """Yield the systems of a batch. Each case is in exactly one group."""

    def settle(self, plan: Plan, batch: Batch, solve: Callable[[System], Plan]) -> Plan:
        """Return a group's final plan, solving again if the system depends on what is built."""
        return plan

    def flags(self, plan: Plan, batch: Batch) -> dict[str, Flag]:
        """Return the notes on a group's plan, each with the group's cases to which it applies."""
        review = PlanReview(plan, varied=bool(batch.values))
        check_negative_prices(review)
        return review.flags

    def check_linear(self) -> None:  # noqa: B027
        """Raise InputError if the study's cost is not the optimum of a single LP."""
