"""How large a study's LP is: whether it fits in memory, and how many cases make a batch."""

from dataclasses import dataclass

import psutil

from sweep.errors import InputError
from sweep.models.horizon.inventory import Inventory
from sweep.models.horizon.schema import Schema
from sweep.models.horizon.timeline import Timeline

# Peak memory for each column of the LP, measured on hourly studies and rounded up.
_BYTES_SOLVED_WHOLE = 2000
_BYTES_AGGREGATED = 150
_BYTES_A_VINTAGE = 100  # for each pair of a build period and a later one, of each asset

_COLUMNS_A_BATCH = 500_000
_MOST_CASES = 1024


@dataclass(frozen=True)
class Size:
    columns: int
    vintages: int
    aggregated: bool  # whether the hours will be merged, and the whole LP never built
    learns: bool = False  # whether each case takes many LPs

    @classmethod
    def of(cls, study: Schema, inventory: Inventory, timeline: Timeline) -> "Size":
        nodes, stores, lines = len(inventory.nodes), len(inventory.stores), len(inventory.lines)
        periods, assets = len(timeline.years), len(inventory.assets) + stores
        a_step = len(inventory.generators) + nodes + 3 * stores + 2 * lines
        return cls(
            columns=periods * (2 * assets + a_step * timeline.most_steps),
            vintages=assets * periods * (periods + 1) // 2,
            aggregated=nodes == 1 and not stores and study.method == "auto",
            learns=any("learning" in entry for entry in inventory.assets),
        )

    def check_memory(self) -> None:
        each = _BYTES_AGGREGATED if self.aggregated else _BYTES_SOLVED_WHOLE
        needed = self.columns * each + self.vintages * _BYTES_A_VINTAGE
        if needed > (memory := psutil.virtual_memory().total):
            raise InputError(
                f"The LP of one case has {self.columns:,} columns and needs about "
                f"{needed / 1e9:,.0f} GB, but this machine has {memory / 1e9:,.0f} GB. Use fewer "
                "periods, fewer days with window, or longer step_hours."
            )

    def batch_size(self) -> int:
        """Long enough for warm starts to pay, and short enough to take a few seconds."""
        fit = 4 * _COLUMNS_A_BATCH // (4 * self.columns + self.vintages // 4)
        if self.learns:
            return max(1, min(64, fit // 16))
        if self.aggregated:
            return max(1, min(_MOST_CASES, fit), min(8, 8 * fit))
        # A warm solve takes about 10 µs a column, and more in large LPs.
        return max(min(_MOST_CASES, fit // 2), 4 if self.columns < 10 * _COLUMNS_A_BATCH else 1)
