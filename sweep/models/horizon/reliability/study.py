"""Adds ``reliability`` to the horizon model: its outputs, its tables, and how a batch is run."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sweep.cases.batch import Batch
from sweep.errors import Faults
from sweep.models.base import DetailTable, Flag, Model, Outcome, gathered
from sweep.models.horizon.outputs import Output, not_from_the_plan
from sweep.models.horizon.reliability import notes
from sweep.models.horizon.reliability.case import DRAWS, CaseReliability
from sweep.models.horizon.reliability.tables import ReliabilityTables
from sweep.models.horizon.reliability.weather import WeatherYear, WeatherYears
from sweep.models.horizon.source import Source
from sweep.scenarios.methods import Options, solve_batch
from sweep.scenarios.plan import Plan
from sweep.scenarios.reliability.fleets import CannotSimulate
from sweep.scenarios.reliability.grids import Sizes
from sweep.scenarios.reliability.risk import sizes_of
from sweep.scenarios.reliability.standard import Search
from sweep.scenarios.solution import Status
from sweep.scenarios.system import System

# (a group's system, its cases) -> their outcome without reliability, and their plan
Solve = Callable[[System, Batch], tuple[Outcome, Plan]]

_DEFAULT_OUTPUTS = {
    "lole": "hours/year",
    "eue": "MWh/year",
    "lole_error": "hours/year",
    "eue_error": "MWh/year",
}
_INCOMPATIBLE_WITH_TARGET = {
    "commit": "the builds are chosen for all the futures at once. Add a reserve_margin, and sweep "
    "it against lole",
    "alternatives": "the other plans would not be held to the standard",
}
_STEPS_A_BATCH = 2e8  # that are simulated: a second or a few
_LEAST_WORK = 1e7  # steps, which take as long as the tables of one simulation take to make
_DEAR_LOST_LOAD = 1e5  # money/MWh, in the LP that only finds the levels of stores
_ROUNDING = 1e-9  # the share by which a capacity for the standard may fall short


class Reliability:
    """The part of a horizon model that simulates each case's plan."""

    def __init__(self, study: Any, source: Source, faults: Faults) -> None:
        self._study = study
        self._source = source
        self.has_target = study.reliability.target is not None
        self._weather = WeatherYears(study, source, faults)
        for key, reason in _INCOMPATIBLE_WITH_TARGET.items():
            if self.has_target and getattr(study, key):
                faults.add(f"reliability.target cannot be combined with {key}: {reason}.")
        outline = source.outline
        names = list(dict.fromkeys(outline.components.technology))
        self.outputs = _outputs(names, self.has_target)
        asked = set(study.outputs or ())
        self._credited = [name for name in names if {f"{name}_elcc", f"{name}_elcc_share"} & asked]
        self._is_all_asked = bool(asked) and asked <= self.outputs.keys() and not study.commit
        self._is_all_asked &= not study.alternatives and study.detail != "hourly"
        self.no_lp = self._is_all_asked and _is_fixed(outline)
        measure = study.reliability.target.measure if self.has_target else None
        self._tables = ReliabilityTables(outline, self._weather.count, source.timed, measure)
        has_tables = study.store == "rows" and study.detail != "none"
        self.tables: dict[str, DetailTable] = self._tables.described if has_tables else {}
        with np.errstate(all="ignore"):
            self.notes = [*self._weather.source.notes, *notes.structure_notes(outline)]

    @property
    def batch_size(self) -> int:
        """The number of cases whose simulations take some seconds at most."""
        draws = self._study.reliability.draws or DRAWS
        steps = self._weather.source.most_steps * (draws if isinstance(draws, float) else DRAWS)
        runs = len(self._source.outline.periods) * self._weather.count
        runs *= 1 + 8 * len(self._credited) + 50 * self.has_target
        return max(1, int(_STEPS_A_BATCH / (runs * max(steps, _LEAST_WORK))))

    def outcome(
        self,
        model: Model,
        system: System,
        times: np.ndarray | None,
        batch: Batch,
        options: Options,
        solve: Solve,
    ) -> Outcome:
        """Return the outcome of the cases of a batch that share one system, and its ``times``."""
        solves_no_lp = self.no_lp and _is_fixed(system)
        planned = None if solves_no_lp or self.has_target else solve(system, batch)
        parts = []
        for row in range(len(batch)):
            case = batch.select(slice(row, row + 1))
            own = WeatherYear(system.case(row), times)
            try:
                tester = CaseReliability(self._study, case, self._weather.of(case, own))
                solve_case = partial(self._solve_case, case=case, options=options)
                if solves_no_lp:
                    part = self._of_fixed_sizes(tester, case, own.system, solve_case)
                elif planned:
                    part = self._of_plan(tester, case, *planned, row)
                else:
                    part = self._to_standard(tester, case, own.system, solve_case, solve)
            except CannotSimulate as error:
                out_of_range = model.statuses.index("out_of_range")
                part = Outcome({}, np.array(out_of_range), reasons=[str(error)])
            parts.append((np.array([row]), part))
        return gathered(model, parts, len(batch))

    def _solve_case(self, system: System, case: Batch, options: Options) -> Plan:
        """Return the plan of one case, with its prices as the solver finds them."""
        solve = partial(solve_batch, order=np.zeros(1, int), options=options)
        return self._source.settle(solve(system), case, solve).case(0)

    def _of_fixed_sizes(
        self, tester: CaseReliability, case: Batch, system: System, solve: Callable[[System], Plan]
    ) -> Outcome:
        """Return the outcome of a case that needs no plan, unless for the levels of its stores."""
        sizes = sizes_of(system, None)
        if not tester.knows_levels(sizes):
            value = np.minimum(system.buses.value_of_lost_load, _DEAR_LOST_LOAD)
            plan = solve(replace(system, buses=replace(system.buses, value_of_lost_load=value)))
            if not np.isfinite(plan.total_cost):
                reason = "The LP that finds the first level of the stores has no answer. Give them "
                return Outcome({}, plan.status, reasons=[reason + "an initial_level."])
            sizes = sizes_of(system, plan)
            tester.notes[notes.LEVELS_FROM_LP] = np.nan
        solved = Outcome({"reliability_cost": np.zeros(1)}, np.zeros(1, np.uint8))
        return self._simulated(tester, case, sizes, solved, notes.MISSED_AS_FIXED)

    def _of_plan(
        self, tester: CaseReliability, case: Batch, outcome: Outcome, plan: Plan, row: int
    ) -> Outcome:
        """Return the outcome of the case in one row of a solved group, with its reliability."""
        solved = _one_case(outcome, row, int(case.cases[0]))
        if not np.isfinite(plan.total_cost[row]):
            return solved
        plan = plan.case(row)
        if not tester.knows_levels(sizes_of(plan.system, plan, with_levels=False)):
            tester.notes[notes.LEVELS_FROM_PLAN] = np.nan
        missed = notes.MISSED_AS_FIXED if plan.system.fixed.all() else notes.MISSED_BY_CHANCE
        return self._simulated(tester, case, sizes_of(plan.system, plan), solved, missed)

    def _to_standard(
        self,
        tester: CaseReliability,
        case: Batch,
        system: System,
        solve_case: Callable[[System], Plan],
        solve: Solve,
    ) -> Outcome:
        """Return the outcome of a case that is solved with the capacities that its standard needs.

        The search's margins become least capacities, so that the results have the usual rows.
        """
        cost = 0.0
        if not system.fixed.all() and np.isfinite((cheapest := solve_case(system)).total_cost):
            search = tester.search(cheapest, solve_case)
            if search.status != Status.OK:
                return Outcome({}, np.array(search.status), reasons=[_why_not_met(search)])
            if search.plan is not cheapest:
                cost = max(float(search.plan.total_cost - cheapest.total_cost), 0.0)
                system = _with_least_capacities(system, search.plan)
                tester.notes[notes.TIGHTENED] = np.nan
        outcome, plan = solve(system, case)
        cost_of_case = np.where(np.isfinite(plan.total_cost), cost, np.nan)
        outcome = replace(outcome, outputs={**outcome.outputs, "reliability_cost": cost_of_case})
        return self._of_plan(tester, case, outcome, plan, 0)

    def _simulated(
        self, tester: CaseReliability, case: Batch, sizes: list[Sizes], solved: Outcome, missed: str
    ) -> Outcome:
        """Add the simulation to one case's outcome. ``missed`` is the note if it is too risky."""
        results = tester.simulate(sizes)
        outputs = tester.outputs(results, self._credited)
        if excess := tester.excess(results):
            tester.notes[missed] = 100 * excess
        tables = self._tables.of(int(case.cases[0]), results) if self.tables else {}
        flags = {note: Flag(np.ones(1, bool), amount) for note, amount in tester.notes.items()}
        return replace(
            solved,
            outputs={**solved.outputs, **{name: np.array(x) for name, x in outputs.items()}},
            tables={**solved.tables, **tables},
            flags={**solved.flags, **flags},
        )


