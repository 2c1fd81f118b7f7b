"""``solve``: any model, with one input set in each case so that an output meets its target."""

from collections.abc import Callable, Collection, Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from sweep.cases.batch import Batch
from sweep.cases.layout import Layout
from sweep.errors import InputError, did_you_mean
from sweep.models.base import Flag, Model, Outcome
from sweep.models.roots import Ending, Route, Search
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
_FORWARDED = ("batch_size", "least_batch_size", "working_bytes", "tables", "explains", "overview")
_FORWARDED_TOO = ("assumptions", "components", "identity", "span")


def solving(build: Callable[[StudySchema], Model], study: StudySchema, unknown: Input) -> Model:
    """``build`` makes the plain model, here with the outputs that ``solve`` needs too."""
    solve = study.solve
    assert solve is not None

    def giving(outputs: Sequence[str]) -> Model:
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
            *(f.replace("outputs has", "solve.output is") for f in error.faults)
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


def _percentage(solve: Solve, unit: str) -> list[str]:
    form = getattr(solve.equals, "form", None)
    targets = form.values if isinstance(form, Axis) else [solve.equals]
    large = [x for x in targets if isinstance(x, float) and x > 1 and unit.startswith("fraction")]
    return [
        f"solve.equals is {x:g}, which is {x:.0%}. Did you mean {x / 100:g}?" for x in large[:1]
    ]


class Solved(Model):
    """The solved input is its first output. A technology that is the target has no rows."""

    def __init__(self, model: Model, solve: Solve, unknown: Input) -> None:
        self._model, self._solve, self._name = model, solve, unknown.varied.name
        for name in (*_FORWARDED, *_FORWARDED_TOO):
            if hasattr(model, name):
                setattr(self, name, getattr(model, name))
        names, quantity = model.technologies, allowed_range(unknown)
        self._rival = names.index(solve.equals) if solve.equals in names else None
        self._rows = [row for row in range(len(names) or 1) if row != self._rival]
        self.technologies = tuple(name for name in names if name != solve.equals)
        if self._name in model.outputs:
            raise InputError(f"solve.input is {self._name!r}, which is also the name of an output.")
        self.outputs = {self._name: quantity.unit, **model.outputs}
        self.statuses = tuple(dict.fromkeys((*model.statuses, *_STATUSES.values())))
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
            way = "from {:g} to {:g}".format(*solve.between)
        else:
            self._route = Route.outward(start, (abs(start) or typical(quantity)) / 2, quantity)
            way = f"outward from {start:g}"
        target = f"that of {solve.equals}" if self._rival is not None else solve.equals
        target = f"{target:.12g}" if isinstance(target, float) else getattr(target, "name", target)
        self._aim = f"{solve.output} equals {target}"
        self.notes = (
            f"{self._name} is solved for, so that {self._aim}. The search runs {way}, and takes "
            "the first solution that it meets; if there may be others, choose with solve.between.",
            *_percentage(solve, model.outputs[solve.output]),
            *model.notes,
        )

    def users(self, key: str) -> np.ndarray:
        users = self._model.users(key) | key.startswith("solve.")
        return users[self._rows] | (self._rival is not None and users[self._rival])

    def expect(self, layout: Layout) -> None:
        self._model.expect(layout)

    def beside(self, tables: Collection[str]) -> None:
        self._model.beside(tables)
        self.tables = self._model.tables

    def plain_models(self) -> Sequence[Model]:
        return [self._model]

    def with_plain_models(self, models: Sequence[Model]) -> Model:
        solved = copy(self)
        (solved._model,) = models
        return solved

    def plain_batch(self, batch: Batch) -> Batch:
        """Return the batch with the solved input at the value from which the search starts."""
        return self._with(batch, np.full(len(batch), self._route.start))

    def years_read(self, batch: Batch) -> np.ndarray:
        read = self._model.years_read(self.plain_batch(batch))
        return read[self._rows] if len(read) > 1 else read

    def write_mps(self, *_: object) -> None:
        raise InputError("A study with solve has no single LP for a case. Remove solve.")

    def _with(self, batch: Batch, x: np.ndarray, cases: np.ndarray | None = None) -> Batch:
        some = batch if cases is None or len(cases) == len(batch) else batch.select(cases)
        return replace(some, values={**some.values, self._name: x})

    def evaluate(self, batch: Batch) -> Outcome:
        shape = (len(self._rows), len(batch))
        reasons = [None] * len(batch) if self.explains else None
        outputs = {name: np.full(shape, np.nan) for name in self.outputs}
        whole = Outcome(outputs, np.zeros(shape, np.uint8), {}, reasons, {}, {})
        for at, row in enumerate(self._rows):
            self._answer(batch, row, _Row(whole, at))
        return whole

    def _answer(self, batch: Batch, row: int, into: "_Row") -> None:
        model, place = self._model.narrowed(row)
        everyone = np.arange(len(batch))
        if not self._moved[row]:
            into.take(model.evaluate(self.plain_batch(batch)), place, everyone)
            into.status[into.status == 0] = self.statuses.index(_STATUSES[Ending.FLAT])
            return
        miss, equals = _Miss(self, batch, row), self._solve.equals
        target = None if isinstance(equals, str) else np.full(len(batch), batch[equals])
        size = np.zeros(len(batch)) if target is None else np.abs(target)
        search = Search(miss, self._route, size, self._model.plateaus, self._trend)
        solved, lost = search.ending == Ending.ROOT, search.ending == Ending.UNDEFINED
        # Where the output never has a value, the model's own status says why.
        if len(cases := np.flatnonzero(solved | lost)):
            x = np.where(lost, self._route.start, search.x)[cases]
            outcome = miss.last(model, x, cases) or model.evaluate(self._with(batch, x, cases))
            into.take(outcome, place, cases)
        for name in self._model.outputs:
            into.output(name)[lost] = np.nan
        into.output(self._name)[solved] = search.x[solved]
        into.place(self._name)[:] = search.side
        if target is not None:  # or rounding would decide whether an NPV of 0 is a loss
            into.output(self._solve.output)[solved] = target[solved]
        for ending, word in _STATUSES.items():
            into.status[(search.ending == ending) & (into.status == 0)] = self.statuses.index(word)
        self._explain(search, into)

    def _explain(self, search: Search, into: "_Row") -> None:
        name, output, jumps = self._name, self._solve.output, search.ending == Ending.JUMP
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
        if isinstance(reasons := into.whole.reasons, list):
            texts = {Ending.NONE: f"T{none[1:]}", Ending.JUMP: jump, Ending.FLAT: flat}
            for ending, text in texts.items():
                for case in np.flatnonzero(search.ending == ending):
                    reasons[case] = text.replace("{}", f"{search.x[case]:.6g}")


