"""What would change PyPSA's optimum, but is not modelled. Each is refused by name.

A study's ``relax`` lists the features that it does without, and each of those leaves a note.
"""

import json
from collections.abc import Collection

import numpy as np

from sweep.errors import Faults, did_you_mean
from sweep.readers.pypsa.attributes import READ, SIZES, ports_of
from sweep.readers.pypsa.network import ComponentTable, Hourly
from sweep.readers.pypsa.releases import NEWEST_NAME

CONSTRAINTS = (
    "primary_energy",
    "operational_limit",
    "tech_capacity_expansion_limit",
    "transmission_volume_expansion_limit",
    "transmission_expansion_cost_limit",
)


class Refusals:
    """Collects the features of a network that are refused, and notes those that are relaxed."""

    def __init__(self, relax: Collection[str], notes: list[str]) -> None:
        self._relax = relax
        self.notes = notes
        self._keys: dict[str, None] = {}  # of all the features that were met, in order
        self._refused: list[str] = []

    def add(self, key: str, finding: str, if_relaxed: str) -> None:
        """Record a feature under its key in ``relax``.

        ``finding`` says what the network has, and ``if_relaxed`` what is done in its place.
        """
        self._keys[key] = None
        if self.is_relaxed(key):
            self.notes.append(f"{finding}. As relax has {key!r}, {if_relaxed}.")
        else:
            self._refused.append(f"{finding}. With {key!r} in relax, {if_relaxed}.")

    def note(self, sentence: str) -> None:
        self.notes.append(sentence)

    def is_relaxed(self, key: str) -> bool:
        return key in self._relax

    def report(self, faults: Faults) -> None:
        """Add a fault for each refused feature, and a note for each idle key of ``relax``."""
        for fault in self._refused:
            faults.add(fault)
        if self._refused:
            keys = json.dumps(list(self._keys), ensure_ascii=False)
            faults.add(f"To run it without these, add relax = {keys} to the study.")
        for key in self._relax:
            if key not in self._keys:
                self.notes.append(
                    f"relax has {key!r:.80}, but the network has nothing of that name to relax."
                    + did_you_mean(key, self._keys)
                )


def without_unmodelled(table: ComponentTable, refusals: Refusals) -> ComponentTable:
    """Record each feature of a table that is not modelled, and return the table as relaxed."""
    if table.kind == "global_constraints":
        return _known_constraints(table, refusals)
    if "committable" in table.columns:
        table = _without_idle_costs(_uncommitted(table, refusals))
    table = _without_gaps(table, refusals)
    if table.kind not in SIZES:
        return table
    key = f"{SIZES[table.kind]}_nom_mod"
    if refusals.is_relaxed(key) and (modular := table[key] > 0).any():
        finding = f"{table.named(modular)} come in modular sizes ({key})"
        refusals.add(key, finding, "they may have any size")
        table = table.with_columns(**{key: np.zeros(len(table))})
    if "maintainable" in table.columns and (maintained := table["maintainable"]).any():
        finding = f"{table.named(maintained)} are maintainable, but maintenance is not modelled"
        refusals.add("maintainable", finding, "they are never taken out for maintenance")
    key = "marginal_cost_quadratic"
    if key in table.columns and (quadratic := table[key].any(lambda cost: cost != 0)).any():
        finding = f"{table.named(quadratic)} have a {key}, which is not modelled"
        refusals.add(key, finding, "they pay their marginal_cost alone")
    if "bus0" in table.columns:
        _check_branches(table, refusals)
    if "p_set" in table.columns and refusals.is_relaxed("p_set") and has_p_set(table).any():
        refusals.add("p_set", f"{table.named(has_p_set(table))} have a p_set", "they run freely")
        table = table.with_columns(p_set=Hourly.constant(np.full(len(table), np.nan)))
    return table


def has_p_set(table: ComponentTable) -> np.ndarray:
    """Return whether each component's power is set in any snapshot."""
    return table["p_set"].any(lambda value: ~np.isnan(value))


