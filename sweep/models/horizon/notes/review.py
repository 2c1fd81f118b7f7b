"""A batch's plan with the figures that several checks need, and the notes raised on it so far."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property

import numpy as np

from sweep.models.base import Flag
from sweep.models.horizon.keys.inventory import Entry, Inventory
from sweep.models.horizon.keys.periods import BatchCalendar
from sweep.resolver import with_rivals
from sweep.scenarios import earnings
from sweep.scenarios.plan import Plan

CLOSE = 1e-6  # a relative difference below this is the solver's rounding
_MOST_LISTED = 4  # names in one note; more would bury its point
# The costs that a plant keeps from the year in which it is built.
COSTS_AT_BUILD = with_rivals(("capex", "energy_capex", "fixed_om"))
# All the keys whose value a plant keeps from that year.
KEYS_AT_BUILD = {*COSTS_AT_BUILD, "lifetime", "duration"}
# Each of these keys changes nothing unless the entry has one of the keys on which it acts.
_ACTS_ON = {
    "efficiency": ("fuel_price", "co2_intensity"),
    "carbon_price": ("emission_factor", "co2_intensity"),
    "demand_scale": ("demand",),
    "demand_growth": ("demand",),
}


class PlanReview:
    """The plan of a batch, and the notes raised on it. It needs no study keys, so suits a network.

    ``varied`` says whether the study has inputs that differ between cases. The plan of a case
    without an answer is NaN, so that such a case builds and uses nothing.
    """

    def __init__(self, plan: Plan, varied: bool) -> None:
        self.plan = plan
        self.system = plan.system
        self.periods = plan.system.periods
        self.cases = len(plan.status)
        # The words before an amount, since a note gives the largest amount of all its cases.
        self.up_to = "up to " if varied else ""
        self.flags: dict[str, Flag] = {}

    def flag(self, sentence: str, where: np.ndarray, amount: np.ndarray | float = 0.0) -> None:
        """Raise a note in each case for which ``where``, of (case or 1, ...), is true anywhere.

        If the same sentence is raised again, as for another node, the amounts add up.
        """
        if not where.any():
            return
        cases = self.in_cases(where)
        earlier = self.flags.get(sentence, Flag(np.zeros(self.cases, bool)))
        before = 0.0 if earlier.amount is None else earlier.amount
        self.flags[sentence] = Flag(earlier.where | cases, before + np.where(cases, amount, 0.0))

    def flag_together(self, one: str, several: str, where: Mapping[str, np.ndarray]) -> None:
        """Raise one note for all the names in ``where``, in the cases in which any is affected.

        The note is ``one`` or ``several``, with the names in place of "{names}". It lists the
        unaffected names too, so that its words do not depend on how the cases are batched.
        """
        sentence = (one if len(where) == 1 else several).replace("{names}", listed(where))
        for affected in where.values():
            self.flag(sentence, affected)

    def in_cases(self, where: np.ndarray) -> np.ndarray:
        """Return, as (case,), whether an array of (case or 1, ...) is true anywhere in a case."""
        return np.broadcast_to(where.reshape(len(where), -1).any(axis=1), self.cases)

    def cost_key(self, component: int) -> str:
        """Return the user's name for a component's cost per MWh."""
        return "marginal_cost"

    @cached_property
    def asset(self) -> dict[int, int]:
        """The asset that rates the power of each component."""
        assets = self.system.assets
        power = np.flatnonzero(~assets.energy)
        return dict(zip(assets.component[power].tolist(), power.tolist(), strict=True))

    @cached_property
    def negligible(self) -> np.ndarray:
        """(case, 1): the MW below which a flow or a size is the solver's rounding."""
        return CLOSE * self.plan.dispatch.max(axis=(1, 2), initial=1.0)[:, None]

    @cached_property
    def negligible_price(self) -> np.ndarray:
        """(case, 1, 1): the money/MWh below which a price is the solver's rounding."""
        return CLOSE * np.abs(self.plan.price).mean(axis=(1, 2), keepdims=True)

    @cached_property
    def used(self) -> np.ndarray:
        """(case, component, period): whether the component runs in any step of the period."""
        peaks = np.maximum.reduceat(np.abs(self.plan.dispatch), self.system.steps.starts, axis=-1)
        power = peaks * np.abs(self.system.flows.sign)[:, None]
        by_component = earnings.by_component(self.plan, self.system.flows, power)
        return by_component > self.negligible[:, None]

    @cached_property
    def fixed_cost(self) -> np.ndarray:
        """(case, component, period): annuities and fixed O&M, in money a year."""
        return earnings.by_component(self.plan, self.system.assets, self.plan.fixed_cost)

    def rating(self, flows: np.ndarray) -> np.ndarray:
        """Return (case, flow, step): the MW of which these flows' bounds are shares."""
        assets = self.system.flows.asset[flows]
        rating = np.ones((self.cases, len(flows), len(self.periods)))
        rating[:, assets >= 0] = self.plan.usable[:, assets[assets >= 0]]
        return self.system.steps.spread(rating)

    def capacity(self, component: int) -> np.ndarray:
        """Return a component's MW as (case, period)."""
        return self.plan.capacity[:, self.asset[component]]

    def built(self, component: int) -> np.ndarray:
        """Return the MW that a component adds, as (case, period), with rounding set to zero."""
        built = self.plan.built[:, self.asset[component]]
        return np.where(built > self.negligible, built, 0.0)

    def present_value(self, yearly: np.ndarray) -> np.ndarray:
        """Return the present value of (..., period) in money a year."""
        return (yearly * self.periods.discount).sum(axis=-1)


class Review(PlanReview):
    """A review of a study's own system, which also knows the entries that it was compiled from.

    A component's number is its place in ``inventory.parts``. ``read`` gives an entry's key in the
    first year of each period.
    """

    def __init__(self, plan: Plan, inventory: Inventory, calendar: BatchCalendar) -> None:
        self.inventory = inventory
        self.calendar = calendar
        self.read = calendar.at_build
        self.batch = self.read.batch
        super().__init__(plan, varied=bool(self.batch.values))

    def having(self, *keys: str) -> Iterator[tuple[int, Entry]]:
        """Yield the number and the entry of each component that has any of these keys."""
        for component, entry in enumerate(self.inventory.parts):
            if not entry.values.keys().isdisjoint(keys):
                yield component, entry

    def cost_key(self, component: int) -> str:
        entry = self.inventory.parts[component]
        if entry.kind == "market":
            return "price"
        if any(entry.name in each.values["technologies"] for each in self.inventory.contracts):
            return "cost after contracts"
        parts = ("variable_om", "fuel_price", "carbon_price")
        keys = [key for key in parts if key in entry and has_effect(entry, key)]
        return keys[0] if len(keys) == 1 else "running cost"


def has_effect(entry: Entry, key: str) -> bool:
    """Return whether a key can change anything: whether it, or a key it acts on, is not zero."""
    return any(entry.values.get(other, 0) != 0 for other in _ACTS_ON.get(key, (key,)))


def listed(items: Iterable[object]) -> str:
    """Return "a, b and c". Of many items, return only the first two and the last."""
    words = [str(item) for item in items]
    if len(words) > _MOST_LISTED:
        return f"{words[0]}, {words[1]}, ... {words[-1]}"
    if len(words) > 1:
        return f"{', '.join(words[:-1])} and {words[-1]}"
    return "".join(words)
