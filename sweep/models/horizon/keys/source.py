"""The systems that a study describes in its own keys."""

from collections.abc import Callable, Iterator

import numpy as np

from sweep.cases.batch import Batch
from sweep.errors import Faults, InputError
from sweep.models.base import Flag
from sweep.models.horizon.keys.checks import check_study
from sweep.models.horizon.keys.inventory import Inventory, take_inventory
from sweep.models.horizon.keys.learning import (
    check_floors,
    find_learners,
    floors_too_high,
    with_curves,
)
from sweep.models.horizon.keys.numbers import Numbers
from sweep.models.horizon.keys.periods import BatchCalendar
from sweep.models.horizon.keys.power_flow import VoltageLaw
from sweep.models.horizon.keys.reader import KeyReader
from sweep.models.horizon.keys.systems import build_system
from sweep.models.horizon.keys.timeline import Timeline, Weather
from sweep.models.horizon.learning_results import LearningTables, learning_outputs
from sweep.models.horizon.notes.study import StudyNotes
from sweep.models.horizon.outputs import FINANCE_OUTPUTS
from sweep.models.horizon.planning.outputs import planning_outputs
from sweep.models.horizon.planning.planner import Planner
from sweep.models.horizon.schema import Schema
from sweep.models.horizon.source import Group, Source
from sweep.scenarios.constraints.purchases import tighten_purchases
from sweep.scenarios.plan import Plan
from sweep.scenarios.system import System
from sweep.vocabulary import options_in


class KeySource(Source):
    """The source of systems for a study that describes its system in its own keys."""

    def __init__(self, study: Schema, loans: bool = False) -> None:
        """``loans`` says whether any scenario has a loan, whose outputs all must then give."""
        faults = Faults()
        self._inputs = study.inputs
        self._inventory = inventory = take_inventory(study, faults)
        check_study(study, inventory, faults)
        self._timeline = timeline = Timeline(study, inventory, faults)
        self._learners = learners = find_learners(study, inventory, faults)
        check_floors(learners, timeline.years, faults)
        faults.raise_any()
        with np.errstate(all="ignore"):
            unplanned = self._unplanned(Batch.dummy(), timeline.one_step)
            self._planner = planner = Planner(study, study.limits, inventory.parts, *unplanned)
            self.outline = planner.apply(*unplanned)
        planner.check_steps(timeline.longest_step, timeline.timed)
        self._study_notes = StudyNotes(study, inventory, planner.limits)
        self.most_steps = timeline.most_steps
        self.timed = timeline.timed
        self.notes = inventory.notes + planner.notes + timeline.notes
        self.assumptions = inventory.assumptions
        self.components = inventory.components
        self.outputs = learning_outputs(learners) | planning_outputs(self.outline)
        if inventory.contracts or inventory.units:
            from sweep.models.horizon.projects.outputs import project_outputs

            self.outputs = {**self.outputs, **project_outputs(inventory, self.outline)}
        if self.outline.peaks is not None and timeline.most_steps > 1 and not timeline.timed:
            self.notes.append(
                "The time series have no dates, so the months of a demand_charge are counted from "
                "midnight on 1 January, in a year of 365 days."
            )
        if _has_finance(study, inventory) or (loans and inventory.markets):
            from sweep.models.horizon.finance.appraisal import Appraisal

            self.finance = Appraisal(study, inventory, timeline, loans)
            self.outputs = {**self.finance.outputs, **self.outputs}
            self.notes += self.finance.notes
        if learners:
            self.learning = LearningTables(learners, inventory, len(timeline.years))

    def groups(self, batch: Batch) -> Iterator[Group]:
        allowed = np.ones(len(batch), bool)
        refused = floors_too_high(self._learners, Numbers(batch, self._timeline.years))
        for row, reason in refused.items():
            allowed[row] = False
            yield Group(np.array([row]), reason)
        for rows, weather in self._timeline.weathers(batch):
            rows = rows[allowed[rows]]
            if not len(rows):
                continue
            if isinstance(weather, str):
                yield Group(rows, weather)
            else:
                yield Group(rows, self._system(batch.select(rows), weather), weather.times)

    def settle(self, plan: Plan, batch: Batch, solve: Callable[[System], Plan]) -> Plan:
        law = self._voltage_law(plan.system, batch)
        plan = law.settle(plan, solve) if law else plan
        tighten_purchases(plan.system, plan.values)
        return plan

    def flags(self, plan: Plan, batch: Batch) -> dict[str, Flag]:
        calendar = BatchCalendar(self._timeline, self._inputs.rate, batch)
        flags = self._study_notes.flags(plan, calendar)
        for note in self._timeline.case_notes(batch):
            flags[note] = Flag(np.ones(len(batch), bool))
        return flags

    def check_linear(self) -> None:
        if self._learners:
            raise InputError(
                f"{self._learners[0].key} makes the cost non-linear, so there is no single LP to "
                "write. Remove it."
            )

    def _system(self, batch: Batch, weather: Weather) -> System:
        """Return the system of a batch whose cases all run on the same weather."""
        return self._planner.apply(*self._unplanned(batch, weather))

    def _unplanned(self, batch: Batch, weather: Weather) -> tuple[System, KeyReader]:
        """Return a batch's system without the planning keys, and the reader of their values."""
        calendar = BatchCalendar(self._timeline, self._inputs.rate, batch)
        inventory = self._inventory
        system = build_system(self._inputs, inventory, calendar, weather)
        if law := self._voltage_law(system, batch):
            system = law.with_loops(system)
        if self._learners:
            system = with_curves(system, self._learners, inventory, calendar.at_build)
        return system, KeyReader(system, inventory.parts, calendar, weather)

    def _voltage_law(self, system: System, batch: Batch) -> VoltageLaw | None:
        """Return the voltage law of the system's lines, or None if no line has a reactance."""
        if not any("reactance" in line for line in self._inventory.lines):
            return None
        return VoltageLaw(self._inventory.lines, system, Numbers(batch, self._timeline.years))


def _has_finance(study: Schema, inventory: Inventory) -> bool:
    """Return whether a study asks for a financial output, or has a key of tax or debt."""
    of_components = ("depreciation", "investment_credit", "production_credit")
    return (
        any(name in FINANCE_OUTPUTS for name in study.outputs or ())
        or any(getattr(study.inputs, key) is not None for key in ("loan", *options_in("project")))
        or any(entry.values.get(key) for entry in inventory.assets for key in of_components)
    )
