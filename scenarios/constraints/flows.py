"""Each flow lies within its rating, and enters the balance of each bus where it has a port."""

from dataclasses import replace

import numpy as np

from sweep.scenarios.arrays import in_any_case
from sweep.scenarios.constraints.blocks import Columns, Role, Rows
from sweep.scenarios.constraints.family import Family, Footprint, Merging
from sweep.scenarios.constraints.ratings import Floor, add_rated, relax_ratings
from sweep.scenarios.programme import Builder, Over
from sweep.scenarios.system import System

_AXES = ("flow", "step")


class _Setpoints(Rows):
    def phrase(self, system: System, owner: int) -> str:
        if system.flows.role[owner] == "phase_shift":
            return "the phase_shift of {who} in {years}"
        return super().phrase(system, owner)


class Dispatch(Family):
    name = "dispatch"
    columns = (Columns("dispatch", _AXES, cost=lambda system: system.flows.cost),)
    rows = (
        Rows("max_dispatch", _AXES, None),
        _Setpoints("set_dispatch", _AXES, "the set output of {who} in {years}"),
        Floor(
            "min_dispatch",
            _AXES,
            "min_output of {who} in {years}",
            network_reason="p_min_pu of {who} in {years}",
        ),
        Rows(
            "no_run",
            ("flow", "period"),
            "{who} cannot run in {years} (last_run_year)",
            Role.CLOSURE,
            network_reason="{who} cannot run in {years} (build_year, lifetime)",
        ),
        Rows("buy_capacity", _AXES, "buy_capacity of {who} in {years}", Role.SIZE),
        Rows("sell_capacity", _AXES, "sell_capacity of {who} in {years}", Role.SIZE),
    )

    def add(self, lp: Builder, system: System) -> None:
        ports = system.ports
        dispatch = add_rated(lp, system, "dispatch", "flow")
        balance = lp.rows["balance"].index[ports.row]
        lp.add_entries(balance, dispatch[ports.column], ports.value.by_step(system.steps))

    def merging(self, system: System) -> Merging:
        """A mean cost or efficiency would hide the good hours, and so give no lower bound."""
        flows = system.flows
        hourly = flows.cost.shapes or system.ports.value.shapes or flows.setpoint.shapes
        return Merging.NEVER if hourly or not (system.steps.weight > 0).all() else Merging.ANY

    def footprint(self, system: System) -> Footprint:
        return Footprint(columns=len(system.flows))

    def without_bounds(self, system: System) -> System:
        flows = system.flows
        flows = replace(flows, running=np.ones(flows.running.shape[-2:], bool))
        if (unrated := _is_unrated_trade(system)[:, None]).any():
            lower = replace(flows.lower, base=np.where(unrated, -np.inf, flows.lower.base))
            upper = replace(flows.upper, base=np.where(unrated, np.inf, flows.upper.base))
            flows = replace(flows, lower=lower, upper=upper)
        return replace(system, flows=flows)

    def make_elastic(self, lp: Builder, system: System) -> None:
        running = system.flows.running
        if not running.all():
            over = {"flow": len(system.flows), "period": len(system.periods)}
            rows = lp.add_rows("no_run", over, upper=np.where(running, np.inf, 0.0))
            lp.add_entries(rows[:, system.steps.period], lp.columns["dispatch"].index, 1.0)
        if len(trades := np.flatnonzero(_is_unrated_trade(system))):
            by_step: Over = {"flow": trades, "step": len(system.steps)}
            for name, side in ("buy_capacity", "upper"), ("sell_capacity", "lower"):
                bound = getattr(system.flows, side).select(trades).by_step(system.steps)
                rows = lp.add_rows(name, by_step, **{side: bound})
                lp.add_entries(rows, lp.columns["dispatch"].index[trades], 1.0)
        relax_ratings(lp, system, "dispatch", "flow")


def _is_unrated_trade(system: System) -> np.ndarray:
    """Return which flows are a two-way market's trade that has a limit in just one direction.

    Such a market has no asset, so the search for a conflict must lift the limit itself.
    """
    flows = system.flows
    is_limited = np.isfinite(flows.lower.base) | np.isfinite(flows.upper.base)
    is_trade = (system.kind_of(flows) == "market") & (flows.role == "")
    return is_trade & (flows.asset < 0) & in_any_case(is_limited.any(axis=-1), 1)
