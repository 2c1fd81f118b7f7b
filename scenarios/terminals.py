"""Where each component meets the buses, and so in which carriers its energy counts."""

from dataclasses import dataclass

import numpy as np

from sweep.scenarios.system import System


@dataclass(frozen=True, eq=False)
class Terminals:
    """The pairs of a component and a bus at which it has a port, sorted by component.

    A component's first terminal is its ``inlet``: the bus on which its capacity is measured. Its
    second is its ``outlet``, such as a converter's main product or a line's far end. If it has only
    one terminal, that is both.
    """

    component: np.ndarray  # (terminal,)
    bus: np.ndarray  # (terminal,)
    carrier: np.ndarray  # (terminal,)
    of_port: np.ndarray  # (port,): a terminal
    inlet: np.ndarray  # (component,): a terminal
    outlet: np.ndarray  # (component,): a terminal

    @classmethod
    def of(cls, system: System) -> "Terminals":
        owners = system.flows.component[system.ports.column].tolist()
        ports = list(zip(owners, system.ports.row.tolist(), strict=True))
        # A component without any port is given a terminal at the first bus.
        portless = set(range(len(system.components))).difference(owners)
        pairs = list(dict.fromkeys(ports + [(owner, 0) for owner in portless]))
        pairs.sort(key=lambda pair: pair[0])
        number = {pair: terminal for terminal, pair in enumerate(pairs)}
        component, bus = np.array(pairs, int).reshape(-1, 2).T
        counts = np.bincount(component)
        inlet = counts.cumsum() - counts
        of_port = np.array([number[pair] for pair in ports], int)
        return cls(component, bus, system.buses.carrier[bus], of_port, inlet, inlet + (counts > 1))

    def __len__(self) -> int:
        return len(self.component)

    def like(self, ends: np.ndarray) -> np.ndarray:
        """Return whether each terminal has the same carrier as its component's end in ``ends``.

        ``ends`` is ``inlet`` or ``outlet``.
        """
        return self.carrier == self.carrier[ends][self.component]
