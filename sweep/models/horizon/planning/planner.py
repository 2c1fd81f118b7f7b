"""Adds all of a study's planning keys to its systems."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from sweep.errors import Faults
from sweep.models.horizon.planning.flexibility import FlexibleDemand
from sweep.models.horizon.planning.keys import PlanningKeys
from sweep.models.horizon.planning.limit_keys import LimitKeys
from sweep.models.horizon.planning.limit_rows import LimitRows
from sweep.models.horizon.planning.limits import GroupLimit, find_limits
from sweep.models.horizon.planning.margins import MarginRows
from sweep.models.horizon.planning.parts import Parts
from sweep.models.horizon.planning.plants import PlantRows
from sweep.models.horizon.planning.reader import Reader
from sweep.models.horizon.planning.reserves import ReserveRows
from sweep.models.horizon.reliability.outages import OutageRows
from sweep.resolver import Component
from sweep.scenarios.assembly import SystemExtender
from sweep.scenarios.system import System
from sweep.spec.tree import varied_in

_HOURS_IN = {"day": 24, "month": 31 * 24}


class Planner:
    """Resolves the planning keys once, against the outline of a system that lacks them.

    ``entries`` hold the study's keys for each of the system's components, and ``limits`` the tables
    that describe new limits. Raises InputError for every fault.
    """

    def __init__(
        self,
        study: PlanningKeys,
        limits: Mapping[str, LimitKeys],
        entries: Sequence[Component],
        outline: System,
        reader: Reader,
    ) -> None:
        faults = Faults()
        self.notes: list[str] = []
        parts = Parts(outline, reader.never_firm)
        self._flexibility = FlexibleDemand(study.flexibility, parts, faults)
        self._has_flexibility = bool(study.flexibility)
        self._margins = MarginRows(study, entries, parts, faults)
        self._reserves = ReserveRows(study.reserves, parts, faults)
        default = "integer" if outline.from_network else "linear"
        integer = (study.unit_commitment or default) == "integer"
        self._plants = PlantRows(entries, integer, bool(study.unit_commitment), parts, faults)
        if study.unit_commitment == "integer":
            self._plants.check_sizes(faults)
        is_simulated = study.reliability is not None
        self._outages = OutageRows(entries, is_simulated, parts, faults)
        self._check_idle_keys(entries, integer, is_simulated, faults)
        if self._has_flexibility:  # a limit may name it, as it may any other component
            faults.raise_any()
            parts = Parts(self._with_flexibility(outline, reader), reader.never_firm)
        self.limits: list[GroupLimit] = find_limits(limits, parts, reader, faults, self.notes)
        faults.raise_any()

    def _check_idle_keys(
        self, entries: Sequence[Component], integer: bool, is_simulated: bool, faults: Faults
    ) -> None:
        """A key that nothing reads is worth a note, and varying it would mislead."""
        needs = {} if self._margins.margins else {"capacity_credit": "a reserve_margin"}
        needs |= {} if integer else {"unit_size": 'unit_commitment = "integer" or outage_rate'}
        needs |= {"repair_hours": "outage_rate" if is_simulated else "reliability"}
        for key, needed in needs.items():
            for entry in (entry for entry in entries if key in entry):
                text = f"{entry.origins[key]} has no effect without {needed}."
                if needed.endswith("outage_rate") and "outage_rate" in entry:
                    continue
                if any(varied_in(entry.values[key])):
                    faults.add(f"{text} It is varied, but no case would differ.")
                elif not any(note.endswith(f"without {needed}.") for note in self.notes):
                    self.notes.append(text)

    def check_steps(self, longest_hours: float, dated: bool) -> None:
        """Raise InputError if the steps are too long for a repair, or for a limit's days."""
        faults = Faults()
        self._outages.check_steps(longest_hours, faults)
        for limit in self.limits:
            span = "month" if isinstance(limit.bound, tuple) and limit.per == "step" else limit.per
            if span not in _HOURS_IN:
                continue
            if longest_hours > _HOURS_IN[span]:
                faults.add(
                    f"{limit.key} goes by the {span}, but the study's steps last up to "
                    f"{longest_hours:,g} hours. Use time series with shorter steps."
                )
            elif not dated:
                self.notes.append(
                    f"The time series have no dates, so the days and months of {limit.key} are "
                    "counted from midnight on 1 January, in a year of 365 days."
                )
        faults.raise_any()

    def apply(self, system: System, reader: Reader) -> System:
        """Return a batch's system with the rows of every planning key."""
        system = self._outages.apply(system, reader)
        if self._has_flexibility:
            system = self._with_flexibility(system, reader)
        if not (
            self.limits
            or self._margins.margins
            or self._reserves.reserves
            or self._plants.are_needed
        ):
            return system
        builder = SystemExtender(system)
        rows = LimitRows(builder, reader)
        for limit in self.limits:
            rows.add(limit)
        for tables in (self._margins, self._reserves, self._plants):
            tables.add(builder, reader)
        system = self._plants.with_modules(builder.finish(), reader)
        if any(limit.per in _HOURS_IN for limit in self.limits):
            system = replace(system, steps=replace(system.steps, dates=reader.dates()))
        return system

    def _with_flexibility(self, system: System, reader: Reader) -> System:
        builder = SystemExtender(system)
        self._flexibility.add(builder, reader)
        return builder.finish()
