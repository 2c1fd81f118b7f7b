"""From one step to the next in a period, a flow changes by at most a share of its capacity."""

import numpy as np

from sweep.scenarios.arrays import in_any_case
from sweep.scenarios.constraints.blocks import Role, Rows
from sweep.scenarios.constraints.family import Family, Footprint, Handover
from sweep.scenarios.programme import Builder
from sweep.scenarios.series import Series
from sweep.scenarios.system import System


class Ramps(Family):
    name = "max_ramp"
    handover = Handover.STATE
    rows = tuple(
        Rows(
            f"ramp_{way}",
            ("flow", "step"),
            f"max_ramp of {{who}}, {way}wards, in {{years}}",
            Role.OPERATION,
            network_reason=f"ramp_limit_{way} of {{who}} in {{years}}",
        )
        for way in ("up", "down")
    )

    def is_active(self, system: System) -> bool:
        return len(_ramped(system)) > 0

    def add(self, lp: Builder, system: System) -> None:
        flows, steps = system.flows, system.steps
        for name, most, sign in (
            ("ramp_up", flows.ramp_up, 1.0),
            ("ramp_down", flows.ramp_down, -1.0),
        ):
            if not len(ramped := _can_bind(system, most)):
                continue
            share = most.by_step(steps)[..., ramped, :]
            holds = (
                np.isfinite(share) & ~steps.is_first & steps.spread(flows.running[..., ramped, :])
            )
            share = np.where(holds, share, 0.0)
            has_asset = flows.asset[ramped, None] >= 0  # without one, the limit is in MW
            upper = np.where(holds, share * ~has_asset, np.inf)
            rows = lp.add_rows(name, {"flow": ramped, "step": len(steps)}, upper=upper)
            dispatch = lp.columns["dispatch"].index[ramped]
            capacity = steps.spread(lp.columns["capacity"].index[flows.asset[ramped]])
            lp.add_entries(rows, dispatch, sign * holds)
            lp.add_entries(rows, np.roll(dispatch, 1, axis=1), -sign * holds)
            lp.add_entries(rows, capacity, -share * has_asset)

    def footprint(self, system: System) -> Footprint:
        return Footprint(linked=len(_ramped(system)))


def _ramped(system: System) -> np.ndarray:
    """Return the numbers of the flows whose ramping is held back in either direction."""
    flows = system.flows
    if not len(flows.ramped):
        return flows.ramped
    return np.union1d(_can_bind(system, flows.ramp_up), _can_bind(system, flows.ramp_down))


def _can_bind(system: System, most: Series) -> np.ndarray:
    """Return the numbers of the flows whose limit ``most`` is ever less than their whole range.

    Many networks give a limit of 1 to mean none. Its rows would only make the LP slower.
    """
    flows, steps = system.flows, system.steps
    limited = most.rows_unlike(np.inf)
    highest = flows.upper.select(limited).by_step(steps).max(axis=-1, initial=1.0)
    lowest = flows.lower.select(limited).by_step(steps).min(axis=-1, initial=0.0)
    least_limit = most.select(limited).by_step(steps).min(axis=-1)
    return limited[in_any_case(~(least_limit >= highest - lowest), 1)]
