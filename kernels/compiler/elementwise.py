"""Turns a formula on scalars into a vectorised loop over broadcast arrays.

No input is ever copied to the size of the result. There are two ways to walk it:

- In tiles that fit the first-level cache. An operand that runs alongside the result is read in
  place. Any other is spread into a tile-sized buffer, and only when the tile has moved along one of
  its axes. So one compiled loop serves every pattern of broadcasting.
- In rows, with no buffers, by a loop compiled for the operands that vary along a row. That is
  faster, and worth the wait to compile it if the result is large and its rows are long.

A formula built from several such loops computes each term only on the axes that it depends on.
"""

import threading
from collections.abc import Callable
from functools import lru_cache
from math import prod
from typing import Any

import numpy as np

from sweep.kernels.compiler import tile_loop
from sweep.kernels.compiler.interpreter import INTERPRETED
from sweep.kernels.compiler.jit import inline, kernel
from sweep.kernels.compiler.ranges import unchecked
from sweep.kernels.compiler.tile_loop import (
    ADDRESS,
    HIGH,
    LOW,
    ROW_STEP,
    call_tile_loop,
    load_float,
)

_TILE = 1024  # cells: the tiles of three operands and of the result fit the first-level cache
_LINE = 8  # floats in a cache line
_SHORTEST_FILL = 8  # cells with one value, from which a buffer is filled and not gathered
_LARGE = 1 << 18  # cells, above which a result is worth compiling a loop for its rows
_LONG_ROW = 16  # cells, from which a row fills the vector registers
_FLOAT = 8  # bytes
_NUMBERS = frozenset({float, np.float64})
_compiling = threading.Lock()

Shape = tuple[int, ...]


class Elementwise:
    """A formula on scalars that is called on float64 arrays. Kernels call its ``scalar``."""

    def __init__(self, formula: Callable[..., float], interleave: int = 4) -> None:
        self._interleave = interleave
        self.scalar = inline(formula)
        self.__doc__ = formula.__doc__
        self._arity = formula.__code__.co_argcount
        self._loops: dict[tuple[tuple[bool, ...], bool], Any] = {}

    def __call__(self, *operands: Any, out: np.ndarray | None = None) -> np.ndarray:
        """Evaluate the formula in each cell. The operands broadcast to a C-contiguous ``out``."""
        if len(operands) != self._arity:
            raise TypeError(f"{self.scalar.__name__} takes {self._arity} operands")
        if _NUMBERS.issuperset(map(type, operands)) and (out is None or out.shape == ()):
            return self._on_numbers(operands, out)
        arrays = [np.asarray(operand, dtype=np.float64, order="C") for operand in operands]
        shapes = tuple([array.shape for array in arrays])
        shape, varying, walk = _plan(shapes, () if out is None else out.shape)
        if out is None:
            out = np.empty(shape)
        elif out.shape != shape or out.dtype != np.float64 or not out.flags.carray:
            raise ValueError(f"out must be a C-contiguous float64 array of shape {shape}")
        if not out.size:
            return out
        if INTERPRETED:
            ufunc = np.frompyfunc(self.scalar, self._arity, 1)
            with np.errstate(all="ignore"):
                return ufunc(*arrays, out=out, casting="unsafe")
        return self._walk(arrays, out, varying, walk)

    def _on_numbers(self, operands: tuple[float, ...], out: np.ndarray | None) -> Any:
        """Evaluate the formula on plain numbers, which need no loop."""
        value = np.float64(self.scalar(*map(float, operands)))
        if out is None:
            return value
        out[()] = value
        return out

    def _walk(self, arrays: list[np.ndarray], out: np.ndarray, varying: Any, walk: Any) -> Any:
        """Fill ``out`` in tiles or in rows. ``varying`` and ``walk`` come from `_plan`."""
        sources = np.array([array.ctypes.data for array in arrays], dtype=np.int64)
        table = np.zeros((HIGH + 1, self._arity), dtype=np.int64)
        if varying is None:
            loop = self.loop((True,) * self._arity, False).address
            buffers = np.empty(self._arity * _TILE + _LINE)
            _walk_tiles(loop, out.ravel(), sources, table, buffers, *walk)
            return out
        to_check = unchecked.get() or {}
        checked = {id(array) for array in arrays if array.size == out.size} & to_check.keys()
        ranges = [to_check[id(a)] if id(a) in checked else (-np.inf, np.inf) for a in arrays]
        table.view(np.float64)[[LOW, HIGH]] = np.transpose(ranges)
        loop = self.loop(varying, bool(checked)).address
        out_of_range = _walk_rows(loop, out.ravel(), sources, table, *walk)
        if not out_of_range:
            for key in checked:
                del to_check[key]
        return out

    def loop(self, varying: tuple[bool, ...], checked: bool) -> Any:
        """Return the formula's loop, which `tile_loop.compile_tile_loop` makes on first use."""
        if (varying, checked) not in self._loops:
            with _compiling:
                if (varying, checked) not in self._loops:
                    loop = tile_loop.compile_tile_loop(
                        self.scalar, self._interleave, varying, checked
                    )
                    self._loops[varying, checked] = loop
        return self._loops[varying, checked]


