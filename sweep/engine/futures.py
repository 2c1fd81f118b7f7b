"""The futures of one decision, and running them all, a block at a time, on the engine's workers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from sweep.analysis.statistic import State
from sweep.cases.batch import Batch
from sweep.cases.design import Design
from sweep.cases.layout import CaseBlock, Layout
from sweep.engine.chunk import Receipt, Tally
from sweep.engine.ranges import RangeGuard
from sweep.models.horizon.commit.model import LEFT_OUT, Build, CommitModel
from sweep.scenarios.commitment.master import Whole
from sweep.scenarios.commitment.recourse import Recourse
from sweep.scenarios.solution import Status

Execute = Callable[[Callable[[int], Receipt], Sequence[int], Callable[[Receipt], None]], None]
_KEPT_BATCHES = 2  # of the largest size: so many small LPs are kept from trial to trial
_BASES = "bases/"


class _Part(NamedTuple):
    """Futures of a block that have the same steps, and the same model."""

    rows: np.ndarray
    columns: np.ndarray  # of the decision's builds, those that they have
    recourse: Recourse


@dataclass(eq=False)
class Futures:
    """The cases at ``points``. Arrays run over them in order, and over the ``builds``."""

    design: Design
    layout: Layout
    guard: RangeGuard
    models: Sequence[CommitModel]
    points: np.ndarray
    until: float
    one_in: int = 1  # of the blocks, for a pilot

    def __post_init__(self) -> None:
        self._kept: dict[int, list[_Part]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_kept": {}}

    @cached_property
    def cases(self) -> np.ndarray:
        spans = map(self.layout.cases_of, self.blocks)
        return np.concatenate([np.arange(span.start, span.stop) for span in spans])

    @cached_property
    def builds(self) -> dict[Build, int]:
        """Of any model, numbered. Those of one asset stand together."""
        found = dict.fromkeys(b for own in self.models for b in own.builds if b.year <= self.until)
        assets = {asset: at for at, asset in enumerate(dict.fromkeys(b[:-1] for b in found))}
        ordered = sorted(found, key=lambda build: (assets[build[:-1]], build.year))
        return {build: at for at, build in enumerate(ordered)}

    @cached_property
    def columns(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each model, which of its builds are committed, and their numbers here."""
        found = [np.array([self.builds.get(b, -1) for b in own.builds]) for own in self.models]
        return [(np.flatnonzero(own >= 0), own[own >= 0]) for own in found]

    @cached_property
    def blocks(self) -> list[CaseBlock]:
        samples, points, size = self.layout.samples, self.points, self.layout.batch_size
        apart = (np.diff(points) > 1) | (points[1:] % self.layout.points_per_name == 0)
        each = max(1, size // samples)
        return [
            CaseBlock(
                range(run[0], run[-1] + 1)[at : at + each], range(samples)[first : first + size]
            )
            for run in np.split(points, np.flatnonzero(apart) + 1)
            for at in range(0, len(run), each)
            for first in range(0, samples, size)
        ][:: self.one_in]

    def batches(self) -> Iterator[tuple[int, Batch]]:
        """The cases that are in range, with the number of their model."""
        for block in self.blocks:
            batch = self.design.batch(self.layout, block)
            for number, rows in self.guard.inside(batch):
                yield number, batch.select(rows)

    def alone(self, execute: Execute) -> State:
        """Each future with foresight; and the bounds on the builds, which all of them set."""
        found = self._run(execute, self._alone)
        for name, pick in (("lower", np.argmax), ("upper", np.argmin)):
            at = pick(found[name], axis=0)[None]
            for key in (name, f"sets_{name}"):
                found[key] = np.take_along_axis(found[key], at, axis=0)[0]
        return found

    def under(self, execute: Execute, builds: np.ndarray, bases: State, distances: bool) -> State:
        """Each future with these builds. ``bases`` are those of an earlier answer."""
        return self._run(execute, partial(self._under, builds, bases, distances))

    @np.errstate(all="ignore")
    def whole(self, case: int) -> Whole:
        point, sample = divmod(case, self.layout.samples)
        (part,) = self._parts_of(CaseBlock(range(point, point + 1), range(sample, sample + 1)))
        return Whole(*part.recourse.programme(), part.columns)

    def _run(self, execute: Execute, work: Callable[[int], State]) -> State:
        states: dict[int, State] = {}

        def collect(receipt: Receipt) -> None:
            states[receipt.chunk] = receipt.state or {}

        execute(partial(as_receipt, work), range(len(self.blocks)), collect)
        joined = {k: v for own in states.values() for k, v in own.items() if k.startswith(_BASES)}
        for key in states[0].keys() - joined.keys():
            joined[key] = np.concatenate([states[n].pop(key) for n in range(len(states))])
        return joined

    def _parts(self, number: int) -> list[_Part]:
        if number in self._kept:
            return self._kept[number]
        parts = list(self._parts_of(block := self.blocks[number]))
        room = _KEPT_BATCHES * min(model.batch_size for model in self.models)
        fits = number * len(self.layout.cases_of(block)) < room
        if fits and all(part.recourse.pivoted for part in parts):
            self._kept[number] = parts
        return parts

    def _parts_of(self, block: CaseBlock) -> Iterator[_Part]:
        batch = self.design.batch(self.layout, block)
        for at, inside in self.guard.inside(batch):
            model, (chosen, columns) = self.models[at], self.columns[at]
            for rows, system, _ in model.source.groups(batch.select(inside)):
                if not isinstance(system, str):
                    yield _Part(inside[rows], columns, model.recourse(system, len(rows), chosen))

    def _blank(self, number: int) -> tuple[State, np.ndarray]:
        count = len(self.layout.cases_of(self.blocks[number]))
        found = {"status": np.full(count, LEFT_OUT, np.uint8), "cost": np.full(count, np.nan)}
        return found, np.zeros((count, len(self.builds)))

    @np.errstate(all="ignore")
    def _alone(self, number: int) -> State:
        found, builds = self._blank(number)
        lower, upper, ratios, power = builds.copy(), builds + np.inf, builds + np.nan, np.inf
        smooth = False
        for rows, columns, recourse in self._parts(number):
            answers, own = recourse.alone(), np.ix_(rows, columns)
            found["status"][rows], found["cost"][rows] = answers.status, answers.cost
            builds[own], upper[rows] = answers.builds, 0.0  # what a scenario lacks is not built
            (lower[own], upper[own]), ratios[own] = recourse.bounds, recourse.ratios
            power, smooth = min(power, recourse.power), smooth or recourse.smooth
        failed, first = (
            found["status"] != Status.OK,
            self.layout.cases_of(self.blocks[number]).start,
        )
        builds[failed], lower[failed], upper[failed], found["cost"][failed] = 0, 0, np.inf, np.nan
        summary = {"lower": lower.max(axis=0), "sets_lower": first + lower.argmax(axis=0)}
        summary |= {"upper": upper.min(axis=0), "sets_upper": first + upper.argmin(axis=0)}
        summary |= {"least_ratio": np.fmin.reduce(ratios), "ratio": np.fmax.reduce(ratios)}
        summary |= {"sum": builds.sum(axis=0), "most": builds.max(axis=0), "power": power}
        summary["smooth"] = smooth
        return found | {key: np.asarray(value)[None] for key, value in summary.items()}

    @np.errstate(all="ignore")
    def _under(self, builds: np.ndarray, bases: State, distances: bool, number: int) -> State:
        found, slopes = self._blank(number)
        for at, (rows, columns, recourse) in enumerate(self._parts(number)):
            key = f"{_BASES}{number}/{at}"
            answers = recourse.under(builds[columns], bases.get(key), distances)
            lacking = np.delete(builds, columns).any()
            found["status"][rows] = Status.INFEASIBLE if lacking else answers.status
            found["cost"][rows], slopes[np.ix_(rows, columns)] = answers.cost, answers.slopes
            if answers.bases is not None:
                found[key] = answers.bases
        return found | {"slopes": slopes}


def take_bases(found: State) -> State:
    return {key: found.pop(key) for key in list(found) if key.startswith(_BASES)}


def as_receipt(work: Callable[[int], State], number: int) -> Receipt:
    return Receipt(number, Tally(), state=work(number))


def in_turn(
    task: Callable[[int], Receipt], numbers: Sequence[int], collect: Callable[[Receipt], None]
) -> None:
    """An ``Execute`` on the calling thread."""
    for number in numbers:
        collect(task(number))
