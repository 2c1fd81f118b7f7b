"""Capacity in a period = existing + the builds of every vintage that is still alive."""

import numpy as np

from scenarios.programme import Builder
from scenarios.system import System


def add_capacity(lp: Builder, system: System) -> None:
    assets = system.assets
    over = {"asset": len(assets), "period": len(system.periods)}
    built = lp.add_columns(
        "built",
        over,
        cost=(assets.capital_cost + assets.fixed_om) * system.paying,
        upper=np.where(assets.buildable, assets.max_build, 0.0),
    )
    capacity = lp.add_columns(
        "capacity", over, lower=assets.min_capacity, upper=assets.max_capacity
    )
    lp.offset = system.existing_cost

    rows = lp.add_rows("vintages", over, lower=assets.existing, upper=assets.existing)
    lp.add_entries(rows, capacity, 1.0)
    alive = system.alive
    asset, vintage, period = np.nonzero(alive.any(axis=0) if alive.ndim == 4 else alive)
    share = alive[..., asset, vintage, period]
    lp.add_entries(rows[asset, period], built[asset, vintage], -1.0 * share)
