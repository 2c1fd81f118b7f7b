"""Contracts for difference, and power purchase agreements that pay as produced.

A contract pays ``share`` × (its price - the market's) for each MWh that its plants generate. The
payment lowers the cost of those plants' flows, so dispatch knows of it.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sweep.errors import Faults, did_you_mean
from sweep.models.horizon.keys.assets import Plants
from sweep.models.horizon.keys.inventory import Entry, Inventory
from sweep.models.horizon.keys.markets import price_key
from sweep.models.horizon.keys.periods import BatchCalendar
from sweep.models.horizon.keys.timeline import Weather
from sweep.scenarios.assembly import SystemExtender
from sweep.scenarios.series import Series
from sweep.scenarios.system import System


class Cover(NamedTuple):
    """One plant under one contract, and the market against which the contract is settled."""

    contract: Entry
    component: int
    market: Entry


def find_covers(inventory: Inventory, faults: Faults) -> list[Cover]:
    """Return the plants under each contract, and add what is wrong with any to ``faults``."""
    covers = []
    for contract in inventory.contracts:
        if any(entry.name == contract.name for entry in inventory.parts):
            faults.add(f"{contract.key} shares its name with a component. Rename one.")
        for name in dict.fromkeys(contract.values["technologies"]):
            for component in _plants_named(name, contract, inventory.parts, faults):
                plant = inventory.parts[component]
                if market := _market_of(plant, contract, inventory.markets, faults):
                    covers.append(Cover(contract, component, market))
    return covers


def oversold(covers: Sequence[Cover], parts: Sequence[Entry]) -> list[str]:
    """Return a note for each plant whose contracts' fixed shares add up to more than its output."""
    shares: dict[int, float] = defaultdict(float)
    for contract, component, _ in covers:
        if isinstance(share := contract.values.get("share", 1.0), float):
            shares[component] += share
    return [
        f"The contracts on {parts[component].name} cover {share:.0%} of its output, and each is "
        "paid in full. A contract without a share covers all of it."
        for component, share in shares.items()
        if round(share, 9) > 1
    ]


def _plants_named(name: str, contract: Entry, parts: Sequence[Entry], faults: Faults) -> list[int]:
    plants = {
        component: entry.name
        for component, entry in enumerate(parts)
        if entry.kind in ("generator", "converter") and entry.products
    }
    components = [component for component, plant in plants.items() if plant == name]
    if not components:
        hint = did_you_mean(name, set(plants.values()))
        faults.add(
            f"{contract.key}.technologies has {name!r}, but the study has no technology or "
            f"converter that generates under that name.{hint}"
        )
    return components


def _market_of(
    plant: Entry, contract: Entry, markets: Sequence[Entry], faults: Faults
) -> Entry | None:
    """Return the market for a plant's main product: at its own node, or else the only one."""
    product = next(iter(plant.products))
    candidates = [market for market in markets if market.carrier == product]
    if not candidates:
        faults.add(
            f"{contract.key} pays the difference to a market's price, but there is no market for "
            f"{product}. Add a table such as [markets.spot]."
        )
        return None
    names = list(dict.fromkeys(market.name for market in candidates))
    if wanted := contract.values.get("market"):
        if wanted not in names:
            hint = did_you_mean(wanted, names) or f" There is {', '.join(names)}."
            faults.add(
                f"{contract.key}.market is {wanted!r}, which is no market for {product}.{hint}"
            )
            return None
        candidates = [market for market in candidates if market.name == wanted]
    candidates = [market for market in candidates if market.node == plant.node] or candidates
    if len(candidates) == 1:
        return candidates[0]
    if len({market.name for market in candidates}) > 1:
        faults.add(
            f"{contract.key}.market is missing. Say against which price the contract is settled: "
            f"{' or '.join(dict.fromkeys(market.name for market in candidates))}."
        )
    else:
        faults.add(
            f"{contract.key} covers {plant.name} at {plant.node}, but the market "
            f"{candidates[0].name} is at several other nodes. Give one of them a name of its own."
        )
    return None


def with_contracts(
    system: System, inventory: Inventory, calendar: BatchCalendar, weather: Weather
) -> System:
    """Return the system in which the plants under contract are paid for what they generate."""
    builder = SystemExtender(system)
    flows, steps = system.flows, system.steps
    cost = flows.cost
    for cover in find_covers(inventory, Faults()):
        plant = inventory.parts[cover.component]
        payment = _payment(cover, plant, calendar, weather)
        if plant.kind == "converter":  # whose flow is its input
            efficiency = calendar.hourly(weather, [plant], next(iter(plant.products.values())))
            payment = payment.times(efficiency, steps)
        is_paid = flows.component == cover.component
        builder.add(
            "price_items",
            flow=np.flatnonzero(is_paid),
            kind="contract",
            name=cover.contract.name,
            price=payment,
        )
        saving = payment.times(Series(np.full((1, 1), -1.0)), steps)
        cost = cost.plus(saving, rows=np.flatnonzero(is_paid))
    return builder.finish(flows=replace(flows, cost=cost))


def _payment(cover: Cover, plant: Entry, calendar: BatchCalendar, weather: Weather) -> Series:
    """Return what a contract pays for each MWh that a plant generates."""
    contract, _, market = cover
    read = calendar.read
    key = price_key(market, "sell") or "buy_price"
    share = read.each([contract], "share", 1.0) * _in_term(contract, plant, calendar)
    stops = contract.values.get("negative_prices") is False
    if stops:  # A price that is a series counts as zero here, and is dealt with below.
        share = share * (read.without_series([market], key) >= 0)
    strike = Series(calendar.mean(share * read.each([contract], "price"), money=True))
    payment = strike.plus(calendar.hourly(weather, [market], key, factor=-share, money=True))
    if stops and payment.shapes:
        steps = weather.steps
        pays = calendar.hourly(weather, [market], key, money=True).by_step(steps) >= 0
        return Series.of_steps(payment.by_step(steps) * pays, steps)
    return payment


def _in_term(contract: Entry, plant: Entry, calendar: BatchCalendar) -> np.ndarray:
    """Return (..., 1, year): the share of a plant's output for which the contract still runs.

    The term of plants that are all listed under ``existing`` runs from the year in which each was
    built. Any other term runs from the horizon's first year.
    """
    read = calendar.read
    term = read(contract, "years", np.inf)
    if plant.buildable or not plant.existing:
        return read.stack([read.years - read.years[0] < term])
    built, size, lifetime = Plants.of(plant, read.batch)
    age = read.years - built[:, None]
    retained = (1 - read(plant, "degradation")[:, None, :]) ** np.maximum(age, 0)
    usable = size[:, :, None] * calendar.alive(built, lifetime) * retained
    total = usable.sum(axis=1)
    covered = (usable * (age < term[:, None, :])).sum(axis=1)
    return read.stack([covered / np.where(total > 0, total, np.inf)])