def _outputs(technologies: Collection[str], has_target: bool) -> dict[str, Output]:
    """Return the outputs, with stand-ins for the values that the simulation and search give."""

    def output(unit: str, default: bool = False) -> Output:
        return Output(unit, not_from_the_plan, default)

    outputs = {name: output(unit, default=True) for name, unit in _DEFAULT_OUTPUTS.items()}
    outputs["reliability_cost"] = Output("money", _no_cost, default=has_target)
    for name in technologies:
        outputs |= {f"{name}_elcc": output("MW"), f"{name}_elcc_share": output("fraction")}
    return outputs


def _no_cost(plan: Plan) -> np.ndarray:
    return np.zeros(plan.status.shape)


def _is_fixed(system: System) -> bool:
    """Return whether all capacities are those that exist, in every case."""
    return not (system.assets.most_built.any() or system.retiring.any())


def _one_case(outcome: Outcome, row: int, case: int) -> Outcome:
    """Return the part of a group's outcome that belongs to the case in one row."""

    def of_row(values: Any) -> np.ndarray:
        return np.broadcast_to(values, outcome.status.shape)[row : row + 1]

    def rows_of(table: pa.Table) -> pa.Table:
        return table.filter(pc.field("case") == case)

    return Outcome(
        {name: of_row(values) for name, values in outcome.outputs.items()},
        of_row(outcome.status),
        {name: rows_of(table) for name, table in outcome.tables.items()},
        outcome.reasons and outcome.reasons[row : row + 1],
        {
            note: Flag(of_row(flag.where), None if flag.amount is None else of_row(flag.amount))
            for note, flag in outcome.flags.items()
        },
        {name: of_row(values) for name, values in outcome.places.items()},
    )


def _with_least_capacities(system: System, plan: Plan) -> System:
    """Return the system in which each capacity that may be chosen is at least that of a plan."""
    assets = system.assets
    is_chosen = (~system.fixed & (assets.follows < 0))[:, None]
    least = np.minimum(plan.capacity * (1 - _ROUNDING), assets.max_capacity) * is_chosen
    return replace(
        system, assets=replace(assets, min_capacity=np.maximum(assets.min_capacity, least))
    )


def _why_not_met(search: Search) -> str:
    if search.status == Status.INFEASIBLE:
        reason = "No plan within the limits was found that meets reliability.target."
    else:
        reason = "The search for a plan that meets reliability.target did not finish."
    return f"{reason} The last plan that was tried has {search.risk:.4g} a year."
