"""``solve``: any model, with one input set in each case so that an output meets its target."""

from collections.abc import Callable, Collection, Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from sweep.cases.batch import Batch
from sweep.cases.layout import Layout
from sweep.errors import InputError, did_you_mean
from sweep.models.base import Model, Outcome
from sweep.models.outcome_row import OutcomeRow
from sweep.models.roots import Ending, Search
from sweep.models.route import Route
from sweep.spec.forms import Axis
from sweep.spec.schema import StudySchema
from sweep.spec.solve import Solve, allowed_range, start_of, typical
from sweep.spec.tree import Input

_STATUSES = {
    Ending.NONE: "no_solution",
    Ending.JUMP: "jump",
    Ending.FLAT: "no_effect",
    Ending.UNDEFINED: "undefined",
}
# The attributes that a solved model shares with its plain model.
_FORWARDED = (
    "batch_size",
    "least_batch_size",
    "working_bytes",
    "tables",
    "explains",
    "overview",
    "assumptions",
    "components",
    "identity",
    "span",
)


def solving(build: Callable[[StudySchema], Model], study: StudySchema, unknown: Input) -> Model:
    """Return the model of a study with ``solve``, which searches for the input ``unknown``.

    ``build`` makes the plain model of a study. It is called with the outputs that the search needs,
    beside those that the user lists.
    """
    solve = study.solve
    assert solve is not None

    def giving(outputs: Sequence[str]) -> Model:
        """Build the plain model with these outputs, or with its default ones if there are none."""
        return build(study.model_copy(update={"outputs": tuple(dict.fromkeys(outputs)) or None}))

    listed = [name for name in study.outputs or () if name != unknown.varied.name]
    try:
        model = giving(listed)
    except InputError:
        if listed:
            raise
        model = None  # the default outputs may need keys that this one does not
    try:
        if model is None or solve.output not in model.outputs:
            # A function that returns a bare array names it after the study's first output.
            others = [
                name for name in (model.outputs if model else ()) if listed or name != "output"
            ]
            model = giving([*others, solve.output])
    except InputError as error:
        raise InputError(
            *(fault.replace("outputs has", "solve.output is") for fault in error.faults)
        ) from None
    rival = solve.equals
    if isinstance(rival, str) and rival not in (*model.technologies, *model.outputs):
        try:
            model = giving([*model.outputs, rival])
        except InputError:
            raise InputError(
                f"solve.equals is {rival!r:.80}, but must be a number, another output, or one of "
                f"a plant study's technologies.{did_you_mean(rival, model.technologies)}"
            ) from None
    if rival == solve.output or model.technologies == (rival,):
        raise InputError(f"solve.equals is {rival!r}, which leaves nothing to compare it with.")
    return Solved(model, solve, unknown)


def _percentage_notes(solve: Solve, unit: str) -> list[str]:
    """Return a note if the target of a fraction is above 1, and so looks like a percentage."""
    form = getattr(solve.equals, "form", None)
    targets = form.values if isinstance(form, Axis) else [solve.equals]
    large = [
        target
        for target in targets
        if isinstance(target, float) and target > 1 and unit.startswith("fraction")
    ]
    return [
        f"solve.equals is {target:g}, which is {target:.0%}. Did you mean {target / 100:g}?"
        for target in large[:1]
    ]


