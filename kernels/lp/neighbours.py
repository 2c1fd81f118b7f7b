"""Order cases so that each is like an earlier one, from whose solution it can start.

``points`` is shaped (features, cases), and the distance is the sum of absolute differences.
"""

import numpy as np

from sweep.kernels.compiler.jit import kernel


def nearest_neighbour_tour(points: np.ndarray) -> np.ndarray:
    """Return the order that starts at case 0, and always goes to the nearest case not yet taken."""
    return _grow(points, False)[0]


def spanning_tree(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the order in which Prim's minimum spanning tree takes the cases, and their parents.

    A case's parent is the nearest of the cases before it in that order.
    """
    return _grow(points, True)


@kernel
def _grow(points: np.ndarray, branching: bool) -> tuple[np.ndarray, np.ndarray]:
    """Take the nearest case again and again. Return the order of the cases, and their parents.

    The distance is measured to all cases taken so far if ``branching``, and else to the latest one.
    The cases not yet taken are kept together at the end of each array, so that the loops vectorise.
    """
    cases = points.shape[1]
    arranged = points.copy()
    order, parent = np.empty(cases, np.int64), np.zeros(cases, np.int64)
    distance, latest_distance = np.empty(cases, np.float32), np.empty(cases, np.float32)
    for turn in range(cases):
        order[turn] = turn
        distance[turn] = np.inf
    for taken in range(1, cases):
        best, best_parent = distance[taken:], parent[taken:]
        to_latest = latest_distance[taken:]
        for i in range(len(to_latest)):
            to_latest[i] = 0.0
        for feature in range(len(arranged)):
            of_latest, of_others = arranged[feature, taken - 1], arranged[feature, taken:]
            for i in range(len(to_latest)):
                to_latest[i] += abs(of_others[i] - of_latest)
        latest = order[taken - 1]
        for i in range(len(to_latest)):
            adopts = (to_latest[i] < best[i]) | (not branching)
            best[i], best_parent[i] = (
                (to_latest[i], latest) if adopts else (best[i], best_parent[i])
            )
        nearest, least = taken, best[0]
        for i in range(len(best)):
            if best[i] < least:
                nearest, least = taken + i, best[i]

        # Swap the nearest case to the front of those that are left.
        order[taken], order[nearest] = order[nearest], order[taken]
        parent[taken], parent[nearest] = parent[nearest], parent[taken]
        distance[nearest] = distance[taken]
        for feature in range(len(arranged)):
            moved = arranged[feature, taken]
            arranged[feature, taken] = arranged[feature, nearest]
            arranged[feature, nearest] = moved
    parent_of_case = np.empty(cases, np.int64)
    for turn in range(cases):
        parent_of_case[order[turn]] = parent[turn]
    return order, parent_of_case
