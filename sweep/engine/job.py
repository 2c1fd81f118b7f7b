"""A job is all that a worker needs to compute any chunk, but for the values of a NetCDF stack."""

from collections import Counter
from collections.abc import Mapping
from copy import copy
from functools import cache

import numpy as np
import pyarrow as pa

from sweep.analysis.running import Analysis
from sweep.analysis.statistic import State
from sweep.cases.batch import Batch
from sweep.cases.design import Design
from sweep.cases.layout import CaseBlock, Layout
from sweep.engine.chunk import Destination, Receipt, Tally
from sweep.engine.coordinates import CoordinateColumns
from sweep.engine.environment import made_with
from sweep.engine.kept import Replay
from sweep.engine.ranges import RangeGuard
from sweep.engine.rows import CaseTable
from sweep.errors import InputError
from sweep.models.base import Model
from sweep.models.stage import Stage, StagedModel, StageResult
from sweep.models.variants import members_of
from sweep.spec.schema import StudySchema
from sweep.spec.tree import Input

_FEWEST_BLOCKS = 8  # into which a small study is cut, if its model allows, to use several cores


class Job:
    """The cases of a study, the model that evaluates them, and the statistics that are kept."""

    def __init__(
        self, study: StudySchema, inputs: Mapping[str, Input], design: Design, model: Model
    ) -> None:
        self.design = design
        self.model = model
        self.layout = _layout(design, model)
        model.expect(self.layout)
        self.guard = RangeGuard(model, inputs)
        self.rows = CaseTable(design, self.layout, model, self.guard.statuses)
        self.analysis = Analysis(study, self.layout, design.samplers, model, self.rows.labels)
        self.replay: Replay | None = None  # serves a folder's cases to a run with more samples
        self._cases = _JobCases(design, self.layout, inputs, self.guard)
        self.stage = _stage_of(self._cases)  # None if there is none, or once it has been run
        self._stage_tables: Mapping[str, pa.Table] = {}
        self._coordinates: dict[str, CoordinateColumns] = {}
        if study.store == "rows":
            axes = design.series_axes
            self._coordinates["cases"] = CoordinateColumns(axes, self.rows.schema, present=axes)
            for name, table in model.tables.items():
                self._coordinates[name] = CoordinateColumns(axes, table.schema)
        # Of the tables that are stored chunk by chunk.
        self.schemas = {name: columns.schema for name, columns in self._coordinates.items()}

    def after_stage(self, result: StageResult) -> "Job":
        """Return a copy of the job whose model uses what the stage found."""
        models = list(self._cases.models)
        for variant, findings in result.findings.items():
            model = models[variant]
            assert isinstance(model, StagedModel)
            models[variant] = model.after_stage(findings)
        job = copy(self)
        job.model = self.model.with_plain_models(models)
        job.guard = RangeGuard(job.model, self._cases.inputs)
        job._cases = _JobCases(self.design, self.layout, self._cases.inputs, job.guard)
        job.stage = None
        job._stage_tables = result.tables
        return job

    def summaries(self, state: State) -> dict[str, pa.Table]:
        """Return the tables that are written once, when all the chunks are done."""
        return {**self.analysis.finish(state), **self._stage_tables}

    def run(self, destination: Destination, chunk: int) -> Receipt:
        """Compute a chunk and write its rows, one block at a time, so that memory stays flat."""
        _keep_freed_memory()
        tally = Tally(made_with=made_with())
        state = None
        with destination.writer(chunk) as writer:
            for block in self.layout.blocks_of(chunk):
                batch = self.design.batch(self.layout, block)
                if self.replay:
                    outcome, out_of_range = self.replay.evaluate(self.guard, batch)
                else:
                    outcome, out_of_range = self.guard.evaluate(batch)
                tally.add(Tally(self._count_statuses(outcome.status), out_of_range))
                tally.count(outcome.flags)
                block_state = self.analysis.observe(block, outcome)
                state = block_state if state is None else self.analysis.merge(state, block_state)
                tables = {}
                if self.schemas:
                    tables = {"cases": self.rows.table(block, batch, outcome), **outcome.tables}
                writer.append(
                    {
                        name: self._coordinates[name].added_to(table, batch)
                        for name, table in tables.items()
                    }
                )
            assert state is not None
            return writer.complete(tally, state)

    def one_case(self, case: int) -> Batch:
        """Return the inputs of the case that a user asks for, which must be in range."""
        if not 0 <= case < self.layout.cases:
            raise InputError(f"case is {case}, but must be from 0 to {self.layout.cases - 1}.")
        batch = self._cases.case(case)
        if outside := self.guard.outside(batch):
            raise InputError(f"Case {case} draws {', '.join(outside)} out of range.")
        if empty := self.guard.without_data(batch):
            raise InputError(f"Case {case} lies at a point where {empty[0]} has no data.")
        return batch

    def _count_statuses(self, status: np.ndarray) -> Counter[str]:
        counts = np.bincount(status.ravel()) if status.any() else [status.size]
        return +Counter(dict(zip(self.guard.statuses, map(int, counts), strict=False)))


class _JobCases:
    """The ``StudyCases`` of a job, where each method is described."""

    def __init__(
        self, design: Design, layout: Layout, inputs: Mapping[str, Input], guard: RangeGuard
    ) -> None:
        self._design = design
        self._guard = guard
        self.layout = layout
        self.inputs = inputs
        self.models = guard.model.plain_models()
        self._variants = [model for model, _ in members_of(guard.model, inputs)]

    def batch(self, block: CaseBlock) -> Batch:
        return self._design.batch(self.layout, block)

    def case(self, number: int) -> Batch:
        draw, run = divmod(number // self.layout.width, self.layout.runs)
        point, sample = divmod(draw, self.layout.samples)
        block = CaseBlock(range(point, point + 1), range(sample, sample + 1))
        return self.batch(block).select(slice(run, run + 1))

    def in_range(self, batch: Batch) -> list[tuple[int, np.ndarray, Batch]]:
        return [
            (variant, rows, self._variants[variant].plain_batch(batch.select(rows)))
            for variant, rows in self._guard.inside(batch)
        ]


def _stage_of(cases: _JobCases) -> Stage | None:
    """Return the stage that the study's models need, if they need one."""
    staged = [model for model in cases.models if isinstance(model, StagedModel)]
    if len({type(model) for model in staged}) > 1:
        raise InputError(
            "The scenarios need different kinds of work before their cases, and a study can have "
            "only one. Make a study of each."
        )
    return staged[0].stage(cases) if staged else None


def _layout(design: Design, model: Model) -> Layout:
    """Cut the cases into blocks of the model's batch size, or smaller ones if they are few."""
    layout = design.layout(model.technologies, model.batch_size)
    if model.least_batch_size is None:
        return layout
    even_share = -(-layout.cases // (layout.width * _FEWEST_BLOCKS))
    batch_size = min(model.batch_size, max(model.least_batch_size, even_share))
    return design.layout(model.technologies, batch_size)


@cache
def _keep_freed_memory() -> None:
    """Stop glibc from returning each block's arrays to the system, to be faulted in again.

    When one large allocation is freed, even untouched, glibc raises its thresholds for returning
    memory to about the size of that allocation.
    """
    np.empty(30_000_000, np.uint8)
