"""What an optimum can do that a real system would not. These need nothing but the plan."""

from collections import defaultdict
from itertools import product

import numpy as np

from sweep.models.base import Flag
from sweep.models.horizon.notes.review import CLOSE, listed
from sweep.scenarios import earnings
from sweep.scenarios.arrays import summed
from sweep.scenarios.plan import Plan
from sweep.scenarios.terminals import Terminals

_MOST_NAMED = 40  # stores and lines; of more, a note names the technology and not the node
_BURNING = {
    "storage": ("charges and discharges at once", "A variable_om on the store makes it dearer"),
    "line": ("sends power both ways at once", "Without losses it cannot"),
}


def negative_prices(plan: Plan, up_to: str) -> dict[str, Flag]:
    """Where it pays to be rid of energy."""
    negative = plan.price < 0
    if not negative.any():
        return {}
    negative &= plan.price < -CLOSE * np.abs(plan.price).mean(axis=(1, 2), keepdims=True)
    burning = _burning(plan, negative, up_to) | _round_trips(plan, negative, up_to)
    if not plan.system.from_network:
        return burning | _surplus(plan, negative)
    # A network has other words, and in one a bus for CO2 is meant to have a negative price.
    return {
        text.replace("variable_om", "marginal_cost").replace("min_output", "p_min_pu"): flag
        for text, flag in burning.items()
    }


def _burning(plan: Plan, negative: np.ndarray, up_to: str) -> dict[str, Flag]:
    """Of two opposite flows, as much as cancels out leaves nothing but their losses."""
    system, steps = plan.system, plan.system.steps
    flows, ports, feeds, parts = system.flows, system.ports, system.feeds, system.components
    backs = np.flatnonzero((flows.sign < 0) & np.isin(system.kind_of(flows), list(_BURNING)))
    forth = {flows.component[flow]: flow for flow in np.flatnonzero(flows.sign > 0)}
    net = summed(ports.value.by_step(steps), ports.column, len(flows))
    fed = np.abs(summed(feeds.value.by_step(steps), feeds.column, len(flows)))
    rate = np.where(np.isin(np.arange(len(flows)), feeds.column)[:, None], fed, 1.0)
    by_node = len(set(system.buses.node)) > 1 and len(backs) <= _MOST_NAMED
    burnt: dict[tuple[str, str], np.ndarray] = {}
    for back in (back for back in backs if flows.component[back] in forth):
        own = flows.component[back]
        pair, kind = [back, forth[own]], parts.kind[own]
        both = (plan.dispatch[:, pair] * rate[..., pair, :]).min(axis=1, keepdims=True)
        each = np.where(both > 0, both / rate[..., pair, :], 0.0)
        pays = negative[:, ports.row[ports.column == back]].any(axis=1)
        lost = steps.yearly(-(each * net[..., pair, :]).sum(axis=1) * pays)
        where = f" at {parts.node[own]}" if by_node and kind != "line" else ""
        key = kind, "line " * (kind == "line") + parts.technology[own] + where
        burnt[key] = burnt.get(key, 0.0) + lost
    least = CLOSE * np.abs(plan.energy).max(axis=(1, 2))
    return {
        f"{name} {_BURNING[kind][0]}, and so burns {up_to}{{amount}} MWh a year. That is the "
        "optimum, since energy then has a negative price, as from a negative variable_om or a "
        f"min_output. {_BURNING[kind][1]}.": Flag(lost.max(axis=1) > least, lost.max(axis=1))
        for (kind, name), lost in burnt.items()
    }


def _round_trips(plan: Plan, negative: np.ndarray, up_to: str) -> dict[str, Flag]:
    """Of two converters that undo each other, such as an electrolyser and a fuel cell."""
    system, ports = plan.system, plan.system.ports
    owners = system.flows.component
    alone = (np.bincount(owners) == 1)[owners] & (np.bincount(ports.column, None, len(owners)) == 2)
    order = np.argsort(ports.column, kind="stable")
    by_buses = defaultdict(list)
    for ends in order[alone[ports.column[order]]].reshape(-1, 2):
        by_buses[tuple(ports.row[ends].tolist())].append(ends)
    names, burnt = system.technology_of(system.flows)[ports.column], dict[str, np.ndarray]()
    for (a, b), forth in by_buses.items():
        for there, back in product(forth, by_buses.get((b, a), ()) if a < b else ()):
            power = earnings.deliveries(plan, np.concatenate([there, back]))
            taken, given, retaken, returned = np.moveaxis(power * [[-1], [1], [-1], [1]], 1, 0)
            both = np.minimum(given, retaken) * negative[:, [a, b]].any(axis=1)
            lost = np.where(both > 0, both * (taken / given - returned / retaken), 0.0)
            pair = " and ".join(names[[there[0], back[0]]])
            burnt[pair] = burnt.get(pair, 0.0) + system.steps.yearly(lost)
    least = CLOSE * np.abs(plan.energy).max(axis=(1, 2))
    return {
        f"{pair} undo each other at once, and so burn {up_to}{{amount}} MWh a year. That is the "
        "optimum, since energy then has a negative price. A variable_om on either makes it "
        "dearer.": Flag(lost.max(axis=1) > least, lost.max(axis=1))
        for pair, lost in burnt.items()
    }


def _surplus(plan: Plan, negative: np.ndarray) -> dict[str, Flag]:
    """A converter with several products must find a taker for each."""
    system, ends = plan.system, Terminals.of(plan.system)
    several = (np.bincount(ends.component) > 2)[ends.component[ends.of_port]]
    if not several.any():
        return {}
    gives = (system.ports.value.by_step(system.steps) > 0).any(axis=-1)
    gives = np.atleast_2d(gives).any(axis=0) & several
    buses = system.ports.row[gives]
    least = CLOSE * plan.dispatch.max(axis=(1, 2), keepdims=True)
    forced = negative[:, buses] & (plan.dispatch[:, system.ports.column[gives]] > least)
    carriers = system.buses.carrier[buses]
    makers = system.technology_of(system.flows)[system.ports.column[gives]]
    return {
        f"{name} has a negative price at times, since all that "
        f"{listed(dict.fromkeys(makers[carriers == name]))} gives of it must be taken. To let a "
        f'surplus go, add a converter with from = "{name}" and to = {{}}.': Flag(
            np.asarray(forced[:, carriers == name].any(axis=(1, 2)))
        )
        for name in dict.fromkeys(carriers)
    }


def rationing(plan: Plan) -> dict[str, Flag]:
    """With myopic foresight: the limits on the horizon that bound a view short of its end."""
    system, years = plan.system, plan.system.periods.year
    short = years + np.reshape(system.foresight, (-1, 1)) <= years[-1]
    felt = np.abs(plan.shadow_price) > CLOSE * np.abs(plan.price).mean(axis=(1, 2), keepdims=True)
    return {
        f"myopic foresight rations {system.limits.name[at]}: the periods in view get only their "
        "years' share of what is left, and that binds. For another path, use a limit on each year "
        'such as co2_cap; with foresight = "perfect" nothing is rationed.': Flag(
            (felt[:, at] & short).any(axis=1)
        )
        for at in np.flatnonzero(~system.limits.yearly)
    }
