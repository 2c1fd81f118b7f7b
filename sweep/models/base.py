"""What the engine asks of a model."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from sweep.cases.batch import Batch
from sweep.cases.layout import Layout
from sweep.resolver import Component

# The type of a column that holds a few words many times.
WORDS = pa.dictionary(pa.int32(), pa.string())
# Where a failed case ranks among the answers: see ``Outcome.places``.
YES_OR_NO = "yes or no"  # the unit of an output that is 0 or 1, and is stored as a boolean
LOWEST = -np.inf
HIGHEST = np.inf
OUT_OF_RANGE = "out_of_range"  # the status of a case whose inputs break their rules


@dataclass(frozen=True)
class DetailTable:
    """A table beside ``cases``, such as ``plan``. Its first column is ``case`` (int64)."""

    schema: pa.Schema
    rows_per_case: int  # for the expected size on disk
    units: Mapping[str, str]


@dataclass(frozen=True)
class Flag:
    """The cases of a batch to which a note applies, such as those in which energy is burnt.

    ``where`` is boolean and shaped like the outcome's ``status``; ``amount`` broadcasts to it.
    """

    where: np.ndarray
    amount: np.ndarray | float | None = None


@dataclass(frozen=True)
class Outcome:
    """A batch's answers. Arrays are shaped (technologies or 1, cases).

    ``outputs`` are float64, with NaN where there is no answer. ``status`` is uint8 and indexes
    the model's ``statuses``. ``reasons`` says in words why a case failed, if the model explains.

    ``flags`` are the notes that only a run can tell, each under its sentence. The engine counts
    the flagged cases of the whole study, and puts the largest of their amounts for ``{amount}``:

        {"the battery burns up to {amount} MWh a year.": Flag(burnt > 0, burnt)}

    becomes "In 312 of 1,024 cases, the battery burns up to 5,120 MWh a year." in ``result.notes``.
    A sentence that flags no case gives no note. It must hold nothing that differs by case.

    ``places`` says where failed cases lie, for any output of which the model can tell: LOWEST
    if below every answer, HIGHEST if above, and NaN if unknown. It is read only where the output
    is NaN. Statistics rank such a case there, and its row stays as it is.
    """

    outputs: Mapping[str, np.ndarray]
    status: np.ndarray
    tables: Mapping[str, pa.Table] = field(default_factory=dict)
    reasons: Sequence[str | None] | None = None
    flags: Mapping[str, Flag] = field(default_factory=dict)
    places: Mapping[str, np.ndarray] = field(default_factory=dict)

    def ranked(self, name: str) -> np.ndarray:
        """Return an output with each failed case at its place, which may be LOWEST or HIGHEST."""
        values = self.outputs[name]
        if name not in self.places:
            return values
        return np.where(np.isnan(values), self.places[name], values)


class MoreKeys(Exception):
    """Raised by a model's ``build`` if an input file adds keys to the study.

    The study is then loaded again, from the keys that ``complete`` makes of the user's.
    """

    def __init__(self, complete: Callable[[Mapping[str, Any]], Mapping[str, Any]]) -> None:
        self.complete = complete


class Model(ABC):
    """Turns batches of cases into outcomes.

    A model is made once from a validated study, which is when it reads its input files, and is then
    sent to the workers. One that needs work before its cases derives from ``stage.StagedModel``.
    """

    outputs: Mapping[str, str]  # name -> unit, in the order of the columns
    batch_size: int  # the most entries in one call of evaluate; it depends on the study alone
    least_batch_size: int | None = None  # if set, a small study is cut finer, to use all cores
    working_bytes: int = 0  # the memory of a call beside its inputs and outputs, such as an LP
    technologies: tuple[str, ...] = ()  # set only where they form a dimension of the cases
    statuses: tuple[str, ...] = ("ok",)  # "ok" comes first
    tables: Mapping[str, DetailTable] = {}
    explains: bool = False  # whether outcomes carry ``reasons``
    plateaus: bool = False  # whether outputs often stay flat as an input moves, as an LP's do
    span: str = ""  # the years over which outputs are summed, if that is a study's choice
    notes: tuple[str, ...] = ()  # what the user must be told, such as an approximation
    overview: Sequence[str] = ()  # lines for `sweep check`, on what was read
    assumptions: Mapping[str, float | str] = {}  # dotted key -> value taken from an input file
    components: Mapping[str, Sequence[Component]] = {}  # by group, such as "technologies"

    def users(self, key: str) -> np.ndarray:
        """Return, for each technology, whether it uses the input at this dotted key."""
        return np.ones(len(self.technologies) or 1, bool)

    def moved_by(self, key: str) -> np.ndarray:
        """Return, for each technology, whether the input at this key can change its outputs.

        This includes a technology that does not use the input, but depends on one that does.
        """
        return self.users(key)

    def trend(self, key: str, output: str) -> int:
        """Return 1 if a case that falls short in an output needs more of an input, and -1 if less.

        Return 0 if the model cannot tell.
        """
        return 0

    def narrowed(self, row: int, outputs: Sequence[str] | None = None) -> tuple["Model", int]:
        """Return a model for just one technology, and that technology's row in its outcomes.

        The new model may save work. If ``outputs`` are given, it need give only those and their
        places.
        """
        return self, row

    def expect(self, layout: Layout) -> None:  # noqa: B027
        """Take note of how many cases there are, and how they are numbered, before any batch."""

    def add_shared_tables(self, tables: Collection[str]) -> None:  # noqa: B027
        """Add those of the other scenarios' result tables in which this model's rows belong.

        ``tables`` names the tables of all the scenarios, which must share one set of tables.
        """

    def plain_models(self) -> Sequence["Model"]:
        """Return the model of each variant, without the wrappers for variants and ``solve``."""
        return [self]

    def with_plain_models(self, models: Sequence["Model"]) -> "Model":
        """Return this model's wrappers around ``models``, which replace its ``plain_models``."""
        (model,) = models
        return model

    def plain_batch(self, batch: Batch) -> Batch:
        """Return one variant's batch with any input that a wrapper adds for the plain model."""
        return batch

    def suggestion(self, cases: int) -> list[str]:
        """Return any advice for ``sweep check`` on how to run so many cases sooner."""
        return []

    def years_read(self, batch: Batch) -> np.ndarray:
        """Return which years of an input that is drawn each year affect each case.

        The mask is shaped (technologies or 1, cases or 1, years).
        """
        raise NotImplementedError

    @abstractmethod
    def evaluate(self, batch: Batch) -> Outcome:
        """Answer every case, on the calling thread alone.

        Several threads call this at once, and the answers must depend on the batch alone.
        Each value is in its quantity's range, except that an input which only some of
        ``technologies`` use may be NaN; the engine then fails those technologies' rows.
        """


