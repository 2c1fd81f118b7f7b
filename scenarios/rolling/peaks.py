"""A peak over many steps, such as that of a demand charge, as the windows see it.

A window pays in full for raising the peak above what earlier windows have reached, and nothing for
staying below that. So each step gets a running peak, which is the one before it plus a rise.
"""

from typing import NamedTuple

import numpy as np

from sweep.scenarios.constraints import active
from sweep.scenarios.constraints.family import Family, Handover
from sweep.scenarios.programme import Builder, Programme
from sweep.scenarios.system import System

# The share by which a rise costs more in the first step of all than in the last. No window then
# keeps a rise that only its later steps need, which the next window would take as paid for.
_EARLY_SURCHARGE = 1e-6


class Peaks(NamedTuple):
    """The peaks of one family, each of whose rows says that something is at most one peak."""

    family: Family
    rows: np.ndarray  # (owner, step)
    column: np.ndarray  # (owner, step): the peak of each row

    @property
    def block(self) -> str:
        """The name of the block of columns that holds the peaks."""
        return self.family.columns[0].name


def add_running_peaks(lp: Builder, system: System) -> list[Peaks]:
    """Let the rows of each family of peaks be met by a running peak as well as by their own."""
    added = []
    for family in (family for family in active(system) if family.handover == Handover.PEAK):
        (declared_peaks,), (declared_rows,) = family.columns, family.rows
        name = declared_peaks.name
        columns, rows, matrix = lp.columns[name], lp.rows[declared_rows.name], lp.matrix()
        of_peaks = (matrix.column >= columns.start) & (matrix.column < columns.stop)
        peak_of_row = np.zeros(lp.rows.count, int)
        peak_of_row[matrix.row[of_peaks]] = matrix.column[of_peaks]
        peak = rows.of(peak_of_row)

        cost = np.broadcast_to(lp.expressions["cost"][name], columns.shape).ravel()
        surcharge = np.linspace(_EARLY_SURCHARGE, 0.0, len(system.steps))
        rise_cost = cost[peak - columns.start] * (1 + surcharge)
        rise = lp.add_columns(f"rise_of_{name}", rows.over, cost=rise_cost)
        running = lp.add_columns(f"running_{name}", rows.over)
        chain = lp.add_rows(f"running_{name}", rows.over, lower=0.0, upper=0.0)
        lp.add_entries(chain, running, 1.0)
        lp.add_entries(chain, rise, -1.0)
        lp.add_entries(chain[:, 1:], running[:, :-1], -1.0 * (peak[:, 1:] == peak[:, :-1]))
        lp.add_entries(rows.index, running, -1.0)
        added.append(Peaks(family, rows.index, peak))
    return added


def set_peaks(lp: Programme, values: np.ndarray, peaks: Peaks) -> None:
    """Set each peak in ``values`` to the most that the kept steps reach, and drop the helpers."""
    for name in peaks.block, f"rise_of_{peaks.block}", f"running_{peaks.block}":
        lp.columns[name].of(values)[...] = 0.0
    excess = (lp.matrix.times(values) - lp.row_upper)[peaks.rows]
    np.maximum.at(values, peaks.column, excess)
