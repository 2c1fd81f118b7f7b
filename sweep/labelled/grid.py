"""Axes that broadcast into a grid."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any, Literal

import numpy as np
import xarray as xr

from sweep.errors import InputError, did_you_mean
from sweep.labelled.broadcast import Values, as_numbers
from sweep.labelled.checks import check_ranges, quantity_of
from sweep.labelled.labels import GRID_ORDER

Chunks = Literal["auto"] | int | Mapping[str, Literal["auto"] | int]


def grid(*, chunks: Chunks | None = None, **axes: Values) -> dict[str, xr.DataArray]:
    """One DataArray for each axis, along a dimension of its own name, to pass on with ``**``.

    A result has every combination of the axes, in the order given here. A single number stays a
    number, and adds no dimension.

    ``chunks`` makes the axes lazy, for grids larger than memory. ``"auto"`` gives results chunks
    of about 30 MB. A number is the chunk length on every axis; a dict gives it for some axes (-1
    for the whole axis), and leaves the others to ``"auto"``.

    >>> import sweep
    >>> axes = sweep.grid(rate=[0.03, 0.05, 0.07], lifetime=range(20, 41))
    >>> sweep.annuity_factor(**axes).sizes
    Frozen({'rate': 3, 'lifetime': 21})
    """
    arrays = {name: _axis_values(name, values) for name, values in axes.items()}
    check_ranges(arrays, {name: quantity_of(name) for name in arrays})
    sizes = {name: len(array) for name, array in arrays.items() if array.ndim}
    lengths = {} if chunks is None else _chunk_lengths(chunks, sizes)
    labelled = {}
    for name, array in arrays.items():
        dims = (name,) if array.ndim else ()
        attrs = {"units": unit} if (unit := quantity_of(name).unit) else {}
        axis = xr.DataArray(array, {name: (dims, array.copy(), attrs)}, dims, name, attrs)
        labelled[name] = axis.chunk({name: lengths[name]}) if name in lengths else axis
        labelled[name].encoding[GRID_ORDER] = tuple(sizes)
    return labelled


def _axis_values(name: str, values: Values) -> np.ndarray:
    array = np.array(as_numbers(name, values))
    if array.ndim > 1 or array.size == 0:
        raise InputError(f"{name} has shape {array.shape}, but an axis must be a list of numbers.")
    return array


def _chunk_lengths(chunks: Any, sizes: Mapping[str, int]) -> dict[str, int]:
    """Return the chunk length of each axis, from the argument ``chunks`` of `grid`."""
    from sweep.labelled.lazy import CHUNK_CELLS, balanced_chunks

    asked = chunks if isinstance(chunks, Mapping) else dict.fromkeys(sizes, chunks)
    lengths = {}
    cells = CHUNK_CELLS  # what the lengths so far leave for the automatic axes
    for name, length in asked.items():
        if name not in sizes:
            raise InputError(f"chunks names {name!r}, which is no axis.{did_you_mean(name, sizes)}")
        whole = isinstance(length, Integral) and not isinstance(length, bool)
        if whole and (length > 0 or length == -1):
            lengths[name] = sizes[name] if length == -1 else min(int(length), sizes[name])
            cells = max(1, cells // lengths[name])
        elif not (isinstance(length, str) and length == "auto"):
            raise InputError(f'chunks has {length!r}, but takes "auto", -1 or a positive length.')
    rest = [name for name in sizes if name not in lengths]
    automatic = balanced_chunks([sizes[name] for name in rest], cells)
    return lengths | dict(zip(rest, automatic, strict=True))
