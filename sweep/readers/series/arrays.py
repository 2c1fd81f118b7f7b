"""A DataArray, or a variable of a NetCDF file, as a stack that is read one slab at a time.

A *slab* holds the series of a run of neighbouring points. Only the last few slabs are kept, so
memory does not grow with the number of points.
"""

import hashlib
import threading
import warnings
from collections.abc import Callable, Hashable, Mapping, Sequence
from copy import copy
from functools import partial
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import xarray as xr
import xxhash

from sweep.errors import InputError, did_you_mean
from sweep.readers.names import listed
from sweep.readers.series.stacks import Point, SeriesAxis, Stack
from sweep.readers.tables.cells import Cells
from sweep.readers.tables.formats import NETCDF_MARKS
from sweep.readers.tables.hdf5 import check_heaps_in_parts
from sweep.readers.tables.netcdf import (
    open_netcdf,
    reading,
    time_column,
    time_dimension,
    unit_of_variable,
    with_dates,
)
from sweep.readers.tables.table import Table
from sweep.spec.in_memory import YEAR_LENGTHS, InMemory

# Files are mostly stored step by step, so reading one point takes as long as reading hundreds.
_VALUES_A_SLAB = 1 << 21
_SLABS_KEPT = 3  # threads work on neighbouring points, which may lie in different slabs

Indexers = Mapping[Hashable, slice | np.ndarray]  # by dimension, as for ``isel``


