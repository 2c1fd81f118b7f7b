"""Why a plan has negative prices.

An optimum supplies energy at a negative price only if the supplier gains something else by it, or
has no choice. So the causes are found among the flows that supply a bus at such a price.
"""

from collections import defaultdict
from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from sweep.models.horizon.notes.review import CLOSE, PlanReview
from sweep.scenarios import earnings
from sweep.scenarios.plan import Plan
from sweep.scenarios.terminals import Terminals


class Motive(Enum):
    """The kinds of reason for which energy is supplied at a negative price."""

    PAID = auto()  # the supplier's own cost is negative
    LIMIT = auto()  # supplying helps to meet a limit that binds
    FORCED = auto()  # a lower bound, a set point, a ramp or a negative demand leaves no choice
    BY_PRODUCT = auto()  # a converter runs for another of its products


class Cause(NamedTuple):
    """One reason for negative prices of a carrier."""

    motive: Motive
    name: str  # of the technology, or the study key of the limit
    words: str  # as they follow "because of"
    carrier: str


def price_causes(review: PlanReview, negative: np.ndarray) -> dict[Cause, np.ndarray]:
    """Return each cause of negative prices, with the cases in which it acts, as (case,).

    ``negative`` says where the price is below zero, as (case, bus, step).
    """
    carriers = review.system.buses.carrier
    causes: dict[Cause, np.ndarray] = {}
    # By carrier, the steps for which a cause is known, as (case, step).
    explained = {name: np.zeros_like(negative[:, 0]) for name in carriers}

    def record(cause: Cause, steps: np.ndarray) -> None:
        if steps.any():
            causes[cause] = causes.get(cause, False) | review.in_cases(steps)

    suppliers = _Suppliers(review, negative)
    for cause, steps in (*suppliers.direct_causes(), *_negative_demands(review, negative)):
        record(cause, steps)
        explained[cause.carrier] |= steps
    # Where something else makes the price negative, these suppliers merely put up with that price.
    for cause, steps in suppliers.indirect_causes():
        record(cause, steps & ~explained[cause.carrier])
    return causes


def forced_surplus(review: PlanReview, zero: np.ndarray) -> np.ndarray:
    """Return where a surplus cannot be curtailed, among the places where the price is ``zero``.

    A store that can burn all of a surplus holds the price at zero. That is more than a tie with
    curtailment if every supplier of the carrier has a motive. Both arrays are (case, bus, step).
    """
    carriers = review.system.buses.carrier
    suppliers = _Suppliers(review, zero)
    motives = (*suppliers.direct_causes(), *suppliers.indirect_causes())
    forced = np.zeros_like(zero)
    for cause, steps in (*motives, *_negative_demands(review, zero)):
        forced[:, carriers == cause.carrier] |= steps[:, None]
    for carrier, steps in suppliers.without_motive():
        forced[:, carriers == carrier] &= ~steps[:, None]
    return forced & zero


def _negative_demands(
    review: PlanReview, negative: np.ndarray
) -> Iterator[tuple[Cause, np.ndarray]]:
    """Yield a cause, with its steps, for each bus whose demand is an injection."""
    injects = negative & (review.system.demand < 0)
    for bus in np.flatnonzero(injects.any(axis=(0, 2))):
        carrier = review.system.buses.carrier[bus]
        yield Cause(Motive.FORCED, "", "a negative demand", carrier), injects[:, bus]


def _limit_charges(plan: Plan, flows: np.ndarray) -> Iterator[tuple[int, str, np.ndarray]]:
    """Yield what each limit's shadow price adds to the cost of a MWh of each of these flows.

    Each item is the flow, the limit's key, and the money/MWh as (case, step). A reward is negative.
    """
    system = plan.system
    tables = [(system.limits.name, system.limited_flows, system.steps.spread(plan.shadow_price))]
    if system.timed_flows is not None:
        shadow_price = -(plan.dual("step_limit") + plan.dual("span_limit"))
        tables.append((system.timed_limits.name, system.timed_flows, shadow_price))
    for keys, terms, shadow_price in tables:
        weight = terms.value.by_step(system.steps)
        for term in np.flatnonzero(np.isin(terms.column, flows)):
            limit = terms.row[term]
            yield terms.column[term], keys[limit], shadow_price[:, limit] * weight[..., term, :]


