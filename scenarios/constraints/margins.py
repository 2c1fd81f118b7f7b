"""A planning reserve margin: firm capacity, counted by its credits, covers what is required."""

from sweep.kernels.plant.costs import KW_PER_MW
from sweep.scenarios.constraints.blocks import Rows
from sweep.scenarios.constraints.family import Family, Footprint, Merging
from sweep.scenarios.programme import Builder
from sweep.scenarios.system import System


class ReserveMargin(Family):
    name = "reserve_margin"
    rows = (
        Rows(
            "reserve_margin",
            ("margin", "period"),
            "{who} in {years}",
            price_unit="money/kW/year",
            price_factor=1 / KW_PER_MW,
            pays="capacity",
        ),
    )

    def is_active(self, system: System) -> bool:
        return system.margins is not None

    def add(self, lp: Builder, system: System) -> None:
        over = {"margin": len(system.margins), "period": len(system.periods)}
        rows = lp.add_rows("reserve_margin", over, lower=system.margins.required)
        if (credits := system.credits) is not None:
            capacity = lp.columns["capacity"].index[credits.column]
            lp.add_entries(rows[credits.row], capacity, credits.value.base)

    def merging(self, system: System) -> Merging:
        return Merging.ANY

    def footprint(self, system: System) -> Footprint:
        return Footprint(border=len(system.margins))
