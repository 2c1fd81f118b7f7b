"""The horizon model: a batch of cases becomes systems, then plans, then outputs and tables."""

import os
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from sweep.cases.batch import Batch
from sweep.cases.layout import Layout
from sweep.errors import Faults, InputError
from sweep.kernels.lp.neighbours import nearest_neighbour_tour
from sweep.models.base import Model, Outcome, gathered
from sweep.models.horizon.alternatives import Alternatives
from sweep.models.horizon.bounded.obstacles import suggest
from sweep.models.horizon.levelling import PricePolicy
from sweep.models.horizon.mps import write_mps
from sweep.models.horizon.notes.solver import solver_flags, stopped_early
from sweep.models.horizon.outputs import choose_outputs, places
from sweep.models.horizon.planning.notes import planning_flags
from sweep.models.horizon.size import Size
from sweep.models.horizon.solving_keys import SolvingKeys
from sweep.models.horizon.source import Group, Source
from sweep.models.horizon.tables import Tables
from sweep.scenarios.methods import Options, refusals, solve_batch
from sweep.scenarios.plan import Plan
from sweep.scenarios.prices import Levelling
from sweep.scenarios.solution import Status
from sweep.scenarios.system import System
from sweep.spec.forms import is_yearly
from sweep.spec.tree import varied_in

# The status of a case that has no system, such as one whose weather year the series lack.
_OUT_OF_RANGE = len(Status)
_ONE_DRAW_A_PERIOD = (
    "Each period runs on its first year's draw of what is drawn each year, so its years do not "
    "average out."
)
_REASONS = {
    Status.INFEASIBLE: "No plan meets the demand within the limits.",
    Status.UNBOUNDED: "The cost falls without limit: something earns more than it costs to build, "
    "or trades between markets that have no capacity.",
    Status.TIME_LIMIT: "The solver reached time_limit.",
    Status.LOCAL: "This is the best plan found, but it is not proven to be the best there is.",
    Status.UNSOLVED: "The solver found no answer that passed the check. Are some inputs extreme?",
}


