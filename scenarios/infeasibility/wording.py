"""A conflict in the words of the study file, or of PyPSA for a network."""

from collections import defaultdict
from itertools import groupby

from sweep.scenarios.constraints.blocks import Rows
from sweep.scenarios.infeasibility.elastic import Conflict, blamable_rows
from sweep.scenarios.system import System


def describe(system: System, conflict: Conflict) -> str:
    """Return one sentence, with what is asked for before what stands in its way."""
    if len(conflict) == 1 and conflict[0].block == "demand" and not system.from_network:
        _, bus, periods = conflict[0]
        return (
            f"Demand{_for_buses(system, [bus])} cannot be met in {_years(system, periods)}: "
            "in some hours no plant can supply it, whatever is built. Add one that can, or set "
            f"value_of_lost_load.{_by_products(system, bus)}"
        )
    phrases = [phrase for rows in blamable_rows() for phrase in _phrases(system, rows, conflict)]
    if len(conflict) == 1:
        return f"No plan can keep to {phrases[0]}."
    return f"These cannot all hold: {'; '.join(phrases)}."


def _phrases(system: System, rows: Rows, conflict: Conflict) -> list[str]:
    """Return the phrases for one block's culprits. Plants that share their periods share one."""
    axis = rows.axes[0]
    groups: dict[tuple[int, str, tuple[int, ...]], list[int]] = defaultdict(list)
    for block, owner, periods in conflict:
        if block == rows.name:
            stands_alone = axis not in ("step", "period") and hasattr(system.table(axis), "name")
            groups[-owner if stands_alone else 0, rows.phrase(system, owner), periods].append(owner)
    phrases = []
    for (_, template, periods), owners in sorted(groups.items(), key=lambda group: group[0][0]):
        years = _years(system, periods)
        phrase = template.format(who=_who(system, axis, owners), years=years)
        has_no_years = system.from_network and len(system.periods) == 1
        phrases.append(phrase.removesuffix(f" in {years}") if has_no_years else phrase)
    return phrases


def _who(system: System, axis: str, owners: list[int]) -> str:
    """Return the names of some rows of the table along an axis."""
    if axis in ("step", "period"):
        return ""
    if axis == "bus":
        return _for_buses(system, owners)
    table = system.table(axis)
    if axis == "asset":
        return _listed([_named(system, table.component[one], table.energy[one]) for one in owners])
    if hasattr(table, "component"):
        return _listed([_named(system, component) for component in table.component[owners]])
    at_each_node = axis.endswith("limit") and table.node[owners[0]]
    return table.name[owners[0]] + (f" at {table.node[owners[0]]}" if at_each_node else "")


def _by_products(system: System, bus: int) -> str:
    """Return why the converters at a bus may be of no help, or nothing if it has none."""
    at_bus = system.flows.component[system.ports.column[system.ports.row == bus]]
    names = [_named(system, one) for one in at_bus if system.components.kind[one] == "converter"]
    if not names:
        return ""
    return (
        f" A converter ({_listed(names)}) runs only as far as its inputs can be had, and all its "
        "outputs are taken."
    )


def _named(system: System, component: int, energy: bool = False) -> str:
    components = system.components
    kind, technology = components.kind[component], components.technology[component]
    prefix = "the energy capacity of " if energy else ""
    if name := components.name[component]:
        return f"{prefix}{kind} {name!r}"
    if kind == "line":
        return f"line {technology}"
    if kind == "market":
        prefix += "market "
    return prefix + technology + _at(system, components.node[component])


def _for_buses(system: System, buses: list[int]) -> str:
    """Return what follows "demand", like " for heat at north and south". One bus needs nothing."""
    nodes_by_carrier: dict[str, list[str]] = defaultdict(list)
    for bus in buses:
        nodes_by_carrier[system.buses.carrier[bus]].append(system.buses.node[bus])
    several_carriers = len(set(system.buses.carrier)) > 1
    return ",".join(
        (f" for {carrier}" if several_carriers else "") + _at(system, _listed(nodes))
        for carrier, nodes in nodes_by_carrier.items()
    )


def _at(system: System, node: str) -> str:
    return f" at {node}" if len(set(system.buses.node)) > 1 else ""


def _years(system: System, periods: tuple[int, ...]) -> str:
    """Return all the years of these periods, like "2030-2039 and 2045"."""
    year, length = system.periods.year, system.periods.length
    spans = []
    for _, run in groupby(enumerate(periods), lambda item: item[1] - item[0]):
        consecutive = [period for _, period in run]
        first = year[consecutive[0]]
        last = year[consecutive[-1]] + length[consecutive[-1]] - 1
        spans.append(f"{first}" if first == last else f"{first}-{last}")
    return _listed(spans)


def _listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
