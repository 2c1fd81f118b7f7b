"""A batch's plan beside the entries that it was compiled from, and the flags raised on it."""

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from sweep.models.base import Flag
from sweep.models.horizon.keys.inventory import Entry, Inventory
from sweep.models.horizon.keys.periods import BatchCalendar
from sweep.scenarios import earnings
from sweep.scenarios.plan import Plan

CLOSE = 1e-6  # a share below which a difference is the solver's rounding
_MOST_LISTED = 4


class Review:
    """Arrays are (case, component, period). A case without an answer has and uses nothing."""

    def __init__(self, plan: Plan, inventory: Inventory, calendar: BatchCalendar) -> None:
        self.plan, self.system, self.inventory = plan, plan.system, inventory
        self.calendar, self.read = calendar, calendar.at_build
        self.periods, self.batch = plan.system.periods, self.read.batch
        self.flags: dict[str, Flag] = {}

    def flag(self, sentence: str, where: np.ndarray, amount: np.ndarray | float = 0.0) -> None:
        """``where`` is true anywhere for a case. One sentence's amounts add up, as over nodes."""
        if not where.any():
            return
        cases = np.broadcast_to(where.reshape(len(where), -1).any(axis=1), len(self.batch))
        old = self.flags.get(sentence, Flag(np.zeros(len(cases), bool)))
        before = 0.0 if old.amount is None else old.amount
        self.flags[sentence] = Flag(old.where | cases, before + np.where(cases, amount, 0.0))

    def having(self, *keys: str) -> Iterator[tuple[int, Entry]]:
        """The components that have any of these keys."""
        for at, entry in enumerate(self.inventory.parts):
            if not entry.values.keys().isdisjoint(keys):
                yield at, entry

    @property
    def up_to(self) -> str:
        """Stands before an amount, which is the largest of all cases."""
        return "up to " if self.batch.values else ""

    @cached_property
    def asset(self) -> dict[int, int]:
        """By component, the asset that rates its power."""
        own = np.flatnonzero(~self.system.assets.energy)
        return dict(zip(self.system.assets.component[own].tolist(), own.tolist(), strict=True))

    @cached_property
    def least(self) -> np.ndarray:
        """(case, 1): the MW that count as none."""
        return CLOSE * self.plan.dispatch.max(axis=(1, 2), initial=1.0)[:, None]

    @cached_property
    def used(self) -> np.ndarray:
        peaks = np.maximum.reduceat(np.abs(self.plan.dispatch), self.system.steps.starts, axis=-1)
        moves = peaks * np.abs(self.system.flows.sign)[:, None]
        return earnings.by_component(self.plan, self.system.flows, moves) > self.least[:, None]

    @cached_property
    def fixed_cost(self) -> np.ndarray:
        return earnings.by_component(self.plan, self.system.assets, self.plan.fixed_cost)

    def capacity(self, component: int) -> np.ndarray:
        return self.plan.capacity[:, self.asset[component]]

    def built(self, component: int) -> np.ndarray:
        built = self.plan.built[:, self.asset[component]]
        return np.where(built > self.least, built, 0.0)

    def present_value(self, yearly: np.ndarray) -> np.ndarray:
        return (yearly * self.periods.discount).sum(axis=-1)


def listed(items: Iterable[object]) -> str:
    """Such as "a, b and c"; of many, the first and the last."""
    *some, last = map(str, items)
    if len(some) >= _MOST_LISTED:
        return f"{some[0]}, {some[1]}, ... {last}"
    return " and ".join(filter(None, [", ".join(some), last]))
