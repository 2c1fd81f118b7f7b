"""The contract between a family of constraints and everything that solves or reads the LP."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from enum import Enum, IntEnum, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sweep.scenarios.constraints.blocks import Columns, Role, Rows
from sweep.scenarios.programme import Builder
from sweep.scenarios.system import System


class Merging(IntEnum):
    """Which steps may merge into one, such that the smaller LP is a relaxation of the whole.

    The merged step has their summed weight, and the mean of each series and each flow.
    """

    NEVER = 0
    RUNS = 1  # consecutive steps
    ANY = 2  # any steps of one period


class Handover(Enum):
    """How a family passes from one window of rolling dispatch to the next."""

    # It passes nothing on. If it links steps all the same, rolling dispatch refuses it by name.
    NONE = auto()
    # Its columns have no steps. They are settled before the first window, and are constants in all.
    SIZES = auto()
    # Each row belongs to its latest step, and takes what earlier windows kept as constants.
    STATE = auto()
    # Each row bounds a sum over many steps, and each window gets a part of what is left. The owners
    # of the rows have a ``name``, by which a user can ask that one follows the plan with foresight.
    BUDGET = auto()
    # It has one block of columns without steps, and one of rows, which each hold something in one
    # step at or below such a column. A window pays only for raising what earlier windows reached.
    PEAK = auto()


class Footprint(NamedTuple):
    """What a family adds to the size of the LP. It steers only the choice of a method."""

    columns: int = 0  # in each step
    equations: int = 0  # in each step, other than those that link steps
    linked: int = 0  # the quantities that pass from each step to the next
    border: int = 0  # the columns and rows of each period that span its steps


class Decided(NamedTuple):
    """One period of a myopic plan, which has been carried out."""

    whole: System  # the system of all periods, before any was decided
    period: int  # the number of this period there
    planned: System  # as it was planned, cut down to this period
    values: Mapping[str, np.ndarray]  # by the name of each block of columns
    annual_cost: np.ndarray  # (..., asset, 1): the money/MW/year that its builds go on paying


class Family(ABC):
    """Some blocks of the LP, and all that the rest of the product needs to know about them.

    Every default is the safe one: the steps are never merged, and if the family says that it links
    periods, myopic foresight refuses it until it also says how to ``carry`` a period forward.
    Likewise, rolling dispatch refuses a family that links steps until it has a ``handover``.
    """

    name: str  # as a message calls it, such as "an operating reserve"
    columns: tuple[Columns, ...] = ()
    rows: tuple[Rows, ...] = ()
    handover = Handover.NONE

    def is_active(self, system: System) -> bool:
        """Whether any case of the system uses the family. If none does, nothing else is called."""
        return True

    @abstractmethod
    def add(self, lp: Builder, system: System) -> None:
        """Add the declared blocks and their entries. Their declared costs are added afterwards."""

    def merging(self, system: System) -> Merging:
        return Merging.NEVER

    def footprint(self, system: System) -> Footprint:
        return Footprint()

    def links_distant_steps(self, system: System) -> str:
        """Return the study key that puts steps which are not neighbours in one row, if any.

        The interior point method cannot solve such an LP.
        """
        return ""

    def links_periods(self, system: System) -> bool:
        """Whether one row has columns of several periods."""
        return False

    def carry(self, system: System, decided: Decided) -> System:
        """For myopic foresight: return the whole system, with one more period as its past."""
        raise NotImplementedError

    def ration(self, view: System, system: System, periods: np.ndarray) -> System:
        """For myopic foresight: return the view of some periods, with their share of a budget."""
        return view

    def for_windows(self, system: System) -> System:
        """For rolling dispatch: return one case's system in a form that can be run step by step.

        Above all, no period may start from its own end, which the first window cannot see.
        """
        return system

    def without_bounds(self, system: System) -> System:
        """Return the system without those limits that ``add`` states as bounds and not as rows."""
        return system

    def make_elastic(self, lp: Builder, system: System) -> None:
        """Let each requirement be missed, in the LP of ``without_bounds(system)``.

        A family that took limits out of the bounds also adds them here, as rows.
        """
        for rows in self.rows:
            if rows.reason and rows.role <= Role.SUM:
                allow_missing(lp, rows.name, rows.scale(system))
                allow_missing(lp, rows.name, -rows.scale(system))


def allow_missing(lp: Builder, name: str, entry: float, most: ArrayLike = np.inf) -> None:
    """Let a block of rows be missed by up to ``most``. A MW that is missed adds ``entry``."""
    if name in lp.rows and np.any(most):
        slack = f"{name}_{'short' if entry > 0 else 'over'}"
        missed = lp.add_columns(slack, lp.rows[name].axes, upper=np.divide(most, abs(entry)))
        lp.add_entries(lp.rows[name].index, missed, entry)
        lp.expressions["missed"][slack] = 1.0
