"""Bounds on sums, such as emissions, the energy of a resource, or the capacity of a group."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sweep.scenarios.arrays import summed
from sweep.scenarios.constraints.blocks import OwnedRows, Role, Rows
from sweep.scenarios.constraints.family import (
    Decided,
    Family,
    Footprint,
    Handover,
    Merging,
    allow_missing,
)
from sweep.scenarios.constraints.wear import usable_columns, with_usable
from sweep.scenarios.programme import Block, Builder
from sweep.scenarios.system import System

_ROUNDING = 1e-7  # of what was used: a limit that is overdrawn by less is just used up


class _LimitRows(Rows):
    """A yearly limit has a row in each period, and a limit on the horizon has one for them all."""

    def phrase(self, system: System, owner: int) -> str:
        return "{who} in {years}" if system.limits.yearly[owner] else "{who}"

    def scale(self, system: System) -> float:
        return float(system.step_hours.mean())

    def by_owner(self, system: System, block: Block) -> dict[int, OwnedRows]:
        layout = system.limit_rows
        return {
            limit: OwnedRows(block.index[layout.row[limit, starts]], np.flatnonzero(starts))
            for limit, starts in enumerate(layout.starts)
        }

    def prices(self, system: System, block: Block, duals: np.ndarray) -> np.ndarray:
        layout = system.limit_rows
        yearly = duals[..., block.start + layout.row] * layout.years
        return yearly / system.periods.discount[..., None, :]

    def price_weights(self, system: System, block: Block) -> np.ndarray:
        layout, discount = system.limit_rows, system.periods.discount
        squares = layout.years**2 / np.where(discount > 0, discount, np.inf)[..., None, :]
        squares = squares.reshape(*squares.shape[:-2], -1)
        return np.sqrt(np.add.reduceat(squares, np.flatnonzero(layout.starts), axis=-1))

    def earnings(
        self, system: System, block: Block, prices: np.ndarray, rows: np.ndarray, period: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        layout = system.limit_rows
        limit = layout.starts.nonzero()[0][rows]
        paying = prices * system.limits.pays[:, None] / layout.years
        return paying[..., limit, period], period

    def pays_in(self, system: System) -> bool:
        return bool(system.limits.pays.any())


class Sums(Family):
    name = "a limit"
    handover = Handover.BUDGET
    rows = (
        _LimitRows(
            "limit", ("limit", "period"), "{who}", Role.SUM, price_unit="money/unit", pays="limit"
        ),
    )

    def is_active(self, system: System) -> bool:
        return len(system.limits) > 0

    def add(self, lp: Builder, system: System) -> None:
        limits, steps, layout = system.limits, system.steps, system.limit_rows
        rows = lp.add_rows(
            "limit",
            {"limit": int(layout.starts.sum())},
            lower=limits.lower[..., layout.starts],
            upper=limits.upper[..., layout.starts],
        )[layout.row]
        terms = system.limited_flows
        used = np.flatnonzero(terms.value.nonzero)
        counted = terms.value.by_step(steps)[..., used, :] * steps.counted
        counted *= steps.spread(layout.years[terms.row[used]])
        dispatch = lp.columns["dispatch"].index[terms.column[used]]
        lp.add_entries(steps.spread(rows[terms.row[used]]), dispatch, counted)
        for name, terms in (
            ("capacity", system.limited_capacities),
            ("built", system.limited_builds),
        ):
            if len(terms):
                sizes = lp.columns[name].index[terms.column]
                lp.add_entries(rows[terms.row], sizes, terms.value.base)
        if (terms := system.limited_usable) is not None:
            usable = usable_columns(lp, system)[terms.column]
            lp.add_entries(rows[terms.row], usable, terms.value.base)
        if len(terms := system.limited_levels):
            last_levels = lp.columns["level"].index[terms.column][:, steps.ends]
            lp.add_entries(rows[terms.row], last_levels, terms.value.base * layout.years[terms.row])

    def merging(self, system: System) -> Merging:
        one_weighting = np.array_equal(system.steps.counted, system.steps.weight)
        hourly = system.limited_flows.value.shapes
        return Merging.ANY if one_weighting and not hourly else Merging.NEVER

    def footprint(self, system: System) -> Footprint:
        return Footprint(border=len(system.limits))

    def links_periods(self, system: System) -> bool:
        return not system.limits.yearly.all()

    def carry(self, system: System, decided: Decided) -> System:
        """What the period used comes off each limit on the horizon."""
        limits = system.limits
        used = np.where(limits.yearly[:, None], 0.0, counted(decided.planned, decided.values))
        left = limits.upper - used
        left = np.where(left < -_ROUNDING * np.abs(used), left, np.maximum(left, 0.0))
        return replace(system, limits=replace(limits, lower=limits.lower - used, upper=left))

    def ration(self, view: System, system: System, periods: np.ndarray) -> System:
        """The periods in view may use the share of what is left that their years make."""
        length, limits = system.periods.length, view.limits
        share = length[periods].sum() / length[periods[0] :].sum()
        share = np.where(limits.yearly, 1.0, share)[:, None]
        limits = replace(limits, lower=limits.lower * share, upper=limits.upper * share)
        return replace(view, limits=limits)

    def make_elastic(self, lp: Builder, system: System) -> None:
        limits, starts = system.limits, system.limit_rows.starts
        hours = self.rows[0].scale(system)
        # What stands already counts in these, so doing nothing may break them by any amount.
        on_stock = [*system.limited_capacities.row, *system.limited_levels.row]
        counts_stock = np.isin(starts.nonzero()[0], on_stock)
        for sign, asked in (-1.0, -limits.upper[..., starts]), (1.0, limits.lower[..., starts]):
            most = np.where(counts_stock, np.inf, np.maximum(asked, 0.0))
            allow_missing(lp, "limit", sign * hours, most)


def counted(system: System, values: Mapping[str, np.ndarray]) -> np.ndarray:
    """Return (..., limit, period): what each period of a plan adds to the sum that is bounded."""
    steps, years, count = system.steps, system.limit_rows.years, len(system.limits)
    terms = system.limited_flows
    yearly = terms.value.yearly(values["dispatch"][..., terms.column, :], steps)
    total = summed(yearly, terms.row, count) * years
    if len(terms := system.limited_levels):
        last_levels = values["level"][..., steps.ends][..., terms.column, :]
        total = total + summed(terms.value.base * last_levels, terms.row, count) * years
    for name, terms in ("capacity", system.limited_capacities), ("built", system.limited_builds):
        if len(terms):
            sizes = values[name][..., terms.column, :]
            total = total + summed(terms.value.base * sizes, terms.row, count)
    if (terms := system.limited_usable) is not None:
        usable = with_usable(system, values["capacity"], values["usable"])[..., terms.column, :]
        total = total + summed(terms.value.base * usable, terms.row, count)
    return total
