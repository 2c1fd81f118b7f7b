"""Kirchhoff's voltage law for the lines that have a reactance, in the periods when they stand."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from sweep.models.horizon.keys.inventory import Entry
from sweep.models.horizon.keys.numbers import Numbers
from sweep.scenarios.constraints.loops import cycle_basis
from sweep.scenarios.plan import Plan
from sweep.scenarios.series import Series
from sweep.scenarios.solution import Status
from sweep.scenarios.system import Coefficients, System

# A line below this share of the plan's largest capacity is unbuilt: solvers resolve no less.
_UNBUILT = 1e-7


class VoltageLaw:
    """Kirchhoff's voltage law for a batch. Its arrays run over the lines with a reactance."""

    def __init__(self, lines: Sequence[Entry], system: System, read: Numbers) -> None:
        flows, ports = system.flows, system.ports
        has_reactance = np.array(["reactance" in entry for entry in lines])
        self._forward, self._backward = (
            np.flatnonzero(flows.role == role)[has_reactance] for role in ("forward", "backward")
        )
        # A flow's first port is on the bus that sends. Reversing lets the first port win.
        senders = dict(zip(ports.column[::-1].tolist(), ports.row[::-1].tolist(), strict=True))
        self._ends = np.array(
            [[senders[f] for f in way] for way in (self._forward, self._backward)]
        )
        self._assets = flows.asset[self._forward]
        self._reactance = read.each([entry for entry in lines if "reactance" in entry], "reactance")

    def with_loops(self, system: System) -> System:
        """Return the system with the loops of the lines that stand, in each case and period."""
        standing = self._standing(system).swapaxes(-1, -2)
        # A grid is a set of standing lines. Loops are found once for each distinct grid.
        all_grids = standing.reshape(-1, len(self._assets))
        grids, grid_of = np.unique(all_grids, return_inverse=True, axis=0)
        grid_of = grid_of.reshape(standing.shape[:-1])
        directions: dict[tuple[int, int], np.ndarray] = defaultdict(lambda: np.zeros(len(grids)))
        for number, grid in enumerate(grids):
            lines = np.flatnonzero(grid)
            for loop, line, direction in zip(
                *cycle_basis(*self._ends[:, lines].tolist()), strict=True
            ):
                directions[loop, lines[line]][number] = direction
        loop, line = np.array(list(directions), int).reshape(-1, 2).T
        signs = np.reshape(list(directions.values()), (len(line), len(grids)))
        value = np.moveaxis(signs[:, grid_of], 0, -2) * self._reactance[..., line, :]
        columns = np.append(self._forward[line], self._backward[line])
        both = Series(np.concatenate([value, -value], axis=-2))
        return replace(system, loops=Coefficients(np.tile(loop, 2), columns, both))

    def settle(self, plan: Plan, solve: Callable[[System], Plan]) -> Plan:
        """Return the plan, solved again until its loops hold no line that it leaves unbuilt.

        A line that may be built is part of the LP's loops, so with no capacity it would still hold
        both its ends at one voltage angle. An infeasible case is tried once more, without any of
        the optional lines.
        """
        system = plan.system
        lines = self._assets
        new = self._standing(system) & (system.assets.existing[..., lines, :] == 0)
        optional = new & (system.assets.min_capacity[..., lines, :] == 0)
        retried = np.zeros(len(plan.status), bool)
        reasons = plan.reason
        while True:
            tolerance = _UNBUILT * plan.capacity.max(axis=(-2, -1), keepdims=True)
            failed = (plan.status == Status.INFEASIBLE) & ~retried
            unbuilt = (plan.capacity[:, lines] <= tolerance) | failed[:, None, None]
            unbuilt &= optional & self._standing(system)
            if not (len(system.loops) and unbuilt.any()):
                break
            shape = plan.capacity.shape
            max_capacity = np.array(np.broadcast_to(system.assets.max_capacity, shape))
            max_capacity[:, lines] = np.where(unbuilt, 0.0, max_capacity[:, lines])
            system = replace(system, assets=replace(system.assets, max_capacity=max_capacity))
            system = self.with_loops(system)
            retried = retried | failed
            plan = solve(system)
        # An infeasible case keeps its first reason, which names only limits that the user set.
        infeasible = plan.status == Status.INFEASIBLE
        pairs = zip(reasons, plan.reason, infeasible, strict=True)
        return replace(plan, reason=tuple(old if failed else new for old, new, failed in pairs))

    def _standing(self, system: System) -> np.ndarray:
        """Return whether each line exists or could have been built, as (..., line, period)."""
        assets = system.assets
        lines = self._assets
        built = (assets.most_built[..., lines, :, None] > 0) & (system.alive[..., lines, :, :] > 0)
        present = (assets.existing[..., lines, :] > 0) | built.any(axis=-2)
        return present & (assets.max_capacity[..., lines, :] > 0)
