"""The hook for work that a model must do on the workers before it can evaluate any case.

A model that needs such a *stage* derives from ``StagedModel``. The engine asks the model for its
stage when the study is loaded, and runs the stage before the first chunk. The model then makes a
copy of itself that knows what the stage found, and the workers evaluate that copy.

A stage must be a function of the study alone. After an interruption it is run again from the top.
It then asks its journal for the same entries in the same order, and gets the finished ones at once.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from time import monotonic
from typing import Any, Protocol

import numpy as np
import pyarrow as pa

from sweep.cases.batch import Batch
from sweep.cases.layout import CaseBlock, Layout
from sweep.models.base import Model
from sweep.spec.tree import Input

# What a task returns and a journal keeps. The arrays hold no objects, so none is ever pickled.
NamedArrays = dict[str, np.ndarray]
SECONDS_BETWEEN_SAVES = 2.0  # the most finished work that a kill can lose


class Workers(Protocol):
    """The threads or the cluster of a run."""

    def __call__(
        self,
        task: Callable[[int], NamedArrays],
        numbers: Sequence[int],
        collect: Callable[[int, NamedArrays], None],
    ) -> None:
        """Run ``task(number)`` for each number, and return when all the tasks are done.

        ``collect(number, result)`` is called in the caller's process, for one result at a time and
        in any order. On a cluster, ``task`` is pickled once for each call of the workers.
        """


def in_turn(
    task: Callable[[int], NamedArrays],
    numbers: Sequence[int],
    collect: Callable[[int, NamedArrays], None],
) -> None:
    """Stand in for ``Workers`` on the calling thread, as within a task that a worker runs."""
    for number in numbers:
        collect(number, task(number))


class Journal:
    """What a stage has worked out so far, as named entries. A name must not contain a colon.

    ``entries`` are those of an interrupted run, and ``save`` stores all the entries for the next
    run. A journal without ``save`` lives in memory alone.
    """

    def __init__(
        self,
        entries: Mapping[str, NamedArrays] | None = None,
        save: Callable[[Mapping[str, NamedArrays]], None] | None = None,
    ) -> None:
        self.entries = dict(entries or {})
        self._save = save
        self._saved_at = monotonic()

    def remember(self, name: str, work_out: Callable[[], NamedArrays]) -> NamedArrays:
        """Return an entry, and work it out first if the journal lacks it."""
        if name not in self.entries:
            self.record(name, work_out())
        return self.entries[name]

    def record(self, name: str, entry: NamedArrays) -> None:
        """Add or replace an entry, and save the journal unless it was saved a moment ago."""
        self.entries[name] = entry
        if monotonic() - self._saved_at >= SECONDS_BETWEEN_SAVES:
            self.save()

    def forget(self, prefix: str) -> None:
        """Drop the entries whose names start with ``prefix``."""
        self.entries = {
            name: entry for name, entry in self.entries.items() if not name.startswith(prefix)
        }

    def save(self) -> None:
        if self._save:
            self._save(self.entries)
        self._saved_at = monotonic()


class StudyCases(Protocol):
    """The cases of a study, as a stage sees them. A task may take this object to a worker."""

    layout: Layout
    inputs: Mapping[str, Input]
    models: Sequence[Model]  # the plain model of each variant, without the wrapper for ``solve``

    def batch(self, block: CaseBlock) -> Batch:
        """Return the inputs of a block of cases."""

    def case(self, number: int) -> Batch:
        """Return the inputs of one case."""

    def in_range(self, batch: Batch) -> list[tuple[int, np.ndarray, Batch]]:
        """Split a batch by variant, and leave out the cases that draw an input out of range.

        Each part is a variant's place in ``models``, the rows of ``batch`` that the variant has,
        and a batch of those rows that its plain model can evaluate. In that batch, an input that
        the study solves for has the value at which the search starts.
        """


@dataclass(frozen=True)
class StageResult:
    """What a stage found."""

    findings: Mapping[int, Any]  # for ``after_stage``, by the model's place in ``StudyCases``
    tables: Mapping[str, pa.Table] = field(default_factory=dict)  # stored with the result


class Stage(ABC):
    """The work before a study's cases. One stage serves all the variants of the study.

    A stage is made when the study is loaded, so its constructor is where bad input is refused.
    """

    notes: Sequence[str] = ()  # what the user must be told
    # The tables of its result, each with the units of its columns.
    units: dict[str, Mapping[str, str]] = {}  # noqa: RUF012
    # Why a finished folder cannot be given more samples. If this is empty, the stage is run again.
    why_not_extendable: str = "what was worked out before the cases depends on all the samples."
    # If it can be, whether the stored cases are kept. If not, all the cases are computed again.
    keeps_cases = True

    @abstractmethod
    def run(self, workers: Workers, journal: Journal, progress: bool) -> StageResult:
        """Do the work, without changing the stage or the models. ``progress`` allows printing."""


class StagedModel(Model):
    """A plain model that needs a stage before its cases."""

    @abstractmethod
    def stage(self, cases: StudyCases) -> Stage:
        """Return the stage for the whole study. Only the first such variant's model is asked."""

    @abstractmethod
    def after_stage(self, findings: Any) -> Model:
        """Return a model with the same outputs and tables that uses what the stage found.

        The new model is sent to every worker, so the findings should be small.
        """
