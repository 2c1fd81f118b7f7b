"""Frozen bundles of arrays that describe one case, or a batch of cases at once.

Each array field declares its axes. In a batch, an array that differs between the cases has one
more axis in front; an array that is the same for all has none. Code that indexes from the right
(``[..., period]``) therefore serves both.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import field, fields, replace
from functools import cache
from math import prod
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

_SHORT_ROW = 100  # values, which `np.add.at` adds in less time than a turn of a loop takes

# Takes an array and the names of its axes, and returns the array that replaces it.
ArrayFunction = Callable[[np.ndarray, tuple[str, ...]], np.ndarray]


def axes(*names: str, fill: Any = None) -> Any:
    """Declare an array field of an ``Arrays`` dataclass. A ``SystemBuilder`` gives it ``fill``."""
    return field(metadata={"axes": names, "fill": fill})


@cache
def axes_of(kind: Any) -> dict[str, tuple[str, ...] | None]:
    """Return the axes of each field of a class, or None for a field that is no array."""
    return {item.name: item.metadata.get("axes") for item in fields(kind)}


class Arrays:
    """Base of frozen dataclasses whose fields are ``axes(...)``, other ``Arrays``, or labels."""

    def __len__(self) -> int:
        """Return the number of rows of a table, whose first field has one entry for each."""
        return len(next(iter(vars(self).values())))

    def __bool__(self) -> bool:
        return True

    def case(self, index: int | slice | np.ndarray) -> Self:
        """Return one case of a batch, or some of its cases."""
        return self.mapped(lambda array, names: array[index] if array.ndim > len(names) else array)

    def take(self, **kept: np.ndarray) -> Self:
        """Keep only these places along the named axes: ``system.take(step=hours)``."""

        def cut(array: np.ndarray, names: tuple[str, ...]) -> np.ndarray:
            for place, name in enumerate(names):
                if name in kept:
                    array = np.take(array, kept[name], axis=place - len(names))
            return array

        return self.mapped(cut)

    def mapped(self, function: ArrayFunction) -> Self:
        """Return a copy with ``function(array, its axes)`` in place of each array, at any depth."""
        this: Any = self
        changes: dict[str, Any] = {}
        for name, field_axes in axes_of(this.__class__).items():
            old = new = getattr(self, name)
            if isinstance(old, Arrays | NamedArrays):
                new = old.mapped(function)
            elif field_axes is not None:
                new = function(np.asarray(old), field_axes)
            if new is not old:
                changes[name] = new
        return replace(this, **changes) if changes else self


class NamedArrays(Mapping[str, np.ndarray]):
    """A field of an ``Arrays`` that holds any number of arrays by name, each with its own axes."""

    def __init__(self, entries: Mapping[str, tuple[tuple[str, ...], np.ndarray]]) -> None:
        self.axes = {name: names for name, (names, _) in entries.items()}
        self._arrays = {name: array for name, (_, array) in entries.items()}

    def __getitem__(self, name: str) -> np.ndarray:
        return self._arrays[name]

    def __contains__(self, name: object) -> bool:
        return name in self._arrays

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)

    def mapped(self, function: ArrayFunction) -> "NamedArrays":
        """Return a copy with ``function(array, its axes)`` in place of each array."""
        return NamedArrays(
            {name: (names, function(self[name], names)) for name, names in self.axes.items()}
        )


def end_to_end(
    parts: Sequence[ArrayLike], shapes: Sequence[tuple[int, ...]], kept: int = 0, dtype: Any = float
) -> np.ndarray:
    """Join the parts, each broadcast to its shape and flattened but for its last ``kept`` axes.

    Any case axis stays in front.
    """
    cases: tuple[int, ...] = ()
    for part, shape in zip(parts, shapes, strict=True):
        if isinstance(part, np.ndarray) and part.ndim > len(shape):
            cases = part.shape[:1]
    joined: np.ndarray = np.empty((*cases, sum(map(prod, shapes))), dtype)
    start = 0
    for part, shape in zip(parts, shapes, strict=True):
        stop = start + prod(shape)
        joined[..., start:stop].reshape(cases + shape)[...] = part
        start = stop
    if not kept:
        return joined
    return joined.reshape(*cases, sum(shape[0] for shape in shapes), *shapes[0][-kept:])


def summed(values: np.ndarray, owner: np.ndarray, count: int) -> np.ndarray:
    """Add up the rows of (..., row, time) by their ``owner``, into (..., count, time)."""
    if len(owner) == count and (owner == np.arange(count)).all():
        return values
    total = np.zeros((*values.shape[:-2], count, values.shape[-1]))
    if values.size < _SHORT_ROW * len(owner):
        np.add.at(np.moveaxis(total, -2, 0), owner, np.moveaxis(values, -2, 0))
        return total
    for row, target in enumerate(owner):
        total[..., target, :] += values[..., row, :]
    return total


def in_any_case(marks: Any, dimensions: int) -> np.ndarray:
    """Return where a mask holds in any case. For one case, it has so many ``dimensions``."""
    return marks.any(axis=0) if marks.ndim > dimensions else marks
