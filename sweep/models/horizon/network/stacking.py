"""Joins the systems of single cases into that of a batch, so that each solve can warm the next."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sweep.scenarios.arrays import Arrays, axes_of
from sweep.scenarios.system import System


class _Unlike(Exception):
    """The systems differ in their structure, and not only in their numbers."""


def stacked(systems: Sequence[System]) -> System | None:
    """Return the system that has each of these as one case, or None if their structures differ."""
    try:
        return _stacked_tables(systems)
    except _Unlike:
        return None


def _stacked_tables(tables: Sequence[Any]) -> Any:
    first = tables[0]
    kind: Any = type(first)
    if any(type(table) is not kind for table in tables):
        raise _Unlike
    if not isinstance(first, Arrays):
        return first
    columns = {}
    for name, axes in axes_of(kind).items():
        values = [getattr(table, name) for table in tables]
        columns[name] = _stacked_tables(values) if axes is None else _stacked_arrays(values)
    return replace(first, **columns)  # type: ignore[type-var]


def _stacked_arrays(arrays: Sequence[np.ndarray]) -> np.ndarray:
    first = arrays[0]
    is_float = first.dtype == float
    if all(np.array_equal(array, first, equal_nan=is_float) for array in arrays[1:]):
        return first
    if not is_float or any(array.shape != first.shape for array in arrays):
        raise _Unlike
    return np.stack(arrays)
