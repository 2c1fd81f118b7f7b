"""Sorts the flows of a system into what the simulation knows: plants, arcs and stores."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from sweep.scenarios.arrays import in_any_case
from sweep.scenarios.system import System


class Arc(NamedTuple):
    """One way in which a flow moves power, from one of its ports to another."""

    flow: int
    inlet: int
    outlet: int
    backwards: bool  # whether the flow is then negative


class Exchange(NamedTuple):
    """A flow between a bus and a level, with its rows in ``ports`` and in ``feeds``."""

    flow: int
    port: int
    feed: int


class SimulatedParts:
    """The parts of a system's structure. Those from which no demand can be reached are left out."""

    def __init__(self, system: System) -> None:
        self._system = system
        self.plants: list[int] = []  # ports
        self.arcs: list[Arc] = []
        self.stores: dict[int, list[Exchange]] = defaultdict(list)  # by level
        self.shedding: list[int] = []  # components that stand for lost load
        self.with_second_input: list[int] = []  # components
        self._sort_flows()
        bus = system.ports.row
        matters = self._reach_demand()
        self.arcs = [arc for arc in self.arcs if matters[bus[arc.outlet]]]
        self.stores = {
            level: exchanges
            for level, exchanges in self.stores.items()
            if matters[bus[exchanges[0].port]]
        }
        forwards = [arc.flow for arc in self.arcs if not arc.backwards]
        outputs = np.bincount(np.array(forwards, int), minlength=len(system.flows))
        self.with_second_output = system.flows.component[outputs > 1].tolist()
        self.budgets = self._find_budgets()  # by limit, its rows in ``limited_flows``

    def _sort_flows(self) -> None:
        system = self._system
        flows, ports = system.flows, system.ports
        gives = in_any_case((ports.value.by_step(system.steps) > 0).any(axis=-1), 1)
        reverses = in_any_case((flows.lower.by_step(system.steps) < 0).any(axis=-1), 1)
        feed_of = {flow: feed for feed, flow in enumerate(system.feeds.column.tolist())}
        ports_of = defaultdict(list)
        for port in np.flatnonzero(ports.value.nonzero).tolist():
            ports_of[int(ports.column[port])].append(port)
        for flow, its_ports in ports_of.items():
            inlets = [port for port in its_ports if not gives[port]]
            outlets = [port for port in its_ports if gives[port]]
            if flow in feed_of:
                level = int(system.feeds.row[feed_of[flow]])
                self.stores[level].append(Exchange(flow, its_ports[0], feed_of[flow]))
            elif inlets and outlets:
                self.arcs += [Arc(flow, inlets[0], outlet, False) for outlet in outlets]
                if reverses[flow]:
                    self.arcs.append(Arc(flow, outlets[0], inlets[0], True))
                if len(inlets) > 1:
                    self.with_second_input.append(int(flows.component[flow]))
            elif system.components.sheds_load[flows.component[flow]]:
                self.shedding.append(int(flows.component[flow]))
            else:
                self.plants += its_ports

    def _reach_demand(self) -> np.ndarray:
        """Return, for each bus, whether power can get from there to any demand."""
        system = self._system
        bus = system.ports.row
        reaches = system.buses.demand.nonzero.copy()
        must_run = system.flows.lower.nonzero
        loads = [port for port in self.plants if must_run[system.ports.column[port]]]
        reaches[bus[loads]] = True
        senders = bus[[arc.inlet for arc in self.arcs]]
        receivers = bus[[arc.outlet for arc in self.arcs]]
        while not reaches[senders[reaches[receivers]]].all():
            reaches[senders[reaches[receivers]]] = True
        return reaches

    def _find_budgets(self) -> dict[int, np.ndarray]:
        """Return the limits that cap the yearly output of plants which could run at any time.

        A plant draws on one such limit at most. Limits on CO2 are policy, and not a want of fuel.
        """
        system = self._system
        limits, terms, flows = system.limits, system.limited_flows, system.flows
        can_wait = np.zeros(len(flows), bool)
        can_wait[system.ports.column[self.plants]] = True
        can_wait &= np.bincount(system.ports.column, minlength=len(flows)) == 1
        can_wait &= system.kind_of(flows) == "generator"
        if flows.upper.shapes:
            can_wait[flows.upper.shapes.row] = False
        is_positive = ~in_any_case((terms.value.by_step(system.steps) <= 0).any(axis=-1), 1)
        is_budget = (limits.yearly | (len(system.periods) == 1)) & ~limits.co2
        is_budget &= in_any_case(np.isfinite(limits.upper).any(axis=-1), 1)
        others = (system.limited_levels, system.limited_capacities, system.limited_builds)
        for other in filter(None, (*others, system.limited_usable)):
            is_budget[other.row] = False
        budgets = {}
        for limit in np.flatnonzero(is_budget).tolist():
            rows = np.flatnonzero(terms.row == limit)
            if len(rows) and (can_wait[terms.column[rows]] & is_positive[rows]).all():
                budgets[limit] = rows
                can_wait[terms.column[rows]] = False
        return budgets