class Solved(Model):
    """A model that sets one input of a plain model so that an output meets its target.

    The solved input is the first output. If the target is another technology's output, that
    technology is the *rival*, and has no rows of its own.
    """

    def __init__(self, model: Model, solve: Solve, unknown: Input) -> None:
        self._model = model
        self._solve = solve
        self._name = unknown.varied.name
        for name in _FORWARDED:
            if hasattr(model, name):
                setattr(self, name, getattr(model, name))
        names = model.technologies
        quantity = allowed_range(unknown)
        self._rival = names.index(solve.equals) if solve.equals in names else None
        self._rows = [row for row in range(len(names) or 1) if row != self._rival]
        self.technologies = tuple(name for name in names if name != solve.equals)
        if self._name in model.outputs:
            raise InputError(f"solve.input is {self._name!r}, which is also the name of an output.")
        self.outputs = {self._name: quantity.unit, **model.outputs}
        self.statuses = tuple(dict.fromkeys((*model.statuses, *_STATUSES.values())))
        # For each technology, whether the solved input can change its distance from the target.
        self._moved = np.any([model.moved_by(use.key) for use in unknown.uses], axis=0)
        if self._rival is not None:
            self._moved |= self._moved[self._rival]
        trends = {
            model.trend(use.key, solve.output) * np.sign(use.varied.factor) for use in unknown.uses
        }
        self._trend = int(*trends) if len(trends) == 1 and not isinstance(solve.equals, str) else 0
        start = start_of(unknown.varied)
        if solve.between:
            self._route = Route.between(*solve.between)
            direction = "from {:g} to {:g}".format(*solve.between)
        else:
            self._route = Route.outward(start, (abs(start) or typical(quantity)) / 2, quantity)
            direction = f"outward from {start:g}"
        if self._rival is not None:
            target = f"that of {solve.equals}"
        elif isinstance(solve.equals, float):
            target = f"{solve.equals:.12g}"
        else:
            target = getattr(solve.equals, "name", solve.equals)
        self._aim = f"{solve.output} equals {target}"
        self.notes = (
            f"{self._name} is solved for, so that {self._aim}. The search runs {direction}, and "
            "takes the first solution that it meets; if there may be others, choose with "
            "solve.between.",
            *_percentage_notes(solve, model.outputs[solve.output]),
            *model.notes,
        )

    def users(self, key: str) -> np.ndarray:
        users = self._model.users(key) | key.startswith("solve.")
        return users[self._rows] | (self._rival is not None and users[self._rival])

    def expect(self, layout: Layout) -> None:
        self._model.expect(layout)

    def add_shared_tables(self, tables: Collection[str]) -> None:
        self._model.add_shared_tables(tables)
        self.tables = self._model.tables

    def plain_models(self) -> Sequence[Model]:
        return [self._model]

    def with_plain_models(self, models: Sequence[Model]) -> Model:
        solved = copy(self)
        (solved._model,) = models
        return solved

    def plain_batch(self, batch: Batch) -> Batch:
        """Return the batch with the solved input at the value from which the search starts."""
        return self._with_input(batch, np.full(len(batch), self._route.start))

    def years_read(self, batch: Batch) -> np.ndarray:
        read = self._model.years_read(self.plain_batch(batch))
        return read[self._rows] if len(read) > 1 else read

    def write_mps(self, *_: object) -> None:
        raise InputError("A study with solve has no single LP for a case. Remove solve.")

    def _with_input(
        self, batch: Batch, values: np.ndarray, cases: np.ndarray | None = None
    ) -> Batch:
        """Return some ``cases`` of a batch, or all, with these values of the solved input."""
        chosen = batch if cases is None or len(cases) == len(batch) else batch.select(cases)
        return replace(chosen, values={**chosen.values, self._name: values})

    def evaluate(self, batch: Batch) -> Outcome:
        shape = (len(self._rows), len(batch))
        reasons = [None] * len(batch) if self.explains else None
        outputs = {name: np.full(shape, np.nan) for name in self.outputs}
        outcome = Outcome(outputs, np.zeros(shape, np.uint8), {}, reasons, {}, {})
        for outcome_row, plain_row in enumerate(self._rows):
            self._answer(batch, plain_row, OutcomeRow(outcome, outcome_row))
        return outcome

    def _answer(self, batch: Batch, row: int, into: OutcomeRow) -> None:
        """Solve every case for the technology in one ``row`` of the plain model."""
        model, model_row = self._model.narrowed(row)
        all_cases = np.arange(len(batch))
        if not self._moved[row]:
            into.take(model.evaluate(self.plain_batch(batch)), model_row, all_cases)
            into.status[into.status == 0] = self.statuses.index(_STATUSES[Ending.FLAT])
            return
        miss = _Miss(self, batch, row)
        equals = self._solve.equals
        target = None if isinstance(equals, str) else np.full(len(batch), batch[equals])
        size = np.zeros(len(batch)) if target is None else np.abs(target)
        search = Search(miss, self._route, size, self._model.plateaus, self._trend)
        solved = search.ending == Ending.ROOT
        undefined = search.ending == Ending.UNDEFINED
        # Where the output never has a value, the model's own status says why.
        if len(cases := np.flatnonzero(solved | undefined)):
            x = np.where(undefined, self._route.start, search.x)[cases]
            outcome = miss.last_outcome(model, x, cases) or model.evaluate(
                self._with_input(batch, x, cases)
            )
            into.take(outcome, model_row, cases)
        for name in self._model.outputs:
            into.output(name)[undefined] = np.nan
        into.output(self._name)[solved] = search.x[solved]
        into.place(self._name)[:] = search.side
        if target is not None:  # or rounding would decide whether an NPV of 0 is a loss
            into.output(self._solve.output)[solved] = target[solved]
        for ending, word in _STATUSES.items():
            into.status[(search.ending == ending) & (into.status == 0)] = self.statuses.index(word)
        self._explain(search, into)

    def _explain(self, search: Search, into: OutcomeRow) -> None:
        """Add the notes and the reasons of the cases that have no solution, or several."""
        name = self._name
        output = self._solve.output
        jumps = search.ending == Ending.JUMP
        low, high = self._route.ends
        none = f"there is no {name} from {low:.4g} to {high:.4g} at which {self._aim}."
        jump = f"{output} jumps across its target as {name} passes {{}}, so no value meets it."
        flat = f"{output} does not change with {name}."
        into.flag(none, search.ending == Ending.NONE)
        into.flag(flat, search.ending == Ending.FLAT)
        into.flag(jump.replace("{}", "a point, {amount} at the highest"), jumps, search.x)
        into.flag(
            f"more than one {name} meets the target. The lowest found is given.", search.several
        )
        if isinstance(reasons := into.outcome.reasons, list):
            texts = {Ending.NONE: f"T{none[1:]}", Ending.JUMP: jump, Ending.FLAT: flat}
            for ending, text in texts.items():
                for case in np.flatnonzero(search.ending == ending):
                    reasons[case] = text.replace("{}", f"{search.x[case]:.6g}")


