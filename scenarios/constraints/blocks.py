"""What a family of constraints declares about each of its blocks of columns and rows.

A block's ``axes`` name a table of the system, such as "flow" or "bus", and then "step" or "period".
The rows of that table are the block's *owners*. A block that has no owner has only the axis of
time. The LP may hold a block for some owners alone; a plan holds it for all, padded with zeros.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from sweep.scenarios.programme import Block
from sweep.scenarios.series import Series
from sweep.scenarios.system import System

_ROUNDING = 1e-14  # of the largest dual


class Summary(NamedTuple):
    """A column of the table ``plan`` that is worked out from a block's values."""

    name: str
    unit: str
    of: Callable[[System, np.ndarray], np.ndarray]  # gives (..., owner, period)


@dataclass(frozen=True)
class Columns:
    """A block of decisions, whose values a plan keeps.

    All columns share one scale in the solvers, so ``unit`` is MW or MWh.
    """

    name: str
    axes: tuple[str, ...]
    unit: str = "MW"
    # What one unit costs for an hour, or for a year in a block over periods. It is not discounted.
    cost: Callable[[System], Series] | None = None
    # The size (..., owner, period) of which a column is a whole multiple; 0 if it is continuous.
    unit_size: Callable[[System], np.ndarray] | None = None
    # Whether the table ``plan`` gets a column of this name, with the sum for each component.
    reported: bool = False
    summary: Summary | None = None

    def __post_init__(self) -> None:
        if self.unit not in ("MW", "MWh"):
            raise TypeError(f"the columns {self.name!r} must be in MW or MWh, not in {self.unit}")
        if (self.cost or self.reported) and len(self.axes) < 2:
            raise TypeError(f"the columns {self.name!r} need an owner, under which they are shown")


class Role(IntEnum):
    """The part that rows play in a conflict. A reason lists them in this order.

    The search for a conflict lifts them in the opposite order, so that it keeps what is asked for.
    """

    DEMAND = 0
    REQUIREMENT = 1  # it asks for something, so a plan that does nothing would break it
    SUM = 2  # a bound on a sum, which may ask for something or forbid it
    OPERATION = 3  # it restricts how plants run, and a plan that does nothing would keep it
    CLOSURE = 4  # likewise, for the years in which a plant may not run at all
    SIZE = 5  # likewise, for what may be built


class OwnedRows(NamedTuple):
    """The rows of one owner in a block, and the period of each."""

    rows: np.ndarray
    periods: np.ndarray


@dataclass(frozen=True)
class Rows:
    """A block of constraints.

    ``reason`` names the rows in an infeasible case, and may hold ``{who}`` and ``{years}``. It is
    None only for rows that define the model, such as a store's continuity, which no user can lift.
    """

    name: str
    axes: tuple[str, ...]
    reason: str | None
    role: Role = Role.REQUIREMENT
    network_reason: str = ""  # if PyPSA has other words for it
    # If it is given, a plan keeps the duals, and the results have a table of them with this name.
    price_unit: str = ""
    price_factor: float = 1.0  # turns a dual, which is for each MW or MWh, into that unit
    # If it is given, each component earns the dual for what its columns add to the rows. That is
    # part of its revenue, and is also shown in a column with this name before "_revenue".
    pays: str = ""

    def __post_init__(self) -> None:
        if self.pays and not self.price_unit:
            raise TypeError(f"the rows {self.name!r} pay their duals, so they need a price_unit")

    def phrase(self, system: System, owner: int) -> str:
        """Return the ``reason`` for one owner, in the words that the system's user knows."""
        assert self.reason is not None
        return (system.from_network and self.network_reason) or self.reason

    def scale(self, system: System) -> float:
        """Return roughly what one MW adds to a row: 1, unless the rows are in another unit."""
        return 1.0

    def by_owner(self, system: System, block: Block) -> dict[int, OwnedRows]:
        """Return the rows that a user could lift together, for each owner."""
        periods = system.steps.period if self.axes[-1] == "step" else np.arange(len(system.periods))
        if len(self.axes) == 1:
            rows = block.index.reshape(-1, len(periods))
            return {0: OwnedRows(rows.ravel(), np.tile(periods, len(rows)))}
        owners = block.members(self.axes[0]).tolist()
        return {
            owner: OwnedRows(rows, periods) for owner, rows in zip(owners, block.index, strict=True)
        }

    def prices(self, system: System, block: Block, duals: np.ndarray) -> np.ndarray:
        """Return the block's duals in the money of their own year, free of all weights."""
        worth = present_value(system, self.axes)
        of_block = block.of(duals)
        if self.reason:  # a limit that does not bind has a price of exactly zero
            noise = _ROUNDING * np.abs(duals).max(axis=-1)[(..., *[None] * len(block.shape))]
            of_block = np.where(np.abs(of_block) <= noise, 0.0, of_block)
        prices = of_block / np.where(worth > 0, worth, np.inf) + 0.0
        return for_all_owners(system, self.axes, block, prices)

    def price_weights(self, system: System, block: Block) -> np.ndarray:
        """Return what turns each dual into its price times the root of its discounted time."""
        worth = present_value(system, self.axes)
        return 1 / np.sqrt(np.where(worth > 0, worth, np.inf))

    def pays_in(self, system: System) -> bool:
        """Return whether any of the rows pay their duals in this system."""
        return bool(self.pays)

    def earnings(
        self, system: System, block: Block, prices: np.ndarray, rows: np.ndarray, period: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the money a year for one unit in each of some rows, and the period that pays it.

        ``rows`` are counted from the block's start, and ``period`` is that of each row's column.
        """
        prices, steps = for_own_owners(self.axes, block, prices), system.steps
        hourly = self.axes[-1] == "step"
        time = rows % block.shape[-1]
        price = prices.reshape(*prices.shape[: -len(self.axes)], -1)[..., rows]
        return (price * steps.weight[time], steps.period[time]) if hourly else (price, time)


def present_value(system: System, axes: tuple[str, ...]) -> np.ndarray:
    """Return the worth today of one money unit an hour in each step, or a year in each period."""
    worth = system.step_discount if axes[-1] == "step" else system.periods.discount
    return worth[..., None, :] if len(axes) > 1 else worth


def for_all_owners(
    system: System, axes: tuple[str, ...], block: Block, values: np.ndarray
) -> np.ndarray:
    """Return a block's values with a row for every owner in the system, as a plan holds them."""
    shape = system.shape(axes)
    if block.shape == shape:
        return values
    whole = np.zeros(values.shape[: -len(shape)] + shape)
    whole[..., block.members(axes[0]), :] = values
    return whole


def for_own_owners(axes: tuple[str, ...], block: Block, values: np.ndarray) -> np.ndarray:
    """Return the part of (..., owner, time) that belongs to the owners in a block."""
    if len(axes) == 1 or block.shape[0] == values.shape[-2]:
        return values
    return values[..., block.members(axes[0]), :]
