"""How much energy a plan wastes on purpose, by running opposite flows in the same step."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from sweep.models.horizon.notes.review import CLOSE, PlanReview
from sweep.scenarios import earnings
from sweep.scenarios.arrays import summed


class Burner(NamedTuple):
    """A technology that burns energy, or a pair of converters that do so together."""

    kind: str  # "storage", "line" or "pair"
    name: str
    carrier: str


def burnt_energy(review: PlanReview, surplus: np.ndarray) -> dict[Burner, np.ndarray]:
    """Return the MWh a year that each burner wastes, as (case, period), if it wastes any.

    ``surplus`` says where it pays to be rid of energy, as (case, bus, step). Elsewhere, to burn
    energy is at best a tie with curtailing it, which does not count.
    """
    burnt: dict[Burner, np.ndarray] = {}
    for burner, energy in (*_in_stores_and_lines(review, surplus), *_in_pairs(review, surplus)):
        burnt[burner] = burnt.get(burner, 0.0) + energy
    rounding = CLOSE * np.abs(review.plan.energy).max(axis=(1, 2))[:, None]
    return {
        burner: np.where(energy > rounding, energy, 0.0)
        for burner, energy in burnt.items()
        if (energy > rounding).any()
    }


def _in_stores_and_lines(
    review: PlanReview, surplus: np.ndarray
) -> Iterator[tuple[Burner, np.ndarray]]:
    """Yield the losses of the part of each store's or line's two flows that cancels out."""
    system = review.system
    steps, flows, ports, feeds = system.steps, system.flows, system.ports, system.feeds
    components = system.components
    is_two_way = np.isin(system.kind_of(flows), ["storage", "line"])
    backwards = np.flatnonzero(is_two_way & (flows.sign < 0))
    if not len(backwards):
        return
    forward_of = {flows.component[flow]: flow for flow in np.flatnonzero(flows.sign > 0)}
    net_supply = summed(ports.value.by_step(steps), ports.column, len(flows))
    # A store's flows cancel by what they add to its level, and a line's by what they send.
    to_level = np.abs(summed(feeds.value.by_step(steps), feeds.column, len(flows)))
    measure = np.where(np.isin(np.arange(len(flows)), feeds.column)[:, None], to_level, 1.0)
    is_paid = flows.cost.by_step(steps) < 0
    for backward in backwards:
        component = flows.component[backward]
        if component not in forward_of:
            continue
        pair = [backward, forward_of[component]]
        common = (review.plan.dispatch[:, pair] * measure[..., pair, :]).min(axis=1, keepdims=True)
        cancelling = np.where(common > 0, common / measure[..., pair, :], 0.0)
        lost = -(cancelling * net_supply[..., pair, :]).sum(axis=1)
        buses = ports.row[ports.column == backward]
        pays = surplus[:, buses].any(axis=1) | is_paid[..., pair, :].any(axis=-2)
        carrier = system.buses.carrier[buses[0]]
        burner = Burner(components.kind[component], components.technology[component], carrier)
        yield burner, steps.yearly(lost * pays)


def _in_pairs(review: PlanReview, surplus: np.ndarray) -> Iterator[tuple[Burner, np.ndarray]]:
    """Yield the losses of converters that undo each other, as an electrolyser and a fuel cell."""
    system = review.system
    ports = system.ports
    owner = system.flows.component
    is_only_flow = (np.bincount(owner) == 1)[owner]
    has_two_ports = np.bincount(ports.column, minlength=len(owner)) == 2
    by_flow = np.argsort(ports.column, kind="stable")
    converter_ports = by_flow[(is_only_flow & has_two_ports)[ports.column[by_flow]]]
    between = defaultdict(list)  # by the bus of the input and of the output: each one's two ports
    for both_ports in converter_ports.reshape(-1, 2):
        between[tuple(ports.row[both_ports].tolist())].append(both_ports)

    technology = system.technology_of(system.flows)[ports.column]
    for (start, end), outward in between.items():
        if start >= end:  # each pair is found once, from its lower bus
            continue
        pays = surplus[:, [start, end]].any(axis=1)
        for there, back in product(outward, between.get((end, start), ())):
            power = earnings.deliveries(review.plan, np.concatenate([there, back]))
            taken, converted = -power[:, 0], power[:, 1]
            taken_back, returned = -power[:, 2], power[:, 3]
            common = np.minimum(converted, taken_back) * pays
            lost = np.where(common > 0, common * (taken / converted - returned / taken_back), 0.0)
            name = f"{technology[there[0]]} and {technology[back[0]]}"
            yield Burner("pair", name, system.buses.carrier[start]), system.steps.yearly(lost)
