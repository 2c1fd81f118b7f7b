"""The plan that comes back: what is built, how it runs, and the prices that support it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sweep.scenarios.arrays import Arrays, NamedArrays, axes, end_to_end
from sweep.scenarios.constraints import declared_columns, declared_rows
from sweep.scenarios.constraints.blocks import for_all_owners, for_own_owners
from sweep.scenarios.constraints.limits import counted
from sweep.scenarios.constraints.wear import with_usable
from sweep.scenarios.programme import Blocks, Builder, Programme
from sweep.scenarios.solution import Status
from sweep.scenarios.system import System


class PriceStatus(IntEnum):
    """Which of the prices that support a plan it has. The last three are any one choice."""

    LEVEL = 0  # the only ones, or those that ``scenarios.prices`` chooses
    AS_FOUND = 1
    TOO_LARGE = 2  # there were too many choices to level them
    FAILED = 3  # the level prices did not pass the certificate


class SolvedLP(NamedTuple):
    """The optimum from which a plan's prices were read."""

    system: System
    programme: Programme
    values: np.ndarray
    duals: np.ndarray
    builder: Builder | None = None  # if the programme's matrix was not joined
    steps: np.ndarray | None = None  # if the LP's steps are groups, the group of each real step


@dataclass(frozen=True, eq=False)
class Plan(Arrays):
    """The plan of one case or a batch. A case without an answer is NaN throughout.

    It holds every block of columns that the families of constraints declare, and the duals of every
    block of rows that has a price. Those are in the money of their own year, free of all weights.
    """

    system: System
    values: NamedArrays
    duals: NamedArrays
    status: np.ndarray = axes()  # a Status
    gap: np.ndarray = axes()  # relative distance to a proven bound; NaN if there is none
    capital_cost: np.ndarray = axes("asset", "period")  # money/MW/year that each vintage pays
    fixed_om: np.ndarray = axes("asset", "period")
    price_status: np.ndarray = axes()  # a PriceStatus
    source: Any = None  # a SolvedLP, until the prices are levelled
    reason: Any = None  # why there is no answer, in words; for a batch, a tuple of them
    fallback: Any = None  # why HiGHS had to solve a large LP; for a batch, a tuple of them
    detail: Any = None  # whatever else the method found; for a batch, a tuple of them

    @classmethod
    def read(
        cls,
        system: System,
        programme: Programme,
        status: Status | np.ndarray,
        values: np.ndarray,
        duals: np.ndarray,
        builder: Builder | None = None,
    ) -> "Plan":
        """Return the plan in a solution of ``formulate(system)``, whatever was added to that."""
        columns = {
            name: (declared.axes, for_all_owners(system, declared.axes, block, block.of(values)))
            for name, declared in declared_columns().items()
            if (block := programme.columns.get(name))
        }
        prices = {
            name: (declared.axes, declared.prices(system, block, duals))
            for name, declared in declared_rows().items()
            if declared.price_unit and (block := programme.rows.get(name))
        }
        return cls(
            system,
            NamedArrays(columns),
            NamedArrays(prices),
            status=np.asarray(status, np.uint8),
            gap=np.where(np.equal(status, Status.OK), 0.0, np.nan),
            capital_cost=system.assets.capital_cost,
            fixed_om=system.assets.fixed_om,
            price_status=np.full(np.shape(status), PriceStatus.AS_FOUND, np.uint8),
            source=SolvedLP(system, programme, values, duals, builder),
        )

    @classmethod
    def failed(cls, system: System, status: Status, reason: str | None = None) -> "Plan":
        """Return the plan of one case that has no answer."""

        def unknown(names: tuple[str, ...]) -> tuple[tuple[str, ...], np.ndarray]:
            return names, np.full(system.shape(names), np.nan)

        columns = {name: unknown(block.axes) for name, block in declared_columns(system).items()}
        _, costs = unknown(("asset", "period"))
        return cls(
            system,
            NamedArrays(columns),
            NamedArrays({"balance": unknown(("bus", "step"))}),
            status=np.asarray(status, np.uint8),
            gap=np.asarray(np.nan),
            capital_cost=costs,
            fixed_om=costs,
            price_status=np.asarray(PriceStatus.AS_FOUND, np.uint8),
            reason=reason,
        )

    @classmethod
    def out_of_time(cls, system: System, best: "Plan | None") -> "Plan":
        """Return one case at its time limit, with the ``best`` feasible plan that was found."""
        if best is None:
            return cls.failed(system, Status.TIME_LIMIT)
        reason = (
            "The solver reached time_limit. The plan is feasible, but may not be the cheapest: "
            "see the output gap."
        )
        status = np.asarray(Status.TIME_LIMIT, np.uint8)
        return replace(best, status=status, reason=reason, source=None)

    @classmethod
    def combined(
        cls,
        system: System,
        plans: Sequence["Plan"],
        over_time: Callable[[list[np.ndarray]], np.ndarray],
        whole: Callable[[list[np.ndarray]], np.ndarray],
    ) -> "Plan":
        """Return one plan made of several, such as their mean, or one period after another.

        ``over_time`` combines arrays whose last axis is the period or the step, and ``whole``
        those that have one number for a case.
        """
        column_axes = {name: axes for plan in plans for name, axes in plan.values.axes.items()}
        row_axes = {name: axes for plan in plans for name, axes in plan.duals.axes.items()}
        values = {
            name: (axes, over_time([plan.value(name) for plan in plans]))
            for name, axes in column_axes.items()
        }
        duals = {
            name: (axes, over_time([plan.dual(name) for plan in plans]))
            for name, axes in row_axes.items()
        }
        return cls(
            system,
            NamedArrays(values),
            NamedArrays(duals),
            status=whole([plan.status for plan in plans]),
            gap=whole([plan.gap for plan in plans]),
            capital_cost=over_time([plan.capital_cost for plan in plans]),
            fixed_om=over_time([plan.fixed_om for plan in plans]),
            price_status=whole([plan.price_status for plan in plans]),
            fallback=next((plan.fallback for plan in plans if plan.fallback), None),
        )

    @classmethod
    def stack(cls, system: System, plans: Sequence["Plan"]) -> "Plan":
        """Return the plan of a batch, from those of its cases."""
        return replace(
            cls.combined(system, plans, np.stack, np.stack),
            reason=tuple(plan.reason for plan in plans),
            fallback=tuple(plan.fallback for plan in plans),
            detail=tuple(plan.detail for plan in plans),
        )

    def value(self, name: str) -> np.ndarray:
        """Return a block of columns. One that the LP did not have is zero."""
        if name in self.values:
            return self.values[name]
        return self._zero(declared_columns()[name].axes, like=self.dispatch)

    def dual(self, name: str) -> np.ndarray:
        """Return the prices of a block of rows: the cost of raising a bound by one unit."""
        if name in self.duals:
            return self.duals[name]
        return self._zero(declared_rows()[name].axes, like=self.price)

    def _zero(self, axes: tuple[str, ...], like: np.ndarray) -> np.ndarray:
        """Return zeros over some axes, or NaN in the cases where ``like`` has no answer."""
        zero = 0.0 * np.abs(like[..., :1, :1]).sum(axis=(-2, -1))
        return np.zeros(self.system.shape(axes)) + zero[(..., *[None] * len(axes))]

    def as_columns(self, blocks: Blocks) -> np.ndarray:
        """Return (..., column): the plan as a solution of an LP with these blocks."""
        declared = declared_columns()
        parts = [
            for_own_owners(declared[name].axes, block, self.value(name))
            for name, block in blocks.items()
        ]
        return end_to_end(parts, [block.shape for block in blocks.values()])

    @property
    def built(self) -> np.ndarray:
        """(..., asset, period) in MW, or in MWh for a store's energy."""
        return self.values["built"]

    @property
    def capacity(self) -> np.ndarray:
        """(..., asset, period), in the unit of ``built``."""
        return self.values["capacity"]

    @cached_property
    def usable(self) -> np.ndarray:
        """(..., asset, period): the capacity that rates flows and levels, after any wear."""
        if self.system.worn_assets is None:
            return self.capacity
        return with_usable(self.system, self.capacity, self.values["usable"])

    @property
    def dispatch(self) -> np.ndarray:
        """(..., flow, step) in MW."""
        return self.values["dispatch"]

    @cached_property
    def lost_load(self) -> np.ndarray:
        """(..., bus, step) in MW."""
        return self.value("lost_load")

    @cached_property
    def level(self) -> np.ndarray:
        """(..., level, step) in MWh at the end of the step."""
        return self.value("level")

    @property
    def price(self) -> np.ndarray:
        """(..., bus, step) in money/MWh."""
        return self.duals["balance"]

    @cached_property
    def shadow_price(self) -> np.ndarray:
        """(..., limit, period): the money saved if a limit's bound rises by one unit."""
        saved = -self.dual("limit")
        has_floor = np.isfinite(self.system.limits.lower)
        return np.where(has_floor, saved, np.maximum(saved, 0.0)) + 0.0

    @cached_property
    def energy(self) -> np.ndarray:
        """(..., flow, period) in MWh a year."""
        return self.system.steps.yearly(self.dispatch)

    @cached_property
    def lost_energy(self) -> np.ndarray:
        """(..., bus, period) in MWh a year."""
        return self.system.steps.yearly(self.lost_load)

    @cached_property
    def yearly_emissions(self) -> np.ndarray:
        """(..., flow, period) in tonnes a year."""
        return self.system.flows.emission_factor.yearly(self.dispatch, self.system.steps)

    @cached_property
    def level_emissions(self) -> np.ndarray:
        """(..., level, period) in tonnes a year, from the fuel that a period draws down."""
        levels, steps = self.system.levels, self.system.steps
        opening = levels.start + levels.start_share * self.capacity[..., levels.asset, :]
        before = self.level[..., np.arange(len(levels))[:, None], levels.before(steps)]
        last = self.level[..., steps.ends]
        return levels.emission_factor * (np.where(levels.opens, opening, before) - last)

    @cached_property
    def fixed_cost(self) -> np.ndarray:
        """(..., asset, period) in money a year: annuities and fixed O&M, existing included."""
        vintage = self.built * (self.capital_cost + self.fixed_om)
        paid = self.system.paid.astype(float)
        return np.einsum("...av,...avp->...ap", vintage, paid) + self.system.assets.existing_cost

    @cached_property
    def declared_costs(self) -> dict[str, np.ndarray]:
        """What each block of columns costs, as (..., owner, period) in money a year."""
        system, costs = self.system, {}
        for name, columns in declared_columns().items():
            if columns.cost and name in self.values:
                cost, values = columns.cost(system), self.values[name]
                hourly = columns.axes[-1] == "step"
                costs[name] = (
                    cost.yearly(values, system.steps, True) if hourly else cost.base * values
                )
        return costs

    def _cost_of(self, name: str, owner: str) -> np.ndarray:
        if name in self.declared_costs:
            return self.declared_costs[name]
        return self._zero((owner, "period"), like=self.dispatch)

    @property
    def variable_cost(self) -> np.ndarray:
        """(..., flow, period) in money a year."""
        return self._cost_of("dispatch", "flow")

    @property
    def level_cost(self) -> np.ndarray:
        """(..., level, period) in money a year."""
        return self._cost_of("level", "level")

    @property
    def lost_load_cost(self) -> np.ndarray:
        """(..., bus, period) in money a year."""
        return self._cost_of("lost_load", "bus")

    @cached_property
    def total_cost(self) -> np.ndarray:
        """The present value of every cost, worked out from the plan and not from the solver."""
        yearly = sum(part.sum(axis=-2) for part in (self.fixed_cost, *self.declared_costs.values()))
        return (yearly * self.system.periods.discount).sum(axis=-1)

    @property
    def emissions(self) -> np.ndarray:
        """Tonnes over the horizon."""
        yearly = self.yearly_emissions.sum(axis=-2) + self.level_emissions.sum(axis=-2)
        return (yearly * self.system.periods.length).sum(axis=-1)

    @cached_property
    def limited(self) -> np.ndarray:
        """(..., limit, period): what each period adds to the sum that a limit bounds."""
        return counted(self.system, self.values)

    @cached_property
    def co2_prices(self) -> np.ndarray:
        """(..., period) in money/t: the shadow price of all limits on CO2 together."""
        total = self.shadow_price[..., self.system.limits.co2, :].sum(axis=-2)
        return total + self._zero(("period",), like=self.price)

    @property
    def co2_price(self) -> np.ndarray:
        """First-year money saved by one more tonne, spread evenly over the years.

        With a budget and no caps, this is the budget's shadow price.
        """
        periods = self.system.periods
        return (self.co2_prices * periods.discount).sum(axis=-1) / periods.length.sum()
