"""Sums over a network's components, and how a bound on one becomes a limit of the system."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sweep.models.horizon.keys.numbers import squeezed
from sweep.models.horizon.network.compiler import Compiler
from sweep.readers.pypsa.network import ComponentTable


@dataclass
class LinearSum:
    """A constant and some terms.

    A term names a table of coefficients, such as "limited_flows", and has the flows, levels or
    assets that it counts, and their coefficients.
    """

    terms: list[tuple[str, np.ndarray, Any]] = field(default_factory=list)
    constant: float = 0.0

    def add(self, table: str, counted: np.ndarray, coefficients: Any) -> None:
        if len(counted):
            self.terms.append((table, counted, coefficients))


def add_limit(
    compiler: Compiler,
    name: str,
    total: LinearSum,
    sense: str,
    bound: Any,
    period: np.ndarray | None = None,
    co2: bool = False,
) -> None:
    """Bound a sum over the horizon, or over the one period in the mask ``period``.

    A limit on a period holds in each of its years, for that year's share of the bound.
    """
    side = squeezed(np.reshape(bound - total.constant, (-1, 1, 1)))
    holds = True if period is None else period
    if period is not None:
        side = side / compiler.network.calendar.years
    limit = compiler.add(
        "limits",
        name=[name],
        yearly=period is not None,
        co2=co2,
        lower=np.where(holds & (sense != "<="), side, -np.inf),
        upper=np.where(holds & (sense != ">="), side, np.inf),
    )
    for table, counted, coefficients in total.terms:
        compiler.add(table, column=counted, row=limit, value=coefficients)


def extendable_in(assets: ComponentTable, periods: np.ndarray) -> np.ndarray:
    """Return whether each asset is extendable, and active in any of the periods in a mask."""
    return assets.extendable & (assets["alive"] & periods).any(axis=1)


def capacity_of(
    compiler: Compiler, tables: list[ComponentTable], carrier: str, bus: int, periods: np.ndarray
) -> LinearSum:
    """Return the whole size of a carrier's extendable assets at a bus, or at all buses for -1."""
    total = LinearSum()
    for assets in tables:
        counted = extendable_in(assets, periods) & (assets["carrier"] == carrier)
        if bus >= 0:
            counted &= assets.bus == bus
        total.add("limited_builds", compiler.rows[assets.kind].asset[counted], 1.0)
    return total
