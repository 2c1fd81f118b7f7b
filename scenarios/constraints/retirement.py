"""Economic retirement: the MW of a cohort that have closed can only grow.

What is closed leaves the capacity and saves its fixed O&M. Its annuity is sunk.
"""

from dataclasses import replace

import numpy as np

from sweep.scenarios.arrays import in_any_case
from sweep.scenarios.constraints.blocks import Columns, Rows, Summary
from sweep.scenarios.constraints.family import Decided, Family, Footprint, Handover, Merging
from sweep.scenarios.programme import Builder
from sweep.scenarios.series import Series
from sweep.scenarios.system import System

_AXES = ("cohort", "period")


def retired(system: System, closed: np.ndarray) -> np.ndarray:
    """Return (..., cohort, period): the MW that close at the start of a period, while alive."""
    return np.maximum(np.diff(closed, axis=-1, prepend=0.0), 0.0) * (system.cohorts.alive > 0)


class Retirement(Family):
    name = "can_retire"
    handover = Handover.SIZES
    columns = (
        Columns(
            "closed",
            _AXES,
            cost=lambda system: Series(-system.cohorts.saving),
            unit_size=lambda system: system.assets.unit_size[..., system.cohorts.asset, :],
            summary=Summary("retired", "MW", retired),
        ),
    )
    rows = (Rows("stays_closed", _AXES, None), Rows("max_closed", ("cohort",), None))

    def is_active(self, system: System) -> bool:
        return system.cohorts is not None

    def add(self, lp: Builder, system: System) -> None:
        cohorts, periods = system.cohorts, len(system.periods)
        is_new = in_any_case(cohorts.vintage.any(axis=-1), 1)
        most = np.where(cohorts.may_close, np.where(is_new[:, None], np.inf, cohorts.size), 0.0)
        over = {"cohort": len(cohorts), "period": periods}
        closed = lp.add_columns("closed", over, lower=np.minimum(cohorts.closed, most), upper=most)

        # The rows of capacity say how it changes from one period to the next.
        change = lp.rows["vintages"].index[cohorts.asset]
        lp.add_entries(change, closed, cohorts.alive)
        if periods > 1:
            lp.add_entries(change[:, 1:], closed[:, :-1], -cohorts.alive[..., :-1])
            rows = lp.add_rows("stays_closed", over | {"period": periods - 1}, lower=0.0)
            lp.add_entries(rows, closed[:, 1:], 1.0)
            lp.add_entries(rows, closed[:, :-1], -1.0)
        if len(new := np.flatnonzero(is_new)):
            rows = lp.add_rows("max_closed", {"cohort": new}, upper=0.0)
            lp.add_entries(rows, closed[new, -1], 1.0)
            built = lp.columns["built"].index[cohorts.asset[new]]
            lp.add_entries(rows[:, None], built, -1.0 * cohorts.vintage[..., new, :])

    def merging(self, system: System) -> Merging:
        return Merging.ANY

    def footprint(self, system: System) -> Footprint:
        return Footprint(border=2 * len(system.cohorts))

    def links_periods(self, system: System) -> bool:
        return True

    def carry(self, system: System, decided: Decided) -> System:
        """What was built joins its cohort, and what was closed stays so."""
        cohorts = system.cohorts
        joins = cohorts.vintage[..., decided.period, None]
        size = cohorts.size + joins * decided.values["built"][..., cohorts.asset, :]
        closed = decided.values["closed"] * np.ones(len(system.periods))
        return replace(system, cohorts=replace(cohorts, size=size, closed=closed))
