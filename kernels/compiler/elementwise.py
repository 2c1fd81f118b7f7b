"""Turns a formula on scalars into a vectorised loop over broadcast arrays.

No input is ever copied to the size of the result. There are two ways to walk it:

- In tiles that fit the first-level cache. An operand that runs alongside the result is read in
  place. Any other is spread into a tile-sized buffer, and only when the tile has moved along one of
  its axes. So one compiled loop serves every pattern of broadcasting.
- In rows, with no buffers, by a loop compiled for the operands that vary along a row. That is
  faster, and worth the wait to compile it if the result is large and its rows are long.

A formula built from several such loops computes each term only on the axes that it depends on.
"""

import ctypes
import threading
from collections.abc import Callable
from functools import cached_property, lru_cache
from math import prod
from typing import Any

import numba
import numpy as np

from sweep.kernels.compiler.fallback import fall_back, reasons
from sweep.kernels.compiler.internals import tile_loop
from sweep.kernels.compiler.internals.tile_loop import ADDRESS, HIGH, LOW, ROW_STEP
from sweep.kernels.compiler.jit import INTERPRETED, inline, instruction, leaf
from sweep.kernels.compiler.plain import plain_first
from sweep.kernels.compiler.ranges import unchecked

_TILE = 1024
_LINE = 8  # floats in a cache line
_SHORTEST_FILL = 8
_LARGE = 1 << 18
_LONG_ROW = 16
_FLOAT = 8  # bytes
_NUMBERS = frozenset({float, np.float64})
_compiling = threading.Lock()

_TileLoop = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_int64] * 4)
Shape = tuple[int, ...]


class Elementwise:
    """``formula(*arrays, out=None)`` on float64 arrays; ``formula.scalar`` inside other kernels."""

    def __init__(self, formula: Callable[..., float], woven: int = 4) -> None:
        self._woven = woven
        self.scalar = inline(formula)
        self.__doc__ = formula.__doc__
        self._arity = formula.__code__.co_argcount
        self._loops: dict[tuple[tuple[bool, ...], bool], Any] = {}

    def __call__(self, *operands: Any, out: np.ndarray | None = None) -> np.ndarray:
        """The formula in each cell. ``out`` is C-contiguous, and the operands broadcast to it."""
        if len(operands) != self._arity:
            raise TypeError(f"{self.scalar.__name__} takes {self._arity} operands")
        if _NUMBERS.issuperset(map(type, operands)) and (out is None or out.shape == ()):
            return self._one(operands, out)
        arrays = [np.asarray(operand, dtype=np.float64, order="C") for operand in operands]
        shapes = tuple([array.shape for array in arrays])
        shape, varying, walk = _plan(shapes, () if out is None else out.shape)
        if out is None:
            out = np.empty(shape)
        elif out.shape != shape or out.dtype != np.float64 or not out.flags.carray:
            raise ValueError(f"out must be a C-contiguous float64 array of shape {shape}")
        if not out.size:
            return out
        if not reasons:
            try:
                return self._walk(arrays, out, varying, walk)
            except Exception as error:
                fall_back(error)
        with np.errstate(all="ignore"):
            return self._ufunc(*arrays, out=out, casting="unsafe")

    def _one(self, operands: tuple[float, ...], out: np.ndarray | None) -> Any:
        """Plain numbers need no loop, and no wait for one to compile."""
        value = np.float64(self.scalar(*map(float, operands)))
        if out is None:
            return value
        out[()] = value
        return out

    @cached_property
    def _ufunc(self) -> Any:
        if INTERPRETED:
            return np.frompyfunc(self.scalar, self._arity, 1)
        signature = numba.float64(*[numba.float64] * self._arity)
        return numba.vectorize([signature], fastmath={"contract"})(self.scalar.py_func)

    def _walk(self, arrays: list[np.ndarray], out: np.ndarray, varying: Any, walk: Any) -> Any:
        sources = np.array([array.ctypes.data for array in arrays], dtype=np.int64)
        table = np.zeros((HIGH + 1, self._arity), dtype=np.int64)
        if varying is None:
            loop = self.loop((True,) * self._arity, False)
            buffers = np.empty(self._arity * _TILE + _LINE)
            _walk_tiles(loop, out.ravel(), sources, table, buffers, *walk)
            return out
        left = unchecked.get() or {}
        checked = {id(array) for array in arrays if array.size == out.size} & left.keys()
        ranges = [left[id(a)] if id(a) in checked else (-np.inf, np.inf) for a in arrays]
        table.view(np.float64)[[LOW, HIGH]] = np.transpose(ranges)
        if not _walk_rows(self.loop(varying, bool(checked)), out.ravel(), sources, table, *walk):
            for key in checked:
                del left[key]
        return out

    def loop(self, varying: tuple[bool, ...], checked: bool) -> int:
        """The address of a compiled loop, which is good for as long as the loop is kept."""
        if (varying, checked) not in self._loops:
            with _compiling:
                if (varying, checked) not in self._loops:
                    loop = tile_loop.compile_tile_loop(self.scalar, self._woven, varying, checked)
                    self._loops[varying, checked] = loop
        return int(self._loops[varying, checked].address)


def elementwise(formula: Callable[..., float]) -> Elementwise:
    """Decorator. The loop vectorises if the formula calls only arithmetic and inline kernels."""
    return Elementwise(formula)