def gathered(model: Model, parts: Sequence[tuple[np.ndarray, Outcome]], size: int) -> Outcome:
    """Join the outcomes of some rows of a batch of ``size`` entries into one outcome.

    Each part comes with its rows. The outputs of a row that no part has are NaN.
    """
    shape = (len(model.technologies) or 1, size)
    outputs = {name: np.full(shape, np.nan) for name in model.outputs}
    status = np.zeros(shape, np.uint8)
    reasons = np.full(size if model.explains else 0, None)
    places: dict[str, np.ndarray] = {}
    flags: dict[str, Flag] = {}
    tables: dict[str, list[pa.Table]] = {}
    for rows, part in parts:
        status[:, rows] = part.status
        for name, array in outputs.items():
            array[:, rows] = part.outputs.get(name, np.nan)
        for name, array in part.places.items():
            places.setdefault(name, np.full(shape, np.nan))[:, rows] = array
        if model.explains and part.reasons is not None:
            reasons[rows] = part.reasons
        for sentence, flag in part.flags.items():
            batch_flag = flags.setdefault(
                sentence, Flag(np.zeros(shape, bool), np.full(shape, np.nan))
            )
            batch_flag.where[:, rows] = flag.where
            if flag.amount is not None and isinstance(batch_flag.amount, np.ndarray):
                batch_flag.amount[:, rows] = flag.amount
        for name, table in part.tables.items():
            tables.setdefault(name, []).append(table)
    joined = {
        name: pa.concat_tables(pieces).sort_by("case") if len(pieces) > 1 else pieces[0]
        for name, pieces in tables.items()
    }
    return Outcome(
        outputs, status, joined, reasons.tolist() if model.explains else None, flags, places
    )
