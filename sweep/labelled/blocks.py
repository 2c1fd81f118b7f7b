"""Runs a formula over NumPy arrays: checked, in cache-sized blocks, on all cores.

As in NumPy's generalised ufuncs, a formula needs its *core* dimensions whole, such as the years of
a cash flow. It is repeated over the other, *loop* dimensions. A *cell* is one place in those.
"""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from itertools import product
from math import prod
from typing import Any

import numba
import numpy as np

from sweep.errors import InputError
from sweep.kernels.compiler.ranges import checked_in_passing
from sweep.labelled.checks import check_ranges, usual_range
from sweep.sizes import free_memory
from sweep.vocabulary import Quantity

# Cells in a block: few enough for its terms to stay in cache, and enough to hide Python's share.
_BLOCK = 1 << 17
_BLOCK_OF_SERIES = 1 << 18  # counting each entry along the core dimensions
_BLOCK_OF_GRID = 1 << 24  # where the terms are far smaller than the result
_SURELY_FITS = 1 << 26  # bytes of results, for which it is not worth asking what memory is free

_single_threaded = ContextVar("confined", default=False)


@contextmanager
def on_this_thread() -> Iterator[None]:
    """Keep labelled functions off other threads, where the caller already uses every core."""
    token = _single_threaded.set(True)
    try:
        yield
    finally:
        _single_threaded.reset(token)


@dataclass(frozen=True)
class FormulaOutput:
    """One result of a formula.

    ``dims`` are the result's core dimensions, which come last in its array. Each maps to its
    labels, or to None if an input has the same core dimension.
    """

    name: str
    unit: str
    dims: Mapping[str, Any] = field(default_factory=dict)
    dtype: Any = np.float64


@dataclass(frozen=True)
class Formula:
    """A function of named arrays, with what must be known to run it on any block of them.

    `broadcast` explains ``fused`` and ``block``.
    """

    function: Callable[..., Any]
    outputs: tuple[FormulaOutput, ...]
    core: Mapping[str, tuple[str, ...]]  # the core dimensions of each input
    sizes: Mapping[str, int]  # the length of each core dimension
    quantities: Mapping[str, Quantity]  # the range of each input
    fused: bool
    block: int | None

    def loop_shape(self, name: str, array: Any) -> tuple[int, ...]:
        """Return the shape of the input ``name`` without its core dimensions."""
        return array.shape[: array.ndim - len(self.core[name])]

    def core_shape(self, output: FormulaOutput) -> tuple[int, ...]:
        return tuple(self.sizes[dim] for dim in output.dims)

    @property
    def values_per_cell(self) -> int:
        """The most numbers that any one output has in a cell."""
        return max(1, *(prod(self.core_shape(output)) for output in self.outputs))


def evaluate(formula: Formula, arrays: Mapping[str, np.ndarray]) -> list[np.ndarray]:
    """Return the formula's outputs, for arrays that broadcast by NumPy's rules."""
    shapes = {name: formula.loop_shape(name, array) for name, array in arrays.items()}
    shape = np.broadcast_shapes(*set(shapes.values()))
    cells = prod(shape)
    _refuse_beyond_memory(formula, cells)
    results = [np.empty(shape + formula.core_shape(out), out.dtype) for out in formula.outputs]

    # A large input is checked block by block, while the block is in the cache. A fused formula
    # checks its inputs as it reads them, since a value out of range does it no harm. Whole numbers
    # are still checked beforehand, because they may set the length of a loop.
    large = [name for name in arrays if cells and prod(shapes[name]) > _BLOCK]
    checked_by_formula = [
        name for name in large if formula.fused and not formula.quantities[name].whole
    ]
    check_ranges({name: arrays[name] for name in arrays if name not in large}, formula.quantities)
    if cells == 0:
        return results

    def fill(blocks: Sequence[tuple[slice, ...]]) -> None:
        for block in blocks:
            parts = {name: _block_of(array, shapes[name], block) for name, array in arrays.items()}
            check_ranges(
                {name: parts[name] for name in large if name not in checked_by_formula},
                formula.quantities,
            )
            ranges = {
                id(parts[name]): usual_range(formula.quantities[name])
                for name in checked_by_formula
            }
            # One array given for two inputs has two ranges, and is left to the plain check.
            same_array = len(ranges) < len(checked_by_formula)
            with checked_in_passing({} if same_array else ranges) as unproved:
                _fill_block(formula, parts, [each[block] if block else each for each in results])
            names = [
                name for name in checked_by_formula if same_array or id(parts[name]) in unproved
            ]
            check_ranges({name: parts[name] for name in names}, formula.quantities)

    _fill_on_threads(fill, _cut_into_blocks(shape, _block_cells(formula, shapes, cells)))
    return results


