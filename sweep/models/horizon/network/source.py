"""The systems of a study that names a network."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from sweep.cases.batch import Batch
from sweep.errors import Faults, InputError, did_you_mean
from sweep.models.horizon.network import description
from sweep.models.horizon.network.compiler import Compiler
from sweep.models.horizon.network.components import add_components
from sweep.models.horizon.network.global_constraints import GlobalConstraints
from sweep.models.horizon.network.limits import add_attribute_limits
from sweep.models.horizon.network.power_flow import VoltageLaw, add_power_flow
from sweep.models.horizon.network.scales import Scales, technologies
from sweep.models.horizon.network.schema import NetworkKeys
from sweep.models.horizon.network.stochastic import as_a_study
from sweep.models.horizon.source import Group, Source
from sweep.readers.pypsa.network import Network
from sweep.readers.pypsa.reading import read_networks
from sweep.readers.pypsa.stored import first_few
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
    """Read and check a study's network.

    For a stochastic network, raise ``MoreKeys`` so that the study is read again with its scenarios.
    """
    faults = Faults()
    with faults.at("network"):
        networks = _read(study)
        if networks[0].scenario and not study.network_scenario:
            raise as_a_study(networks)
        description.check_assets(networks[0], faults)
    faults.raise_any()
    return NetworkSource(study, networks[0])


class NetworkSource(Source):
    """The source of systems for one network, or for one scenario of a stochastic network."""

    shrinking = "Use a network with fewer snapshots or buses."

    def __init__(self, study: NetworkKeys, network: Network) -> None:
        faults = Faults()
        self._network = network
        self._voltage_law = VoltageLaw.of(network)
        self._scales = Scales(study, network, faults)
        self._bounds = {name: limit.bound for name, limit in study.limits.items()}

        # A trial compilation finds the faults and the notes, which are the same in every case.
        network_faults = Faults()
        notes: list[str] = []
        with np.errstate(all="ignore"):
            system, constraints = self._compile(Batch.dummy(), network_faults, notes)
        self._check_bounds(constraints, faults)
        with faults.at("network"):
            network_faults.raise_any()
        faults.raise_any()

        self.outline = system.take(step=system.steps.starts)
        self.most_steps = int(system.steps.counts.max())
        self.timed = network.calendar.times is not None
        conventions = description.conventions(network, self._voltage_law.void_loops)
        self.notes = [*network.notes, *notes, *conventions]
        self.overview = list(description.overview(network, constraints))

    def groups(self, batch: Batch) -> Iterator[Group]:
        system, _ = self._compile(batch, Faults(), [])
        yield Group(np.arange(len(batch)), system, self._network.calendar.times)

    def _compile(self, batch: Batch, faults: Faults, notes: list[str]) -> tuple[System, list[str]]:
        """Return a batch's system, and the global constraints that count some component."""
        compiler = Compiler(self._network, self._scales, batch)
        add_components(compiler)
        add_power_flow(compiler, self._voltage_law)
        constraints = GlobalConstraints(compiler, self._bounds, faults, notes).add_all()
        add_attribute_limits(compiler, faults, notes)
        return compiler.finish(from_network=True), constraints

    def _check_bounds(self, constraints: list[str], faults: Faults) -> None:
        """Refuse each table ``[limits.NAME]`` that names none of these constraints."""
        for name in self._bounds:
            if name in constraints:
                continue
            if name in self._network["global_constraints"].names:
                faults.add(f"limits.{name} bounds nothing: that constraint counts no component.")
            else:
                listed = f" It has {first_few(constraints) or 'none'}."
                hint = did_you_mean(name, constraints) or listed
                faults.add(f"limits.{name} names no global constraint of the network.{hint}")
