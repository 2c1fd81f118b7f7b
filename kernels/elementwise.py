"""Turns a formula on scalars into a vectorised loop over broadcast arrays.

The result is walked in tiles that fit the first-level cache. An operand that runs alongside the
result is read in place. Any other is spread into a tile-sized buffer, and only when the tile has
moved along one of its axes. So the innermost loop always sees contiguous memory, one compiled loop
serves every pattern of broadcasting, and no input is ever copied to the size of the result.

A formula built from several such loops computes each term only on the axes that it depends on.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kernels.jit import inline, kernel, leaf
from kernels.tile_loop import load, tile_loop

_TILE = 512
_LINE = 8  # floats in a cache line
_SHORTEST_FILL = 8


class Elementwise:
    """``formula(*arrays, out=None)`` on float64 arrays; ``formula.scalar`` inside other kernels."""

    def __init__(self, formula: Callable[..., float]) -> None:
        self.scalar = inline(formula)
        self.__doc__ = formula.__doc__
        self._arity = formula.__code__.co_argcount
        self._loop = _loop_over_tiles(self.scalar, self._arity)

    def __call__(self, *operands: ArrayLike, out: np.ndarray | None = None) -> np.ndarray:
        """The formula in each cell. ``out`` is C-contiguous, and the operands broadcast to it."""
        if len(operands) != self._arity:
            raise TypeError(f"{self.scalar.__name__} takes {self._arity} operands")
        arrays = [np.asarray(operand, dtype=np.float64) for operand in operands]
        shapes = tuple([array.shape for array in arrays])
        shape, steps = _plan(shapes, () if out is None else out.shape)
        if out is None:
            out = np.empty(shape)
        elif out.shape != shape or out.dtype != np.float64 or not out.flags.c_contiguous:
            raise ValueError(f"out must be a C-contiguous float64 array of shape {shape}")
        if out.size:
            self._loop(out.ravel(), steps, tuple([read_only(array) for array in arrays]))
        return out


def elementwise(formula: Callable[..., float]) -> Elementwise:
    """Decorator. The loop vectorises if the formula calls only arithmetic and inline kernels."""
    return Elementwise(formula)


def read_only(array: np.ndarray) -> np.ndarray:
    """A flat view of one Numba type, so that writable and frozen arrays share compiled code."""
    flat = array.ravel()
    flat.setflags(write=False)
    return flat


@lru_cache(maxsize=512)
def _plan(
    shapes: tuple[tuple[int, ...], ...], least: tuple[int, ...]
) -> tuple[tuple[int, ...], np.ndarray]:
    """The result's shape, and a table of each operand's step along each axis, then the lengths."""
    shape = np.broadcast_shapes(least, *shapes)
    axes = len(shape) + 1
    padded = np.array([(1,) * (axes - len(own)) + own for own in (*shapes, shape)], dtype=np.int64)
    table = np.ones_like(padded)
    table[:, :-1] = np.cumprod(padded[:, :0:-1], axis=1)[:, ::-1]
    table[padded == 1] = 0
    table[-1] = padded[-1]
    return shape, table


def _loop_over_tiles(formula: Any, arity: int) -> Any:
    fill_tile = tile_loop(formula, arity)

    def loop(out: np.ndarray, steps: np.ndarray, operands: tuple[np.ndarray, ...]) -> None:
        sources, tiles = np.empty(arity, np.int64), np.empty(arity, np.int64)
        for k in range(arity):
            sources[k] = operands[k].ctypes.data
        walk = _start_walk(steps)
        done = 0
        while done < out.size:
            count = _next_tile(done, steps, walk, sources, tiles)
            fill_tile(out, done, count, tiles)
            done += count

    # Numba names the machine code after the function, and two formulas must not share a name.
    loop.__module__ = formula.py_func.__module__
    loop.__name__ = loop.__qualname__ = f"{formula.py_func.__name__}_loop"
    return kernel(loop)


@kernel
def _start_walk(steps: np.ndarray) -> tuple:
    """A tile is ``rows`` entries of the axis ``split``, each with the ``width`` cells after it."""
    arity, shape = len(steps) - 1, steps[-1]
    split, width = len(shape) - 1, 1
    while split > 0 and width * shape[split] <= _TILE:
        width *= shape[split]
        split -= 1
    rows = min(_TILE // width, shape[split])

    # Where each cell of a tile lies in each operand, and how many cells in a row share a value.
    places = np.empty((arity, rows * width), np.int64)
    runs, held = np.empty(arity, np.int64), np.empty(arity, np.int64)
    for k in range(arity):
        places[k, 0], filled, runs[k], held[k] = 0, 1, 1, -1
        for axis in range(len(shape) - 1, split - 1, -1):
            length = rows if axis == split else shape[axis]
            for i in range(filled, filled * length):
                places[k, i] = places[k, i - filled] + steps[k, axis]
            if steps[k, axis] == 0 and runs[k] == filled:
                runs[k] *= length
            filled *= length
    memory = np.empty(arity * _TILE + _LINE)
    buffers = memory[-np.int64(memory.ctypes.data // 8) % _LINE :]
    return split, rows, width, places, runs, held, buffers


@leaf
def _next_tile(
    done: int,
    steps: np.ndarray,
    walk: tuple,
    sources: np.ndarray,
    tiles: np.ndarray,
) -> int:
    """Point ``tiles`` at each operand's values for the cells from ``done``; return how many."""
    split, rows, width, places, runs, held, buffers = walk
    arity = len(sources)
    for k in range(arity):
        tiles[k] = sources[k]
    rest, count = done // width, 0
    for axis in range(split, -1, -1):
        rest, position = divmod(rest, steps[arity, axis])
        if axis == split:
            count = min(rows, steps[arity, axis] - position) * width
        for k in range(arity):
            tiles[k] += 8 * position * steps[k, axis]

    for k in range(arity):
        if places[k, rows * width - 1] == rows * width - 1:
            continue
        start, run = tiles[k], runs[k]
        tiles[k] = buffers.ctypes.data + 8 * _TILE * k
        if held[k] == start:
            continue
        held[k] = start
        # A short tile ends its axis, and only short ones start there unless the step is zero.
        needed = count if steps[k, split] else rows * width
        if run >= _SHORTEST_FILL:
            for first in range(0, needed, run):
                value = load(start, places[k, first])
                for i in range(run):
                    buffers[np.uint64(_TILE * k + first + i)] = value
        else:
            for i in range(needed):
                buffers[np.uint64(_TILE * k + i)] = load(start, places[k, i])
    return count
