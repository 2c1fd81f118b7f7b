"""Each flow lies within its rating, and enters the balance of each bus where it has a port."""

from dataclasses import replace

import numpy as np

from sweep.scenarios.constraints.blocks import Columns, Role, Rows
from sweep.scenarios.constraints.family import Family, Footprint, Merging
from sweep.scenarios.constraints.ratings import Floor, add_rated, relax_ratings
from sweep.scenarios.programme import Builder
from sweep.scenarios.system import System

_AXES = ("flow", "step")


class Dispatch(Family):
    name = "dispatch"
    columns = (Columns("dispatch", _AXES, cost=lambda system: system.flows.cost),)
    rows = (
        Rows("max_dispatch", _AXES, None),
        Rows("set_dispatch", _AXES, "the set output of {who} in {years}"),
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
        always = np.ones(system.flows.running.shape[-2:], bool)
        return replace(system, flows=replace(system.flows, running=always))

    def make_elastic(self, lp: Builder, system: System) -> None:
        running = system.flows.running
        if not running.all():
            over = {"flow": len(system.flows), "period": len(system.periods)}
            rows = lp.add_rows("no_run", over, upper=np.where(running, np.inf, 0.0))
            lp.add_entries(rows[:, system.steps.period], lp.columns["dispatch"].index, 1.0)
        relax_ratings(lp, system, "dispatch", "flow")
