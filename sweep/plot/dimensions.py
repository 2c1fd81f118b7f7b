"""The dimensions of some data, and the place on each that a plot is drawn at."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from itertools import product
from math import prod
from numbers import Integral, Real
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from sweep.errors import InputError, did_you_mean
from sweep.results.shown import row_names
from sweep.results.stored import StoredResult, manifest_of
from sweep.results.wording import listed, setting

At = Mapping[str, Any] | None
_PLACES_WITH_DATA: WeakKeyDictionary[StoredResult, dict[str, Any]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Dimensions:
    """Named dimensions with their labels. A *position* is an index into one's labels."""

    labels: Mapping[str, pd.Index]
    units: Mapping[str, str]
    usual: Mapping[str, Any] = field(default_factory=dict)  # labels to hold in place of the middle

    @property
    def named(self) -> list[str]:
        """The dimensions whose labels are names, which are compared and never averaged."""
        return [d for d, labels in self.labels.items() if not pd.api.types.is_numeric_dtype(labels)]

    def size(self, names: Collection[str]) -> int:
        """Return the number of combinations of positions on these dimensions."""
        return prod(len(self.labels[name]) for name in names)

    def places(self, names: Collection[str]) -> list[dict[str, int]]:
        """Return every combination of positions on these dimensions, the last changing fastest."""
        ranges = (range(len(self.labels[name])) for name in names)
        return [dict(zip(names, each, strict=True)) for each in product(*ranges)]

    def chosen(self, at: At) -> dict[str, int]:
        """Return the positions that the user's ``at`` names."""
        self.check("at", checked(at))
        return {name: self._position(name, value) for name, value in checked(at).items()}

    def check(self, argument: str, names: Collection[str]) -> None:
        """Raise InputError if a user's argument names something that is not a dimension."""
        for name in names:
            if name not in self.labels:
                known = f" They are: {listed(list(self.labels), 30) or 'none'}."
                hint = did_you_mean(str(name), self.labels) or known
                raise InputError(f"{argument} names {name!r}, which is no dimension here.{hint}")

    def held(self, at: At, free: Collection[str] = ()) -> dict[str, int]:
        """Return a position on each dimension that is not ``free``: as in ``at``, or its middle."""
        chosen = self.chosen(at)
        return {
            name: chosen[name] if name in chosen else self._middle(name)
            for name in self.labels
            if name in chosen or name not in free
        }

    def values(self, positions: Mapping[str, int]) -> dict[str, Any]:
        """Return the label at each position, as a plain Python value."""
        return {name: self.labels[name][k : k + 1].tolist()[0] for name, k in positions.items()}

    def describe(self, positions: Mapping[str, int]) -> str:
        """Return words such as "wind and discount rate 5%". A dimension of one value is omitted."""
        settings = []
        for name, value in self.values(positions).items():
            if len(self.labels[name]) > 1 and (name, value) != ("run", 0):
                shown = value if isinstance(value, int | float) else str(value)
                settings.append(setting(name, shown, self.units.get(name, "")))
        return listed(settings, most=30)

    def notes(self, positions: Mapping[str, int]) -> list[str]:
        """Return the note that says at which positions a plot is drawn, if one is needed."""
        return [f"For {text}."] if (text := self.describe(positions)) else []

    def _middle(self, name: str) -> int:
        """Return the position of an axis's median, or the first of names, rows or samples."""
        labels = self.labels[name]
        if name in self.usual and self.usual[name] in labels:
            return self._position(name, self.usual[name])
        if name in ("row", "sample", "run") or not pd.api.types.is_numeric_dtype(labels):
            return 0
        return int(labels.argsort()[(len(labels) - 1) // 2])

    def _position(self, name: str, value: Any) -> int:
        """Return the position of a label. A dimension of names also takes the position itself."""
        labels = self.labels[name]
        numeric = pd.api.types.is_numeric_dtype(labels)
        if isinstance(value, str | Real | pd.Timestamp) and value in labels:
            return int(labels.get_indexer_for([value])[0])
        if isinstance(value, Integral) and not numeric and 0 <= int(value) < len(labels):
            return int(value)
        if isinstance(value, Real) and numeric and not isinstance(labels, pd.RangeIndex):
            nearest = int(np.abs(labels.to_numpy(float) - float(value)).argmin())
            if np.isclose(labels[nearest], float(value), rtol=1e-9, atol=0):
                return nearest
            hint = f" The nearest is {labels[nearest]:.12g}."
        elif numeric:
            hint = f" They run from {labels.min():.12g} to {labels.max():.12g}."
        else:
            names = list(map(str, labels))
            hint = did_you_mean(str(value), names) or f" They are: {listed(names)}."
        raise InputError(f"at: {name} is {value!r:.80}, but must be one of its values.{hint}")


def checked(at: At) -> dict[str, Any]:
    """Return the user's ``at`` as a dict, or raise InputError if it is not a mapping."""
    if at is not None and not isinstance(at, Mapping):
        raise InputError(f"at is {at!r:.80}, but must be a dict such as {{'rate': 0.05}}.")
    return dict(at or {})


def case_dimensions(result: StoredResult) -> Dimensions:
    """Return the dimensions that the cases run over, in their order."""
    labels = {}
    axes = result.axes
    for name, size in manifest_of(result).dimensions.items():
        if name in axes:
            labels[name] = pd.Index(axes[name])
        elif name == "technology":
            labels[name] = pd.Index(result.technologies)
        else:
            names = row_names(result) if name == "row" else None
            labels[name] = pd.Index(names) if names else pd.RangeIndex(size)
    if "no_data" not in manifest_of(result).statuses or "cases" not in result.tables:
        return Dimensions(labels, result.units)
    if result not in _PLACES_WITH_DATA:
        _PLACES_WITH_DATA[result] = _place_with_data(result, Dimensions(labels, {}))
    return Dimensions(labels, result.units, _PLACES_WITH_DATA[result])


def _place_with_data(result: StoredResult, dimensions: Dimensions) -> dict[str, Any]:
    """Return the labels of the place nearest to the middle at which every series has data."""
    sizes = manifest_of(result).dimensions
    axes = list(manifest_of(result).series_axes)
    if not axes:
        return {}
    has_data = np.ones([sizes[axis] for axis in axes], bool)
    for batch in result.batches(columns="case", where={"status": "no_data"}):
        indices = np.unravel_index(batch["case"].to_numpy(), tuple(sizes.values()))
        positions = dict(zip(sizes, indices, strict=True))
        has_data[tuple(positions[axis] for axis in axes)] = False
    places = np.argwhere(has_data)
    if not len(places):
        return {}
    middle = dimensions.held(None)
    nearest = places[np.abs(places - [middle[axis] for axis in axes]).sum(axis=1).argmin()]
    return dimensions.values(dict(zip(axes, nearest.tolist(), strict=True)))


def group_dimensions(result: StoredResult) -> Dimensions:
    """Return the dimensions that statistics are kept for, in the order of the summary's rows."""
    dimensions = case_dimensions(result)
    cases = dimensions.labels
    names = ["technology"] if result.technologies else []
    if manifest_of(result).random_inputs:
        names += [name for name in cases if name not in ("technology", "sample", "run")]
    else:
        names += [name for name in cases if name in manifest_of(result).words]
    return Dimensions({name: cases[name] for name in names}, result.units, dimensions.usual)


def group_rows(dimensions: Dimensions, positions: Mapping[str, int]) -> dict[str, Any]:
    """Return the ``where`` that finds these positions in a table of statistics."""
    return dimensions.values(positions) | ({"row": positions["row"]} if "row" in positions else {})
