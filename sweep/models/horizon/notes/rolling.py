"""The notes on rolling dispatch: what its windows know of the time beyond their ends."""

import numpy as np

from sweep.models.base import Flag
from sweep.scenarios.arrays import in_any_case, summed
from sweep.scenarios.constraints import active
from sweep.scenarios.constraints.family import Handover
from sweep.scenarios.plan import Plan
from sweep.scenarios.rolling.schedule import Schedule
from sweep.scenarios.system import System

_CLOSE = 1e-6  # a share below which a difference is rounding
_MOST_NAMED = 4  # stores or limits in one note
_SEASONAL_HOURS = 14 * 24  # a store that takes longer for a mean cycle holds its energy for weeks


def stores(system: System) -> list[str]:
    """Return the technologies of a system's stores."""
    is_store = system.kind_of(system.levels) != "flexibility"
    return list(dict.fromkeys(system.technology_of(system.levels)[is_store]))


def summed_limits(system: System, least_steps: int = 0) -> list[str]:
    """Return the names of the limits on sums of operation over time, in so many steps or more."""
    terms = system.limited_flows
    counts = in_any_case(terms.value.by_step(system.steps) != 0, 2)
    steps_counted = (summed(1.0 * counts, terms.row, len(system.limits)) > 0).sum(axis=-1)
    limits = np.unique(terms.row)
    names = list(system.limits.name[limits[steps_counted[limits] >= least_steps]])
    if (timed := system.timed_limits) is not None:
        names += list(timed.name[timed.per != "step"])
    return list(dict.fromkeys(names))


def peaks(system: System) -> list[str]:
    """Return the keys that put a price on a peak, such as ``demand_charge``."""
    return [family.name for family in active(system) if family.handover == Handover.PEAK]


def on_peaks(outline: System, follow: frozenset[str]) -> list[str]:
    """Return the notes on what a window pays for a peak."""
    return [
        f"With dispatch.follow, a window pays {name} only above the peak of the plan with "
        "foresight. total_cost has the peaks that are reached."
        if name in follow
        else f"With rolling dispatch, a window pays all of {name} for raising the peak so far, "
        f'even if a later one must raise it anyway. dispatch.follow = ["{name}"] avoids that.'
        for name in peaks(outline)
    ]


def on_stores(outline: System, follow: frozenset[str]) -> list[str]:
    """Return the notes on what the energy in each store is worth at a window's end."""
    notes = []
    if alone := [name for name in stores(outline) if name not in follow]:
        notes.append(
            f"With rolling dispatch, what is left in {_listed(alone)} at a window's end is worth "
            "nothing. A store without an initial level starts empty."
        )
    if guided := [name for name in stores(outline) if name in follow]:
        notes.append(
            f"With dispatch.follow, what is left in {_listed(guided)} at a window's end has its "
            "value in the plan with foresight, which also sets the level at the start."
        )
    return notes


def on_limits(plan: Plan, follow: frozenset[str]) -> dict[str, Flag]:
    """Return the notes on how the limits on sums are shared out among the windows."""
    limits = summed_limits(plan.system, least_steps=2)
    everywhere = Flag(np.ones(len(plan.status), bool))
    flags = {}
    if alone := [name for name in limits if name not in follow]:
        flags[
            f"each window gets its hours' share of what is left of {_listed(alone)}. Name a limit "
            "in dispatch.follow to share it out as the plan with foresight does."
        ] = everywhere
    if guided := [name for name in limits if name in follow]:
        flags[
            f"each window leaves as much of {_listed(guided)} as the plan with foresight uses "
            "later, and pays that plan's shadow price, as dispatch.follow asks."
        ] = everywhere
    return flags


def on_levels(plan: Plan, foresight: Plan, follow: frozenset[str]) -> dict[str, Flag]:
    """Return the notes on seasonal stores that do not follow, and on those that do but end low."""
    system, steps = plan.system, plan.system.steps
    flags = {}
    for name in stores(system):
        levels = np.flatnonzero(system.technology_of(system.levels) == name)
        foreseen = foresight.level[:, levels]
        fullest = foreseen.max(axis=-1).sum(axis=-1)
        if name in follow:
            below = (foreseen - plan.level[:, levels])[..., steps.ends]
            missing = below.sum(axis=1).max(axis=1)
            flags[
                f"{name} ends a period up to {{amount}} MWh below its level in the plan with "
                "foresight. total_cost has no charge for that energy."
            ] = Flag(missing > _CLOSE * np.maximum(fullest, 1.0), missing)
            continue
        drawn = np.maximum(-np.diff(foreseen, axis=-1), 0.0).sum(axis=(1, 2))
        cycle_hours = steps.duration.sum() * fullest / drawn
        is_used = drawn > _CLOSE * foresight.dispatch.max(axis=(1, 2))
        flags[
            f"with foresight {name} holds energy for weeks, which a shorter window cannot see the "
            f'use of. Set dispatch.follow = ["{name}"] to give that energy its value.'
        ] = Flag(is_used & (cycle_hours > _SEASONAL_HOURS))
    return flags


def on_rounding(plan: Plan, look_ahead: np.ndarray, keep: np.ndarray) -> dict[str, Flag]:
    """Return the note on the cases whose windows are longer than was asked, to end with a step."""
    steps = plan.system.steps
    elapsed = np.append(0.0, steps.duration.cumsum())
    is_rounded = np.zeros(len(keep), bool)
    for seen, kept in set(zip(look_ahead.tolist(), keep.tolist(), strict=True)):
        windows = Schedule.of(steps, seen, kept)
        sees_more = elapsed[windows.end] - elapsed[windows.start] > seen * (1 + _CLOSE)
        keeps_more = elapsed[windows.kept] - elapsed[windows.start] > kept * (1 + _CLOSE)
        is_last = np.isin(windows.end, steps.ends + 1)
        is_longer = (sees_more | (keeps_more & ~is_last)).any()
        is_rounded[(look_ahead == seen) & (keep == kept)] = is_longer
    note = "dispatch.look_ahead or dispatch.keep ends inside a step, and is rounded up to its end."
    return {note: Flag(is_rounded)}


def _listed(names: list[str]) -> str:
    """Return such as "a, b and c", or of many the first few and their number."""
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1} others"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
