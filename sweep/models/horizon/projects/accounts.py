"""The money that changes hands in a plan: what it earns and spends, and the plant that it buys.

All amounts are real money. Shadow prices and the value of lost load are not among them.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sweep.kernels.finance.discounting import annuity_factor
from sweep.kernels.plant.costs import KW_PER_MW
from sweep.models.horizon.keys.assets import Plants, existing_annuities
from sweep.models.horizon.keys.inventory import Entry
from sweep.models.horizon.keys.numbers import Numbers
from sweep.models.horizon.keys.periods import BatchCalendar
from sweep.scenarios import earnings
from sweep.scenarios.plan import Plan


class Account(NamedTuple):
    """A source of income or expense, and the market, contract or technology that it belongs to.

    The ``kind`` is "sales", "purchases", "fees", "demand_charges", "contract", "variable_cost",
    "fixed_om" or "annual_capex". Purchases and variable costs include the price of their carbon.
    """

    kind: str
    name: str


class PlantPurchase(NamedTuple):
    """What is bought of one asset in each year of the horizon. Each array is (case, year)."""

    component: int
    energy: bool  # whether the asset is a store's MWh, and not MW
    size: np.ndarray
    capex: np.ndarray  # money


def running_money(
    plan: Plan, parts: Sequence[Entry], calendar: BatchCalendar
) -> dict[Account, np.ndarray]:
    """Return the money a year of each account as (case, period), with expenses negative.

    ``parts`` are the entries of the plan's components. The annuity of a ``capex`` is left out,
    because ``plant_purchases`` lists its payment. An ``annual_capex`` is paid year by year.
    """
    totals: dict[Account, np.ndarray] = {}
    for kind, name, money in _postings(plan, parts, calendar):
        account = Account(kind, name)
        totals[account] = totals.get(account, 0.0) + money
    return totals


def item_totals(plan: Plan, kind: str) -> Iterator[tuple[str, int, np.ndarray]]:
    """Yield the name, the component and the money a year of each price item of one kind.

    The money is (case, period). A "forgone" price applies to sales, and the others to all the flow.
    """
    system = plan.system
    items = system.price_items
    if items is None:
        return
    for item in np.flatnonzero(items.kind == kind):
        flow = items.flow[item]
        power = plan.dispatch[:, [flow]]
        if kind == "forgone":
            power = np.maximum(-power, 0.0)
        money = items.price.select(np.array([item])).yearly(power, system.steps, money=True)
        yield items.name[item], system.flows.component[flow], money[:, 0]


def _postings(
    plan: Plan, parts: Sequence[Entry], calendar: BatchCalendar
) -> Iterator[tuple[str, str, np.ndarray]]:
    """Yield (kind, name, money a year) for each component. One account may come several times."""
    system = plan.system
    shape = (len(plan.status), len(parts), len(system.periods))
    # The costs of each component, from which each item is taken out as it is posted.
    variable = np.broadcast_to(earnings.declared_cost(plan, "step"), shape).copy()
    periodic = np.broadcast_to(earnings.declared_cost(plan, "period"), shape)
    for name, component, money in item_totals(plan, "contract"):
        variable[:, component] += money
        yield "contract", name, money
    for name, component, money in item_totals(plan, "fee"):
        variable[:, component] -= money
        yield "fees", name, -money

    for component, entry in enumerate(parts):
        if entry.kind == "market":
            sales = _sales(plan, component)
            yield "sales", entry.name, sales
            yield "purchases", entry.name, -variable[:, component] - sales
            if "demand_charge" in entry:
                yield "demand_charges", entry.name, -periodic[:, component]
            continue
        yield "variable_cost", entry.name, -variable[:, component]
        yield "fixed_om", entry.name, -periodic[:, component]  # what closing early saves
        for asset in np.flatnonzero(system.assets.component == component).tolist():
            energy = bool(system.assets.energy[asset])
            annuities = _annuities(plan, asset) + existing_annuities(entry, energy, calendar)
            yield "fixed_om", entry.name, annuities - plan.fixed_cost[:, asset]
            if f"annual_{_capex_key(energy)}" in entry:
                yield "annual_capex", entry.name, -annuities


def _sales(plan: Plan, market: int) -> np.ndarray:
    """Return what the sales in a market earn a year. Its first flow trades at the sell price."""
    flows = plan.system.flows
    trade = np.flatnonzero(flows.component == market)[:1]
    sold = np.maximum(-plan.dispatch[:, trade], 0.0)
    return flows.cost.select(trade).yearly(sold, plan.system.steps, money=True)[:, 0]


def _annuities(plan: Plan, asset: int) -> np.ndarray:
    """Return (case, period): the annuities of what the plan builds of one asset."""
    by_vintage = plan.built[:, asset] * plan.capital_cost[..., asset, :]
    return (by_vintage[:, :, None] * plan.system.paid[..., asset, :, :]).sum(axis=1)


def _capex_key(energy: bool) -> str:
    return "energy_capex" if energy else "capex"


def plant_purchases(
    plan: Plan, parts: Sequence[Entry], calendar: BatchCalendar
) -> list[PlantPurchase]:
    """Return the purchases of each asset that has a ``capex`` or an ``energy_capex``.

    They are the plan's builds, the ``existing`` plants whose year lies within the horizon, and a
    fixed ``capacity`` with its replacements. Plants from before the horizon are sunk.
    """
    assets, years = plan.system.assets, calendar.all_years
    purchases = []
    for asset, component in enumerate(assets.component.tolist()):
        entry, energy = parts[component], bool(assets.energy[asset])
        if _capex_key(energy) not in entry:
            continue
        size, capex = np.zeros((2, len(plan.status), len(years)))
        for built, vintage_size, unit_cost in _vintages(plan, asset, entry, calendar):
            in_year = 1.0 * (built[:, None] == years)
            size += vintage_size @ in_year
            capex += (vintage_size * unit_cost) @ in_year
        purchases.append(PlantPurchase(component, energy, size, capex))
    return purchases


def _vintages(
    plan: Plan, asset: int, entry: Entry, calendar: BatchCalendar
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Yield years of purchase, with the size and the cost of one unit as (case, vintage)."""
    read = calendar.at_build
    energy = bool(plan.system.assets.energy[asset])
    if entry.buildable:  # With learning, only the plan knows what each build costs.
        annuity = annuity_factor(read(entry, "rate"), read(entry, "lifetime"))
        stated = KW_PER_MW * read(entry, _capex_key(energy))
        learnt = plan.capital_cost[..., asset, :] / annuity
        yield read.years, plan.built[:, asset], learnt if "learning" in entry else stated
    if "capacity" in entry:  # A fixed size pays the costs of the first year throughout.
        built, size, _ = Plants.of_fixed_size(entry, calendar)
        at_purchase = Numbers(read.batch, read.years[:1])
    elif entry.existing:
        built, size, _ = Plants.of(entry, read.batch)
        at_purchase = Numbers(read.batch, built)
    else:
        return
    if energy:
        size = size * at_purchase(entry, "duration")
    yield built, size, KW_PER_MW * at_purchase(entry, _capex_key(energy))
