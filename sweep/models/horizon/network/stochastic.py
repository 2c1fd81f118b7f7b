"""A network with scenarios is a study with ``[scenarios]`` and ``commit``.

As in PyPSA, every capacity is shared, and a risk preference blends the mean cost with the CVaR.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from sweep.errors import InputError
from sweep.models.base import MoreKeys
from sweep.readers.pypsa.network import Network
from sweep.readers.pypsa.stored import first_few


def as_a_study(networks: Sequence[Network]) -> MoreKeys:
    """Return the exception that asks for a study to be read again, with these scenarios."""
    return MoreKeys(partial(_with_scenarios, networks))


def _with_scenarios(networks: Sequence[Network], raw: Mapping[str, Any]) -> dict[str, Any]:
    """Return a study's keys with a scenario for each network, and a commitment across them."""
    weights = {network.scenario: network.weight for network in networks}
    if "scenarios" in raw:
        raise InputError(
            f"network has scenarios of its own: {first_few(weights)}. Give each of the study's "
            "scenarios a network_scenario, or remove them."
        )
    commit = {"weights": weights, **raw.get("commit", {})}
    if networks[0].risk and not commit.keys() & {"minimise", "builds"}:
        if not all(_same_capital_costs(networks[0], other) for other in networks):
            raise InputError(
                "network has a risk preference, which covers running costs alone, and capital "
                "costs that differ by scenario. Set commit.minimise to weigh the total cost."
            )
        alpha, omega = networks[0].risk
        commit = {"minimise": "cvar", "level": alpha, "aversion": omega, **commit}
    scenarios = {name: {"network_scenario": name} for name in weights}
    return {**raw, "commit": commit, "scenarios": scenarios}


def _same_capital_costs(one: Network, other: Network) -> bool:
    """Return whether two scenarios pay the same for each MW, and for their fixed assets."""

    def costs(network: Network) -> list[np.ndarray]:
        fixed = [table["capital"] * table.size() * ~table.extendable for table in network.assets]
        return [*fixed, *(table["capital"] for table in network.assets)]

    first, second = costs(one), costs(other)
    return len(first) == len(second) and all(map(np.array_equal, first, second))