def _uncommitted(table: ComponentTable, refusals: Refusals) -> ComponentTable:
    """Where relax asks for it, free committable units of all that commitment would mean."""
    units = table["committable"]
    if not (units.any() and refusals.is_relaxed("committable")):
        return table
    refusals.add(
        "committable",
        f"{table.named(units)} are committable",
        "they run anywhere from zero to full output, free of p_min_pu, ramp limits, least times, "
        "and start-up, shut-down and stand-by costs",
    )

    def unlimited(limit: np.ndarray, is_unit: np.ndarray) -> np.ndarray:
        return np.where(is_unit, np.nan, limit)

    return table.with_columns(
        committable=np.zeros(len(table), bool),
        p_min_pu=table["p_min_pu"].map(lambda pu, unit: np.where(unit & (pu > 0), 0.0, pu), units),
        p_max_pu=table["p_max_pu"].map(lambda pu, unit: np.where(unit & (pu < 0), 0.0, pu), units),
        ramp_limit_up=table["ramp_limit_up"].map(unlimited, units),
        ramp_limit_down=table["ramp_limit_down"].map(unlimited, units),
        ramp_limit_start_up=unlimited(table["ramp_limit_start_up"], units),
        ramp_limit_shut_down=unlimited(table["ramp_limit_shut_down"], units),
    )


def _without_idle_costs(table: ComponentTable) -> ComponentTable:
    """Clear the costs of commitment of what is not committable, so that no gap in them counts."""
    costs = {
        key: table[key].map(
            lambda cost, is_unit: np.where(is_unit, cost, 0.0), table["committable"]
        )
        for key in ("start_up_cost", "shut_down_cost", "stand_by_cost")
    }
    return table.with_columns(**costs)


def _check_branches(branches: ComponentTable, refusals: Refusals) -> None:
    delayed = np.zeros(len(branches), bool)
    for port in ports_of(branches.columns):
        key = "delay" if (branches.kind, port) == ("links", 1) else f"delay{port}"
        if key in branches.columns:
            delayed |= (branches[key] >= 1) & (branches[f"bus{port}"] >= 0)
    if delayed.any():
        finding = f"{branches.named(delayed)} have a delay, which is not modelled"
        refusals.add("delay", finding, "they deliver at once")
    if (signed := branches["sign"] != 1).any():
        finding = f"{branches.named(signed)} have a sign, which is not modelled for a branch"
        refusals.add("sign", finding, "it is taken as 1")


def _without_gaps(table: ComponentTable, refusals: Refusals) -> ComponentTable:
    """Fill each gap in a series with the static value.

    NaN is no gap in a setpoint or a ramp limit, whose default it is: there it means "free".
    PyPSA takes a gap in a cost as 0, so one is refused only if the static cost is another.
    """
    for key, column in table.columns.items():
        if not isinstance(column, Hourly) or np.isnan(READ[table.kind].get(key, 0.0)):
            continue
        gaps = np.isnan(column.profiles)
        if not gaps.any():
            continue
        lacking = column.any(np.isnan)
        port = key.removeprefix("efficiency").removeprefix("rate")
        if port.isdigit():  # a port without a bus needs no values
            lacking &= table[f"bus{port}"] >= 0
        if key.endswith("cost") and (free := lacking & (column.static == 0)).any():
            refusals.note(
                f"{table.named(free)} have gaps in their series of {key}. As in PyPSA, those cost "
                "nothing."
            )
            lacking &= ~free
        if lacking.any():
            finding = f"{table.named(lacking)} have gaps in their series of {key}"
            refusals.add("gaps", finding, f"their static {key} fills those")
        filled = np.where(gaps, column.static[column.rows, None], column.profiles)
        table = table.with_columns(**{key: Hourly(column.static, column.rows, filled)})
    return table


def _known_constraints(constraints: ComponentTable, refusals: Refusals) -> ComponentTable:
    types = constraints["type"]
    for name in dict.fromkeys(types):
        if name not in CONSTRAINTS:
            refusals.add(
                name or "untyped",
                f"{constraints.named(types == name)} have the type {name!r:.80}, which is not "
                f"among those of PyPSA {NEWEST_NAME}",
                "they are left out, as there",
            )
    return constraints.where(np.isin(types, CONSTRAINTS))
