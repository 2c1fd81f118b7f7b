"""The horizon LP, one family of constraints to a file.

It minimises the present value of the annual costs of every asset alive, plus that of the costs
which the families declare for their columns.
"""

import numpy as np

from sweep.scenarios.constraints.balance import Balance, LostLoad
from sweep.scenarios.constraints.blocks import Columns, Rows, for_own_owners, present_value
from sweep.scenarios.constraints.capacity import Capacity
from sweep.scenarios.constraints.committables import Switching
from sweep.scenarios.constraints.demand_charges import DemandCharges
from sweep.scenarios.constraints.family import Family, Footprint, Merging
from sweep.scenarios.constraints.flows import Dispatch
from sweep.scenarios.constraints.levels import Storage
from sweep.scenarios.constraints.limits import Sums
from sweep.scenarios.constraints.loops import VoltageLaw
from sweep.scenarios.constraints.margins import ReserveMargin
from sweep.scenarios.constraints.purchases import Purchases
from sweep.scenarios.constraints.ramps import Ramps
from sweep.scenarios.constraints.reserves import OperatingReserves
from sweep.scenarios.constraints.retirement import Retirement
from sweep.scenarios.constraints.timed_limits import TimedSums
from sweep.scenarios.constraints.unit_commitment import UnitCommitment
from sweep.scenarios.constraints.wear import Wear
from sweep.scenarios.programme import Builder
from sweep.scenarios.system import System

# A family may use the blocks of those before it.
FAMILIES: list[Family] = [
    Capacity(),
    Wear(),
    Balance(),
    Dispatch(),
    LostLoad(),
    Storage(),
    Ramps(),
    VoltageLaw(),
    Purchases(),
    DemandCharges(),
    Sums(),
    TimedSums(),
    Retirement(),
    ReserveMargin(),
    UnitCommitment(),
    Switching(),
    OperatingReserves(),
]


def active(system: System) -> list[Family]:
    """Return the families that some case of the system uses."""
    return [family for family in FAMILIES if family.is_active(system)]


def declared_columns(system: System | None = None) -> dict[str, Columns]:
    """Return the blocks of columns by name: of the families that a system uses, or of all."""
    families = FAMILIES if system is None else active(system)
    return {columns.name: columns for family in families for columns in family.columns}


def declared_rows(system: System | None = None) -> dict[str, Rows]:
    """Return the blocks of rows by name: of the families that a system uses, or of all."""
    families = FAMILIES if system is None else active(system)
    return {rows.name: rows for family in families for rows in family.rows}


def formulate(system: System) -> Builder:
    """Return the LP of one case or a batch. More may be added before ``finish()``."""
    lp = Builder(peak_power(system))
    for family in active(system):
        columns_before, rows_before = len(lp.columns), len(lp.rows)
        family.add(lp, system)
        _check_declared(family, list(lp.columns)[columns_before:], family.columns)
        _check_declared(family, list(lp.rows)[rows_before:], family.rows)
        for columns in family.columns:
            if columns.cost and columns.name in lp.columns:
                _add_cost(lp, system, columns)
            elif columns.name in lp.expressions["cost"] and columns.name != "built":
                raise TypeError(f"total_cost would leave out {columns.name!r}; declare its cost")
    return lp


def _check_declared(
    family: Family, added: list[str], declared: tuple[Columns, ...] | tuple[Rows, ...]
) -> None:
    """A block that is not declared would be missing from plans, or from reasons."""
    for name in set(added).difference(block.name for block in declared):
        raise TypeError(f"{type(family).__name__} adds the block {name!r}, but does not declare it")


def _add_cost(lp: Builder, system: System, columns: Columns) -> None:
    assert columns.cost
    series = columns.cost(system)
    cost = series.by_step(system.steps) if columns.axes[-1] == "step" else series.base
    cost = for_own_owners(columns.axes, lp.columns[columns.name], cost)
    lp.expressions["cost"][columns.name] = cost * present_value(system, columns.axes)


def peak_power(system: System) -> np.ndarray:
    """Return the size of each case in MW, by which the solvers scale."""
    peak = np.abs(system.demand).max(axis=(-2, -1))
    if not peak.all():  # as where a store trades in a market
        peak = np.where(peak > 0, peak, system.assets.existing.max(axis=(-2, -1), initial=0.0))
    return np.where(peak > 0, peak, 1.0)


def merging(system: System) -> Merging:
    """Return the merging of steps that all the system's families allow."""
    return min(family.merging(system) for family in active(system))


def footprint(system: System) -> Footprint:
    """Return the size of the system's LP, summed over its families."""
    parts = [family.footprint(system) for family in active(system)]
    return Footprint(*map(sum, zip(*parts, strict=True)))


def with_integers(system: System) -> list[Family]:
    """Return the families that make the system's LP a MILP."""
    return [
        family
        for family in active(system)
        if any(block.unit_size and block.unit_size(system).any() for block in family.columns)
    ]
