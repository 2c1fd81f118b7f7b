"""How the LPs of some cases differ, found by comparing those of a few probes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sweep.scenarios.arrays import end_to_end
from sweep.scenarios.bounded.directions import Directions, deciding_entries, reproduces
from sweep.scenarios.constraints import formulate
from sweep.scenarios.programme import Programme
from sweep.scenarios.series import Series
from sweep.scenarios.system import System

_SKETCH_STEPS = (4, 12, 48)  # in a period; each is tried until the sketch tells all the directions
_CHECKED_PROBES = 3  # beside those that give the directions
_MOST_ROWS = 96  # of a tiny LP; with more, it would take about as long as a solve


class Places(NamedTuple):
    """Where some cases lie. A case that does not fit the variation is NaN."""

    costs: np.ndarray  # (case, direction)
    bounds: np.ndarray  # (case, direction)
    offset: np.ndarray  # (case,): the part of the cost that no decision changes


def bounds_of(lp: Programme) -> np.ndarray:
    """Return (..., entry): all an LP's bounds, signed so that a larger one is looser."""
    parts = (-lp.lower, lp.upper, -lp.row_lower, lp.row_upper)
    return end_to_end(parts, [part.shape[-1:] for part in parts])


def structure(system: System, lp: Programme) -> list[np.ndarray]:
    """Return all of one case that must be the same in the cases which bound each other.

    That is the matrix, which bounds are finite, the time series, and what a MWh emits.
    """
    tables = (system.buses, system.flows, system.levels)
    series = [one for table in tables for one in vars(table).values() if isinstance(one, Series)]
    return [
        *(lp.matrix.row, lp.matrix.column, lp.matrix.value, np.isfinite(bounds_of(lp))),
        *(one.shapes.profiles for one in series if one.shapes),
        system.flows.emission_factor.by_step(system.steps),
        system.levels.emission_factor,
    ]


def are_alike(one: list[np.ndarray], other: list[np.ndarray]) -> bool:
    return len(one) == len(other) and all(map(np.array_equal, one, other))


@dataclass(frozen=True, eq=False)
class Variation:
    """The directions in which the costs and the bounds of some cases vary. It is small."""

    steps: np.ndarray  # of the sketch
    matrix: np.ndarray  # the values of the sketch's matrix
    finite: np.ndarray  # which of the sketch's bounds are finite
    negative: np.ndarray  # which of the sketch's columns may be below zero
    costs: Directions
    bounds: Directions
    # (row, direction): if none of these rows rises, no cost does, or no bound is loosened.
    cost_rows: np.ndarray
    bound_rows: np.ndarray

    def places(self, system: System, cases: int) -> Places:
        """Return where the cases of a batch lie, without building their hourly arrays."""
        lp = formulate(system.take(step=self.steps)).finish()
        bounds = np.atleast_2d(bounds_of(lp))
        if lp.matrix.value.shape[-1] != len(self.matrix) or bounds.shape[1] != len(self.finite):
            return Places(
                np.full((cases, len(self.costs.basis)), np.nan),
                np.full((cases, len(self.bounds.basis)), np.nan),
                np.full(cases, np.nan),
            )
        fits = (lp.matrix.value == self.matrix).all(axis=-1)
        fits = fits & (np.isfinite(bounds) == self.finite).all(axis=-1)
        fits = fits & ((lp.lower >= 0) | self.negative).all(axis=-1)
        costs = self.costs.coordinates(np.atleast_2d(lp.cost))
        bounds = self.bounds.coordinates(bounds[:, self.finite])
        offset = (
            np.where(fits, lp.offset, np.nan) + 0.0 * costs.sum(axis=1) + 0.0 * bounds.sum(axis=1)
        )
        costs, bounds = (np.broadcast_to(part, (cases, part.shape[1])) for part in (costs, bounds))
        return Places(costs, bounds, np.broadcast_to(offset, cases))


class WholeLPs(NamedTuple):
    """The directions of a variation in the whole LP, which only the solving of cases needs."""

    structure: list[np.ndarray]
    costs: np.ndarray  # (direction, column)
    bounds: np.ndarray  # (direction, finite bound)


