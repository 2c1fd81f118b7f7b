"""The systems of a study that names a network."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from sweep.cases.batch import Batch
from sweep.errors import Faults, InputError, did_you_mean
from sweep.models.horizon.network import description
from sweep.models.horizon.network.compiler import Compiler
from sweep.models.horizon.network.components import add_components
from sweep.models.horizon.network.limits import Limits
from sweep.models.horizon.network.power_flow import PowerFlow
from sweep.models.horizon.network.scales import Scales, technologies
from sweep.models.horizon.network.schema import NetworkKeys
from sweep.models.horizon.network.stochastic import as_a_study
from sweep.models.horizon.source import Group, Source
from sweep.readers.pypsa.network import Network
from sweep.readers.pypsa.reading import read_networks
from sweep.readers.pypsa.stored import some
from sweep.scenarios.system import System


def _read(study: NetworkKeys) -> list[Network]:
    source = study.network if isinstance(study.network, Path) else study.network.stored
    return read_networks(source, study.relax or (), study.network_scenario)


def carrier_names(study: NetworkKeys) -> set[str]:
    """Return the carriers of a network's components and buses, after which outputs are named."""
    try:
        network = _read(study)[0]
    except InputError:  # the fault is reported when the study's model is built
        return set()
    return set(network["buses"]["carrier"]).union(*map(technologies, network.assets))


def network_source(study: NetworkKeys) -> "NetworkSource":
    faults = Faults()
    with faults.at("network"):
        networks = _read(study)
        if networks[0].scenario and not study.network_scenario:
            raise as_a_study(networks)
        description.check_assets(networks[0], faults)
    faults.raise_any()
    return NetworkSource(study, networks[0])


class NetworkSource(Source):
    """Of one network, or of one scenario of a stochastic one."""

    shrinking = "Use a network with fewer snapshots or buses."

    def __init__(self, study: NetworkKeys, network: Network) -> None:
        faults, time = Faults(), network.calendar
        self._network, self._power_flow = network, PowerFlow.of(network)
        self._scales = Scales(study, network, faults)
        self._bounds = {name: limit.bound for name, limit in study.limits.items()}
        with np.errstate(all="ignore"):
            system, limits = self._compile(Batch.dummy())
        for name in self._bounds:
            if name in network["global_constraints"].names and name not in limits.boundable:
                faults.add(f"limits.{name} bounds nothing: that constraint counts no component.")
            elif name not in limits.boundable:
                listed = (
                    f" It has {some(limits.boundable)}." if limits.boundable else " It has none."
                )
                hint = did_you_mean(name, limits.boundable) or listed
                faults.add(f"limits.{name} names no global constraint of the network.{hint}")
        with faults.at("network"):
            limits.faults.raise_any()
        faults.raise_any()
        self.outline = system.take(step=system.steps.starts)
        self.most_steps, self.timed = int(system.steps.counts.max()), time.times is not None
        conventions = description.conventions(network, self._power_flow.void)
        self.notes = [*network.notes, *limits.notes, *conventions]
        self.overview = list(description.overview(network, limits.boundable))

    def groups(self, batch: Batch) -> Iterator[Group]:
        yield Group(np.arange(len(batch)), self._compile(batch)[0], self._network.calendar.times)

    def _compile(self, batch: Batch) -> tuple[System, Limits]:
        compiler = Compiler(self._network, self._scales, batch)
        add_components(compiler)
        self._power_flow.add_to(compiler)
        limits = Limits(compiler, self._bounds)
        return compiler.finish(from_network=True), limits
