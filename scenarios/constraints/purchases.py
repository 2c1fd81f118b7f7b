"""What a market buys, apart from what it sells.

A market's flow is what it buys less what it sells. Where purchases count alone, a second flow with
no port stays at or above both the first and zero. Whatever makes purchases cost holds it down.
"""

from sweep.scenarios.constraints.blocks import Rows
from sweep.scenarios.constraints.family import Family, Merging
from sweep.scenarios.programme import Builder
from sweep.scenarios.system import System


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
