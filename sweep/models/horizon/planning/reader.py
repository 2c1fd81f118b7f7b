"""What the planning keys need from the source of a system."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sweep.resolver import Component
from sweep.scenarios.calendar import Dates
from sweep.scenarios.series import Series


class ExistingPlants(NamedTuple):
    """The vintages of one component that exist. Each array is (..., vintage, period)."""

    size: np.ndarray  # MW
    alive: np.ndarray  # the share of the period in which it stands, if it is kept
    fixed_om: np.ndarray  # money/MW/year, counted by that share


class Reader(ABC):
    """Reads a study's values for one batch of cases, on the periods and steps of its system."""

    # The components that are no firm capacity and hold no reserve, such as those that shed load.
    never_firm: Sequence[int] = ()

    @abstractmethod
    def by_period(self, value: Any) -> np.ndarray:
        """Return a number, which may be varied or go by year, as (..., 1, period)."""

    @abstractmethod
    def series(self, value: Any, key: str, money: bool = False) -> Series:
        """Return one row for the value at a dotted ``key``, which may also be a time series."""

    def is_power(self, key: str) -> bool:
        """Return whether the time series at a key is in MW, as its file states power or energy."""
        return False

    @abstractmethod
    def dates(self) -> Dates:
        """Return the day and the month of each step of all the periods."""

    @abstractmethod
    def capex(self, assets: np.ndarray) -> np.ndarray:
        """Return (..., asset, period): the money spent on one MW or MWh. NaN if it is unknown."""

    @abstractmethod
    def existing(self, component: int) -> ExistingPlants | None:
        """Return the plants of a component that stand without any build, if it has some."""

    def each(self, entries: Sequence[Component], key: str, money: bool = False) -> Series:
        """Return a row for each entry with the value of one of its keys, or 0 if it lacks that."""
        rows = [
            self.series(entry.values.get(key, 0.0), entry.origins.get(key, ""), money)
            for entry in entries
        ]
        return Series.joined(rows, [1] * len(rows), rows[0].base.shape[-1])