def find_variation(probes: System, count: int) -> tuple[Variation, WholeLPs] | None:
    """Return how a batch of ``count`` probes varies, or None if that allows no bounds."""
    first = probes.case(0)
    reference = structure(first, formulate(first).finish())
    for steps in _SKETCH_STEPS:
        try:
            return _Probes(probes, count, _sketch_steps(probes, steps), reference).variation()
        except _SketchTooSmall:
            continue
        except _NoBounds:
            break
    return None


class _SketchTooSmall(Exception):
    """The whole LP varies in a direction that the steps of the sketch do not show."""


class _NoBounds(Exception):
    """The probes differ in their structure, or in too many directions."""


def _sketch_steps(system: System, count: int) -> np.ndarray:
    """Return each period's first two steps, for the rows that link steps, and some others."""
    rng, chosen = np.random.default_rng(0), []
    for start, length in zip(system.steps.starts, system.steps.counts, strict=True):
        others = 2 + rng.permutation(max(length - 2, 0))[: count - 2]
        chosen.append(start + np.union1d(np.arange(min(length, 2)), others))
    return np.concatenate(chosen)


class _Probes:
    def __init__(
        self, probes: System, count: int, steps: np.ndarray, reference: list[np.ndarray]
    ) -> None:
        self._probes, self._count, self._steps, self._reference = probes, count, steps, reference
        self._may_be_negative: np.ndarray | bool = False

    def _whole(self, probe: int, vector: str) -> np.ndarray:
        """Return the "costs" or the finite "bounds" of a probe's whole LP."""
        system = self._probes.case(probe)
        lp = formulate(system).finish()
        if not are_alike(structure(system, lp), self._reference):
            raise _NoBounds
        self._may_be_negative = self._may_be_negative | (lp.lower < 0)
        bounds = bounds_of(lp)
        return lp.cost if vector == "costs" else bounds[np.isfinite(bounds)]

    def _spanning(self, sketches: np.ndarray, vector: str) -> tuple[Directions, np.ndarray]:
        """Return the directions of one vector, in the sketch and in the whole LP."""
        sketches = np.broadcast_to(sketches, (self._count, sketches.shape[-1]))
        if not np.isfinite(sketches).all():
            raise _NoBounds
        directions = Directions.of(sketches)
        if len(directions.basis) > min(_MOST_ROWS, self._count - _CHECKED_PROBES):
            raise _NoBounds
        vectors = directions.in_whole_lp(sketches, lambda probe: self._whole(probe, vector))
        unused = [probe for probe in range(self._count) if probe not in directions.probes]
        for probe in unused[-_CHECKED_PROBES:]:
            coordinates = directions.coordinates(sketches[[probe]])[0]
            if not reproduces(coordinates, vectors, self._whole(probe, vector)):
                raise _SketchTooSmall
        return directions, vectors

    def variation(self) -> tuple[Variation, WholeLPs]:
        sketch = formulate(self._probes.take(step=self._steps)).finish()
        sketch_bounds = np.atleast_2d(bounds_of(sketch))
        finite = np.isfinite(sketch_bounds[0])
        costs, whole_costs = self._spanning(sketch.cost, "costs")
        bounds, whole_bounds = self._spanning(sketch_bounds[:, finite], "bounds")
        # A column that may be negative gains from a dearer cost, so its cost must be met exactly.
        either_way = np.vstack([whole_costs.T, -whole_costs.T[self._may_be_negative]])
        cost_rows = deciding_entries(either_way, _MOST_ROWS)
        bound_rows = deciding_entries(whole_bounds.T, _MOST_ROWS)
        if cost_rows is None or bound_rows is None:
            raise _NoBounds
        matrix = np.atleast_2d(sketch.matrix.value)[0]
        negative = np.atleast_2d(sketch.lower).min(axis=0) < 0
        variation = Variation(
            self._steps, matrix, finite, negative, costs, bounds, cost_rows, bound_rows
        )
        return variation, WholeLPs(self._reference, whole_costs, whole_bounds)
