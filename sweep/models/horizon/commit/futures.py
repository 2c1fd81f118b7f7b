"""The futures of one decision, and solving them all on the workers, a block at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from time import monotonic
from typing import Any, NamedTuple

import numpy as np

from sweep.cases.batch import Batch
from sweep.cases.layout import CaseBlock
from sweep.models.horizon.commit.builds import LEFT_OUT, Build
from sweep.models.horizon.commit.future_model import FutureModel
from sweep.models.stage import NamedArrays, StudyCases, Workers
from sweep.scenarios.commitment.extensive import MeanOptimum, least_mean_cost
from sweep.scenarios.commitment.master import FutureLP
from sweep.scenarios.commitment.recourse import Recourse
from sweep.scenarios.solution import Status
from sweep.sizes import total_memory
from sweep.spec.overrides import SCENARIO

_CACHED_BATCHES = 2  # the small LPs of so many full batches are kept from one trial to the next
_BASES = "bases/"  # starts the name of an array that warm-starts the next trial
# More futures than fit in this are better shared among the workers than joined in one LP.
_MOST_JOINED_BYTES = 6e9


class _Group(NamedTuple):
    """Futures of one block that have the same model, and LPs of the same shape."""

    rows: np.ndarray  # within the block
    columns: np.ndarray  # which of the decision's builds these futures have
    recourse: Recourse


@dataclass(eq=False)
class Futures:
    """The cases at some points of the grid, which must share their builds up to a year.

    Arrays have a row for each of ``cases`` and a column for each of ``builds``.
    """

    study_cases: StudyCases
    models: Sequence[FutureModel]  # by variant
    points: np.ndarray
    until: float
    scenario_weights: np.ndarray | None
    one_in: int = 1  # a pilot search takes only one in so many of the blocks

    def __post_init__(self) -> None:
        self._layout = self.study_cases.layout
        self._cached_groups: dict[int, list[_Group]] = {}

    def __getstate__(self) -> dict[str, Any]:
        """Leave the cached LPs behind when the futures are sent to a cluster."""
        return vars(self) | {"_cached_groups": {}}

    @cached_property
    def cases(self) -> np.ndarray:
        """The number of each future among the study's cases, in ascending order."""
        spans = map(self._layout.cases_of, self.blocks)
        return np.concatenate([np.arange(span.start, span.stop) for span in spans])

    @cached_property
    def builds(self) -> dict[Build, int]:
        """The committed builds of all the variants, numbered by asset and then by year."""
        builds = dict.fromkeys(
            build for model in self.models for build in model.builds if build.year <= self.until
        )
        assets = dict.fromkeys(build.asset for build in builds)
        asset_number = {asset: number for number, asset in enumerate(assets)}
        ordered = sorted(builds, key=lambda build: (asset_number[build.asset], build.year))
        return {build: number for number, build in enumerate(ordered)}

    @cached_property
    def columns(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each model, the numbers of its committed builds: in the model, and in ``builds``."""
        columns = []
        for model in self.models:
            numbers = np.array([self.builds.get(build, -1) for build in model.builds])
            columns.append((np.flatnonzero(numbers >= 0), numbers[numbers >= 0]))
        return columns

    @cached_property
    def nominal(self) -> np.ndarray:
        """How much of each build stands already, in the variant that has the least of it."""
        nominal = np.full(len(self.builds), np.inf)
        for model, (in_model, in_decision) in zip(self.models, self.columns, strict=True):
            nominal[in_decision] = np.minimum(nominal[in_decision], model.nominal[in_model])
        return nominal

    @cached_property
    def blocks(self) -> list[CaseBlock]:
        """The futures, cut into blocks of at most the batch size. A block is one worker's task."""
        layout = self._layout
        samples = range(layout.samples)
        points_per_block = max(1, layout.batch_size // layout.samples)
        # A block's points must be consecutive, and must all belong to one variant.
        starts_run = (np.diff(self.points) > 1) | (self.points[1:] % layout.points_per_name == 0)
        blocks = []
        for run in np.split(self.points, np.flatnonzero(starts_run) + 1):
            points = range(run[0], run[-1] + 1)
            for point in range(0, len(points), points_per_block):
                for sample in range(0, len(samples), layout.batch_size):
                    block_points = points[point : point + points_per_block]
                    block_samples = samples[sample : sample + layout.batch_size]
                    blocks.append(CaseBlock(block_points, block_samples))
        return blocks[:: self.one_in]

    def weighted_batches(self) -> Iterator[tuple[int, Batch, np.ndarray]]:
        """Yield the futures that are in range, in batches, each with its variant and weights."""
        for block in self.blocks:
            for variant, _, batch in self.study_cases.in_range(self.study_cases.batch(block)):
                if self.scenario_weights is None:
                    weights = self.models[variant].weights(batch)
                else:
                    weights = self.scenario_weights[batch.values[SCENARIO].astype(int)]
                yield variant, batch, weights

    def alone(self, workers: Workers) -> NamedArrays:
        """Solve each future with foresight, which lets it choose builds of its own.

        ``status`` and ``cost`` have an entry for each future. ``lower`` and ``upper`` are the
        tightest bounds that any future puts on each build, and ``sets_lower`` and ``sets_upper``
        the cases that do so. The other arrays have a row for each block: see ``_block_alone``.
        """
        results = self._for_all_blocks(workers, self._block_alone)
        for bound, tightest in (("lower", np.argmax), ("upper", np.argmin)):
            block = tightest(results[bound], axis=0)[None]
            for key in (bound, f"sets_{bound}"):
                results[key] = np.take_along_axis(results[key], block, axis=0)[0]
        return results

    def under(
        self, workers: Workers, builds: np.ndarray, bases: NamedArrays, distances: bool
    ) -> NamedArrays:
        """Solve each future with these builds, for its ``status``, ``cost`` and ``slopes``.

        The result also holds warm starts, which ``take_bases`` takes out for the ``bases`` of a
        later call. With ``distances``, the cost of a future that the builds leave without a plan
        is their distance from the nearest builds that would give it one.
        """
        return self._for_all_blocks(workers, partial(self._block_under, builds, bases, distances))

    @np.errstate(all="ignore")
    def programme(self, case: int) -> FutureLP:
        """Return the whole LP of one future, for the master problem to hold."""
        (group,) = self._make_groups(self.study_cases.case(case))
        return FutureLP(*group.recourse.programme(), group.columns)

    def least_mean_cost(self, cases: np.ndarray, weights: np.ndarray) -> MeanOptimum | None:
        """Solve some futures as one LP, if the interior point method suits them and they fit."""
        programmes, counts = [], []
        for case in cases.tolist():
            (group,) = self._make_groups(self.study_cases.case(case))
            recourse = group.recourse
            if recourse.interior is None or len(group.columns) < len(self.builds):
                return None
            if recourse.interior.memory * len(cases) > min(_MOST_JOINED_BYTES, total_memory() / 2):
                return None
            programmes.append(FutureLP(*recourse.programme(), group.columns))
            counts.append(recourse.system.steps.counts)
        deadline = monotonic() + recourse.time_limit * len(cases)
        return least_mean_cost(programmes, np.concatenate(counts), weights, deadline)

    def _for_all_blocks(self, workers: Workers, task: Callable[[int], NamedArrays]) -> NamedArrays:
        """Run a task for each block, and join the arrays in the order of the blocks."""
        by_block: dict[int, NamedArrays] = {}
        blocks = range(len(self.blocks))
        workers(task, blocks, by_block.__setitem__)
        bases: NamedArrays = {}
        for arrays in by_block.values():
            bases |= take_bases(arrays)
        # Each block's array is dropped as it is joined, since the slopes can fill much memory.
        return bases | {
            key: np.concatenate([by_block[block].pop(key) for block in blocks])
            for key in list(by_block[0])
        }

    def _groups(self, block: int) -> list[_Group]:
        """Return the groups of a block. Small LPs are cached, as making them takes much time."""
        if block in self._cached_groups:
            return self._cached_groups[block]
        groups = list(self._make_groups(self.study_cases.batch(self.blocks[block])))
        room = _CACHED_BATCHES * min(model.batch_size for model in self.models)
        fits = block * len(self._layout.cases_of(self.blocks[block])) < room
        if fits and all(group.recourse.pivoted for group in groups):
            self._cached_groups[block] = groups
        return groups

    def _make_groups(self, batch: Batch) -> Iterator[_Group]:
        for variant, variant_rows, variant_batch in self.study_cases.in_range(batch):
            model = self.models[variant]
            in_model, in_decision = self.columns[variant]
            for rows, system, _ in model.source.groups(variant_batch):
                if not isinstance(system, str):  # text says why these cases have no system
                    recourse = model.recourse(system, len(rows), in_model)
                    yield _Group(variant_rows[rows], in_decision, recourse)

    @np.errstate(all="ignore")
    def _block_alone(self, block: int) -> NamedArrays:
        """Solve a block's futures with foresight, and sum up what they say about the builds."""
        cases = self._layout.cases_of(self.blocks[block])
        shape = (len(cases), len(self.builds))
        status = np.full(len(cases), LEFT_OUT, np.uint8)
        cost = np.full(len(cases), np.nan)
        builds = np.zeros(shape)
        lower = np.zeros(shape)
        upper = np.full(shape, np.inf)
        durations = np.full(shape, np.nan)
        power = np.inf
        smooth = False
        for rows, columns, recourse in self._groups(block):
            answers = recourse.alone()
            cells = np.ix_(rows, columns)
            status[rows] = answers.status
            cost[rows] = answers.cost
            builds[cells] = answers.builds
            upper[rows] = 0.0  # what a scenario lacks cannot be built
            lower[cells], upper[cells] = recourse.bounds
            durations[cells] = recourse.ratios
            power = min(power, recourse.power)
            smooth = smooth or recourse.smooth
        failed = status != Status.OK
        cost[failed] = np.nan
        builds[failed] = 0
        lower[failed] = 0
        upper[failed] = np.inf
        summary = {
            "lower": lower.max(axis=0),
            "sets_lower": cases.start + lower.argmax(axis=0),
            "upper": upper.min(axis=0),
            "sets_upper": cases.start + upper.argmin(axis=0),
            "shortest_duration": np.fmin.reduce(durations),
            "longest_duration": np.fmax.reduce(durations),
            "sum_built": builds.sum(axis=0),
            "most_built": builds.max(axis=0),
            "power": power,
            "smooth": smooth,
        }
        one_row = {key: np.asarray(value)[None] for key, value in summary.items()}
        return {"status": status, "cost": cost, **one_row}

    @np.errstate(all="ignore")
    def _block_under(
        self, builds: np.ndarray, bases: NamedArrays, distances: bool, block: int
    ) -> NamedArrays:
        """Solve a block's futures with the builds fixed."""
        count = len(self._layout.cases_of(self.blocks[block]))
        status = np.full(count, LEFT_OUT, np.uint8)
        cost = np.full(count, np.nan)
        slopes = np.zeros((count, len(self.builds)))
        new_bases = {}
        for group, (rows, columns, recourse) in enumerate(self._groups(block)):
            key = f"{_BASES}{block}/{group}"
            answers = recourse.under(builds[columns], bases.get(key), distances)
            builds_what_it_lacks = np.delete(builds, columns).any()
            status[rows] = Status.INFEASIBLE if builds_what_it_lacks else answers.status
            cost[rows] = answers.cost
            slopes[np.ix_(rows, columns)] = answers.slopes
            if answers.bases is not None:
                new_bases[key] = answers.bases
        return {"status": status, "cost": cost, "slopes": slopes, **new_bases}


def take_bases(results: NamedArrays) -> NamedArrays:
    """Remove the warm starts from a result of ``Futures.under``, and return them."""
    return {key: results.pop(key) for key in list(results) if key.startswith(_BASES)}
