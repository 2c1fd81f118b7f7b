"""Degradation by vintage: usable capacity = what is left of the existing plants and of each build.

An asset whose vintages are known beforehand needs none of this, because its degradation is part of
its availability.
"""

from dataclasses import replace

import numpy as np

from sweep.scenarios.arrays import in_any_case
from sweep.scenarios.constraints.blocks import Columns, Rows
from sweep.scenarios.constraints.family import Decided, Family, Footprint, Handover, Merging
from sweep.scenarios.programme import Builder
from sweep.scenarios.system import System

_AXES = ("worn_asset", "period")


class Wear(Family):
    name = "degradation"
    handover = Handover.SIZES
    columns = (Columns("usable", _AXES),)
    rows = (Rows("wear", _AXES, None),)

    def is_active(self, system: System) -> bool:
        return system.worn_assets is not None

    def add(self, lp: Builder, system: System) -> None:
        worn = system.worn_assets
        over = {"worn_asset": len(worn), "period": len(system.periods)}
        rows = lp.add_rows("wear", over, lower=worn.existing, upper=worn.existing)
        lp.add_entries(rows, lp.add_columns("usable", over), 1.0)
        owner, vintage, period = np.nonzero(in_any_case(worn.surviving > 0, 3))
        built = lp.columns["built"].index[worn.asset[owner], vintage]
        lp.add_entries(rows[owner, period], built, -worn.surviving[..., owner, vintage, period])

    def merging(self, system: System) -> Merging:
        """The merit order that checks merged steps rates each plant by its whole capacity."""
        return Merging.RUNS

    def footprint(self, system: System) -> Footprint:
        return Footprint(border=len(system.worn_assets))

    def links_periods(self, system: System) -> bool:
        return True

    def carry(self, system: System, decided: Decided) -> System:
        """The period's builds become existing plants, and go on ageing."""
        worn = system.worn_assets
        built = decided.values["built"][..., worn.asset, :]
        existing = worn.existing + built * worn.surviving[..., decided.period, :]
        return replace(system, worn_assets=replace(worn, existing=existing))


def usable_columns(lp: Builder, system: System) -> np.ndarray:
    """Return (asset, period): the LP's column for the capacity that rates each asset's flows."""
    capacity = lp.columns["capacity"].index
    if system.worn_assets is None:
        return capacity
    return with_usable(system, capacity, lp.columns["usable"].index)


def with_usable(system: System, capacity: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """Return ``capacity`` (..., asset, period), with ``usable`` in the rows of the worn assets."""
    cases = max(capacity.shape[:-2], usable.shape[:-2])
    rating = np.broadcast_to(capacity, cases + capacity.shape[-2:]).copy()
    rating[..., system.worn_assets.asset, :] = usable
    return rating
