"""The keys of plants that need rows of their own: unit commitment, modules and retirement."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sweep.errors import Faults
from sweep.models.horizon.planning.parts import PLANTS, Parts
from sweep.models.horizon.planning.reader import Reader
from sweep.resolver import Component
from sweep.scenarios.assembly import SystemExtender
from sweep.scenarios.system import System

COMMITMENT_KEYS = ("start_cost", "min_stable", "min_up_hours", "min_down_hours")


class PlantRows:
    """Finds the plants that have such keys once, and adds their rows to each batch's system."""

    def __init__(
        self, entries: Sequence[Component], integer: bool, asked: bool, parts: Parts, faults: Faults
    ) -> None:
        """``asked`` says whether the study states its ``unit_commitment``."""
        self._entries, self._parts, self._integer = entries, parts, integer
        self.committed = self._having(*COMMITMENT_KEYS)
        self.retiring = [one for one, entry in enumerate(entries) if entry.values.get("can_retire")]
        self._modular = self._having("unit_size") if integer else []
        if not asked:  # a unit_size that outages need is no wish for a MILP
            only_fail = set(self._having("outage_rate")).difference(self.committed)
            self._modular = [one for one in self._modular if one not in only_fail]
        for component in {*self.committed, *self.retiring}:
            if parts.kind[component] not in PLANTS:
                faults.add(
                    f"{entries[component].key} is no generator or converter, so it cannot be "
                    "committed or retired."
                )
        for entry in (entries[component] for component in self.retiring):
            if entry.values.get("learning"):
                faults.add(
                    f"{entry.origins['can_retire']} cannot be combined with learning, as closing a "
                    "plant would change the cost of later ones. List the old plants apart."
                )

    def check_sizes(self, faults: Faults) -> None:
        """Add a fault for each committed plant that has no ``unit_size``."""
        for entry in (self._entries[component] for component in self.committed):
            if "unit_size" not in entry:
                faults.add(
                    f'{entry.key}.unit_size is missing. unit_commitment = "integer" needs the MW '
                    "of one unit."
                )

    def _having(self, *keys: str) -> list[int]:
        return [one for one, entry in enumerate(self._entries) if any(key in entry for key in keys)]

    @property
    def are_needed(self) -> bool:
        return bool(self.committed or self.retiring or self._modular)

    def add(self, builder: SystemExtender, reader: Reader) -> None:
        if self.committed:
            self._add_units(builder, reader)
        for component in self.retiring:
            self._add_cohorts(builder, reader, component)

    def with_modules(self, system: System, reader: Reader) -> System:
        """Return the system in which whatever has a ``unit_size`` is built in whole units."""
        if not self._modular:
            return system
        sizes = reader.each([self._entries[one] for one in self._modular], "unit_size").base
        every = np.zeros(sizes.shape[:-2] + system.assets.unit_size.shape[-2:])
        every += system.assets.unit_size
        every[..., self._parts.power_asset[self._modular], :] = sizes
        return replace(system, assets=replace(system.assets, unit_size=every))

    def _add_units(self, builder: SystemExtender, reader: Reader) -> None:
        entries = [self._entries[component] for component in self.committed]
        owners = builder.system.flows.component
        builder.add(
            "units",
            component=self.committed,
            flow=[int(np.argmax(owners == component)) for component in self.committed],
            size=reader.each(entries, "unit_size").base if self._integer else 0.0,
            min_stable=reader.each(entries, "min_stable"),
            start_cost=reader.each(entries, "start_cost", money=True),
            min_up_hours=reader.each(entries, "min_up_hours").base,
            min_down_hours=reader.each(entries, "min_down_hours").base,
        )

    def _add_cohorts(self, builder: SystemExtender, reader: Reader, component: int) -> None:
        system, asset = builder.system, self._parts.power_asset[component]
        if plants := reader.existing(component):
            builder.add(
                "cohorts",
                component=[component] * plants.alive.shape[-2],
                asset=asset,
                size=plants.size,
                alive=plants.alive,
                may_close=plants.alive.cumsum(axis=-1) > 0,
                saving=plants.fixed_om,
            )
        # A build of the last period has no later one in which it could close.
        periods = np.arange(len(system.periods))
        in_outline = self._parts.system.assets.buildable[..., asset, :].any()
        if getattr(self._entries[component], "buildable", in_outline) and len(periods) > 1:
            vintages = periods[:-1]
            fixed_om = system.assets.fixed_om[..., asset, vintages, None]
            builder.add(
                "cohorts",
                component=[component] * len(vintages),
                asset=asset,
                vintage=vintages[:, None] == periods,
                alive=system.alive[..., asset, vintages, :],
                may_close=vintages[:, None] < periods,
                saving=fixed_om * system.paid[..., asset, vintages, :],
            )
