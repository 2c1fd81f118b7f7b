"""Capacity in a period = existing + the builds of every vintage that is still alive.

Each row says how capacity changes from the period before, so a build has just two entries: where
it enters, and where it retires; three if it counts for a share of its last period. Summing over
the vintages in each row takes HiGHS four times as long on a fifty-year plan.
"""

from dataclasses import replace

import numpy as np

from sweep.scenarios.arrays import in_any_case
from sweep.scenarios.constraints.blocks import Columns, Role, Rows
from sweep.scenarios.constraints.family import Decided, Family, Footprint, Handover, Merging
from sweep.scenarios.programme import Builder
from sweep.scenarios.system import System

_AXES = ("asset", "period")


class _NoBuild(Rows):
    def phrase(self, system: System, owner: int) -> str:
        if system.kind_of(system.assets)[owner] == "market":
            return "the capacity of {who} in {years}"
        return super().phrase(system, owner)


class Capacity(Family):
    """A build pays in every year of its life, so its cost goes by vintage and is not declared."""

    name = "builds"
    handover = Handover.SIZES
    columns = (
        Columns("built", _AXES, unit_size=lambda system: system.assets.unit_size),
        Columns("capacity", _AXES),
    )
    rows = (
        Rows("vintages", _AXES, None),
        Rows("ties", _AXES, None),
        Rows("existing", _AXES, "the capacity that {who} already has in {years}"),
        Rows(
            "min_capacity",
            _AXES,
            "min_capacity of {who} in {years}",
            network_reason="the least size (nom_min, nom_set) of {who} in {years}",
        ),
        _NoBuild(
            "no_build",
            _AXES,
            "{who} cannot be built in {years} (last_build_year, a fixed capacity or no capex)",
            Role.SIZE,
            network_reason="{who} cannot be extended in {years}",
        ),
        Rows("max_build", _AXES, "max_build_rate of {who} in {years}", Role.SIZE),
        Rows(
            "max_capacity",
            _AXES,
            "max_capacity of {who} in {years}",
            Role.SIZE,
            network_reason="the greatest size (nom_max, nom_set) of {who} in {years}",
        ),
    )

    def add(self, lp: Builder, system: System) -> None:
        assets = system.assets
        over = {"asset": len(assets), "period": len(system.periods)}
        lp.add_columns("built", over, lower=assets.min_build, upper=assets.most_built)
        lp.add_columns("capacity", over, lower=assets.min_capacity, upper=assets.max_capacity)
        lp.expressions["cost"]["built"] = (assets.capital_cost + assets.fixed_om) * system.paying
        lp.offset = system.existing_cost
        _add_vintages(lp, system)
        add_ties(lp, system)

    def merging(self, system: System) -> Merging:
        return Merging.ANY

    def footprint(self, system: System) -> Footprint:
        return Footprint(border=int((~system.fixed).sum()))

    def links_periods(self, system: System) -> bool:
        return True

    def carry(self, system: System, decided: Decided) -> System:
        """The period's builds become existing plants."""
        assets, built = system.assets, decided.values["built"]
        alive = decided.whole.alive[..., decided.period, :]
        paid = decided.whole.paid[..., decided.period, :]
        assets = replace(
            assets,
            existing=assets.existing + built * alive,
            existing_cost=assets.existing_cost + built * decided.annual_cost * paid,
        )
        return replace(system, assets=assets)

    def without_bounds(self, system: System) -> System:
        unlimited = np.full(system.shape(_AXES), np.inf)
        assets = replace(
            system.assets,
            min_capacity=np.zeros(unlimited.shape),
            max_capacity=unlimited,
            max_build=unlimited,
            buildable=np.ones(unlimited.shape, bool),
        )
        return replace(system, assets=assets)

    def make_elastic(self, lp: Builder, system: System) -> None:
        assets = system.assets
        least = np.where(assets.min_capacity > 0, assets.min_capacity, -np.inf)
        for name, bounded, lower, upper in (
            ("max_capacity", "capacity", -np.inf, assets.max_capacity),
            ("max_build", "built", -np.inf, assets.max_build),
            ("no_build", "built", -np.inf, np.where(assets.buildable, np.inf, 0.0)),
            ("min_capacity", "capacity", least, np.inf),
        ):
            if np.isfinite(lower).any() or np.isfinite(upper).any():
                rows = lp.add_rows(name, lp.columns[bounded].axes, lower=lower, upper=upper)
                lp.add_entries(rows, lp.columns[bounded].index, 1.0)
        super().make_elastic(lp, system)


def _add_vintages(lp: Builder, system: System) -> None:
    existing = system.assets.existing
    built, capacity = lp.columns["built"].index, lp.columns["capacity"].index
    change = existing.copy()
    change[..., 1:] -= existing[..., :-1]
    rows = lp.add_rows("vintages", lp.columns["built"].axes, lower=change, upper=change)
    lp.add_entries(rows, capacity, 1.0)
    alive = system.alive
    whole_periods = system.periods.inside is None
    lp.add_entries(rows, built, -1.0 if whole_periods else -alive.diagonal(axis1=-2, axis2=-1))
    if len(system.periods) > 1:
        lp.add_entries(rows[:, 1:], capacity[:, :-1], -1.0)
        before, after = alive[..., :-1], alive[..., 1:]
        retires = before > after if whole_periods else np.maximum(before - after, 0.0)
        asset, vintage, last = np.nonzero(in_any_case(retires, 3))
        lp.add_entries(
            rows[asset, last + 1], built[asset, vintage], retires[..., asset, vintage, last]
        )


def add_ties(lp: Builder, system: System) -> None:
    """What is built of one asset is a multiple of another's, as a store's energy of its power."""
    assets, built = system.assets, lp.columns["built"].index
    if len(tied := assets.tied):
        rows = lp.add_rows("ties", {"asset": tied, "period": built.shape[1]}, lower=0.0, upper=0.0)
        lp.add_entries(rows, built[tied], 1.0)
        lp.add_entries(rows, built[assets.follows[tied]], -assets.ratio[..., tied, :])
