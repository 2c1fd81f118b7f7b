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

_UNBUILT = 1e-7  # of the largest capacity in the plan: about what the solvers resolve


class PowerFlow:
    """Of a batch. Arrays run over the lines that have a reactance."""

    def __init__(self, lines: Sequence[Entry], system: System, read: Numbers) -> None:
        flows, ports = system.flows, system.ports
        own = np.array(["reactance" in entry for entry in lines])
        self._forward, self._backward = (
            np.flatnonzero(flows.role == role)[own] for role in ("forward", "backward")
        )
        senders = dict(zip(ports.column[::-1].tolist(), ports.row[::-1].tolist(), strict=True))
        self._ends = np.array(
            [[senders[f] for f in way] for way in (self._forward, self._backward)]
        )
        self._assets = flows.asset[self._forward]
        self._reactance = read.each([entry for entry in lines if "reactance" in entry], "reactance")

    def with_loops(self, system: System) -> System:
        """Each period of each case has the loops of the lines that stand, or may be built."""
        standing = self._standing(system).swapaxes(-1, -2)
        grids, which = np.unique(standing.reshape(-1, len(self._assets)), True, True, axis=0)[::2]
        which = which.reshape(standing.shape[:-1])
        directions: dict[tuple[int, int], np.ndarray] = defaultdict(lambda: np.zeros(len(grids)))
        for number, grid in enumerate(grids):
            lines = np.flatnonzero(grid)
            for loop, line, way in zip(*cycle_basis(*self._ends[:, lines].tolist()), strict=True):
                directions[loop, lines[line]][number] = way
        loop, line = np.array(list(directions), int).reshape(-1, 2).T
        ways = np.reshape(list(directions.values()), (len(line), len(grids)))
        value = np.moveaxis(ways[:, which], 0, -2) * self._reactance[..., line, :]
        columns = np.append(self._forward[line], self._backward[line])
        both = Series(np.concatenate([value, -value], axis=-2))
        return replace(system, loops=Coefficients(np.tile(loop, 2), columns, both))

    def settle(self, plan: Plan, solve: Callable[[System], Plan]) -> Plan:
        """Solve again without the lines that a plan leaves unbuilt, until none of those is left.

        A line that may be built is in the LP's loops, where with no capacity it would hold its
        ends at one angle. A case that is infeasible is tried without any such line as well.
        """
        system, own = plan.system, self._assets
        new = self._standing(system) & (system.assets.existing[..., own, :] == 0)
        optional = new & (system.assets.min_capacity[..., own, :] == 0)
        given_up = np.zeros(len(plan.status), bool)
        reasons = plan.reason
        while True:
            least = _UNBUILT * plan.capacity.max(axis=(-2, -1), keepdims=True)
            failed = (plan.status == Status.INFEASIBLE) & ~given_up
            unbuilt = (plan.capacity[:, own] <= least) | failed[:, None, None]
            unbuilt &= optional & self._standing(system)
            if not (len(system.loops) and unbuilt.any()):
                break
            shape = plan.capacity.shape
            most = np.array(np.broadcast_to(system.assets.max_capacity, shape))
            most[:, own] = np.where(unbuilt, 0.0, most[:, own])
            system = replace(system, assets=replace(system.assets, max_capacity=most))
            system, given_up = self.with_loops(system), given_up | failed
            plan = solve(system)
        # A reason speaks of the user's limits, and not of those that were set here.
        lost = plan.status == Status.INFEASIBLE
        pairs = zip(reasons, plan.reason, lost, strict=True)
        return replace(plan, reason=tuple(old if failed else new for old, new, failed in pairs))

    def _standing(self, system: System) -> np.ndarray:
        """(..., line, period)"""
        assets, own = system.assets, self._assets
        built = (assets.most_built[..., own, :, None] > 0) & (system.alive[..., own, :, :] > 0)
        there = (assets.existing[..., own, :] > 0) | built.any(axis=-2)
        return there & (assets.max_capacity[..., own, :] > 0)