class _Suppliers:
    """The ports that supply a bus where ``negative`` holds. A cause's steps are (case, step)."""

    def __init__(self, review: PlanReview, negative: np.ndarray) -> None:
        system = review.system
        self._review = review
        self._system = system
        self._rounding = review.negligible[:, :, None]
        supplies = earnings.deliveries(review.plan) > self._rounding
        supplies &= negative[:, system.ports.row]
        # A store that is paid to discharge burns energy at any price.
        is_store = system.kind_of(system.flows) == "storage"
        paid_store = (system.flows.cost.by_step(system.steps) < 0) & is_store[:, None]
        supplies |= (paid_store & (review.plan.dispatch > self._rounding))[:, system.ports.column]
        self._ports = np.flatnonzero(supplies.any(axis=(0, 2)))
        self._flows = system.ports.column[self._ports]
        self._supplies = supplies[:, self._ports]
        self._dispatch = review.plan.dispatch[:, self._flows]
        self._cost = system.flows.cost.by_step(system.steps)[..., self._flows, :]
        self._has_motive = np.zeros_like(self._supplies)  # filled in as causes are found

    def direct_causes(self) -> Iterator[tuple[Cause, np.ndarray]]:
        """Yield the suppliers that are paid, that help to meet a limit, or that must run."""
        system = self._system
        flows = system.flows
        paid = self._cost * self._dispatch < 0
        yield from self._causes(Motive.PAID, "the negative {cost} of {name}", paid)
        yield from self._limits()

        lower = system.while_running(flows, flows.lower)[..., self._flows, :]
        floor = lower * self._review.rating(self._flows)
        at_floor = (floor > 0) & (self._dispatch <= floor * (1 + CLOSE) + self._rounding)
        key = "p_min_pu" if system.from_network else "min_output"
        yield from self._causes(Motive.FORCED, f"the {key} of {{name}}", at_floor)
        is_set = np.isfinite(flows.setpoint.by_step(system.steps)[..., self._flows, :])
        yield from self._causes(Motive.FORCED, "the p_set of {name}", is_set)

    def indirect_causes(self) -> Iterator[tuple[Cause, np.ndarray]]:
        """Yield the suppliers that run for the sake of another step, or of another product."""
        system = self._system
        price = self._review.plan.price[:, system.ports.row[self._ports]]
        at_a_loss = price < self._cost - self._review.negligible_price
        ramped = np.isin(self._flows, system.flows.ramped)[:, None] & at_a_loss
        key = "ramp limits" if system.from_network else "max_ramp"
        yield from self._causes(Motive.FORCED, f"the {key} of {{name}}", ramped)
        if system.units is not None:
            committed = np.isin(self._flows, system.units.flow)[:, None] & at_a_loss
            yield from self._causes(Motive.FORCED, "the unit commitment of {name}", committed)
        terminals = np.bincount(Terminals.of(system).component)
        several_products = (terminals[system.flows.component[self._flows]] > 2)[:, None]
        words = "the {carrier} that {name} gives beside its other products"
        yield from self._causes(Motive.BY_PRODUCT, words, several_products)

    def without_motive(self) -> Iterator[tuple[str, np.ndarray]]:
        """Yield the carrier and the steps of each supplier for which no cause has been found.

        Stores, lines and flexible demand are left out, since they only pass energy on.
        """
        kinds = self._system.kind_of(self._system.flows)[self._flows]
        for supplier in np.flatnonzero(
            ~np.isin(kinds, ["storage", "line", "flexibility"])
        ).tolist():
            steps = self._supplies[:, supplier] & ~self._has_motive[:, supplier]
            yield self._carrier(supplier), steps

    def _limits(self) -> Iterator[tuple[Cause, np.ndarray]]:
        """Yield each limit whose shadow price pays a supplier at least its running cost."""
        charges = defaultdict(list)
        for flow, key, charge in _limit_charges(self._review.plan, self._flows):
            charges[flow].append((key, charge))
        rounding = self._review.negligible_price[:, 0]
        for supplier, flow in enumerate(self._flows):
            running_cost = self._cost[..., supplier, :]
            net_cost = sum((charge for _, charge in charges[flow]), running_cost)
            covered = net_cost <= rounding + CLOSE * np.abs(running_cost)
            for key, charge in charges[flow]:
                rewarded = self._supplies[:, supplier] & covered & (charge < -rounding)
                self._has_motive[:, supplier] |= rewarded
                yield Cause(Motive.LIMIT, key, key, self._carrier(supplier)), rewarded

    def _causes(
        self, motive: Motive, words: str, holds: np.ndarray
    ) -> Iterator[tuple[Cause, np.ndarray]]:
        """Yield a cause for each supplier where ``holds``, of (..., supplier, step), is true."""
        acts = self._supplies & holds
        self._has_motive |= acts
        for supplier in np.flatnonzero(acts.any(axis=(0, 2))).tolist():
            component = self._system.flows.component[self._flows[supplier]]
            name = self._system.components.technology[component]
            carrier = self._carrier(supplier)
            text = words.format(name=name, carrier=carrier, cost=self._review.cost_key(component))
            yield Cause(motive, name, text, carrier), acts[:, supplier]

    def _carrier(self, supplier: int) -> str:
        return str(self._system.buses.carrier[self._system.ports.row[self._ports[supplier]]])
