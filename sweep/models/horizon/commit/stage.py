"""The stage of a study with ``commit``: it chooses the builds with which the cases then run.

Samples, table rows, scenarios and weather years are *futures*. Each point of the other axes has a
*decision* of its own, which is one set of builds for all the futures at that point.
"""

import sys
from collections.abc import Callable, Mapping
from itertools import count
from math import inf, nan, prod
from time import monotonic
from typing import Any

import numpy as np

from sweep.cases.layout import Layout
from sweep.errors import Faults, InputError, did_you_mean
from sweep.models.horizon.commit.builds import CommittedBuilds
from sweep.models.horizon.commit.decision import SEARCH_ENTRIES, Decision, DecisionTerms
from sweep.models.horizon.commit.decision_tables import (
    COLUMNS,
    Decided,
    commitment_table,
    decision_table,
    table_units,
)
from sweep.models.horizon.commit.future_model import FutureModel
from sweep.models.horizon.commit.futures import Futures
from sweep.models.horizon.commit.given_builds import GivenBuilds
from sweep.models.stage import (
    Journal,
    NamedArrays,
    Stage,
    StageResult,
    StudyCases,
    Workers,
    in_turn,
)
from sweep.sizes import in_words, total_memory
from sweep.spec.forms import Varied
from sweep.spec.overrides import SCENARIO

_TOLERANCE = 1e-7  # of a decision, by default: ten times the gap of each future's own LP
_FEWEST_BLOCKS = 4  # of futures, to share them out; with fewer, each worker takes a whole decision
_BYTES_A_SLOPE = 32  # for each future and build: the slope, and its copies while cuts are summed
_SECONDS_BETWEEN_LINES = 10  # of progress
_FAILS_UNDER_BUILDS = "The committed builds leave this future without a plan."


