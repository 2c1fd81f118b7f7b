"""Runs a kernel that takes whole series, such as a year's prices, over broadcast arrays.

Kernels named ``*_cases`` share one layout, which needs no broadcast copies. Their first argument is
a table of row numbers, whose entry ``[case, i]`` is the row of input i for that case. The inputs
follow, each with only its distinct rows, and then the outputs, each with one row for every case.
"""

from collections.abc import Callable, Sequence
from math import prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sweep.kernels.compiler.elementwise import read_only


def as_rows(array: ArrayLike, core: int) -> np.ndarray:
    """Return a read-only float64 array in which all axes but the last ``core`` are merged."""
    array = np.asarray(array, dtype=np.float64)
    split = array.ndim - core
    return read_only(array).reshape(prod(array.shape[:split]), *array.shape[split:])


def over_cases(
    kernel: Callable[..., None],
    inputs: Sequence[tuple[Any, int]],
    outputs: Sequence[tuple[int, ...]] = ((),),
) -> list[np.ndarray]:
    """Run a ``*_cases`` kernel, and return its outputs with the broadcast axes of the cases first.

    Each input is an array and its number of core axes: the last axes, which one case takes whole.
    Each of ``outputs`` is the shape of that output for one case.
    """
    case_shapes = [np.shape(array)[: np.ndim(array) - core] for array, core in inputs]
    shape = np.broadcast_shapes(*case_shapes)
    input_rows = np.empty((*shape, len(inputs)), np.intp)
    for i, case_shape in enumerate(case_shapes):
        input_rows[..., i] = np.arange(prod(case_shape)).reshape(case_shape)
    results = [np.empty((prod(shape), *core)) for core in outputs]
    kernel(input_rows.reshape(-1, len(inputs)), *(as_rows(*pair) for pair in inputs), *results)
    return [result.reshape(shape + core) for result, core in zip(results, outputs, strict=True)]
