"""Bounds on sums in each step, in each day or in each month.

A day or a month that the steps cover only in part gets that part of its bound.
"""

from typing import NamedTuple

import numpy as np

from sweep.scenarios.constraints.blocks import OwnedRows, Role, Rows, present_value
from sweep.scenarios.constraints.family import Family, Handover, Merging
from sweep.scenarios.programme import Block, Builder, Over
from sweep.scenarios.system import System

_AXES = ("timed_limit", "step")
_CLOCK_CHANGE = 1.0  # hours by which a whole day or month may differ from its usual length


class Spans(NamedTuple):
    """The days or months of some limits, each of which is one row of the LP."""

    limits: np.ndarray  # the numbers of those limits
    row: np.ndarray  # (limit, step): the span in which each step lies
    first: np.ndarray  # (span,): where it starts in the flattened (limit, step)
    hours: np.ndarray  # (span,): the hours that the steps cover
    coverage: np.ndarray  # (span,): those hours, as a share of the whole day or month

    @classmethod
    def of(cls, system: System) -> "Spans":
        steps, per = system.steps, system.timed_limits.per
        limits = np.flatnonzero(per != "step")
        assert steps.dates is not None
        daily = per[limits, None] == "day"
        label = np.where(daily, steps.dates.day, steps.dates.month)
        begins = (label != np.roll(label, 1, axis=1)) | steps.is_first
        first = np.flatnonzero(begins)
        hours = np.add.reduceat(np.tile(steps.duration, len(limits)), first)
        usual = np.where(daily, 24.0, steps.dates.month_hours).ravel()[first]
        coverage = np.where(np.abs(hours - usual) <= _CLOCK_CHANGE, 1.0, hours / usual)
        return cls(limits, begins.cumsum().reshape(label.shape) - 1, first, hours, coverage)

    def total(self, values: np.ndarray) -> np.ndarray:
        """Add up (..., limit, step) over the steps of each span."""
        return np.add.reduceat(values.reshape(*values.shape[:-2], -1), self.first, axis=-1)


class _TimedRows(Rows):
    def pays_in(self, system: System) -> bool:
        return bool(system.timed_limits.pays.any())


class _StepRows(_TimedRows):
    def earnings(
        self, system: System, block: Block, prices: np.ndarray, rows: np.ndarray, period: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        paying = prices * system.timed_limits.pays[:, None]
        return super().earnings(system, block, paying, rows, period)


class _SpanRows(_TimedRows):
    """A plan gives the price of a day or a month in each of its steps."""

    def scale(self, system: System) -> float:
        return float(Spans.of(system).hours.mean())

    def by_owner(self, system: System, block: Block) -> dict[int, OwnedRows]:
        spans = Spans.of(system)
        owner, step = np.divmod(spans.first, len(system.steps))
        return {
            limit: OwnedRows(block.index[owner == place], system.steps.period[step[owner == place]])
            for place, limit in enumerate(spans.limits.tolist())
        }

    def prices(self, system: System, block: Block, duals: np.ndarray) -> np.ndarray:
        spans = Spans.of(system)
        prices = np.zeros(duals.shape[:-1] + system.shape(_AXES))
        worth = present_value(system, _AXES) / system.steps.duration
        by_step = block.of(duals)[..., spans.row]
        prices[..., spans.limits, :] = by_step / np.where(worth > 0, worth, np.inf)
        return prices + 0.0

    def price_weights(self, system: System, block: Block) -> np.ndarray:
        spans, worth = Spans.of(system), present_value(system, _AXES)
        squares = system.steps.duration**2 / np.where(worth > 0, worth, np.inf)
        return np.sqrt(spans.total(squares * np.ones(spans.row.shape)))

    def earnings(
        self, system: System, block: Block, prices: np.ndarray, rows: np.ndarray, period: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        spans, steps = Spans.of(system), system.steps
        place, step = np.divmod(spans.first[rows], len(steps))
        limit = spans.limits[place]
        times_a_year = (steps.weight / steps.duration)[step]
        return prices[..., limit, step] * times_a_year * system.timed_limits.pays[limit], period


class TimedSums(Family):
    name = "a limit for each step, day or month"
    handover = Handover.BUDGET
    rows = tuple(
        kind(name, _AXES, "{who} in {years}", Role.SUM, price_unit="money/unit", pays="limit")
        for kind, name in ((_StepRows, "step_limit"), (_SpanRows, "span_limit"))
    )

    def is_active(self, system: System) -> bool:
        return system.timed_limits is not None

    def add(self, lp: Builder, system: System) -> None:
        limits, steps = system.timed_limits, system.steps
        lower, upper, constant = (
            series.by_step(steps) for series in (limits.lower, limits.upper, limits.constant)
        )
        row = np.zeros(system.shape(_AXES), np.int32)
        # What a MW of a flow counts in its row in each step, and what a MW of capacity does.
        of_flow, of_capacity = np.ones((2, *row.shape))
        if len(chosen := np.flatnonzero(limits.per == "step")):
            least, most = ((bound - constant)[..., chosen, :] for bound in (lower, upper))
            over: Over = {"timed_limit": chosen, "step": len(steps)}
            row[chosen] = lp.add_rows("step_limit", over, lower=least, upper=most)
        if (limits.per != "step").any():
            spans = Spans.of(system)
            share = steps.duration * (spans.coverage / spans.hours)[spans.row]
            given = constant[..., spans.limits, :] * steps.duration
            least, most = (
                spans.total(bound[..., spans.limits, :] * share - given) for bound in (lower, upper)
            )
            rows = lp.add_rows("span_limit", {"span": len(spans.first)}, lower=least, upper=most)
            row[spans.limits] = rows[spans.row]
            of_flow[spans.limits] = steps.duration
            of_capacity[spans.limits] = share

        dispatch, capacity = (
            lp.columns["dispatch"].index,
            steps.spread(lp.columns["capacity"].index),
        )
        for terms, columns, counts in (
            (system.timed_flows, dispatch, of_flow),
            (system.timed_capacities, capacity, of_capacity),
        ):
            if terms is None:
                continue
            values = terms.value.by_step(steps) * counts[terms.row]
            by_step = limits.per[terms.row] == "step"
            for part in filter(
                len, map(np.flatnonzero, (by_step, ~by_step))
            ):  # one block at a time
                entries = values[..., part, :]
                lp.add_entries(row[terms.row[part]], columns[terms.column[part]], entries)

    def merging(self, system: System) -> Merging:
        limits, flows = system.timed_limits, system.timed_flows
        hourly = flows is not None and flows.value.shapes
        return Merging.NEVER if hourly or (limits.per != "step").any() else Merging.RUNS
