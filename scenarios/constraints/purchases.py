"""What a market buys, apart from what it sells.

A market's flow is what it buys less what it sells. Where purchases count alone, a second flow with
no port stays at or above both the first and zero. Whatever makes purchases cost holds it down.
A one-way market needs no second flow.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sweep.scenarios.assembly import SystemBuilder
from sweep.scenarios.constraints.blocks import Rows
from sweep.scenarios.constraints.family import Family, Merging
from sweep.scenarios.programme import Builder
from sweep.scenarios.system import System

# The roles of a one-way market's flow.
BUYS_ONLY = "buy"
SELLS_ONLY = "sell"


class Purchases(Family):
    name = "purchases in a market"
    rows = (Rows("bought", ("flow", "step"), None),)

    def is_active(self, system: System) -> bool:
        return system.purchases is not None

    def add(self, lp: Builder, system: System) -> None:
        bought, traded = system.purchases.row, system.purchases.column
        rows = lp.add_rows("bought", {"flow": bought, "step": len(system.steps)}, lower=0.0)
        dispatch = lp.columns["dispatch"].index
        lp.add_entries(rows, dispatch[bought], 1.0)
        lp.add_entries(rows, dispatch[traded], -1.0)

    def merging(self, system: System) -> Merging:
        return Merging.RUNS


def add_bought(
    builder: SystemBuilder, market: int, trade: np.ndarray | int, **columns: Any
) -> np.ndarray:
    """Add the flow of what a two-way ``market`` buys, beside its flow ``trade``, and return it."""
    bought = builder.add(
        "flows", component=[market], role="bought", sign=0.0, upper=np.inf, **columns
    )
    builder.add("purchases", row=bought, column=trade)
    return bought


def tighten_purchases(system: System, values: Mapping[str, np.ndarray]) -> None:
    """Set what each market buys to the positive part of its trade, in a plan's ``values``.

    Where a purchase costs no more than a sale earns, a solver may leave it anywhere above that,
    and it would then overstate the emissions.
    """
    if (purchases := system.purchases) is not None:
        dispatch = values["dispatch"]
        dispatch[..., purchases.row, :] = np.maximum(dispatch[..., purchases.column, :], 0.0)