class ArrayStack(Stack):
    """The series of ``array``, whose values only ``read`` fetches. Messages call it ``name``."""

    def __init__(
        self, array: xr.DataArray, name: str, read: Callable[[Indexers], xr.Variable]
    ) -> None:
        self._name = name
        self._read = read
        self._time_dim, times = _time_of(array, name)
        if array.dtype.kind not in "biuf":
            raise InputError(f"{name} holds {array.dtype}, but a series must hold numbers.")
        self._steps = array.sizes[self._time_dim]
        if not self._steps:
            raise InputError(f"{name} has no time steps.")
        self._times = [] if times is None else [time_column(times)]
        self._column = "value" if array.name is None else " ".join(str(array.name).split())
        self._unit = unit_of_variable(array)
        self.axes = tuple(_axis(array, dim) for dim in array.dims if dim != self._time_dim)
        self._dims = {str(dim): dim for dim in array.dims}
        self._orders: dict[str, np.ndarray] = {}  # by axis, the array's position of each label
        self._slab_shape = _slab_shape(self.axes, self._steps)
        self._slab_hashes: dict[tuple[int, ...], bytes] = {}
        self._slabs: dict[tuple[int, ...], np.ndarray] = {}
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        """Leave the slabs behind when the stack is copied, or sent to a cluster."""
        return vars(self) | {"_slabs": {}, "_slab_hashes": dict(self._slab_hashes), "_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def along(self, axes: Mapping[str, SeriesAxis]) -> Stack:
        stack = copy(self)
        own_axes = {axis.name: axis for axis in self.axes}
        stack.axes = tuple(axis for name, axis in axes.items() if name in own_axes)
        stack._slab_shape = _slab_shape(stack.axes, self._steps)
        stack._orders = {
            axis.name: axis.order_in(own_axes[axis.name])
            for axis in stack.axes
            if not np.array_equal(axis.labels, own_axes[axis.name].labels)
        }
        return stack

    def column_at(self, point: Point) -> tuple[Table, str]:
        names = [*(header for header, _ in self._times), self._column]
        columns = [
            *(cells for _, cells in self._times),
            pa.array(self._values(point).astype(float)),
        ]
        units = [""] * len(self._times) + [self._unit]
        cells = Cells(names, columns, np.arange(self._steps) + 1, line_word="step", units=units)
        table = Table(self._name, cells)
        return table, table.columns[-1]

    def has_data(self, point: Point) -> bool:
        return not np.isnan(self._values(point)).all()

    def digest(self) -> str:
        """Return a hash of the values and all labels. From now on, a changed slab is refused."""
        labels = [
            (axis.name, axis.labels.tolist(), {k: v.tolist() for k, v in axis.coordinates.items()})
            for axis in self.axes
        ]
        times = [
            (header, cells.type, cells.cast(pa.string()).tolist()) for header, cells in self._times
        ]
        digest = hashlib.sha256(repr((labels, times, self._unit, self._steps)).encode())
        sizes = zip(self.axes, self._slab_shape, strict=True)
        for corner in product(*(range(0, len(axis.labels), size) for axis, size in sizes)):
            slab = self._slab(corner)
            self._slab_hashes[corner] = xxhash.xxh3_128_digest(slab.data)
            digest.update(slab.dtype.str.encode() + self._slab_hashes[corner])
        return f"sha256:{digest.hexdigest()}"

    def _values(self, point: Point) -> np.ndarray:
        positions = self.positions(point)
        within = tuple(at % size for at, size in zip(positions, self._slab_shape, strict=True))
        corner = tuple(at - offset for at, offset in zip(positions, within, strict=True))
        return self._slab(corner)[within]

    def _slab(self, corner: tuple[int, ...]) -> np.ndarray:
        """Return the slab whose first point lies at ``corner``, with time as its last axis."""
        with self._lock:
            slab = self._slabs.pop(corner, None)
            self._slabs[corner] = slab = self._fetch(corner) if slab is None else slab
            if len(self._slabs) > _SLABS_KEPT:
                del self._slabs[next(iter(self._slabs))]
            return slab

    def _fetch(self, corner: tuple[int, ...]) -> np.ndarray:
        indexers: dict[Hashable, slice | np.ndarray] = {}
        for axis, first, size in zip(self.axes, corner, self._slab_shape, strict=True):
            part = slice(first, first + size)
            order = self._orders.get(axis.name)
            indexers[self._dims[axis.name]] = part if order is None else order[part]
        slab = np.array(self._read(indexers).transpose(*indexers, self._time_dim).values, order="C")
        known_hash = self._slab_hashes.get(corner)
        if known_hash and known_hash != xxhash.xxh3_128_digest(slab.data):
            raise SeriesChanged(self._name)
        return slab


class SeriesChanged(OSError):
    """The data of a stack are no longer those whose hash the manifest has."""

    def __str__(self) -> str:
        return f"{self.args[0]} has changed since the study was made. Make the study again."


def open_array(source: InMemory) -> ArrayStack:
    """Return the stack of a DataArray, which may be lazy."""
    return ArrayStack(source.data, source.name, partial(_read_array, source.data.variable))


def _read_array(variable: xr.Variable, indexers: Indexers) -> xr.Variable:
    # The engine has already shared the work out, so Dask must start no threads of its own.
    return variable.isel(indexers).compute(scheduler="synchronous")


def open_variable(path: Path, variable: str) -> ArrayStack:
    """Return the stack of one variable of a NetCDF file, without reading its values."""
    with reading(path.name), path.open("rb") as handle, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of attributes that do not matter here
        start = handle.read(4)
        if start not in NETCDF_MARKS:
            raise InputError(
                f"{path.name} is not a plain NetCDF file, so variable does not apply. Unpack it if "
                "it is one, or else name a column, or make each one a point with each_column."
            )
        classic = start.startswith(b"CDF")
        if not classic:
            check_heaps_in_parts(handle)
        with open_netcdf(path, classic) as file:
            if variable not in file.data_vars:
                names = list(map(str, file.data_vars))
                hint = did_you_mean(variable, names) or f" It has {listed(names) or 'none'}."
                raise InputError(f"{path.name} has no variable {variable!r:.80}.{hint}")
            read = partial(_read_variable, path, classic, variable, _stamp(path))
            return ArrayStack(with_dates(file)[variable], path.name, read)


def _read_variable(
    path: Path, classic: bool, variable: str, stamp: tuple[int, int], indexers: Indexers
) -> xr.Variable:
    if _stamp(path) != stamp:
        raise SeriesChanged(path.name)
    with open_netcdf(path, classic) as file:
        return file[variable].variable.isel(indexers).load()


def _stamp(path: Path) -> tuple[int, int]:
    """Return a file's size and the time of its last change."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def _slab_shape(axes: Sequence[SeriesAxis], steps: int) -> list[int]:
    """Return the points of a slab along each axis. Only the outermost axes are cut."""
    shape: list[int] = []
    for axis in reversed(axes):
        room = _VALUES_A_SLAB // (steps * prod(shape))
        shape.insert(0, max(1, min(len(axis.labels), room)))
    return shape


def _time_of(array: xr.DataArray, name: str) -> tuple[Hashable, xr.Variable | None]:
    """Return an array's dimension of time, and its labels if it has any."""
    time_dim, times = time_dimension(array)
    if time_dim is not None:
        return time_dim, times
    candidates = [
        dim for dim, size in array.sizes.items() if size in YEAR_LENGTHS or array.ndim == 1
    ]
    if len(candidates) != 1:
        raise InputError(
            f"{name} has no dates on its dimensions ({listed(array.dims)}). "
            'Call one of them "time".'
        )
    return candidates[0], None


def _axis(array: xr.DataArray, dim: Hashable) -> SeriesAxis:
    """Return a dimension with its coordinates. One without labels is numbered from 0."""
    coordinates = {
        str(name): _labels(coordinate.values)
        for name, coordinate in array.coords.items()
        if coordinate.dims == (dim,) and name != dim
    }
    return SeriesAxis(
        str(dim), _labels(array[dim].values), unit_of_variable(array[dim]), coordinates
    )


def _labels(values: np.ndarray) -> np.ndarray:
    """Return a coordinate as float64, or as text if no float holds its labels exactly."""
    if values.dtype.kind == "f":
        # By way of text, so that 50.1 in single precision stays 50.1.
        return values.astype(float) if values.itemsize >= 8 else values.astype(str).astype(float)
    if values.dtype.kind in "iu" and (np.abs(values) < 2**53).all():
        return values.astype(float)
    if values.dtype.kind == "M":
        return np.datetime_as_string(values, "auto").astype(object)
    return np.array([_text(label) for label in values], object)


def _text(label: Any) -> str:
    if isinstance(label, tuple):  # of a stacked dimension
        return " ".join(map(_text, label))
    return label.decode(errors="replace") if isinstance(label, bytes) else str(label)