def elementwise(formula: Callable[..., float]) -> Elementwise:
    """Make a formula take arrays. It vectorises if it uses only arithmetic and inline kernels."""
    return Elementwise(formula)


def long_chain(formula: Callable[..., float]) -> Elementwise:
    """Like `elementwise`, for a chain of operations so long that more vectors must interleave."""
    return Elementwise(formula, interleave=8)


def read_only(array: np.ndarray) -> np.ndarray:
    """Return a flat, read-only view, so that writable and frozen arrays share compiled code."""
    flat = array.ravel()
    flat.setflags(write=False)
    return flat


@lru_cache(maxsize=512)
def _plan(
    shapes: tuple[Shape, ...], least: Shape
) -> tuple[Shape, tuple[bool, ...] | None, tuple[Any, ...]]:
    """Plan the walk over operands of these shapes, for a result of at least the shape ``least``.

    Returns the result's shape; which operands vary along a row, or None for a walk in tiles; and
    the last arguments of `_walk_rows` or `_walk_tiles`.
    """
    shape = np.broadcast_shapes(least, *shapes)
    if 0 in shape:
        return shape, None, ()
    lengths, steps = _merged_axes(shapes, shape)
    if prod(shape) > _LARGE and lengths[-1] >= _LONG_ROW:
        return shape, tuple((steps[:, -1] > 0).tolist()), (lengths, steps)

    # A tile is some rows of one axis, each with the ``width`` cells of all later axes.
    tile_cells = _TILE if len(shapes) <= 3 else _TILE // 2
    split = len(lengths) - 1
    width = 1
    while split > 0 and width * lengths[split] <= tile_cells:
        width *= int(lengths[split])
        split -= 1
    tile = (min(tile_cells // width, lengths[split]), *lengths[split + 1 :])
    # Where each cell of a tile lies in each operand, and how many cells in a row share a value.
    places = (steps[:, split:] @ np.indices(tile).reshape(len(tile), -1)).astype(np.int16)
    runs = np.where(places.any(axis=1), (places > 0).argmax(axis=1), places.shape[1])
    return shape, None, (lengths[: split + 1], steps[:, : split + 1].copy(), width, places, runs)


def _merged_axes(shapes: tuple[Shape, ...], shape: Shape) -> tuple[np.ndarray, np.ndarray]:
    """Return the lengths of two or more axes, and each operand's step along them, in cells.

    Neighbouring axes along which the same operands vary become one.
    """
    padded = np.array([(1,) * (len(shape) - len(axes)) + axes for axes in shapes], dtype=np.int64)
    lengths = [1, 1]
    varies = [(False,) * len(shapes)] * 2
    for axis, length in enumerate(shape):
        pattern = tuple(padded[:, axis] > 1)
        if length > 1 and pattern != varies[-1]:
            lengths.append(1)
            varies.append(pattern)
        lengths[-1] *= length
    along = np.array(varies).T
    operand_lengths = np.where(along, lengths, 1)
    steps = np.ones_like(operand_lengths, order="C")
    steps[:, :-1] = np.cumprod(operand_lengths[:, :0:-1], axis=1)[:, ::-1]
    return np.array(lengths), np.ascontiguousarray(steps * along)


@inline
def _move_to(
    place: int, lengths: np.ndarray, steps: np.ndarray, sources: np.ndarray, table: np.ndarray
) -> None:
    """Point the table at each operand's cell for ``place``, a flat index over ``lengths``."""
    for k in range(len(sources)):
        table[ADDRESS, k] = sources[k]
    for axis in range(len(lengths) - 1, -1, -1):
        place, position = divmod(place, lengths[axis])
        for k in range(len(sources)):
            table[ADDRESS, k] += _FLOAT * position * steps[k, axis]


@kernel
def _walk_rows(
    loop: int,
    out: np.ndarray,
    sources: np.ndarray,
    table: np.ndarray,
    lengths: np.ndarray,
    steps: np.ndarray,
) -> bool:
    """Fill ``out`` row by row, and return whether the loop met a value out of range."""
    rows, count = lengths[-2], lengths[-1]
    for k in range(len(sources)):
        table[ROW_STEP, k] = _FLOAT * steps[k, -2]
    outside = 0
    for place in range(out.size // (rows * count)):
        _move_to(place, lengths[:-2], steps, sources, table)
        target = out.ctypes.data + _FLOAT * place * rows * count
        outside |= call_tile_loop(loop, target, rows, count, table.ctypes.data)
    return outside != 0


@kernel
def _walk_tiles(
    loop: int,
    out: np.ndarray,
    sources: np.ndarray,
    table: np.ndarray,
    buffers: np.ndarray,
    lengths: np.ndarray,
    steps: np.ndarray,
    width: int,
    places: np.ndarray,
    runs: np.ndarray,
) -> None:
    """Fill ``out`` tile by tile, spreading into ``buffers`` the operands that are broadcast.

    A tile is some steps along the last axis of ``lengths``, each of ``width`` cells. Cell i of a
    tile lies ``places[k, i]`` cells after the tile's start in operand k, where ``runs[k]`` cells in
    a row share a value.
    """
    tiles = table[ADDRESS]
    # Tiles are not checked, which frees LOW for the address from which each buffer was filled.
    held = table[LOW]
    arity, full = places.shape
    split = len(lengths) - 1
    aligned = -np.int64(buffers.ctypes.data // _FLOAT) % _LINE
    done = 0
    while done < out.size:
        count = min(full, (lengths[split] - done // width % lengths[split]) * width)
        _move_to(done // width, lengths, steps, sources, table)
        for k in range(arity):
            if places[k, full - 1] == full - 1:
                continue  # this operand runs alongside the result, and is read in place
            start = tiles[k]
            run = runs[k]
            buffer = aligned + _TILE * k
            tiles[k] = buffers.ctypes.data + _FLOAT * buffer
            if done > 0 and held[k] == start:
                continue
            held[k] = start
            # A short tile ends its axis, and only short ones start there unless the step is zero.
            needed = count if steps[k, split] else full
            if run >= _SHORTEST_FILL:
                for first in range(0, needed, run):
                    value = load_float(start, places[k, first])
                    for i in range(run):
                        buffers[np.uint64(buffer + first + i)] = value
            else:
                for i in range(needed):
                    buffers[np.uint64(buffer + i)] = load_float(start, places[k, i])
        call_tile_loop(loop, out.ctypes.data + _FLOAT * done, 1, count, table.ctypes.data)
        done += count
