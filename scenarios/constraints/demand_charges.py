"""A demand charge: each month pays for its peak, which is at least every purchase in that month."""

import numpy as np

from sweep.scenarios.constraints.blocks import Columns, Rows
from sweep.scenarios.constraints.family import Family, Footprint, Handover
from sweep.scenarios.programme import Builder
from sweep.scenarios.series import Series
from sweep.scenarios.system import System


class DemandCharges(Family):
    name = "demand_charge"
    handover = Handover.PEAK
    columns = (Columns("peak", ("peak", "period"), cost=lambda system: Series(system.peaks.cost)),)
    rows = (Rows("below_peak", ("flow", "step"), None),)

    def is_active(self, system: System) -> bool:
        return system.peaks is not None

    def add(self, lp: Builder, system: System) -> None:
        peaks, steps = system.peaks, system.steps
        assert steps.dates is not None
        peak = lp.add_columns("peak", {"peak": len(peaks), "period": len(system.periods)})
        flows = np.unique(peaks.flow)
        rows = lp.add_rows("below_peak", {"flow": flows, "step": len(steps)}, upper=0.0)
        lp.add_entries(rows, lp.columns["dispatch"].index[flows], 1.0)
        for market_rows, flow in zip(rows, flows, strict=True):
            months = np.flatnonzero(peaks.flow == flow)  # in the order of the calendar
            month = months[peaks.month[months].searchsorted(steps.dates.month)]
            lp.add_entries(market_rows, peak[month, steps.period], -1.0)

    def footprint(self, system: System) -> Footprint:
        """A stretch of steps reaches only the peaks of its own few months."""
        return Footprint(border=2 * len(np.unique(system.peaks.flow)))
