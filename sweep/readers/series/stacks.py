"""Stacks: many time series along further dimensions, such as sites, or latitude and longitude.

Each of those dimensions is an axis of the study. A *point* has one value on each axis.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from sweep.errors import InputError
from sweep.readers.names import listed
from sweep.readers.tables.table import Table

Point = Mapping[str, float]  # by axis, a value as a batch holds it


@dataclass(frozen=True, eq=False)
class SeriesAxis:
    """One dimension of a stack. ``labels`` are its coordinate: floats, or text as objects.

    ``coordinates`` are further labels along the dimension, such as the latitude of each site.
    """

    name: str
    labels: np.ndarray
    unit: str = ""
    coordinates: Mapping[str, np.ndarray] = field(default_factory=dict)

    @cached_property
    def words(self) -> tuple[str, ...]:
        """The labels if they are text, or else nothing."""
        return tuple(self.labels) if self.labels.dtype == object else ()

    @cached_property
    def values(self) -> np.ndarray:
        """What a batch holds for each label: the number, or the index of the text."""
        return np.arange(len(self.labels), dtype=float) if self.words else self.labels

    @cached_property
    def _order(self) -> np.ndarray:
        return np.argsort(self.values)

    def positions(self, values: np.ndarray | float) -> np.ndarray:
        """Return where each of a batch's values lies along the dimension."""
        return self._order[np.searchsorted(self.values, values, sorter=self._order)]

    def check(self, owner: str) -> None:
        """Refuse a dimension that is empty, or whose labels do not tell its points apart."""
        subject = f"{owner}: the dimension {self.name!r}"
        if not len(self.labels):
            raise InputError(f"{subject} is empty.")
        if not self.words and not np.isfinite(self.labels).all():
            raise InputError(f"{subject} has a label that is no finite number.")
        distinct, counts = np.unique(self.labels, return_counts=True)
        if counts.max() > 1:
            repeated = distinct.tolist()[counts.argmax()]
            raise InputError(f"{subject} has the label {repeated!r:.80} more than once.")

    def joined(self, other: "SeriesAxis", owners: tuple[str, str]) -> "SeriesAxis":
        """Return this axis with the further coordinates of another series' axis of its name.

        Raise InputError unless both have the same labels, in any order, and agree on every
        coordinate. ``owners`` names the two series.
        """
        sides = (self.labels.tolist(), other.labels.tolist())
        for owner, labels, rest in zip(owners, sides, map(set, sides[::-1]), strict=True):
            if unmatched := [label for label in labels if label not in rest]:
                raise InputError(
                    f"{' and '.join(owners)} disagree on the dimension {self.name!r}: only {owner} "
                    f"has {listed(unmatched, 3)}. Give both the same labels, or rename one's "
                    "dimension to have every combination."
                )
        order = self.order_in(other)
        added = {name: labels[order] for name, labels in other.coordinates.items()}
        for name in added.keys() & self.coordinates.keys():
            if repr(added[name].tolist()) != repr(self.coordinates[name].tolist()):  # NaN agrees
                raise InputError(
                    f"{' and '.join(owners)} disagree on the coordinate {name!r} of the dimension "
                    f"{self.name!r}. Correct it, or drop it from one of them."
                )
        return replace(self, coordinates={**self.coordinates, **added})

    def order_in(self, other: "SeriesAxis") -> np.ndarray:
        """Return where each label lies in another axis that has the same labels."""
        position = {label: number for number, label in enumerate(other.labels.tolist())}
        return np.array([position[label] for label in self.labels.tolist()])


class Stack(ABC):
    """The series of one variable or one table, at each point of its ``axes``."""

    axes: tuple[SeriesAxis, ...]

    @abstractmethod
    def along(self, axes: Mapping[str, SeriesAxis]) -> "Stack":
        """Return the same stack on a study's axes, whose labels may come in another order."""

    @abstractmethod
    def column_at(self, point: Point) -> tuple[Table, str]:
        """Return a table that has the times and one point's series, and that series' column."""

    @abstractmethod
    def has_data(self, point: Point) -> bool:
        """Return whether a point has any value at all, which a cell in the sea may not."""

    def positions(self, point: Point) -> tuple[int, ...]:
        return tuple(int(axis.positions(point[axis.name])) for axis in self.axes)


class ColumnStack(Stack):
    """A table in which each of the ``columns`` is one point of the axis ``name``."""

    def __init__(self, table: Table, columns: list[str], name: str) -> None:
        self._table = table
        self.axes = (SeriesAxis(name, np.array(columns, object)),)

    def along(self, axes: Mapping[str, SeriesAxis]) -> Stack:
        name = self.axes[0].name
        return ColumnStack(self._table, list(axes[name].words), name)

    def column_at(self, point: Point) -> tuple[Table, str]:
        return self._table, self.axes[0].words[self.positions(point)[0]]

    def has_data(self, point: Point) -> bool:
        table, column = self.column_at(point)
        try:
            return not np.isnan(table.numbers(column, missing=True)).all()
        except InputError:
            return True  # a cell that is no number, which reading the series will report
