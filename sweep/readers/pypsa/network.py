"""A network as frozen arrays, with PyPSA's names, and every default filled in."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sweep.readers.pypsa.attributes import SIZES
from sweep.readers.pypsa.releases import Release
from sweep.readers.pypsa.stored import first_few


@dataclass(frozen=True, eq=False)
class Hourly:
    """An attribute that may change from snapshot to snapshot.

    Each component has its ``static`` value, but those in ``rows`` follow ``profiles`` instead.
    """

    static: np.ndarray  # (component,)
    rows: np.ndarray  # (profile,): the component that follows each
    profiles: np.ndarray  # (profile, snapshot)

    @classmethod
    def constant(cls, static: np.ndarray) -> "Hourly":
        return cls(static, np.zeros(0, int), np.zeros((0, 0)))

    def map(self, function: Callable[..., np.ndarray], *columns: np.ndarray) -> "Hourly":
        """Return ``function(values, *columns)``, where a column has one value a component."""
        with np.errstate(divide="ignore", invalid="ignore"):
            profiles = function(self.profiles, *(column[self.rows, None] for column in columns))
            return Hourly(function(self.static, *columns), self.rows, profiles)

    def any(self, test: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Return, for each component, whether its value passes the test in any snapshot."""
        passes = np.array(test(self.static))
        passes[self.rows] = test(self.profiles).any(axis=1)
        return passes

    def first(self) -> np.ndarray:
        """Return each component's value in the first snapshot."""
        values = self.static.copy()
        values[self.rows] = self.profiles[:, :1].ravel()
        return values

    def __getitem__(self, mask: np.ndarray) -> "Hourly":
        """Return the values of the components in a mask."""
        new_number = mask.cumsum() - 1
        stays = mask[self.rows]
        return Hourly(self.static[mask], new_number[self.rows[stays]], self.profiles[stays])


@dataclass(frozen=True, eq=False)
class ComponentTable:
    """The components of one kind. Each column is an array or an ``Hourly``."""

    kind: str  # PyPSA's list name, such as "generators"
    names: np.ndarray
    columns: Mapping[str, Any]

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, key: str) -> Any:
        return self.columns[key]

    def size(self, ending: str = "") -> np.ndarray:
        """Return the column p_nom, e_nom or s_nom, or one with an ending such as "_max"."""
        return self.columns[f"{SIZES[self.kind]}_nom{ending}"]

    @property
    def extendable(self) -> np.ndarray:
        return self.size("_extendable")

    @property
    def bus(self) -> np.ndarray:
        """The bus on which each component's capacity is measured: bus0 for a branch."""
        return self.columns["bus" if "bus" in self.columns else "bus0"]

    def where(self, mask: np.ndarray) -> "ComponentTable":
        """Return the components in a mask."""
        if mask.all():
            return self
        columns = {key: column[mask] for key, column in self.columns.items()}
        return ComponentTable(self.kind, self.names[mask], columns)

    def with_columns(self, **columns: Any) -> "ComponentTable":
        """Return a table in which these columns are added or replaced."""
        return replace(self, columns={**self.columns, **columns})

    def named(self, mask: np.ndarray) -> str:
        """Name the components in a mask for a message: "generators 'a', 'b'"."""
        return f"{self.kind} {first_few(self.names[mask])}"


@dataclass(frozen=True, eq=False)
class NetworkCalendar:
    """Snapshots and investment periods. A network without periods has one that counts once."""

    period: np.ndarray  # (snapshot,): the number of its period
    weights: Mapping[str, np.ndarray]  # the snapshots' weightings: objective, stores, generators
    times: np.ndarray | None  # (snapshot,), if the snapshots are dates
    has_periods: bool
    year: np.ndarray  # (period,): its first year
    years: np.ndarray  # (period,): the weighting "years"
    discount: np.ndarray  # (period,): the weighting "objective"
    # (period,): by how much a study's window has scaled the weightings objective and generators
    stretch: np.ndarray


@dataclass(frozen=True, eq=False)
class Network:
    """A checked network, of only the components that are active at some time.

    A column of buses holds their numbers, with -1 for none. Each asset has two further columns:
    ``alive`` (component, period), and ``capital``, its capital cost for one period, whether that
    was given as capital_cost or as overnight_cost. Lines and transformers also have the per-unit
    impedances ``x_pu`` and ``r_pu``, and only the phase shifts and angle limits that hold.
    """

    label: str
    release: Release
    calendar: NetworkCalendar
    tables: Mapping[str, ComponentTable]
    notes: tuple[str, ...]
    unread: tuple[str, ...]  # the columns and tables that its author added
    scenario: str = ""  # the name, if this is one scenario of a stochastic network
    weight: float = 1.0  # the probability of that scenario
    risk: tuple[float, ...] = ()  # the confidence level of the CVaR, and its share of the objective

    def __getitem__(self, kind: str) -> ComponentTable:
        return self.tables[kind]

    @property
    def assets(self) -> list[ComponentTable]:
        """The tables of the components that have a size, without any empty table."""
        return [self.tables[kind] for kind in SIZES if len(self.tables[kind])]
