"""Turns a formula on scalars into a vectorised loop over broadcast arrays.

The result is walked in tiles that fit the first-level cache. An operand that runs alongside the
result is read in place. Any other is spread into a tile-sized buffer, and only when the tile has
moved along one of its axes. So the innermost loop always sees contiguous memory, one compiled loop
serves every pattern of broadcasting, and no input is ever copied to the size of the result.

A formula built from several such loops computes each term only on the axes that it depends on.
"""

from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from kernels.jit import inline, leaf
from kernels.ranges import unchecked
from kernels.tile_loop import call_tile_loop, compile_tile_loop, load, prefetch

_TILE = 1024
_LINE = 8  # floats in a cache line
_LONG = 1 << 16  # cells of an operand that is unlikely to be in the cache
_STRETCH = 64
_SHORTEST_FILL = 8
_FLOAT = 8  # bytes
_NO_RANGES = np.empty((0, 2))


class Elementwise:
    """``formula(*arrays, out=None)`` on float64 arrays; ``formula.scalar`` inside other kernels."""

    def __init__(self, formula: Callable[..., float]) -> None:
        self.scalar = inline(formula)
        self.__doc__ = formula.__doc__
        self._arity = formula.__code__.co_argcount

    def __call__(self, *operands: Any, out: np.ndarray | None = None) -> np.ndarray:
        """The formula in each cell. ``out`` is C-contiguous, and the operands broadcast to it."""
        if len(operands) != self._arity:
            raise TypeError(f"{self.scalar.__name__} takes {self._arity} operands")
        arrays = [np.asarray(operand, dtype=np.float64, order="C") for operand in operands]
        shapes = tuple([array.shape for array in arrays])
        shape, tiling = _plan(shapes, () if out is None else out.shape)
        if out is None:
            out = np.empty(shape)
        elif out.shape != shape or out.dtype != np.float64 or not out.flags.carray:
            raise ValueError(f"out must be a C-contiguous float64 array of shape {shape}")
        if not out.size:
            return out
        addresses = np.array([[array.ctypes.data for array in arrays]] * 3, dtype=np.int64)
        buffers = np.empty(self._arity * _TILE + _LINE)
        left, ranges = unchecked.get(), _NO_RANGES
        if left:
            ranges = np.array([left.get(id(array), (-np.inf, np.inf)) for array in arrays])
        inside = _walk(self._tile_loop.address, out.ravel(), addresses, buffers, ranges, *tiling)
        if left and inside:
            for array in arrays:
                if array.size == out.size:
                    left.pop(id(array), None)
        return out

    @cached_property
    def _tile_loop(self) -> Any:
        return compile_tile_loop(self.scalar, self._arity)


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
) -> tuple[tuple[int, ...], tuple[Any, ...]]:
    """The result's shape, and the last arguments of `_walk`.

    A tile is some rows of one axis, each with the ``width`` cells of all later axes.
    """
    shape = np.broadcast_shapes(least, *shapes)
    if 0 in shape:
        return shape, ()
    axes = len(shape) + 1
    padded = np.array([(1,) * (axes - len(own)) + own for own in (*shapes, shape)], dtype=np.int64)
    own, lengths = padded[:-1], padded[-1]
    steps = np.ones_like(own)
    steps[:, :-1] = np.cumprod(own[:, :0:-1], axis=1)[:, ::-1]
    steps[own == 1] = 0

    most = _TILE if len(shapes) <= 3 else _TILE // 2
    split, width = axes - 1, 1
    while split > 0 and width * lengths[split] <= most:
        split, width = split - 1, width * int(lengths[split])
    tile = (min(most // width, lengths[split]), *lengths[split + 1 :])
    # Where each cell of a tile lies in each operand, and how many cells in a row share a value.
    places = (steps[:, split:] @ np.indices(tile).reshape(len(tile), -1)).astype(np.int16)
    runs = np.where(places.any(axis=1), (places > 0).argmax(axis=1), places.shape[1])
    streams = bool(own.prod(axis=1).max() >= _LONG)
    return shape, (lengths[: split + 1], steps[:, : split + 1].copy(), width, places, runs, streams)


@leaf
def _walk(
    tile_loop: int,
    out: np.ndarray,
    addresses: np.ndarray,
    buffers: np.ndarray,
    ranges: np.ndarray,
    lengths: np.ndarray,
    steps: np.ndarray,
    width: int,
    places: np.ndarray,
    runs: np.ndarray,
    streams: bool,
) -> bool:
    """Fill ``out``, and say whether the operands that are read in place kept their ``ranges``.

    ``addresses`` has three rows: the operands, the present tile, and what each buffer holds.
    """
    sources, tiles, held = addresses[0], addresses[1], addresses[2]
    arity, full = places.shape
    split = len(lengths) - 1
    aligned = -np.int64(buffers.ctypes.data // _FLOAT) % _LINE
    done = outside = 0
    while done < out.size:
        rest = done // width
        count = min(full, (lengths[split] - rest % lengths[split]) * width)
        for k in range(arity):
            tiles[k] = sources[k]
        for axis in range(split, -1, -1):
            rest, position = divmod(rest, lengths[axis])
            for k in range(arity):
                tiles[k] += _FLOAT * position * steps[k, axis]

        for k in range(arity):
            if places[k, full - 1] == full - 1:
                if len(ranges) and (ranges[k, 0] > -np.inf or ranges[k, 1] < np.inf):
                    start, low, high = tiles[k], ranges[k, 0], ranges[k, 1]
                    for i in range(count):
                        outside += (load(start, i) < low) | (load(start, i) > high)
                continue
            start, run, buffer = tiles[k], runs[k], aligned + _TILE * k
            tiles[k] = buffers.ctypes.data + _FLOAT * buffer
            if done > 0 and held[k] == start:
                continue
            held[k] = start
            # A short tile ends its axis, and only short ones start there unless the step is zero.
            needed = count if steps[k, split] else full
            if run >= _SHORTEST_FILL:
                for first in range(0, needed, run):
                    value = load(start, places[k, first])
                    for i in range(run):
                        buffers[np.uint64(buffer + first + i)] = value
            else:
                for i in range(needed):
                    buffers[np.uint64(buffer + i)] = load(start, places[k, i])

        # While a short stretch is computed, the next tile of each long operand comes in.
        end = done + count
        while done < end:
            count = min(_STRETCH, end - done) if streams else end - done
            call_tile_loop(tile_loop, out.ctypes.data + _FLOAT * done, count, tiles.ctypes.data)
            done += count
            for k in range(arity if streams else 0):
                if places[k, full - 1] == full - 1:
                    for ahead in range(full, full + _STRETCH, _LINE):
                        prefetch(tiles[k] + _FLOAT * ahead)
                tiles[k] += _FLOAT * count
    return outside == 0
