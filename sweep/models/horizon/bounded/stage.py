"""The stage of a bounded ensemble: solve the anchors on all workers, and check the blends."""

import sys
from collections import defaultdict
from functools import partial
from itertools import count

import numpy as np
import pyarrow as pa

from sweep.cases.batch import Batch
from sweep.models.horizon.bounded.anchor_model import AnchorModel
from sweep.models.horizon.bounded.findings import Findings, SolvedCases, split_by
from sweep.models.horizon.bounded.search import FEWEST_CASES, Search
from sweep.models.horizon.bounded.survey import (
    over_sought_range,
    refuse_random_structure,
    some_cases,
    structural_inputs,
)
from sweep.models.stage import Journal, NamedArrays, Stage, StageResult, StudyCases, Workers
from sweep.scenarios.bounded.variation import Variation, WholeLPs
from sweep.scenarios.solution import Status

_SURVEYED = 2**20  # cases, from which the ranges of the inputs are taken
_CASES_A_TASK = 4  # each but the first starts from the one before
_MOST_CHECKED = 32  # cases of a variant that are solved only to check their blends
_SHARE_CHECKED = 0.02
_EVALUATIONS_TO_SOLVE = 10  # for each case of a study with ``solve``
_MOST_NAMED = 6  # outputs in the note on the check

Checked = dict[str, list[tuple[float, float]]]  # by output: each case's blended and exact value


class BoundedStage(Stage):
    units = {"accuracy": {"mean_error": "fraction", "largest_error": "fraction"}}  # noqa: RUF012
    why_not_extendable = ""
    keeps_cases = False

    def __init__(self, cases: StudyCases) -> None:
        refuse_random_structure(cases)
        self._cases = cases

    def run(self, workers: Workers, journal: Journal, progress: bool) -> StageResult:
        run = _Run(workers, journal, progress)
        samples, share = some_cases(self._cases, _SURVEYED)
        findings = {}
        for variant, model in enumerate(self._cases.models):
            if variant in samples and isinstance(model, AnchorModel):
                findings[variant] = run.variant(model, samples[variant], share)
        return StageResult(findings, {"accuracy": _accuracy(run.checked)})