class HorizonModel(Model):
    """Finds the least-cost plan of each case. ``source`` makes the systems of the cases."""

    statuses = (*(status.name.lower() for status in Status), "out_of_range")
    explains = True
    plateaus = True

    def __init__(self, study: SolvingKeys, source: Source) -> None:
        self.source = source
        outline = source.outline
        faults = Faults()
        if study.detail == "hourly" and study.store == "summary":
            faults.add('detail is "hourly", but store = "summary" keeps no rows. Remove one.')
        self._rolling = None
        more_outputs = dict(source.outputs)
        if study.dispatch:  # imported here, so that other studies start sooner
            from sweep.models.horizon.rolling import RollingDispatch

            self._rolling = RollingDispatch(study, source, faults)
            more_outputs |= self._rolling.outputs
        self._reliability = None
        if study.reliability:  # imported here, so that other studies start sooner
            from sweep.models.horizon.reliability.study import Reliability

            self._reliability = Reliability(study, source, faults)
            more_outputs |= self._reliability.outputs
        self.output_readers = choose_outputs(study, outline, more_outputs, faults)
        self._alternatives = Alternatives(study, outline, faults)
        self.options = Options(
            myopic=study.myopic,
            whole=study.method == "whole",
            time_limit=study.time_limit or np.inf,
            tolerance=None if study.alternatives else study.tolerance,
            prove=study.search != "local",
        )
        needs_lp = "commit" if study.commit else "alternatives" if study.alternatives else ""
        for refusal in refusals(outline, self.options, needs_lp):
            faults.add(refusal)
        faults.raise_any()
        size = Size.of(outline, source.most_steps, self.options, bool(study.alternatives))
        size.check_memory(source.shrinking)
        self.working_bytes = size.memory
        self._study, self._seconds = study, size.seconds

        self._pricing = PricePolicy(study, outline, size, self.output_readers)
        has_plans = study.store == "rows" and not (self._reliability and self._reliability.no_lp)
        self.plan_tables = Tables(study.detail if has_plans else "none", outline, source)
        self.outputs = {name: output.unit for name, output in self.output_readers.items()}
        self.outputs |= self._alternatives.outputs
        self.tables = self.plan_tables.described
        if source.learning and self.tables:
            self.tables = self.tables | source.learning.described
        self.batch_size = size.batch_size()
        self.least_batch_size = size.least_batch_size()
        output_notes = [output.note for output in self.output_readers.values() if output.note]
        rolling_notes = self._rolling.notes if self._rolling else []
        self.notes = tuple(dict.fromkeys([*source.notes, *rolling_notes, *output_notes]))
        periods = outline.periods
        years_since_start = np.arange(periods.year[-1] + periods.length[-1] - periods.year[0])
        self.span = f"{periods.year[0]} to {periods.year[0] + years_since_start[-1]}"
        averages = getattr(study, "within_period", None) == "mean"
        self._years_read = averages | np.isin(years_since_start, periods.year - periods.year[0])
        if not self._years_read.all() and any(map(is_yearly, varied_in(study))):
            self.notes += (_ONE_DRAW_A_PERIOD,)
        # Only a network's file says that one of its limits is on emissions.
        on_co2 = [key for key in outline.limits.name[outline.limits.co2] if "limits." in key]
        self.assumptions = {**source.assumptions, **{f"{k}.quantity": "emissions" for k in on_co2}}
        self.components = source.components
        self.overview = source.overview
        if self._reliability:
            self.tables = {**self.tables, **self._reliability.tables}
            self.notes = tuple(dict.fromkeys([*self.notes, *self._reliability.notes]))
            self.batch_size = min(self.batch_size, self._reliability.batch_size)
            self.least_batch_size = 1
        if finance := source.finance:
            self.statuses += finance.statuses
            self.tables = {**self.tables, **finance.tables}

    def suggestion(self, cases: int) -> list[str]:
        return suggest(self._study, self.source, self._seconds, cases)

    def expect(self, layout: Layout) -> None:
        self._pricing.expect(layout)

    def add_shared_tables(self, tables: Collection[str]) -> None:
        if "balance" in tables and self.plan_tables.described:
            self.tables = {**self.tables, "balance": self.plan_tables.with_balance()}

    def years_read(self, batch: Batch) -> np.ndarray:
        return self._years_read[None, None]

    def groups(self, batch: Batch) -> Iterator[Group]:
        """Yield the systems of a batch, in groups of cases whose LPs have the same shape."""
        return (self._rolling or self.source).groups(batch)

    def evaluate(self, batch: Batch) -> Outcome:
        parts: list[tuple[np.ndarray, Outcome]] = []
        # Overflow ends as the status "unsolved", and a failed case is NaN throughout.
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            for rows, system, times in self.groups(batch):
                if isinstance(system, str):
                    part = Outcome({}, np.array(_OUT_OF_RANGE), reasons=[system])
                elif self._reliability:
                    solve = partial(self._solve, times=times)
                    cases = batch.select(rows)
                    part = self._reliability.outcome(
                        self, system, times, cases, self.options, solve
                    )
                else:
                    part, _ = self._solve(system, batch.select(rows), times)
                parts.append((rows, part))
        outcome = gathered(self, parts, len(batch))
        return replace(outcome, places=places(outcome))

    def _solve(
        self, system: System, batch: Batch, times: np.ndarray | None
    ) -> tuple[Outcome, Plan]:
        """Solve one group. Return its outcome and its plan.

        The arrays of the outcome have one dimension, which runs over the group's cases.
        """
        order = _solving_order(batch)
        level = self._pricing.of(batch.cases)

        def with_foresight(level: Levelling) -> Plan:
            solve = partial(solve_batch, order=order, options=self.options, level=level)
            return self.source.settle(solve(system), batch, solve)

        if self._rolling:
            plan = self._rolling.plan(system, batch, times, self.options, level, with_foresight)
        else:
            plan = with_foresight(level)
        answered = np.isfinite(plan.total_cost)
        outputs = {
            name: np.where(answered, output.of(plan), np.nan)
            for name, output in self.output_readers.items()
        }
        tables = self._details(plan, batch.cases, answered, times)
        flags = self.source.flags(plan, batch) | planning_flags(plan, self.options)
        flags |= solver_flags(plan, self.options)
        flags |= self._rolling.flags(plan, batch) if self._rolling else {}
        status = plan.status.copy()
        reasons: list[str | None] = [None] * len(batch)
        for row in np.flatnonzero(status).tolist():
            reasons[row] = plan.reason[row] or _REASONS.get(status[row])
        ranges = self._alternatives.of(plan, system, batch)
        for row, (verdict, reason) in ranges.failures.items():
            status[row] = verdict
            reasons[row] = reason
        flags |= ranges.flags
        has_exact_prices = np.isfinite(plan.price[:, 0, 0]) & ~stopped_early(plan, self.options)
        flags |= self._pricing.flags(plan.price_status * has_exact_prices)
        outcome = Outcome(outputs | ranges.outputs, status, tables, reasons, flags)
        if self.source.finance:
            outcome = self.source.finance.added_to(outcome, plan, batch, self)
        return outcome, plan

    def write_mps(self, batch: Batch, path: str | os.PathLike[str]) -> None:
        """Write the whole LP of a batch's first case."""
        self.source.check_linear()
        if self._reliability and self._reliability.has_target:
            raise InputError(
                "reliability.target solves one LP after another, so there is no single LP to "
                "write. Remove the target."
            )
        if self.options.myopic:
            raise InputError(
                'foresight is "myopic", which solves one LP for each period, so there is no '
                "single LP to write. Remove foresight."
            )
        if self._rolling:
            raise InputError(
                "dispatch solves one LP for each window, so there is no single LP to write. "
                "Remove dispatch."
            )
        write_mps(self.system(batch), path)

    def system(self, batch: Batch) -> System:
        """Return the system of a batch's first case."""
        system = next(self.source.groups(batch.select(slice(1)))).system
        if isinstance(system, str):
            raise InputError(system)
        return system

    def _details(
        self, plan: Plan, cases: np.ndarray, answered: np.ndarray, times: np.ndarray | None
    ) -> dict[str, pa.Table]:
        """Return the rows of the detail tables, such as ``plan``, for the answered cases."""
        if not (self.plan_tables.described and answered.any()):
            return {}
        if not answered.all():
            rows = np.flatnonzero(answered)
            detail = plan.detail and tuple(plan.detail[row] for row in rows)
            plan = replace(plan.case(rows), detail=detail)
            cases = cases[rows]
        tables = self.plan_tables.of(plan, cases, times)
        learning = self.source.learning
        return tables | learning.of(plan, cases) if learning else tables


def _solving_order(batch: Batch) -> np.ndarray:
    """Return an order in which each case follows a similar one, so that warm starts help.

    Similarity is judged by the ranks of the cases' inputs.
    """
    if len(batch) < 3:
        return np.arange(len(batch))
    ranks = [np.unique(values, return_inverse=True)[1] for values in batch.values.values()]
    points = np.array([rank / max(rank.max(), 1) for rank in ranks], np.float32)
    return nearest_neighbour_tour(points.reshape(-1, len(batch)))