class CommitStage(Stage):
    """Makes all the decisions of a study. The journal has each finished one under its number."""

    why_not_extendable = (
        "a commitment is made for all the futures together, so every case would change."
    )

    def __init__(self, cases: StudyCases) -> None:
        self._cases = cases
        self._models = [model for model in cases.models if isinstance(model, FutureModel)]
        assert len(self._models) == len(cases.models)  # commit cannot differ by scenario
        self._keys = self._models[0].keys
        weather = [model.weather_year for model in self._models]
        future_axes = {"row", SCENARIO, *(w.name for w in weather if isinstance(w, Varied))}
        self._decision_axes = [name for name in cases.layout.axes if name not in future_axes]
        self._points = _points_by_decision(cases.layout, self._decision_axes)
        self._futures_per_decision = self._points.shape[1] * cases.layout.samples
        self._scenario_weights = self._weights_by_scenario()
        faults = Faults()
        for name in set(self._decision_axes) & COLUMNS:
            faults.add(f"the axis {name!r} has the name of a column of the decisions. Rename it.")
        with faults.at("commit.builds"):
            self._given = GivenBuilds(self._keys.builds) if self._keys.builds else None
        faults.raise_any()
        self._terms = [self._terms_of(decision) for decision in range(len(self._points))]
        self.notes = self._notes()
        self._weather_varies = any(year != weather[0] for year in weather) or any(
            isinstance(year, Varied) for year in weather
        )
        self._from_network = any(model.source.outline.from_network for model in self._models)
        self.units = table_units(self._weather_varies, self._from_network)

    def run(self, workers: Workers, journal: Journal, progress: bool) -> StageResult:
        decisions = range(len(self._terms))
        missing = [decision for decision in decisions if str(decision) not in journal.entries]
        if progress and missing:
            verb = "Testing" if self._given else "Choosing"
            print(f"{verb} the builds for {self._futures_per_decision:,} futures.", file=sys.stderr)

        def record(decision: int, outcome: NamedArrays) -> None:
            journal.forget(SEARCH_ENTRIES)
            journal.record(str(decision), outcome)

        if len(decisions) > 1 and len(self._futures_of(0).blocks) < _FEWEST_BLOCKS:
            workers(self._decide_on_one_worker, missing, record)
        else:
            for decision in missing:
                record(decision, self._decide(decision, workers, journal, _reporter(progress)))
        return self._result([journal.entries[str(decision)] for decision in decisions])

    def _decide(
        self, decision: int, workers: Workers, journal: Journal, on_trial: Callable[[float], None]
    ) -> NamedArrays:
        tolerance = self._models[0].study.tolerance or _TOLERANCE
        futures = self._futures_of(decision)
        terms = self._terms[decision]
        return Decision(futures, terms, tolerance, workers, journal, on_trial).make()

    def _decide_on_one_worker(self, decision: int) -> NamedArrays:
        return self._decide(decision, in_turn, Journal(), lambda _: None)

    def _result(self, outcomes: list[NamedArrays]) -> StageResult:
        """Turn the outcome of each decision into the builds of each model, and the two tables."""
        case_count = self._cases.layout.cases
        decision_of_case = np.empty(case_count, int)
        status = np.empty(case_count, np.uint8)
        foresight_cost = np.empty(case_count)
        builds = [np.full((len(outcomes), len(model.builds)), nan) for model in self._models]
        decided = []
        for decision, outcome in enumerate(outcomes):
            futures = self._futures_of(decision)
            decision_of_case[futures.cases] = decision
            status[futures.cases] = outcome["statuses"]
            foresight_cost[futures.cases] = outcome["foresight"]
            for model_builds, (in_model, in_decision) in zip(builds, futures.columns, strict=True):
                model_builds[decision, in_model] = outcome["builds"][in_decision]
            terms = self._terms[decision]
            place = self._place(decision)
            decided.append(Decided(place, terms, list(futures.builds), futures.nominal, outcome))
        reasons = [
            str(outcome["reason"]) if np.isnan(outcome["builds"]).any() else _FAILS_UNDER_BUILDS
            for outcome in outcomes
        ]
        findings = {
            variant: CommittedBuilds(decision_of_case, status, foresight_cost, amounts, reasons)
            for variant, amounts in enumerate(builds)
        }
        tables = {
            "decision": decision_table(decided, self._weather_varies),
            "commitment": commitment_table(decided, self._from_network),
        }
        return StageResult(findings, tables)

    def _futures_of(self, decision: int, until: float | None = None) -> Futures:
        """Return a decision's futures. ``until`` is needed only while its terms are being read."""
        until = self._terms[decision].until if until is None else until
        points = self._points[decision]
        return Futures(self._cases, self._models, points, until, self._scenario_weights)

    def _place(self, decision: int) -> dict[str, Any]:
        """Return a decision's value on each axis of the decisions: a number, or a name."""
        layout = self._cases.layout
        coordinates = layout.coordinates(self._points[decision, :1])
        place = {}
        for axis in self._decision_axes:
            value = coordinates[axis].item()
            place[axis] = layout.words[axis][int(value)] if axis in layout.words else value
        return place

    def _terms_of(self, decision: int) -> DecisionTerms:
        """Return what ``commit`` asks of a decision.

        If the study tests a stored decision, the keys that the study leaves out are taken from it.
        """
        place = self._place(decision)
        faults = Faults()
        with faults.at("commit.builds"):
            stored = self._given.stored_decision(place) if self._given else {}
        faults.raise_any()

        def setting(key: str, default: Any) -> Any:
            value = getattr(self._keys, key)
            if isinstance(value, Varied):
                return place[value.name] * value.factor
            return stored.get(key, default) if value is None else value

        years = [build.year for model in self._models for build in model.builds]
        until = setting("until", max(years, default=inf))
        if until < (first := min(years, default=inf)):
            lacks = f"nothing can be built before {first}" if years else "nothing can be built"
            raise InputError(f"commit.until is {until:.0f}, but {lacks}.")
        terms = DecisionTerms(until, setting("minimise", "mean"), level=nan, aversion=0.0)
        if terms.minimise == "cvar":
            level = setting("level", self._models[0].study.cvar_level)
            terms = terms._replace(level=level, aversion=setting("aversion", 1.0))
        builds = list(self._futures_of(decision, until).builds)
        self._check_memory(len(builds))
        if not self._given:
            return terms
        with faults.at("commit.builds"):
            given = self._given.amounts(place, builds, until)
        faults.raise_any()
        # The stored value is a promise only if it measured the same thing. NaN marks an idle term.
        same_terms = all(
            stored.get(key, value) == value or value != value
            for key, value in terms._asdict().items()
        )
        return terms._replace(given=given, promised=stored.get("value", nan) if same_terms else nan)

    def _check_memory(self, builds: int) -> None:
        futures = self._futures_per_decision
        if (need := futures * builds * _BYTES_A_SLOPE) > total_memory():
            raise InputError(
                f"commit: {futures:,} futures of {builds:,} builds need about "
                f"{in_words(need)} of memory, more than there is. Use fewer samples."
            )

    def _weights_by_scenario(self) -> np.ndarray | None:
        """Return each scenario's weight, if ``commit.weights`` is a table of scenarios."""
        weights = self._keys.weights
        if not isinstance(weights, Mapping):
            return None
        names = self._cases.layout.words.get(SCENARIO, ())
        faults = Faults()
        for name in weights.keys() - set(names):
            faults.add(
                f"commit.weights has {name!r}, which is no scenario.{did_you_mean(name, names)}"
            )
        for name in names:
            if name not in weights:
                faults.add(f"commit.weights lacks the scenario {name!r}.")
        if not any(weights.values()):
            faults.add("commit.weights are all 0.")
        faults.raise_any()
        return np.array([weights[name] for name in names])

    def _notes(self) -> list[str]:
        notes = []
        if self._keys.weights:
            notes.append(
                "The figures of the decision use commit.weights. The statistics of the outputs, "
                "and the plots, are not weighted: they count each future once."
            )
        if self._futures_per_decision == 1 and not self._given:
            notes.append("Each decision has one future, so the commitment hedges against nothing.")
        builds = [set(model.builds) for model in self._models]
        not_in_all = set.union(*builds) - set.intersection(*builds)
        if technologies := sorted({build.technology for build in not_in_all}):
            notes.append(
                f"Some builds of {', '.join(technologies)} are not in every scenario. Where a "
                "future lacks one, a commitment cannot have it."
            )
        return notes


def _points_by_decision(layout: Layout, decision_axes: list[str]) -> np.ndarray:
    """Return the points of the grid, with a row for each decision."""
    axes = list(layout.axes)
    grid = np.arange(layout.points).reshape([len(values) for values in layout.axes.values()])
    decision_axes_first = sorted(range(len(axes)), key=lambda n: axes[n] not in decision_axes)
    decisions = prod(len(layout.axes[name]) for name in decision_axes)
    return grid.transpose(decision_axes_first).reshape(decisions, -1)


def _reporter(shown: bool) -> Callable[[float], None]:
    """Return a function that takes the value of each trial, and now and then prints the best."""
    trials = count(1)
    printed_at = monotonic()
    best = inf

    def report(value: float) -> None:
        nonlocal printed_at, best
        trial = next(trials)
        best = min(best, value)
        if shown and monotonic() - printed_at > _SECONDS_BETWEEN_LINES:
            printed_at = monotonic()
            print(f"After {trial:,} trials, the least value is {best:.7g}.", file=sys.stderr)

    return report
