"""What blocks a step once the worst hours are spared. A *block* is one over the longest step."""

import numpy as np

from sweep.kernels.compiler.jit import leaf

_NO_BLOCK, _FULL_BLOCK = 0.5, 1e30  # beyond these, its size makes no difference
_ALIKE = 1 + 2e-7  # in single precision


@leaf
def spare(blocks: np.ndarray, spared: int) -> tuple[float, float]:
    """The largest block after those ``spared``, and the sum of its and their fourth powers.

    It bisects, since a dozen counts that vectorise are quicker than a heap.
    """
    low, high, beyond = _NO_BLOCK, np.inf, 0
    while beyond < spared and high > low * _ALIKE and low < _FULL_BLOCK:
        middle = min(np.sqrt(low * high), 16 * low)
        count = above(blocks, middle)
        low, high, beyond = (middle, high, beyond) if count > spared else (low, middle, count)
    limit, block, power = np.float32(high), 0.0, 0.0
    for value in blocks:
        if value > block:  # which is rare
            if value > limit:
                power += (np.float64(value) * value) * (np.float64(value) * value)
            else:
                block = np.float64(value)
    return block, power + (spared + 1 - beyond) * (block * block) * (block * block)


@leaf
def above(blocks: np.ndarray, limit: float) -> int:
    count, single = np.int32(0), np.float32(limit)
    for at in range(len(blocks)):
        count = np.int32(count + (blocks[at] > single))
    return int(count)