class _Miss:
    """How far one technology's output is from its target, as a function for the search."""

    def __init__(self, solved: Solved, batch: Batch, row: int) -> None:
        self._solved, self._batch, self._solve = solved, batch, solved._solve
        model, rival, names = solved._model, solved._rival, [self._solve.output]
        names += [self._solve.equals] * (isinstance(self._solve.equals, str) and rival is None)
        self._own = model.narrowed(row, names)
        self._rival = None if rival is None else model.narrowed(rival, names)
        self._last: Any = None

    def __call__(self, x: np.ndarray, cases: np.ndarray) -> np.ndarray:
        (model, place), solve = self._own, self._solve
        some = self._solved._with(self._batch, x, cases)
        outcome = model.evaluate(some)
        self._last = x, cases, outcome
        if self._rival is not None:
            target: Any = self._rival[0].evaluate(some).ranked(solve.output)[self._rival[1]]
        elif isinstance(solve.equals, str):
            target = outcome.ranked(solve.equals)[place]
        else:
            target = some[solve.equals]
        return outcome.ranked(solve.output)[place] - target

    def last(self, model: Model, x: np.ndarray, cases: np.ndarray) -> Outcome | None:
        """The latest outcome, if it is this model's for just these values."""
        same = model is self._own[0] and all(map(np.array_equal, (x, cases), self._last))
        return self._last[2] if same else None


class _Row:
    """One technology's row of an outcome that is being filled in."""

    def __init__(self, whole: Outcome, at: int) -> None:
        self.whole: Any = whole
        self._at, self.status = at, whole.status[at]

    def output(self, name: str) -> np.ndarray:
        return self.whole.outputs[name][self._at]

    def place(self, name: str) -> np.ndarray:
        if name not in self.whole.places:
            self.whole.places[name] = np.full(self.whole.status.shape, np.nan)
        return self.whole.places[name][self._at]

    def flag(self, text: str, where: np.ndarray, amount: Any = None, cases: Any = ...) -> None:
        if not where.any():
            return
        if text not in self.whole.flags:
            shape = self.whole.status.shape
            self.whole.flags[text] = Flag(np.zeros(shape, bool), np.full(shape, np.nan))
        self.whole.flags[text].where[self._at, cases] = where
        self.whole.flags[text].amount[self._at, cases] = np.nan if amount is None else amount

    def take(self, outcome: Outcome, place: int, cases: np.ndarray) -> None:
        self.status[cases] = outcome.status[place]
        for name, values in outcome.outputs.items():
            self.output(name)[cases] = values[place]
        for name, values in outcome.places.items():
            self.place(name)[cases] = values[place]
        for text, flag in outcome.flags.items():
            amounts = np.broadcast_to(
                np.nan if flag.amount is None else flag.amount, flag.where.shape
            )
            self.flag(text, flag.where[place], amounts[place], cases)
        self.whole.tables.update(outcome.tables)
        if self.whole.reasons is not None and outcome.reasons is not None:
            for case, reason in zip(cases, outcome.reasons, strict=True):
                self.whole.reasons[case] = reason