def long_chain(formula: Callable[..., float]) -> Elementwise:
    """Like `elementwise`, for a formula so long that it takes more vectors to fill the waits."""
    return Elementwise(formula, woven=8)


def read_only(array: np.ndarray) -> np.ndarray:
    """A flat view of one Numba type, so that writable and frozen arrays share compiled code."""
    flat = array.ravel()
    flat.setflags(write=False)
    return flat


@lru_cache(maxsize=512)
def _plan(
    shapes: tuple[Shape, ...], least: Shape
) -> tuple[Shape, tuple[bool, ...] | None, tuple[Any, ...]]:
    """The result's shape, which operands vary along a row, and the last arguments of the walk.

    For a walk in tiles, the second is None.
    """
    shape = np.broadcast_shapes(least, *shapes)
    if 0 in shape:
        return shape, None, ()
    lengths, steps = _merged_axes(shapes, shape)
    if prod(shape) > _LARGE and lengths[-1] >= _LONG_ROW:
        return shape, tuple((steps[:, -1] > 0).tolist()), (lengths, steps)

    # A tile is some rows of one axis, each with the ``width`` cells of all later axes.
    most = _TILE if len(shapes) <= 3 else _TILE // 2
    split, width = len(lengths) - 1, 1
    while split > 0 and width * lengths[split] <= most:
        split, width = split - 1, width * int(lengths[split])
    tile = (min(most // width, lengths[split]), *lengths[split + 1 :])
    # Where each cell of a tile lies in each operand, and how many cells in a row share a value.
    places = (steps[:, split:] @ np.indices(tile).reshape(len(tile), -1)).astype(np.int16)
    runs = np.where(places.any(axis=1), (places > 0).argmax(axis=1), places.shape[1])
    return shape, None, (lengths[: split + 1], steps[:, : split + 1].copy(), width, places, runs)


def _merged_axes(shapes: tuple[Shape, ...], shape: Shape) -> tuple[np.ndarray, np.ndarray]:
    """The lengths of two or more axes, and each operand's step along them, in cells.

    Neighbouring axes along which the same operands vary become one.
    """
    padded = np.array([(1,) * (len(shape) - len(own)) + own for own in shapes], dtype=np.int64)
    lengths, varies = [1, 1], [(False,) * len(shapes)] * 2
    for axis, length in enumerate(shape):
        pattern = tuple(padded[:, axis] > 1)
        if length > 1 and pattern != varies[-1]:
            lengths.append(1)
            varies.append(pattern)
        lengths[-1] *= length
    along = np.array(varies).T
    own = np.where(along, lengths, 1)
    steps = np.ones_like(own, order="C")
    steps[:, :-1] = np.cumprod(own[:, :0:-1], axis=1)[:, ::-1]
    return np.array(lengths), np.ascontiguousarray(steps * along)


@instruction(tile_loop.load)
def _load(address: int, index: int) -> float:
    return ctypes.c_double.from_address(int(address) + _FLOAT * int(index)).value


@instruction(tile_loop.call_tile_loop)
def _call_loop(loop: int, target: int, rows: int, count: int, table: int) -> int:
    return int(_TileLoop(loop)(int(target), int(rows), int(count), int(table)))


@inline
def _move_to(
    place: int, lengths: np.ndarray, steps: np.ndarray, sources: np.ndarray, table: np.ndarray
) -> None:
    """Point the table at each operand's cell in a place, counted over the axes of ``lengths``."""
    for k in range(len(sources)):
        table[ADDRESS, k] = sources[k]
    for axis in range(len(lengths) - 1, -1, -1):
        place, position = divmod(place, lengths[axis])
        for k in range(len(sources)):
            table[ADDRESS, k] += _FLOAT * position * steps[k, axis]


@leaf
def _walk_rows(
    loop: int,
    out: np.ndarray,
    sources: np.ndarray,
    table: np.ndarray,
    lengths: np.ndarray,
    steps: np.ndarray,
) -> bool:
    """Fill ``out``, and say whether the loop met a value out of range."""
    rows, count = lengths[-2], lengths[-1]
    for k in range(len(sources)):
        table[ROW_STEP, k] = _FLOAT * steps[k, -2]
    outside = 0
    for place in range(out.size // (rows * count)):
        _move_to(place, lengths[:-2], steps, sources, table)
        target = out.ctypes.data + _FLOAT * place * rows * count
        outside |= _call_loop(loop, target, rows, count, table.ctypes.data)
    return outside != 0


@plain_first
@leaf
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
    # A tile is one row and is not checked, which frees LOW to say what each buffer holds.
    tiles, held = table[ADDRESS], table[LOW]
    arity, full = places.shape
    split = len(lengths) - 1
    aligned = -np.int64(buffers.ctypes.data // _FLOAT) % _LINE
    done = 0
    while done < out.size:
        count = min(full, (lengths[split] - done // width % lengths[split]) * width)
        _move_to(done // width, lengths, steps, sources, table)
        for k in range(arity):
            if places[k, full - 1] == full - 1:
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
                    value = _load(start, places[k, first])
                    for i in range(run):
                        buffers[np.uint64(buffer + first + i)] = value
            else:
                for i in range(needed):
                    buffers[np.uint64(buffer + i)] = _load(start, places[k, i])
        _call_loop(loop, out.ctypes.data + _FLOAT * done, 1, count, table.ctypes.data)
        done += count