class _Miss:
    """The function whose root is sought: one technology's output, less its target."""

    def __init__(self, solved: Solved, batch: Batch, row: int) -> None:
        self._solved = solved
        self._batch = batch
        self._solve = solved._solve
        model = solved._model
        rival = solved._rival
        names = [self._solve.output]
        if isinstance(self._solve.equals, str) and rival is None:
            names.append(self._solve.equals)
        self._narrowed = model.narrowed(row, names)
        self._rival = None if rival is None else model.narrowed(rival, names)
        self._last: Any = None

    def __call__(self, x: np.ndarray, cases: np.ndarray) -> np.ndarray:
        model, model_row = self._narrowed
        solve = self._solve
        batch = self._solved._with_input(self._batch, x, cases)
        outcome = model.evaluate(batch)
        self._last = x, cases, outcome
        if self._rival is not None:
            rival_model, rival_row = self._rival
            target: Any = rival_model.evaluate(batch).ranked(solve.output)[rival_row]
        elif isinstance(solve.equals, str):
            target = outcome.ranked(solve.equals)[model_row]
        else:
            target = batch[solve.equals]
        return outcome.ranked(solve.output)[model_row] - target

    def last_outcome(self, model: Model, x: np.ndarray, cases: np.ndarray) -> Outcome | None:
        """Return the latest outcome if ``model`` gave it for just these values, to save a call."""
        same = model is self._narrowed[0] and all(map(np.array_equal, (x, cases), self._last))
        return self._last[2] if same else None
