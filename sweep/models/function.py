"""A user's own vectorised function as a model."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import xxhash

from sweep.cases.batch import Batch
from sweep.cases.design import Design
from sweep.cases.layout import CaseBlock
from sweep.errors import InputError, did_you_mean
from sweep.models.base import Model, Outcome
from sweep.spec.forms import Argument
from sweep.spec.overrides import SCENARIO
from sweep.spec.schema import StudySchema
from sweep.spec.solve import is_unknown, start_of
from sweep.spec.tree import varied_in

# The function is first tried on so many points of the grid, with so many samples at each.
_TRIAL_POINTS = 8
TRIAL_SAMPLES = 16


class Schema(StudySchema):
    """The keys of a study of a function, whose ``inputs`` are the function's arguments."""

    inputs: dict[str, Argument]


class FunctionModel(Model):
    """Calls ``function(**inputs)`` with one array for each input: float64, or text for a name.

    A trial on a few of the study's cases finds the names of the outputs. Its answers and the
    function's source make ``identity``, so that a changed function does not resume old results.
    """

    batch_size = 1 << 16
    statuses = ("ok", "undefined")

    def __init__(
        self, function: Callable[..., Any], study: Any, design: Design, chosen: Mapping[str, str]
    ) -> None:
        self._function = function
        self._inputs = study.inputs
        self._name = getattr(function, "__name__", type(function).__name__)
        self._sole_output = study.outputs[0] if study.outputs else "output"
        self._check_signature()
        trial = _trial_cases(design, chosen.get(SCENARIO))
        starts = {
            varied.name: np.full(len(trial), start_of(varied))
            for varied in varied_in(study)
            if is_unknown(varied)
        }
        answers = self._call(Batch(trial.cases, {**starts, **trial.values}))
        for name in study.outputs or ():
            if name not in answers:
                raise InputError(
                    f"outputs has {name!r}, but {self._name} returns {', '.join(answers)}."
                    f"{did_you_mean(name, answers)}"
                )
        self.outputs = dict.fromkeys(study.outputs or answers, "")
        digest = xxhash.xxh3_64(_source(function).encode())
        for name in self.outputs:
            digest.update(answers[name].tobytes())
        self.identity = f"function {self._name} ({digest.hexdigest()})"

    def evaluate(self, batch: Batch) -> Outcome:
        answers = self._call(batch)
        if missing := self.outputs.keys() - answers.keys():
            raise InputError(f"{self._name} returned {min(missing)!r} for some cases only.")
        outputs = {name: answers[name][None] for name in self.outputs}
        failed = np.logical_or.reduce([np.isnan(array) for array in outputs.values()])
        return Outcome(outputs, failed.view(np.uint8))

    def _check_signature(self) -> None:
        try:
            signature = inspect.signature(self._function)
        except (TypeError, ValueError):  # a compiled function may have none
            return
        try:
            signature.bind(**self._inputs)
        except TypeError as error:
            raise InputError(f"inputs do not fit {self._name}{signature}: {error}.") from None

    def _call(self, batch: Batch) -> dict[str, np.ndarray]:
        """Call the function on a batch, and return each output as a checked array of floats."""
        # Copies, so that a function which works in place cannot change the stored inputs.
        arguments = {
            name: np.full(len(batch), batch[value]) for name, value in self._inputs.items()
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
