"""Makes the systems of one network, once its attributes are settled. This is the whole pipeline."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from sweep.cases.batch import Batch
from sweep.errors import Faults, did_you_mean
from sweep.models.horizon.keys.periods import BatchCalendar
from sweep.models.horizon.keys.timeline import Weather
from sweep.models.horizon.network import carbon, description, planning
from sweep.models.horizon.network.additions import Additions
from sweep.models.horizon.network.committables import (
    add_committables,
    check_committables,
    committable_tables,
)
from sweep.models.horizon.network.compiler import Compiler
from sweep.models.horizon.network.components import add_components
from sweep.models.horizon.network.global_constraints import GlobalConstraints
from sweep.models.horizon.network.limits import add_attribute_limits
from sweep.models.horizon.network.power_flow import VoltageLaw, add_power_flow
from sweep.models.horizon.network.scales import Scales, asset_tables
from sweep.models.horizon.network.schema import PLANNING_KEYS
from sweep.models.horizon.planning.planner import Planner
from sweep.readers.pypsa.network import Network
from sweep.readers.pypsa.stored import first_few
from sweep.scenarios.system import System


class Recipe:
    """A network with a study's scales, additions and planning keys, each resolved against it.

    ``series`` holds the study's own time series on the network's snapshots. Making a recipe raises
    InputError for every fault, except that a scale may reach nothing unless it is ``strict``.
    """

    def __init__(
        self,
        additions: Additions,
        network: Network,
        series: Mapping[str, np.ndarray],
        in_megawatts: Sequence[str],
        strict: bool = True,
    ) -> None:
        self.network = network
        self._study = study = additions.rest
        self._additions = additions
        self._linear = study.unit_commitment == "linear"
        self._voltage_law = VoltageLaw.of(network)
        # All the snapshots count as one period of weather, as the periods need not be alike.
        durations = network.calendar.weights["stores"]
        self._weather = Weather(1, durations, series, in_megawatts=in_megawatts)
        self.notes = [*network.notes, *additions.notes]

        faults = Faults()
        tables = list(asset_tables(study, network, faults))
        self._scales = Scales(study, network, tables, faults if strict else Faults())
        self._new_limits = {
            name: limit
            for name, limit in study.limits.items()
            if limit.model_fields_set != {"bound"}
        }
        self.bounds = {
            name: limit.bound
            for name, limit in study.limits.items()
            if name not in self._new_limits
        }
        needs_firmness = bool(study.reserves) or planning.has_margin(study)
        keyed = [table.keys for table in tables[1:]]
        is_planned = any(getattr(keys, key) is not None for keys in keyed for key in PLANNING_KEYS)
        is_planned |= bool(self._new_limits or study.flexibility or additions.entries)
        self._entries = []
        if is_planned or needs_firmness:
            self._entries = planning.carrier_entries(network, tables, faults) + additions.entries
            self.notes += planning.retirement_notes(network, self._entries)
        self._never_firm = []
        if needs_firmness:
            self._never_firm = planning.never_firm(network, self._entries, self.notes)
        self._planner: Planner | None = None
        with np.errstate(all="ignore"):
            self.outline = self._try_out(faults)

    def system(self, batch: Batch) -> System:
        """Return the system of a batch of cases."""
        system, reader = self._unplanned(self.compiler(batch))
        return self._planner.apply(system, reader) if self._planner else system

    def compiler(self, batch: Batch) -> Compiler:
        """Return the compiler that holds the network's own components, for a batch of cases."""
        return self._compiled(batch, Faults(), [])[0]

    def _try_out(self, faults: Faults) -> System:
        """Compile dummy cases to find the faults and the notes, and return their outline."""
        network, study = self.network, self._study
        network_faults = Faults()
        check_committables(network, self._linear, network_faults, self.notes)
        compiler, self.constraints = self._compiled(Batch.dummy(), network_faults, self.notes)
        self._check_limits(faults)
        for fault in planning.planning_faults(study, network):
            faults.add(fault)
        with faults.at("network"):
            network_faults.raise_any()
        faults.raise_any()

        system, reader = self._unplanned(compiler)
        carbon.check_carbon(study.inputs, system, faults, self.notes)
        faults.raise_any()
        if self._entries:
            self._planner = planner = Planner(
                study, self._new_limits, self._entries, system, reader
            )
            planner.check_steps(system.steps.duration.max(), network.calendar.times is not None)
            system = planner.apply(system, reader)
            self.notes += planner.notes
        if study.unit_commitment and system.units is None and not committable_tables(network):
            self.notes.append("unit_commitment has no effect, as nothing is committable.")
        self.notes += description.conventions(network, self._voltage_law.void_loops)
        return system.take(step=system.steps.starts)

    def _compiled(
        self, batch: Batch, faults: Faults, notes: list[str]
    ) -> tuple[Compiler, list[str]]:
        """Return the network's own tables, and the global constraints that count some component."""
        compiler = Compiler(self.network, self._scales, batch)
        add_components(compiler)
        add_power_flow(compiler, self._voltage_law)
        add_committables(compiler, self._linear)
        constraints = GlobalConstraints(compiler, self.bounds, faults, notes).add_all()
        add_attribute_limits(compiler, faults, notes)
        return compiler, constraints

    def _unplanned(self, compiler: Compiler) -> tuple[System, planning.NetworkReader]:
        """Return the system with all but the planning keys, and the reader of their values."""
        inputs, additions = self._study.inputs, self._additions
        system = compiler.finish(from_network=True)
        if self._study.reliability and len(self.network["generators"]):
            sheds = np.flatnonzero(planning.sheds_load(self.network))  # generators come first
            marks = np.isin(np.arange(len(system.components)), sheds)
            system = replace(system, components=replace(system.components, sheds_load=marks))
        calendar = _batch_calendar(compiler)
        reader = planning.NetworkReader(system, self._entries, calendar, self._weather, compiler)
        system = carbon.with_carbon_price(system, inputs, reader)
        if additions.entries:  # they pay the carbon price by their own keys
            system = additions.appended(system, additions.compiled(calendar, self._weather))
            reader = planning.NetworkReader(
                system, self._entries, calendar, self._weather, compiler
            )
        reader.never_firm = self._never_firm
        return carbon.with_carbon_caps(system, inputs, reader), reader

    def _check_limits(self, faults: Faults) -> None:
        """Refuse a lone bound that names no constraint, and a new limit that names one."""
        names = self.network["global_constraints"].names
        for name in self._new_limits.keys() & set(names):
            faults.add(
                f"limits.{name} names a global constraint of the network, and so takes only a "
                "bound. Give a new limit a new name."
            )
        for name in self.bounds:
            if name in self.constraints:
                continue
            if name in names:
                faults.add(f"limits.{name} bounds nothing: that constraint counts no component.")
            else:
                listed = f" It has {first_few(self.constraints) or 'none'}."
                hint = did_you_mean(name, self.constraints) or listed
                faults.add(
                    f"limits.{name} names no global constraint of the network.{hint} A new limit "
                    "needs a quantity or terms."
                )


def _batch_calendar(compiler: Compiler) -> BatchCalendar:
    """Return the readers of a study's keys in the network's periods, each run as its first year."""
    years = compiler.periods.year
    lengths = np.diff(years, append=years[-1] + 1)
    timeline: Any = SimpleNamespace(years=years, lengths=lengths, averages=False)
    calendar = BatchCalendar(timeline, None, compiler.batch)
    calendar.periods = compiler.periods
    return calendar
