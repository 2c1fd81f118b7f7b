"""The decision stage of a study with ``commit``, which comes before its cases are run.

Samples, table rows, scenarios and weather years are futures. Each point of the other axes has a
decision of its own.
"""

import sys
from collections.abc import Callable, Mapping
from functools import partial
from itertools import count
from math import inf, nan, prod
from time import monotonic
from typing import Any

import numpy as np
import pyarrow as pa

from sweep.analysis.statistic import State
from sweep.cases.batch import Batch
from sweep.cases.design import Design
from sweep.cases.layout import Layout
from sweep.engine.chunk import Receipt, Tally
from sweep.engine.decision import Decision, Terms
from sweep.engine.decision_tables import COLUMNS, UNITS, commitment_table, decision_table
from sweep.engine.futures import Execute, Futures, as_receipt, in_turn
from sweep.engine.journal import Journal
from sweep.engine.ranges import RangeGuard
from sweep.engine.receipts import Receipts
from sweep.errors import Faults, InputError, did_you_mean
from sweep.models.base import Model
from sweep.models.horizon.commit.given_builds import GivenBuilds
from sweep.models.horizon.commit.model import CommitModel, Settled
from sweep.models.variants import members_of
from sweep.sizes import in_words, total_memory
from sweep.spec.forms import Varied
from sweep.spec.tree import Input

SCENARIO = "scenario"
_TOLERANCE = 1e-7  # ten times the gap of each future's own LP
_FEWEST_BLOCKS = 4  # a decision with fewer goes to one worker whole, if there are others
_BYTES_A_SLOPE = 32  # it, and its copies while they are summed
_SECONDS_BETWEEN_LINES = 10
_FAILS = "The committed builds leave this future without a plan."


