"""An order of cases in which each is like the one before."""

import numpy as np

from kernels.jit import kernel


@kernel
def nearest_neighbour_tour(points: np.ndarray) -> np.ndarray:
    """From the first column of ``points`` (inputs, cases), always to the nearest one left."""
    left = points.copy()
    count = points.shape[1]
    order, distance = np.arange(count), np.empty(count, points.dtype)
    for done in range(1, count):
        ahead = distance[done:]
        ahead[:] = 0
        for axis in range(len(left)):
            here, others = left[axis, done - 1], left[axis, done:]
            for i in range(len(ahead)):
                ahead[i] += abs(others[i] - here)
        nearest, least = done, ahead[0]
        for i in range(len(ahead)):
            if ahead[i] < least:
                nearest, least = done + i, ahead[i]
        order[done], order[nearest] = order[nearest], order[done]
        for axis in range(len(left)):
            left[axis, done], left[axis, nearest] = left[axis, nearest], left[axis, done]
    return order
