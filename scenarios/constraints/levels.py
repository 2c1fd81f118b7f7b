"""Levels carry energy from step to step.

level = (1 - decay)^duration × previous level + duration × (inflow + what the flows feed it)
"""

from dataclasses import replace

import numpy as np

from sweep.scenarios.arrays import in_any_case
from sweep.scenarios.constraints.blocks import Columns, Role, Rows
from sweep.scenarios.constraints.family import Family, Footprint, Handover, Merging, allow_missing
from sweep.scenarios.constraints.ratings import Floor, add_rated, relax_ratings
from sweep.scenarios.constraints.wear import usable_columns
from sweep.scenarios.programme import Builder
from sweep.scenarios.series import Series
from sweep.scenarios.system import System

_AXES = ("level", "step")


class Storage(Family):
    name = "a store that keeps its level from one period to the next"
    handover = Handover.STATE
    columns = (Columns("level", _AXES, "MWh", cost=lambda system: system.levels.cost),)
    rows = (
        Rows("continuity", _AXES, None),
        Rows("max_level", _AXES, None),
        Rows("set_level", _AXES, "the set level of {who} in {years}"),
        Floor(
            "min_level",
            _AXES,
            "the least level of {who} in {years}",
            network_reason="e_min_pu of {who} in {years}",
        ),
        Rows("inflow_level", ("level", "period"), "the inflow of {who} in {years}", Role.OPERATION),
        Rows(
            "initial_level",
            ("level", "period"),
            "the initial_level of {who} in {years}",
            Role.OPERATION,
            network_reason="the initial level of {who} in {years}",
        ),
    )

    def is_active(self, system: System) -> bool:
        return len(system.levels) > 0

    def add(self, lp: Builder, system: System) -> None:
        levels, feeds, steps = system.levels, system.feeds, system.steps
        level = add_rated(lp, system, "level", "level")
        added = levels.inflow.by_step(steps) * steps.duration
        retained = (1 - levels.decay.by_step(steps)) ** steps.duration
        if levels.opens.any():
            opening = steps.spread(levels.opens) & steps.is_first
            added = added + opening * steps.spread(levels.start)
            retained = retained * ~opening
        rows = lp.add_rows("continuity", lp.columns["level"].axes, lower=added, upper=added)
        previous = level - 1
        previous[:, steps.starts] = np.take_along_axis(level, levels.before(steps), axis=1)
        lp.add_entries(rows, level, 1.0)
        lp.add_entries(rows, previous, -retained)
        if levels.start_share.any():
            capacity = usable_columns(lp, system)[levels.asset]
            lp.add_entries(rows[:, steps.starts], capacity, -levels.start_share * levels.opens)
        fed = -steps.duration * feeds.value.by_step(steps)
        lp.add_entries(rows[feeds.row], lp.columns["dispatch"].index[feeds.column], fed)

    def merging(self, system: System) -> Merging:
        """A run of steps knows only the level at its end, so nothing may depend on the others."""
        levels = system.levels
        hourly = levels.lower.shapes or levels.upper.shapes or system.feeds.value.shapes
        costs_or_leaks = levels.cost.nonzero.any() or levels.decay.nonzero.any()
        if hourly or costs_or_leaks or len(levels.setpoint.rows_unlike(np.nan)):
            return Merging.NEVER
        return Merging.RUNS

    def footprint(self, system: System) -> Footprint:
        return Footprint(columns=len(system.levels), linked=len(system.levels))

    def links_periods(self, system: System) -> bool:
        return bool(system.levels.lag.any())

    def for_windows(self, system: System) -> System:
        """A cyclic level starts as low as it may. Flexible demand ends a period owing nothing."""
        levels, steps = system.levels, system.steps
        was_cyclic = ~levels.opens & (levels.lag <= 0)
        least = np.maximum(system.while_running(levels, levels.lower)[:, steps.starts], 0.0)
        has_asset = levels.asset[:, None] >= 0  # without one, the bound is in MWh
        levels = replace(
            levels,
            opens=levels.opens | was_cyclic,
            start=np.where(was_cyclic, least * ~has_asset, levels.start),
            start_share=np.where(was_cyclic, least * has_asset, levels.start_share),
            lag=np.where(was_cyclic, 0, levels.lag),
        )
        if len(owed := np.flatnonzero(system.kind_of(levels) == "flexibility")):
            upper = np.array(levels.upper.by_step(steps))
            upper[np.ix_(owed, steps.ends)] = 0.0
            levels = replace(levels, upper=Series.of_steps(upper, steps))
        return replace(system, levels=levels)

    def make_elastic(self, lp: Builder, system: System) -> None:
        """What a level gets for free is a limit too, so a row holds any more of it at zero."""
        levels, steps = system.levels, system.steps
        starts_filled = levels.opens & ((levels.start > 0) | (levels.start_share > 0))
        for name, gets_some, when in (
            ("inflow_level", levels.inflow.nonzero, np.arange(len(steps))),
            ("initial_level", in_any_case(starts_filled.any(axis=-1), 1), steps.starts),
        ):
            if len(chosen := np.flatnonzero(gets_some)):
                axis = "step" if len(when) == len(steps) else "period"
                more = lp.add_columns(f"more_{name}", {"level": chosen, axis: len(when)})
                lp.add_entries(lp.rows["continuity"].index[chosen][:, when], more, -1.0)
                rows = lp.add_rows(
                    name, {"level": chosen, "period": len(system.periods)}, upper=0.0
                )
                lp.add_entries(rows[:, steps.period[when]], more, 1.0)
        relax_ratings(lp, system, "level", "level")
        may_overflow = levels.inflow.nonzero | levels.opens.any(axis=-1)
        allow_missing(lp, "continuity", 1.0, np.where(may_overflow, np.inf, 0.0)[:, None])