class Decisions:
    units = UNITS

    def __init__(
        self,
        design: Design,
        layout: Layout,
        guard: RangeGuard,
        model: Model,
        inputs: Mapping[str, Input],
    ) -> None:
        members = members_of(model, inputs)
        self._models = models = [own for own, _ in members if isinstance(own, CommitModel)]
        self._layout, self._keys = layout, models[0].keys
        self._futures = partial(Futures, design, layout, guard, models)
        uses = [(name, use) for name, item in inputs.items() for use in item.uses]
        self._whole = {name for name, use in uses if use.varied.quantity.whole}
        weather = {m.weather_year.name for m in models if isinstance(m.weather_year, Varied)}
        self._axes = [name for name in layout.axes if name not in {"row", SCENARIO, *weather}]
        order = sorted(range(len(layout.axes)), key=lambda n: [*layout.axes][n] not in self._axes)
        grid = np.arange(layout.points).reshape([len(values) for values in layout.axes.values()])
        decisions = prod(len(layout.axes[name]) for name in self._axes)
        self._points = grid.transpose(order).reshape(decisions, -1)
        self._scenario_weights = self._weights_by_scenario()
        faults = Faults()
        for name in set(self._axes) & COLUMNS:
            faults.add(f"the axis {name!r} has the name of a column of the decisions. Rename it.")
        with faults.at("commit.builds"):
            self._given = GivenBuilds(self._keys.builds) if self._keys.builds else None
        faults.raise_any()
        self._terms = [self._terms_of(number) for number in range(decisions)]
        self.notes = self._notes()
        self.tables: dict[str, pa.Table] = {}

    def make(self, execute: Execute, receipts: Receipts | None, progress: bool) -> None:
        """Fix the models' builds, and fill ``tables``. The outcome depends on the study alone."""
        journal, numbers = Journal(receipts), range(len(self._terms))
        todo = [number for number in numbers if str(number) not in journal.entries]
        if progress and todo:
            verb = "Testing" if self._given else "Choosing"
            print(f"{verb} the builds for {self._count:,} futures.", file=sys.stderr)

        def collect(receipt: Receipt) -> None:
            journal.remember(str(receipt.chunk), lambda: receipt.state or {})

        if len(numbers) > 1 and len(self._futures_of(0).blocks) < _FEWEST_BLOCKS:
            execute(partial(as_receipt, self._decide), todo, collect)
        else:
            for number in todo:
                found = self._decide(number, execute, journal, _reporter(progress))
                journal.forget("/")
                collect(Receipt(number, Tally(), state=found))
        journal.write()
        self._settle([journal.entries[str(number)] for number in numbers])

    def _decide(
        self,
        number: int,
        execute: Execute = in_turn,
        journal: Journal | None = None,
        on_trial: Callable[[float], None] = lambda _: None,
    ) -> State:
        tolerance = self._models[0].study.tolerance or _TOLERANCE
        asked = (self._terms[number], self._weigh, self._whole, tolerance)
        futures = self._futures_of(number)
        return Decision(futures, *asked, execute, journal or Journal(), on_trial).make()

    def _settle(self, outcomes: list[State]) -> None:
        cases = self._layout.cases
        decision, status, foresight = (
            np.empty(cases, int),
            np.empty(cases, np.uint8),
            np.empty(cases),
        )
        builds = [np.full((len(outcomes), len(own.builds)), nan) for own in self._models]
        rows = []
        for number, found in enumerate(outcomes):
            futures = self._futures_of(number)
            own = futures.cases
            decision[own], status[own], foresight[own] = (
                number,
                found["statuses"],
                found["foresight"],
            )
            for fixed, (chosen, columns) in zip(builds, futures.columns, strict=True):
                fixed[number, chosen] = found["builds"][columns]
            rows.append((self._place(number), self._terms[number], list(futures.builds), found))
        reasons = [str(o["reason"]) if np.isnan(o["builds"]).any() else _FAILS for o in outcomes]
        for model, fixed in zip(self._models, builds, strict=True):
            model.settled = Settled(decision, status, foresight, fixed, reasons)
        self.tables = {"decision": decision_table(rows), "commitment": commitment_table(rows)}

    @property
    def _count(self) -> int:
        return self._points.shape[1] * self._layout.samples

    def _futures_of(self, number: int) -> Futures:
        return self._futures(self._points[number], self._terms[number].until)

    def _place(self, number: int) -> dict[str, Any]:
        at, words = self._layout.coordinates(self._points[number, :1]), self._layout.words
        values = {name: at[name].item() for name in self._axes}
        return {k: words[k][int(value)] if k in words else value for k, value in values.items()}

    def _terms_of(self, number: int) -> Terms:
        """What the study leaves out is as in the stored decision, if it tests one."""
        keys, place, faults = self._keys, self._place(number), Faults()
        with faults.at("commit.builds"):
            stored = self._given.promise(place) if self._given else {}
        faults.raise_any()

        def setting(key: str, usual: Any) -> Any:
            value = getattr(keys, key)
            if isinstance(value, Varied):
                return place[value.name] * value.factor
            return stored.get(key, usual) if value is None else value

        years = [build.year for model in self._models for build in model.builds]
        until, minimise = setting("until", max(years, default=inf)), setting("minimise", "mean")
        if until < (first := min(years, default=inf)):
            lacks = f"nothing can be built before {first}" if years else "nothing can be built"
            raise InputError(f"commit.until is {until:.0f}, but {lacks}.")
        tail = setting("level", self._models[0].study.cvar_level), setting("aversion", 1.0)
        terms = Terms(until, minimise, *(tail if minimise == "cvar" else (nan, 0.0)))
        builds = list(self._futures(self._points[number], until).builds)
        if (need := self._count * len(builds) * _BYTES_A_SLOPE) > total_memory():
            raise InputError(
                f"commit: {self._count:,} futures of {len(builds):,} builds need about "
                f"{in_words(need)} of memory, more than there is. Use fewer samples."
            )
        if self._given:
            alike = all(stored.get(k, v) == v or v != v for k, v in terms._asdict().items())
            with faults.at("commit.builds"):
                given = self._given.amounts(place, builds, until)
                terms = terms._replace(
                    given=given, promised=stored.get("value", nan) if alike else nan
                )
            faults.raise_any()
        return terms

    def _weights_by_scenario(self) -> np.ndarray | None:
        if not isinstance(weights := self._keys.weights, Mapping):
            return None
        names, faults = self._layout.words.get(SCENARIO, ()), Faults()
        for name in weights.keys() - set(names):
            faults.add(
                f"commit.weights has {name!r}, which is no scenario.{did_you_mean(name, names)}"
            )
        for name in (name for name in names if name not in weights):
            faults.add(f"commit.weights lacks the scenario {name!r}.")
        if not any(weights.values()):
            faults.add("commit.weights are all 0.")
        faults.raise_any()
        return np.array([weights[name] for name in names])

    def _weigh(self, number: int, batch: Batch) -> np.ndarray:
        if self._scenario_weights is None:
            return self._models[number].weights(batch)
        return self._scenario_weights[batch.values[SCENARIO].astype(int)]

    def _notes(self) -> list[str]:
        notes, each = [], [set(model.builds) for model in self._models]
        if self._keys.weights:
            notes.append(
                "The figures of the decision use commit.weights. The statistics of the outputs, "
                "and the plots, are not weighted: they count each future once."
            )
        if self._count == 1 and not self._given:
            notes.append("Each decision has one future, so the commitment hedges against nothing.")
        if lone := sorted(
            {build.technology for build in set.union(*each) - set.intersection(*each)}
        ):
            notes.append(
                f"Some builds of {', '.join(lone)} are not in every scenario. Where a future lacks "
                "one, a commitment cannot have it."
            )
        return notes


def _reporter(shown: bool) -> Callable[[float], None]:
    trials, last, best = count(1), monotonic(), inf

    def report(value: float) -> None:
        nonlocal last, best
        number, best = next(trials), min(best, value)
        if shown and monotonic() - last > _SECONDS_BETWEEN_LINES:
            last = monotonic()
            print(f"After {number:,} trials, the least value is {best:.7g}.", file=sys.stderr)

    return report
