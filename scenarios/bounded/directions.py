"""The few directions in which one long vector of an LP, its costs or its bounds, varies.

Nothing here knows the study's keys. The directions are found from the LPs of some probe cases. A
case's place along them is read from its *sketch*, which is its LP on a few of the steps.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

_EXACT = 1e-10  # of an entry's largest size: a smaller difference is rounding
_MOST_DISTINCT = 40_000  # entries that are not multiples of each other


@dataclass(frozen=True, eq=False)
class Directions:
    """Orthogonal vectors whose combinations give the sketch of every case."""

    scale: np.ndarray  # (entry,): the largest size of each entry of the sketch
    basis: np.ndarray  # (direction, entry), in units of that scale
    probes: list[int]  # the probe from which each direction was made

    @classmethod
    def of(cls, sketches: np.ndarray) -> "Directions":
        """Find the directions of (probe, entry), by Gram-Schmidt with pivoting."""
        scale = np.abs(sketches).max(axis=0)
        scale = np.where(scale > 0, scale, 1.0)
        rest = sketches / scale
        basis: list[np.ndarray] = []
        probes = []
        while np.abs(rest).max(initial=0.0) > _EXACT / 100 and len(basis) < len(sketches):
            probes.append(int(np.einsum("pe,pe->p", rest, rest).argmax()))
            basis.append(rest[probes[-1]].copy())
            _remove(basis[-1], rest)
        return cls(scale, np.reshape(basis, (len(basis), len(scale))), probes)

    def coordinates(self, sketches: np.ndarray) -> np.ndarray:
        """Return (case, direction). A case that lies off the directions is NaN."""
        rest = sketches / self.scale
        coordinates = np.empty((len(rest), len(self.basis)))
        for direction, vector in enumerate(self.basis):
            coordinates[:, direction] = _remove(vector, rest)
        coordinates[~(np.abs(rest).max(axis=1, initial=0.0) <= _EXACT)] = np.nan
        return coordinates

    def in_whole_lp(self, sketches: np.ndarray, whole: Callable[[int], np.ndarray]) -> np.ndarray:
        """Return (direction, entry of the whole LP). ``whole`` gives that vector of a probe."""
        vectors = np.array([whole(probe) for probe in self.probes or [0]])[: len(self.probes)]
        coordinates = self.coordinates(sketches[self.probes])
        for direction in range(len(vectors)):
            for earlier in range(direction):
                vectors[direction] -= coordinates[direction, earlier] * vectors[earlier]
        return vectors


def _remove(vector: np.ndarray, rest: np.ndarray) -> np.ndarray:
    """Take a direction out of each row of ``rest``, and return how much of it each had."""
    # BLAS is avoided, as its rounding can depend on the number of threads.
    shares = np.einsum("pe,e->p", rest, vector) / np.einsum("e,e", vector, vector)
    rest -= shares[:, None] * vector
    return shares


def reproduces(coordinates: np.ndarray, vectors: np.ndarray, whole: np.ndarray) -> bool:
    """Return whether a case's coordinates give its whole vector, entry by entry."""
    size = np.einsum("d,de->e", np.maximum(np.abs(coordinates), 1.0), np.abs(vectors))
    error = np.abs(np.einsum("d,de->e", coordinates, vectors) - whole)
    return bool((error <= 10 * _EXACT * size).all())


def deciding_entries(entries: np.ndarray, most: int) -> np.ndarray | None:
    """Return a few rows such that, if none of them rises along a direction, no entry does.

    ``entries`` is (entry, direction). The rows are the extreme rays of their cone, scaled to a size
    of 1. Return None if there are more than ``most``.
    """
    size = np.abs(entries).sum(axis=1)
    rays = entries[size > 0] / size[size > 0, None]
    rng = np.random.default_rng(0)
    fingerprints = np.einsum("ed,d->e", rays, rng.uniform(1, 2, rays.shape[1]))
    _, distinct = np.unique(np.round(fingerprints / (_EXACT / 100)), return_index=True)
    if len(distinct) > _MOST_DISTINCT:
        return None
    # In a random order, most rays lie inside the cone of the earlier ones.
    extreme: list[np.ndarray] = []
    for ray in rays[rng.permutation(distinct)]:
        if not _lies_within(ray, extreme):
            extreme.append(ray)
        if len(extreme) > 2 * most and len(extreme := _pruned(extreme)) > most:
            return None
    extreme = _pruned(extreme)
    return np.reshape(extreme, (len(extreme), rays.shape[1])) if len(extreme) <= most else None


def _pruned(rays: list[np.ndarray]) -> list[np.ndarray]:
    needed: list[np.ndarray] = []
    for place, ray in enumerate(rays):
        if not _lies_within(ray, needed + rays[place + 1 :]):
            needed.append(ray)
    return needed


def _lies_within(ray: np.ndarray, others: list[np.ndarray]) -> bool:
    """Return whether a ray is a sum of modest, non-negative multiples of some others."""
    if not others:
        return False
    generators = np.transpose(others)
    multiples, _ = nnls(generators, ray, maxiter=100 * len(others))
    error = np.abs((generators * multiples).sum(axis=1) - ray).sum()
    return bool(error <= _EXACT and multiples.sum() <= 100)
