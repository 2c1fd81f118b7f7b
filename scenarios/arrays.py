"""Frozen bundles of arrays that describe one case, or a batch of cases at once.

Each array field declares its axes. In a batch, an array that differs between the cases has one
more axis in front; an array that is the same for all has none. Code that indexes from the right
(``[..., period]``) therefore serves both.
"""

from collections.abc import Callable, Sequence
from dataclasses import field, fields, replace
from typing import Any, Self

import numpy as np


def axes(*names: str) -> Any:
    """Declare an array field of an ``Arrays`` dataclass."""
    return field(metadata={"axes": names})


class Arrays:
    """Base of frozen dataclasses whose fields are ``axes(...)``, other ``Arrays``, or labels."""

    def case(self, index: int | slice | np.ndarray) -> Self:
        """One case of a batch, or some of its cases."""
        return self._map(lambda array, names: array[index] if array.ndim > len(names) else array)

    def take(self, **kept: np.ndarray) -> Self:
        """Keep only these places along the named axes: ``system.take(step=hours)``."""

        def cut(array: np.ndarray, names: tuple[str, ...]) -> np.ndarray:
            for place, name in enumerate(names):
                if name in kept:
                    array = np.take(array, kept[name], axis=place - len(names))
            return array

        return self._map(cut)

    def _map(self, function: Callable[[np.ndarray, tuple[str, ...]], np.ndarray]) -> Self:
        this: Any = self
        changes: dict[str, Any] = {}
        for item in fields(this):
            old = new = getattr(self, item.name)
            if isinstance(old, Arrays):
                new = old._map(function)
            elif "axes" in item.metadata:
                new = function(np.asarray(old), item.metadata["axes"])
            if new is not old:
                changes[item.name] = new
        return replace(this, **changes) if changes else self


def stacked(bundles: Sequence[Any]) -> dict[str, np.ndarray]:
    """The array fields of several cases' bundles, each with the case axis in front."""
    names = [item.name for item in fields(bundles[0]) if "axes" in item.metadata]
    return {name: np.stack([getattr(bundle, name) for bundle in bundles]) for name in names}
