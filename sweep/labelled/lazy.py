"""Runs a formula over Dask arrays, and sizes their chunks."""

from collections.abc import Mapping, Sequence
from functools import partial
from math import prod
from operator import getitem
from typing import Any

import dask.array as da
import numpy as np

from sweep.labelled.blocks import Formula, evaluate, on_this_thread
from sweep.labelled.checks import check_ranges

# Just under 32 MB, the largest block that the C allocator reuses rather than maps afresh.
CHUNK_CELLS = 4_000_000
# Chunks that the caller chose are kept up to Dask's own usual size, 128 MiB.
_LARGEST_CHUNK = 1 << 24


def balanced_chunks(lengths: Sequence[int], cells: int = CHUNK_CELLS) -> list[int]:
    """Return near-equal chunk lengths for the axes, whose product is at most ``cells``.

    Near-cubes shrink well when any of the axes is reduced, and keep each term of a formula small.
    """
    chunks = [1] * len(lengths)
    shortest_first = sorted(range(len(lengths)), key=lambda axis: lengths[axis])
    for done, axis in enumerate(shortest_first):
        longest = max(1, int((cells / prod(chunks)) ** (1 / (len(lengths) - done)) + 1e-9))
        length = max(1, lengths[axis])
        pieces = -(-length // longest)
        chunks[axis] = -(-length // pieces)
    return chunks


def evaluate_lazily(formula: Formula, arrays: Mapping[str, Any]) -> list[da.Array]:
    """Return the formula's outputs as Dask arrays.

    The range of a lazy input is checked only when it is computed.
    """
    in_memory = {name: array for name, array in arrays.items() if isinstance(array, np.ndarray)}
    check_ranges(in_memory, formula.quantities)
    scalars = {name: array for name, array in in_memory.items() if array.ndim == 0}
    arrays = {name: array for name, array in arrays.items() if name not in scalars}

    chunks = _common_chunks(formula, arrays)
    loop = tuple(f"axis {axis}" for axis in range(len(chunks)))
    arguments: list[Any] = []
    for name, array in arrays.items():
        shape = formula.loop_shape(name, array)
        core = formula.core[name]
        axes = loop[len(loop) - len(shape) :]
        loop_chunks = [
            chunks[axis] if size != 1 else (1,) for axis, size in enumerate(shape, -len(shape))
        ]
        chunked = da.from_array if name in in_memory else da.rechunk
        arguments += [chunked(array, (*loop_chunks, *(-1 for _ in core))), (*axes, *core)]

    task = partial(_evaluate_chunk, formula, scalars, tuple(arrays))
    # Each chunk of this array is a list with a block of every output, which is then taken apart.
    together = da.blockwise(
        task,
        loop,
        *arguments,
        token=formula.outputs[0].name,
        meta=_meta(loop),
        concatenate=True,
        align_arrays=False,  # they are aligned, and Dask would warn that their chunks multiply
        adjust_chunks=dict(zip(loop, chunks, strict=True)),
    )
    return [
        da.blockwise(
            getitem,
            (*loop, *output.dims),
            *(together, loop, number, None),
            new_axes={dim: formula.sizes[dim] for dim in output.dims},
            token=output.name,
            meta=_meta((*loop, *output.dims), output.dtype),
        )
        for number, output in enumerate(formula.outputs)
    ]


def _meta(axes: tuple[Any, ...], dtype: Any = np.float64) -> np.ndarray:
    """Return the empty array from which Dask learns a result's type and dimensions."""
    return np.empty((0,) * len(axes), dtype)


def _evaluate_chunk(
    formula: Formula, scalars: Mapping[str, np.ndarray], names: tuple[str, ...], *chunks: Any
) -> list[np.ndarray]:
    arrays = {name: np.asarray(chunk) for name, chunk in zip(names, chunks, strict=True)}
    with on_this_thread():
        return evaluate(formula, {**scalars, **arrays})


def _common_chunks(formula: Formula, arrays: Mapping[str, Any]) -> list[tuple[int, ...]]:
    """Return chunks for each loop axis, cut wherever any input's chunks are.

    They are cut further if one chunk of the result would be too large to hold.
    """
    shapes = {name: formula.loop_shape(name, array) for name, array in arrays.items()}
    shape = np.broadcast_shapes(*shapes.values())
    edges = [{0, length} for length in shape]
    for name, array in arrays.items():
        first = len(shape) - len(shapes[name])
        for axis, lengths in enumerate(getattr(array, "chunks", ())[: len(shapes[name])], first):
            if sum(lengths) == shape[axis]:
                edges[axis].update(np.cumsum(lengths).tolist())
    chunks = [tuple(np.diff(sorted(cuts)).tolist()) or (0,) for cuts in edges]

    longest = [max(lengths) for lengths in chunks]
    if prod(longest) * formula.values_per_cell <= _LARGEST_CHUNK:
        return chunks
    limits = balanced_chunks(longest, max(1, CHUNK_CELLS // formula.values_per_cell))
    return [
        tuple(min(limit, size - start) for size in lengths for start in range(0, size, limit))
        for lengths, limit in zip(chunks, limits, strict=True)
    ]
