"""Frozen bundles of arrays that describe one case, or a batch of cases at once.

Each array field declares its axes. In a batch, an array that differs between the cases has one
more axis in front; an array that is the same for all has none. Code that indexes from the right
(``[..., period]``) therefore serves both.
"""

from collections.abc import Callable, Sequence
from dataclasses import field, fields, replace
from functools import cache
from math import prod
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

_SHORT_ROW = 100  # values, which `np.add.at` adds in less time than a turn of a loop takes


def axes(*names: str, fill: Any = None) -> Any:
    """Declare an array field of an ``Arrays`` dataclass. A ``SystemBuilder`` gives it ``fill``."""
    return field(metadata={"axes": names, "fill": fill})


@cache
def axes_of(kind: Any) -> dict[str, tuple[str, ...] | None]:
    """Of each field of a class; None for what is no array."""
    return {item.name: item.metadata.get("axes") for item in fields(kind)}


class Arrays:
    """Base of frozen dataclasses whose fields are ``axes(...)``, other ``Arrays``, or labels."""

    def __len__(self) -> int:
        """The rows of a table, whose first field is a plain list of them."""
        return len(next(iter(vars(self).values())))

    def __bool__(self) -> bool:
        return True

    def case(self, index: int | slice | np.ndarray) -> Self:
        """One case of a batch, or some of its cases."""
        return self.mapped(lambda array, names: array[index] if array.ndim > len(names) else array)

    def take(self, **kept: np.ndarray) -> Self:
        """Keep only these places along the named axes: ``system.take(step=hours)``."""

        def cut(array: np.ndarray, names: tuple[str, ...]) -> np.ndarray:
            for place, name in enumerate(names):
                if name in kept:
                    array = np.take(array, kept[name], axis=place - len(names))
            return array

        return self.mapped(cut)

    def mapped(self, function: Callable[[np.ndarray, tuple[str, ...]], np.ndarray]) -> Self:
        """With ``function(array, its axes)`` in place of each array, at any depth."""
        this: Any = self
        changes: dict[str, Any] = {}
        for name, own in axes_of(this.__class__).items():
            old = new = getattr(self, name)
            if isinstance(old, Arrays):
                new = old.mapped(function)
            elif own is not None:
                new = function(np.asarray(old), own)
            if new is not old:
                changes[name] = new
        return replace(this, **changes) if changes else self


def end_to_end(
    parts: Sequence[ArrayLike], shapes: Sequence[tuple[int, ...]], kept: int = 0, dtype: Any = float
) -> np.ndarray:
    """Each part broadcast to its shape, and flattened but for ``kept`` axes at its end.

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
    for row, own in enumerate(owner):
        total[..., own, :] += values[..., row, :]
    return total


def in_any_case(marks: Any, dimensions: int) -> np.ndarray:
    """Of an array that has so many ``dimensions`` for one case."""
    return marks.any(axis=0) if marks.ndim > dimensions else marks
