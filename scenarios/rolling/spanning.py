"""The rows that windows get beside those of their own steps: budgets, and targets for stores.

A *budget* bounds a sum over many steps, as a yearly limit does. A window gets its hours' share of
what is left. If the budget follows the plan with foresight, the window instead gets all that is
left but for what that plan uses later, and pays that plan's shadow price for what it uses.

A *target* is the level that the plan with foresight has in a store at a window's end. What is in
the store then is worth that plan's marginal value: a little more below the target, and a little
less above it. With the bare value, a window would often be indifferent, and the level would drift.
"""

from typing import NamedTuple

import numpy as np

from sweep.kernels.lp.windows import SpanningRows
from sweep.scenarios.constraints import active
from sweep.scenarios.constraints.family import Handover
from sweep.scenarios.plan import SolvedLP
from sweep.scenarios.programme import Builder, Over, Programme
from sweep.scenarios.rolling.schedule import Schedule, Timing
from sweep.scenarios.system import System

TARGET, SHORTFALL = "target_level", "short_of_target"  # the names of the targets' blocks
# The share by which a store's value differs on each side of its target, and by which a budget's
# price is lowered. It only breaks ties, so it is small beside any real difference in costs.
_TIE_BREAK = 1e-3
# The least cost of a MWh below a target, in money. A store whose energy is worth nothing at the
# margin, as before it spills, must still fill up when that is free.
_LEAST_SHORTFALL_COST = 1e-3


class Guide(NamedTuple):
    """The plan with foresight of one case, and what follows it."""

    lp: Programme  # whose blocks have the names of those of the rolling LP
    values: np.ndarray
    duals: np.ndarray
    levels: np.ndarray  # the numbers of the levels that follow the plan
    names: frozenset[str]  # of the limits that do

    @classmethod
    def of(cls, optimum: SolvedLP, follow: frozenset[str]) -> "Guide":
        """Return the guide for the stores' technologies and the limits that ``follow`` names."""
        system = optimum.system
        levels = np.flatnonzero(np.isin(system.technology_of(system.levels), list(follow)))
        return cls(optimum.programme, optimum.values, optimum.duals, levels, follow)

    def values_of(self, block: str) -> np.ndarray:
        return self.lp.columns[block].of(self.values)

    def duals_of(self, block: str) -> np.ndarray:
        return self.lp.rows[block].of(self.duals)

    def level_values(self) -> np.ndarray:
        """Return (level, step): the present value of one more MWh at the end of each step.

        That is what the next step's row of continuity pays for it.
        """
        lp, level = self.lp, self.lp.columns["level"]
        duals = np.zeros(lp.rows.count)
        lp.rows["continuity"].of(duals)[...] = self.duals_of("continuity")
        return level.of(lp.matrix.priced(duals)) - self.duals_of("continuity")


class Listed(NamedTuple):
    """Pairs of a window and a spanning row, in real units. See ``SpanningRows``."""

    window: np.ndarray
    row: np.ndarray
    share: np.ndarray
    reserved: np.ndarray
    price: np.ndarray
    weight: np.ndarray


def add_targets(lp: Builder, system: System, schedule: Schedule, guide: Guide) -> Listed:
    """Add a row level + shortfall >= 0 for each store that follows and each window's last step.

    Where more energy would be a burden, as before negative prices, the level counts negatively. A
    shortfall then never earns money, which it would in other windows too, and without limit.
    """
    last_step = schedule.end - 1
    over: Over = {"level": guide.levels, "window": len(last_step)}
    places = np.ix_(guide.levels, last_step)
    signed_value = guide.level_values()[places]
    least = _LEAST_SHORTFALL_COST * (system.step_discount / system.steps.duration)[last_step]
    sign = np.where(signed_value < -least, -1.0, 1.0)
    value = np.maximum(sign * signed_value, 0.0)
    margin = _TIE_BREAK * value
    shortfall = lp.add_columns(SHORTFALL, over, cost=value + np.maximum(margin, least))
    rows = lp.add_rows(TARGET, over, lower=0.0)
    lp.add_entries(rows, lp.columns["level"].index[places], sign)
    lp.add_entries(rows, shortfall, 1.0)
    window = np.broadcast_to(np.arange(len(last_step)), rows.shape)
    target = sign * guide.values_of("level")[places]
    parts = window, rows, np.ones(rows.shape), -target, value - margin, np.zeros(rows.shape)
    return Listed(*(part.ravel() for part in parts))