class _Run:
    def __init__(self, workers: Workers, journal: Journal, progress: bool) -> None:
        self._workers, self._journal, self._progress = workers, journal, progress
        self._rounds = count()  # a run that resumes asks for the same rounds in the same order
        self.checked: Checked = defaultdict(list)

    def variant(self, model: AnchorModel, sample: Batch, share: float) -> Findings:
        """Search each group of a variant, of whose cases ``sample`` holds this ``share``."""
        if model.sought and not model.sought[1]:
            return self._nothing("solve has no range, between, within which to bound the costs")
        sample = over_sought_range(model, sample)
        structural = structural_inputs(model, sample, list(sample.values))
        evaluations = (_EVALUATIONS_TO_SOLVE if model.sought else 1) / share
        large = [
            (key, rows)
            for key, rows in split_by(structural, sample)
            if len(rows) * evaluations >= FEWEST_CASES
        ]
        if not large:
            return self._nothing(f"fewer than {FEWEST_CASES} cases share one LP's matrix")
        groups, anchors, obstacle = {}, 0, ""
        checked: Checked = defaultdict(list)
        for key, rows in large:
            cases = len(rows) * evaluations
            search = Search(model, sample.select(rows), cases, partial(self._solve, model))
            if solved := search.run(self._report):
                groups[key] = solved
                anchors += len(search.solved)
                most = min(-(-_MOST_CHECKED // len(large)), int(_SHARE_CHECKED * cases))
                self._check(model, search, solved, most, checked)
            if search.obstacle and not obstacle:
                obstacle = self._announced(search.obstacle)
        for name, pairs in checked.items():
            self.checked[name] += pairs
        return Findings(structural, groups, _note_on_blends(anchors, checked), obstacle)

    def _nothing(self, obstacle: str) -> Findings:
        return Findings((), {}, "", self._announced(obstacle))

    def _announced(self, obstacle: str) -> str:
        """Say at once that the method gains little, and return the note on it."""
        if self._progress:
            print(f'method = "bounded" gains little here, as {obstacle}.', file=sys.stderr)
        return f'the LP was solved, and method = "bounded" gained little, as {obstacle}.'

    def _report(self, search: Search) -> None:
        if self._progress:
            settled = np.floor(1000 * (1 - search.share_open)) / 1000
            print(
                f"{len(search.solved):,} solves bound {settled:.1%} of the cases", file=sys.stderr
            )

    def _solve(
        self, model: AnchorModel, batch: Batch, variation: Variation, whole: WholeLPs
    ) -> list[NamedArrays]:
        """Solve some cases on the workers, except those that the journal has."""
        journal, prefix = self._journal, f"round {next(self._rounds)}, task "
        tasks = range(-(-len(batch) // _CASES_A_TASK))
        self._workers(
            partial(_solve_task, model, batch, variation, whole),
            [task for task in tasks if f"{prefix}{task}" not in journal.entries],
            lambda task, arrays: journal.record(f"{prefix}{task}", arrays),
        )
        anchors: list[NamedArrays] = [{} for _ in range(len(batch))]
        for task in tasks:
            for label, array in journal.entries[f"{prefix}{task}"].items():
                case, _, name = label.partition(" ")
                anchors[task * _CASES_A_TASK + int(case)][name] = array
        return anchors

    def _check(
        self, model: AnchorModel, search: Search, solved: SolvedCases, most: int, checked: Checked
    ) -> None:
        """Solve some cases that have a blend, and add both values of each output to ``checked``."""
        rows = np.flatnonzero((search.gaps >= 0) & (search.gaps <= model.tolerance))[:most]
        batch = search.candidates.select(rows)
        if not len(rows) or (system := model.common_system(batch)) is None:
            return
        blends = solved.anchors.blends(search.variation.places(system, len(rows)))
        blended = np.column_stack([blends.cost, blends.of(solved.results["outputs"])])
        for values, exact in zip(
            blended, self._solve(model, batch, search.variation, search.whole), strict=True
        ):
            if exact["status"] == Status.OK:
                optimum = [float(exact["total_cost"]), *exact["outputs"]]
                for name, *pair in zip(
                    ["total_cost", *model.blended_outputs], values, optimum, strict=True
                ):
                    checked[name].append((pair[0], pair[1]))


def _solve_task(
    model: AnchorModel, batch: Batch, variation: Variation, whole: WholeLPs, task: int
) -> NamedArrays:
    cases = batch.select(slice(task * _CASES_A_TASK, (task + 1) * _CASES_A_TASK))
    return {
        f"{case} {name}": np.asarray(array)
        for case, anchor in enumerate(model.solve_anchors(cases, variation, whole))
        for name, array in anchor.items()
    }


def _errors(pairs: list[tuple[float, float]]) -> np.ndarray:
    """Return how far each blend was off, as a share of the mean size of the values."""
    blended, exact = np.array(pairs).T
    size = np.abs(exact).mean() or np.abs(blended).mean() or 1.0
    return np.abs(blended - exact) / size


def _accuracy(checked: Checked) -> pa.Table:
    errors = [_errors(pairs) for pairs in checked.values()]
    return pa.table(
        {
            "output": pa.array(list(checked), pa.string()),
            "cases": pa.array([len(error) for error in errors], pa.int64()),
            "mean_error": pa.array([error.mean() for error in errors], pa.float64()),
            "largest_error": pa.array([error.max() for error in errors], pa.float64()),
        }
    )


def _note_on_blends(anchors: int, checked: Checked) -> str:
    note = (
        f"the plan is a blend of some of {anchors:,} solved plans. It is feasible, total_cost is "
        "its exact cost, and gap is proven. It has no prices, and its builds can differ from the "
        "optimum's by more than the gap."
    )
    if not checked:
        return note
    errors = {name: _errors(pairs) for name, pairs in checked.items()}
    others = sorted(errors.keys() - {"total_cost"}, key=lambda name: (-errors[name].mean(), name))
    listed = "; ".join(
        f"{name} {errors[name].mean():.2%} ({errors[name].max():.2%})"
        for name in ["total_cost", *others][:_MOST_NAMED]
    )
    return (
        f"{note} In {len(errors['total_cost'])} cases that were also solved as a check, the mean "
        f"(and the largest) error was: {listed}. The table accuracy has every output."
    )