def evaluate_one(formula: Formula, numbers: Mapping[str, float]) -> Any:
    """Return one cell's result, without the cost of planning blocks.

    The ``numbers`` must be known to be in range.
    """
    result = np.empty((), formula.outputs[0].dtype)
    _fill_block(formula, {name: np.array(float(x)) for name, x in numbers.items()}, [result])
    return result.item()


def _fill_block(formula: Formula, parts: dict[str, np.ndarray], targets: list[np.ndarray]) -> None:
    """Write the formula's results for one block of the inputs into ``targets``."""
    with np.errstate(all="ignore"):
        if formula.fused:
            formula.function(**parts, out=targets[0])
            return
        answers = formula.function(**parts)
    for target, answer in zip(targets, answers if len(targets) > 1 else [answers], strict=True):
        target[...] = answer


def _block_of(array: np.ndarray, shape: tuple[int, ...], block: tuple[slice, ...]) -> np.ndarray:
    """Return an input's share of a block, as contiguous floats. ``shape`` is its loop shape."""
    if shape and block:
        cuts = zip(block[-len(shape) :], shape, strict=True)
        array = array[tuple([cut if length > 1 else slice(None) for cut, length in cuts])]
    return np.asarray(array, dtype=np.float64, order="C")


def _block_cells(formula: Formula, shapes: Mapping[str, tuple[int, ...]], cells: int) -> int:
    """Return the most cells for one block: to suit the cache, and give each thread work."""
    cells_per_thread = -(-cells // _threads())
    if formula.block is not None:
        return min(formula.block, max(_BLOCK, cells_per_thread))
    if formula.sizes:
        per_cell = (prod(formula.sizes[dim] for dim in dims) for dims in formula.core.values())
        return max(1, _BLOCK_OF_SERIES // max(formula.values_per_cell, *per_cell))
    is_grid = formula.fused and cells >= 8 * max(map(prod, shapes.values()))
    if is_grid:
        return max(4 * _BLOCK, min(_BLOCK_OF_GRID, cells_per_thread))
    return max(_BLOCK, min(8 * _BLOCK, cells_per_thread)) if formula.fused else _BLOCK


def _cut_into_blocks(shape: tuple[int, ...], most: int) -> list[tuple[slice, ...]]:
    """Return the slices of contiguous blocks of at most ``most`` cells, in order."""
    if prod(shape) <= most:
        return [()]
    cuts = []
    for axis, length in enumerate(shape):
        pieces = -(-length // max(1, most // prod(shape[axis + 1 :])))
        if pieces > 1:
            pieces += -pieces % _threads()  # so that the threads end together
        step = -(-length // pieces)
        cuts.append([slice(start, start + step) for start in range(0, length, step)])
    return list(product(*cuts))


def _threads() -> int:
    """Return how many threads a call may use. NUMBA_NUM_THREADS limits them."""
    return 1 if _single_threaded.get() else vars(numba.config)["NUMBA_NUM_THREADS"]


def _fill_on_threads(fill: Callable[[Sequence[Any]], None], blocks: Sequence[Any]) -> None:
    """Call ``fill`` with runs of the blocks, on several threads, until all are filled."""
    threads = min(_threads(), len(blocks))
    if threads == 1:
        fill(blocks)
        return
    # Runs of neighbouring blocks keep two threads from faulting in the same page of the result.
    step = max(1, len(blocks) // (8 * threads))
    runs = [blocks[start : start + step] for start in range(0, len(blocks), step)]
    waiting = iter(runs)

    def work() -> None:
        try:
            with on_this_thread():
                for run in waiting:
                    fill(run)
        finally:
            deque(waiting, maxlen=0)  # after a failure, the other threads take nothing more

    # This thread works too, which spares a short call the wait for one more to start and end.
    with ThreadPoolExecutor(threads - 1) as pool:
        others = [pool.submit(work) for _ in range(threads - 1)]
        work()
    for other in others:
        other.result()


def _refuse_beyond_memory(formula: Formula, cells: int) -> None:
    """Refuse a call whose results would not fit in the memory that is free."""
    needed = 8 * cells * sum(prod(formula.core_shape(output)) for output in formula.outputs)
    if needed > _SURELY_FITS and needed > (free := free_memory()):
        raise InputError(
            f"{formula.outputs[0].name} on {cells:,} cells needs {needed / 1e9:,.1f} GB, but "
            f"{free / 1e9:,.1f} GB of memory is free. Make the inputs lazy, with "
            'sweep.grid(..., chunks="auto") or .chunk(), and reduce the result before computing '
            "it; or run a study, which writes its rows to disk."
        )