def budgets(
    system: System, lp: Programme, timing: Timing, schedule: Schedule, guide: Guide | None
) -> Listed:
    """Return each budget in each window that has some of its steps in view."""
    is_budget = np.zeros(lp.rows.count, bool)
    follows = np.zeros(lp.rows.count, bool)
    shadow_price = np.zeros(lp.rows.count)
    families = [family for family in active(system) if family.handover == Handover.BUDGET]
    for declared in (rows for family in families for rows in family.rows if rows.name in lp.rows):
        block = lp.rows[declared.name]
        is_budget[block.index] = True
        if guide is not None:
            shadow_price[block.index] = guide.duals_of(declared.name)
            names = system.table(declared.axes[0]).name
            for owner, owned in declared.by_owner(system, block).items():
                follows[owned.rows] = names[owner] in guide.names
    is_bounded = np.isfinite(lp.row_lower) | np.isfinite(lp.row_upper)
    rows = np.flatnonzero(is_budget & is_bounded & (timing.first < timing.last))

    first_window = schedule.end.searchsorted(timing.first[rows], "right")
    counts = schedule.start.searchsorted(timing.last[rows], "right") - first_window
    row = rows.repeat(counts)
    window = np.arange(len(row)) + (first_window + counts - counts.cumsum()).repeat(counts)

    # Each step counts for a little, so that no share is zero, even where a step has no weight.
    elapsed = np.append(0.0, np.maximum(system.step_hours, 1e-9).cumsum())
    row_start, row_end = timing.first[row], timing.last[row] + 1
    start, kept, end = (elapsed[np.clip(edge[window], row_start, row_end)] for edge in schedule)
    share = (end - start) / (elapsed[row_end] - start)
    weight = (kept - start) / (elapsed[row_end] - elapsed[row_start])

    reserved, price = np.zeros(len(row)), np.zeros(len(row))
    guided = follows[row] & (schedule.end[window] < row_end)
    if guide is not None and guided.any():
        share[guided] = 1.0
        reserved[guided] = _used_from(lp, timing, guide, row[guided], schedule.end[window[guided]])
        price[guided] = (1 - _TIE_BREAK) * shadow_price[row[guided]]
    return Listed(window, row, share, reserved, price, weight)


def _used_from(
    lp: Programme, timing: Timing, guide: Guide, row: np.ndarray, step: np.ndarray
) -> np.ndarray:
    """Return what the plan with foresight adds to each ``row``, from the given ``step`` on."""
    values = np.zeros(lp.columns.count)
    for name in guide.lp.columns.keys() & lp.columns.keys():
        lp.columns[name].of(values)[...] = guide.values_of(name)
    matrix, steps = lp.matrix, int(timing.column.max()) + 1
    chosen = np.isin(matrix.row, row) & (timing.column[matrix.column] >= 0)
    column = matrix.column[chosen]
    # The entries are sorted by row and then by step, so that each answer is a difference of sums.
    key = matrix.row[chosen].astype(np.int64) * steps + timing.column[column]
    order = key.argsort(kind="stable")
    key = key[order]
    terms = (matrix.value[chosen] * values[column])[order]
    so_far = np.append(0.0, terms.cumsum(dtype=np.longdouble))
    used = (
        so_far[key.searchsorted((row + 1) * steps)] - so_far[key.searchsorted(row * steps + step)]
    )
    return used.astype(float)


def by_window(parts: list[Listed], windows: int) -> SpanningRows:
    """Return the pairs sorted by window, as the kernel takes them."""
    window, *others = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    order = window.argsort(kind="stable")
    start = window[order].searchsorted(np.arange(windows + 1))
    return SpanningRows(start, *(array[order] for array in others))
