"""The systems that the dispatch kernels can run: plants at buses, and free lines between them."""

from dataclasses import dataclass

import numpy as np

from sweep.scenarios.system import System


@dataclass(frozen=True, eq=False)
class Transport:
    """A system as a list of *offers*, which are the ways to supply a bus.

    The plants come first, then each bus's lost load, and then each direction of each line.
    """

    system: System
    plants: np.ndarray  # the numbers of their flows
    lines: np.ndarray  # likewise, with a flow for each direction
    to: np.ndarray  # (offer,): the bus that it delivers to
    source: np.ndarray  # (offer,): the bus that it draws from, or -1
    gain: np.ndarray  # (period, offer): the share that arrives
    counted: np.ndarray  # (period, limit, plant): what each MWh counts in each limit

    @classmethod
    def of(cls, system: System) -> "Transport | None":
        """Return a system's offers, or None if it has anything that only an LP can dispatch."""
        flows, ports = system.flows, system.ports
        every_flow = np.arange(len(flows))
        value = ports.value.base
        draws = (value == -1).all(axis=1)
        delivers = ((value > 0) & (value <= 1)).all(axis=1)
        each_delivers_once = np.array_equal(np.sort(ports.column[delivers]), every_flow)
        if not ((draws | delivers).all() and each_delivers_once):
            return None
        delivering_port = np.flatnonzero(delivers)[ports.column[delivers].argsort()]
        gain = value[delivering_port]
        source = np.full(len(flows), -1)
        source[ports.column[draws]] = ports.row[draws]
        plants = every_flow[source < 0]
        lines = every_flow[source >= 0]
        terms = system.limited_flows
        counted = np.zeros((len(system.limits), len(flows), len(system.periods)))
        np.add.at(counted, (terms.row, terms.column), terms.value.base)
        # At a negative price it pays to burn energy in a line, by sending power both ways.
        prices_can_be_negative = (
            (flows.cost.base < 0).any()
            or (counted < 0).any()
            or np.isfinite(system.limits.lower).any()
        )
        lines_are_plain = (
            draws.sum() == len(lines)
            and not (prices_can_be_negative and (gain < 1).any())
            and not (flows.cost.nonzero[lines].any() or counted[:, lines].any())
            and (system.availability[lines] == 1).all()
            and not len(system.loops)
        )
        if not (
            lines_are_plain
            and (gain[plants] == 1).all()
            and (flows.asset >= 0).all()
            and not (flows.lower.nonzero.any() or len(flows.setpoint.rows_unlike(np.nan)))
            and min(system.demand.min(), system.availability.min(initial=0.0)) >= 0
        ):
            return None
        to = ports.row[delivering_port]
        buses = np.arange(len(system.buses))
        gain_of_lost_load = np.ones((len(buses), len(system.periods)))
        return cls(
            system,
            plants,
            lines,
            to=np.concatenate([to[plants], buses, to[lines]]),
            source=np.concatenate([source[plants], np.full(len(buses), -1), source[lines]]),
            gain=np.concatenate([gain[plants], gain_of_lost_load, gain[lines]]).T,
            counted=counted[:, plants].transpose(2, 0, 1),
        )

    @property
    def plant_offers(self) -> slice:
        return slice(len(self.plants))

    @property
    def lost_load_offers(self) -> slice:
        return slice(len(self.plants), len(self.plants) + len(self.system.buses))

    @property
    def line_offers(self) -> slice:
        return slice(self.lost_load_offers.stop, None)
