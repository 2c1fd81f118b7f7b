"""Supply meets demand at every bus and step. The dual is the price."""

from dataclasses import replace

import numpy as np

from sweep.scenarios.constraints.blocks import Columns, Role, Rows
from sweep.scenarios.constraints.family import Family, Footprint, Merging, allow_missing
from sweep.scenarios.programme import Builder
from sweep.scenarios.series import Series
from sweep.scenarios.system import System


class Balance(Family):
    """The rows alone: flows and lost load enter their own columns."""

    name = "the balance of supply and demand"
    rows = (
        Rows("balance", ("bus", "step"), None, price_unit="money/MWh"),
        Rows(
            "demand",
            ("bus", "period"),
            "demand{who} in {years}, with no value_of_lost_load",
            Role.DEMAND,
            network_reason="the load{who} in {years}",
        ),
    )

    def add(self, lp: Builder, system: System) -> None:
        over = {"bus": len(system.buses), "step": len(system.steps)}
        lp.add_rows("balance", over, lower=system.demand, upper=system.demand)

    def merging(self, system: System) -> Merging:
        return Merging.ANY

    def footprint(self, system: System) -> Footprint:
        return Footprint(columns=len(system.buses), equations=len(system.buses))

    def without_bounds(self, system: System) -> System:
        free = np.zeros(system.buses.value_of_lost_load.shape[-2:])
        return replace(system, buses=replace(system.buses, value_of_lost_load=free))

    def make_elastic(self, lp: Builder, system: System) -> None:
        """Where no load may be lost, a row holds the period's lost load at zero."""
        may_shed = np.isfinite(system.buses.value_of_lost_load)
        if not may_shed.all():
            over = {"bus": len(system.buses), "period": len(system.periods)}
            rows = lp.add_rows("demand", over, upper=np.where(may_shed, np.inf, 0.0))
            lp.add_entries(rows[:, system.steps.period], lp.columns["lost_load"].index, 1.0)
        allow_missing(lp, "demand", -1.0)
        allow_missing(lp, "balance", -1.0, np.maximum(-system.demand, 0.0))


def _value_of_lost_load(system: System) -> Series:
    value = system.buses.value_of_lost_load
    return Series(np.where(np.isfinite(value), value, 0.0))


class LostLoad(Family):
    """Demand may go unserved where it has a finite value."""

    name = "lost load"
    columns = (Columns("lost_load", ("bus", "step"), cost=_value_of_lost_load),)

    def is_active(self, system: System) -> bool:
        return bool(np.isfinite(system.buses.value_of_lost_load).any())

    def add(self, lp: Builder, system: System) -> None:
        may_shed = system.steps.spread(np.isfinite(system.buses.value_of_lost_load))
        # Lost load must not feed a store or a line. Without those the balance bounds it already,
        # and a second bound would leave the price undetermined when all load is lost.
        ports = system.ports.value
        anything_draws = ports.shapes or (ports.base < 0).any() or system.flows.lower.nonzero.any()
        most = np.maximum(system.demand, 0.0) if anything_draws else np.inf
        balance = lp.rows["balance"]
        lost = lp.add_columns("lost_load", balance.axes, upper=np.where(may_shed, most, 0.0))
        lp.add_entries(balance.index, lost, 1.0)

    def merging(self, system: System) -> Merging:
        return Merging.ANY
