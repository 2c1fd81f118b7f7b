"""A user's own vectorised function as a model."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import xxhash
from pydantic import Field

from sweep.cases.batch import Batch
from sweep.cases.design import Design
from sweep.cases.layout import CaseBlock
from sweep.errors import InputError, did_you_mean
from sweep.models.base import OUT_OF_RANGE, Flag, Model, Outcome
from sweep.spec.forms import Argument
from sweep.spec.overrides import SCENARIO
from sweep.spec.schema import StudySchema
from sweep.spec.solve import is_unknown, start_of
from sweep.spec.sources import SeriesSource, Window
from sweep.spec.tree import varied_in

if TYPE_CHECKING:
    from sweep.models.function_series import FunctionSeries

# The function is first tried on so many points of the grid, with so many samples at each.
_TRIAL_POINTS = 8
TRIAL_SAMPLES = 16


class Schema(StudySchema):
    """The keys of a study of a function, whose ``inputs`` are the function's arguments."""

    inputs: dict[str, Argument]
    units: dict[str, Annotated[str, Field(max_length=80)]] | None = None  # of inputs and outputs
    window: Window | None = None
    step_hours: Annotated[float, Field(strict=True, gt=0, allow_inf_nan=False)] | None = None


class FunctionModel(Model):
    """Calls ``function(**inputs)`` with one array for each input: float64, or text for a name.

    Each array has an entry for each case; that of a time series has a row of steps.

    A trial on a few of the study's cases finds the names of the outputs. Its answers and the
    function's source make ``identity``, so that a changed function does not resume old results.
    """

    batch_size = 1 << 16
    statuses: tuple[str, ...] = ("ok", "undefined")

    def __init__(
        self, function: Callable[..., Any], study: Any, design: Design, chosen: Mapping[str, str]
    ) -> None:
        self._function = function
        self._inputs = dict(study.inputs)
        self._name = getattr(function, "__name__", type(function).__name__)
        self._sole_output = study.outputs[0] if study.outputs else "output"
        self._series = _read_series(study)
        if self._series:
            self.statuses += (OUT_OF_RANGE,)
            self.batch_size = self._series.batch_size
            self.notes = self._series.notes
        self._check_signature()
        trial = _trial_cases(design, chosen.get(SCENARIO))
        starts = {
            varied.name: np.full(len(trial), start_of(varied))
            for varied in varied_in(study)
            if is_unknown(varied)
        }
        answers = self._call(Batch(trial.cases, {**starts, **trial.values})).outputs
        for name in study.outputs or ():
            if name not in answers:
                raise InputError(
                    f"outputs has {name!r}, but {self._name} returns {', '.join(answers)}."
                    f"{did_you_mean(name, answers)}"
                )
        units = study.units or {}
        known = [*study.inputs, *(study.shared or ()), *design.names, *answers]
        for name in (name for name in units if name not in known):
            raise InputError(
                f"units has {name!r:.80}, which is no input or output.{did_you_mean(name, known)}"
            )
        self.outputs = {name: units.get(name, "") for name in study.outputs or answers}
        digest = xxhash.xxh3_64(_source(function).encode())
        for name in self.outputs:
            digest.update(answers[name].tobytes())
        self.identity = f"function {self._name} ({digest.hexdigest()})"

    def evaluate(self, batch: Batch) -> Outcome:
        outcome = self._call(batch)
        answers = outcome.outputs
        if missing := self.outputs.keys() - answers.keys():
            raise InputError(f"{self._name} returned {min(missing)!r} for some cases only.")
        outputs = {name: answers[name] for name in self.outputs}
        failed = np.logical_or.reduce([np.isnan(array) for array in outputs.values()])
        return Outcome(outputs, np.maximum(outcome.status, failed), flags=outcome.flags)

    def _check_signature(self) -> None:
        try:
            signature = inspect.signature(self._function)
        except (TypeError, ValueError):  # a compiled function may have none
            return
        if self._series and "weather_year" not in signature.parameters:
            self._inputs.pop("weather_year", None)  # it only picks the year of the series
        try:
            signature.bind(**self._inputs)
        except TypeError as error:
            raise InputError(f"inputs do not fit {self._name}{signature}: {error}.") from None

    def _call(self, batch: Batch) -> Outcome:
        """Return all that the function gives for a batch. The status marks faulty series only."""
        status = np.zeros((1, len(batch)), np.uint8)
        if self._series is None:
            return Outcome(
                {name: row[None] for name, row in self._answers(batch, {}).items()}, status
            )
        groups, failed, notes = self._series.of(batch)
        outputs: dict[str, np.ndarray] = {}
        for rows, series in groups:
            for name, values in self._answers(batch.select(rows), series).items():
                column = outputs.setdefault(name, np.full(status.shape, np.nan))
                column[0, rows] = np.where(failed[rows], np.nan, values)
        status[0, failed] = self.statuses.index(OUT_OF_RANGE)
        return Outcome(
            outputs, status, flags={note: Flag(where[None]) for note, where in notes.items()}
        )

    def _answers(self, batch: Batch, series: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Call the function on a batch, and return each output as a checked array of floats."""
        # Copies, so that a function which works in place cannot change the stored inputs.
        arguments = {
            name: series[name] if name in series else np.full(len(batch), batch[value])
            for name, value in self._inputs.items()
        }
        returned = self._function(**arguments)
        if hasattr(returned, "_asdict"):
            returned = returned._asdict()
        if not (isinstance(returned, Mapping) or hasattr(returned, "columns")):
            returned = {self._sole_output: returned}
        if not list(returned):
            raise InputError(f"{self._name} returned no outputs.")
        return {str(name): self._column(name, returned[name], len(batch)) for name in returned}

    def _column(self, name: str, returned: Any, cases: int) -> np.ndarray:
        """Return one output of the function as float64, with NaN where it is masked."""
        array = np.asarray(returned)
        # A single number is refused: it is most often a sum or a mean taken across the cases.
        if array.dtype.kind not in "biuf" or array.shape != (cases,):
            raise InputError(
                f"{self._name} returned {name!r} as {array.dtype} of shape {array.shape}, but must "
                f"return a dict of arrays of real numbers, one for each case: shape ({cases},)."
            )
        column = array.astype(np.float64)
        if np.ma.is_masked(returned):
            column[returned.mask] = np.nan
        return column


def _read_series(study: Any) -> "FunctionSeries | None":
    """Return the time series among a function's arguments, or None if there are none."""
    sources = {name: v for name, v in study.inputs.items() if isinstance(v, SeriesSource)}
    if not sources:
        for key in (key for key in ("window", "step_hours") if getattr(study, key) is not None):
            raise InputError(f"{key} applies to time series, but the study has none.")
        return None
    from sweep.models.function_series import FunctionSeries

    return FunctionSeries(sources, study)


def identity(variants: Sequence[Any]) -> str:
    """Return the identity of a function, from the models of all the variants of its study."""
    first, *others = (variant.identity for variant in variants)
    digest = xxhash.xxh3_64_hexdigest("".join([first, *others]).encode())
    return f"{first.rpartition(' ')[0]} ({digest})" if others else first


def _trial_cases(design: Design, scenario: str | None) -> Batch:
    """Return the first samples at a few points that are spread evenly over a scenario's grid."""
    layout = design.layout((), FunctionModel.batch_size)
    samples = range(min(layout.samples, TRIAL_SAMPLES))
    points_per_scenario = layout.points // len(design.samplers)
    first = design.words[SCENARIO].index(scenario) * points_per_scenario if scenario else 0
    offsets = {(points_per_scenario - 1) * n // (_TRIAL_POINTS - 1) for n in range(_TRIAL_POINTS)}
    points = sorted(first + offset for offset in offsets)
    batches = [
        design.batch(layout, CaseBlock(range(point, point + 1), samples)) for point in points
    ]
    return Batch(
        np.concatenate([batch.cases for batch in batches]),
        {name: np.concatenate([batch.values[name] for batch in batches]) for name in design.names},
    )


def _source(function: Callable[..., Any]) -> str:
    """Return the source code of a function, or nothing if Python cannot find it."""
    try:
        return inspect.getsource(function)
    except (OSError, TypeError):
        return ""
