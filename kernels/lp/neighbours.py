"""Orders of cases in which each is like an earlier one. ``points`` is (features, cases)."""

import numpy as np

from sweep.kernels.compiler.jit import kernel


def nearest_neighbour_tour(points: np.ndarray) -> np.ndarray:
    """From the first case, always to the nearest one that is left."""
    return _grow(points, False)[0]


def spanning_tree(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Prim's order of the shortest tree, and each case's parent: the nearest one before it."""
    return _grow(points, True)


@kernel
def _grow(points: np.ndarray, branching: bool) -> tuple[np.ndarray, np.ndarray]:
    """The cases that are left are kept together at the end, so that the loops vectorise."""
    left, count = points.copy(), points.shape[1]
    order, parent = np.empty(count, np.int64), np.zeros(count, np.int64)
    distance, new = np.empty(count, np.float32), np.empty(count, np.float32)
    for turn in range(count):
        order[turn], distance[turn] = turn, np.inf
    for done in range(1, count):
        best, source, ahead = distance[done:], parent[done:], new[done:]
        for i in range(len(ahead)):
            ahead[i] = 0.0
        for axis in range(len(left)):
            here, others = left[axis, done - 1], left[axis, done:]
            for i in range(len(ahead)):
                ahead[i] += abs(others[i] - here)
        latest = order[done - 1]
        for i in range(len(ahead)):
            nearer = (ahead[i] < best[i]) | (not branching)
            best[i], source[i] = (ahead[i], latest) if nearer else (best[i], source[i])
        nearest, least = done, best[0]
        for i in range(len(best)):
            if best[i] < least:
                nearest, least = done + i, best[i]
        order[done], order[nearest] = order[nearest], order[done]
        parent[done], parent[nearest] = parent[nearest], parent[done]
        distance[nearest] = distance[done]
        for axis in range(len(left)):
            left[axis, done], left[axis, nearest] = left[axis, nearest], left[axis, done]
    parents = np.empty(count, np.int64)
    for turn in range(count):
        parents[order[turn]] = parent[turn]
    return order, parents
