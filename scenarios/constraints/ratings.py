"""lower × capacity <= quantity <= upper × capacity, for flows and levels alike.

Where the capacity is fixed beforehand, these are bounds of the columns and take no rows.
"""

import numpy as np

from sweep.scenarios.arrays import in_any_case
from sweep.scenarios.constraints.blocks import OwnedRows, Rows
from sweep.scenarios.constraints.family import allow_missing
from sweep.scenarios.constraints.wear import usable_columns, with_usable
from sweep.scenarios.programme import Block, Builder
from sweep.scenarios.system import System


class Floor(Rows):
    """Lower bounds. A negative one is the rating of a flow in reverse, which is never to blame."""

    def by_owner(self, system: System, block: Block) -> dict[int, OwnedRows]:
        asks = _asks_for_some(system, self.axes[0])
        return {
            owner: rows for owner, rows in super().by_owner(system, block).items() if asks[owner]
        }


def add_rated(lp: Builder, system: System, name: str, axis: str) -> np.ndarray:
    """Add the columns of a table, and rows with ``max_``, ``min_`` and ``set_`` before its name."""
    steps, table = system.steps, system.table(axis)
    upper = system.availability if axis == "flow" else system.while_running(table, table.upper)
    has_floor = table.lower.nonzero
    is_fixed = np.concatenate([system.fixed, [True]])[table.asset]
    lower = least = np.zeros(())
    most = np.array(np.inf)
    if has_floor.any():
        lower = system.while_running(table, table.lower)
        least = np.where(lower < 0, -np.inf, 0.0)
    if is_fixed.any():
        size = steps.spread(_fixed_sizes(system)[..., table.asset, :])
        least = np.where(is_fixed[:, None], lower * size, least)
        most = np.where(is_fixed[:, None], upper * size, most)
    over = {axis: len(table), "step": len(steps)}
    columns = lp.add_columns(name, over, lower=least, upper=most)

    def add_bound(side: str, chosen: np.ndarray, share: np.ndarray, **bound: float) -> np.ndarray:
        owners = slice(None) if len(chosen) == len(table) else chosen
        rows = lp.add_rows(f"{side}_{name}", over | {axis: chosen}, **bound)
        capacity = steps.spread(usable_columns(lp, system)[table.asset[owners]])
        lp.add_entries(rows, columns[owners], 1.0)
        lp.add_entries(rows, capacity, -share[..., owners, :])
        return rows

    # A flow that shares another's rating, as a line's two directions do, enters that flow's row.
    shares = system.flows.shares if axis == "flow" else np.zeros(0, int)
    sharing = (shares >= 0).nonzero()[0]
    has_row = ~is_fixed
    has_row[shares[sharing]] = True
    has_row[sharing] = False
    if len(chosen := has_row.nonzero()[0]):
        rows = add_bound("max", chosen, upper, upper=0.0)
        if len(sharing):
            lp.add_entries(rows[chosen.searchsorted(shares[sharing])], columns[sharing], 1.0)
    if len(chosen := (has_floor & ~is_fixed).nonzero()[0]):
        add_bound("min", chosen, lower, lower=0.0)
    if len(chosen := table.setpoint.rows_unlike(np.nan)):
        wanted = table.setpoint.by_step(steps)[..., chosen, :]
        low, high = (np.where(np.isnan(wanted), free, wanted) for free in (-np.inf, np.inf))
        rows = lp.add_rows(f"set_{name}", over | {axis: chosen}, lower=low, upper=high)
        lp.add_entries(rows, columns[chosen], 1.0)
    return columns


def relax_ratings(lp: Builder, system: System, name: str, axis: str) -> None:
    """In the elastic LP, let a table's setpoints and floors be missed."""
    allow_missing(lp, f"set_{name}", 1.0)
    allow_missing(lp, f"set_{name}", -1.0)
    if floors := lp.rows.get(f"min_{name}"):
        asks = _asks_for_some(system, axis)[floors.members(axis)]
        allow_missing(lp, f"min_{name}", 1.0, np.where(asks, np.inf, 0.0)[:, None])


def _asks_for_some(system: System, axis: str) -> np.ndarray:
    """Return, for each row of a table, whether its lower bound is ever above zero."""
    return in_any_case((system.table(axis).lower.by_step(system.steps) > 0).any(axis=-1), 1)


def _fixed_sizes(system: System) -> np.ndarray:
    """Return the least usable capacities (..., asset, period), and then 1 for what has no asset."""
    size = system.assets.existing
    if system.assets.min_build.any():
        size = size + np.einsum("...av,...avp->...ap", system.assets.min_build, system.alive)
    if (worn := system.worn_assets) is not None:
        builds = system.assets.min_build[..., worn.asset, :]
        usable = worn.existing + np.einsum("...av,...avp->...ap", builds, worn.surviving)
        size = with_usable(system, size, usable)
    return np.concatenate([size, np.ones((*size.shape[:-2], 1, size.shape[-1]))], axis=-2)
