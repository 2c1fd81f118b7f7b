"""Checks each table ``[limits.NAME]``, and resolves it to sums over a system's tables."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep.errors import Faults
from sweep.models.horizon.planning.limit_keys import (
    BUILDS,
    SHARES,
    STOCKS,
    TIMED,
    LimitKeys,
    choices,
    unit_of,
)
from sweep.models.horizon.planning.parts import Parts, some_of
from sweep.models.horizon.planning.reader import Reader
from sweep.models.horizon.planning.terms import Selection, Term, select, with_carriers
from sweep.scenarios.arrays import in_any_case
from sweep.scenarios.constraints.purchases import BUYS_ONLY, SELLS_ONLY
from sweep.spec.forms import Axis, ByYear, Varied
from sweep.spec.sources import SeriesSource


@dataclass(frozen=True)
class GroupLimit:
    """One table ``[limits.NAME]``, resolved."""

    key: str
    quantity: str  # "terms" if the table lists them
    sense: str
    per: str
    bound: Any
    sums: Mapping[str, list[Term]]  # by node; a limit on the whole system has the one node ""
    counts_energy: bool  # whether the bound is in MWh for each day, month or year


def find_limits(
    tables: Mapping[str, LimitKeys], parts: Parts, reader: Reader, faults: Faults, notes: list[str]
) -> list[GroupLimit]:
    """Return the limits that have no fault. ``reader`` reads the outline."""
    limits = []
    for name, table in tables.items():
        key, before = f"limits.{name}", len(faults.found)
        selections = _selections(key, table, parts, faults)
        if len(faults.found) > before:
            continue
        nodes = dict.fromkeys(parts.system.buses.node) if table.each else [""]
        sums = {
            node: terms
            for node in nodes
            if (terms := [term for one in selections for term in one.terms(parts, node)])
        }
        quantity, sense = table.quantity or "terms", table.sense or "at most"
        per, energy = table.per or "year", table.series_quantity == "bound_on_energy"
        limit = GroupLimit(key, quantity, sense, per, table.bound, sums, energy)
        for fault in _faults_of_sums(limit, parts, reader):
            faults.add(fault)
        notes += _notes(limit, selections, parts)
        limits.append(limit)
    return limits


def _selections(key: str, table: LimitKeys, parts: Parts, faults: Faults) -> list[Selection]:
    per = table.per or "year"
    if table.terms:
        stated: dict[str, Any] = {f"{key}.terms.{n}": term for n, term in enumerate(table.terms)}
        for extra in ("quantity", "technologies", "nodes", "carrier"):
            if getattr(table, extra):
                faults.add(f"{key} has both terms and {extra}. Move {extra} into the terms.")
        _check_units(key, table, faults)
    elif table.quantity:
        stated = {key: table}
    else:
        faults.add(f"{key}.quantity is missing. Say what is bounded: {choices('quantity')}.")
        return []
    selections = []
    for place, term in stated.items():
        quantity = term.quantity
        if quantity in SHARES and table.terms:
            faults.add(f'{place} is a "{quantity}", which is no sum. Give it a limit of its own.')
        elif quantity in SHARES and table.sense is None:
            faults.add(f"{key}.sense is missing. Say whether the share is {choices('sense')} that.")
        if quantity in STOCKS and per == "horizon":
            faults.add(
                f'{key}.per is "horizon", but {quantity} is what stands in each year. Remove it, '
                'or bound all that is added with quantity = "built".'
            )
        if quantity in BUILDS and per in TIMED:
            faults.add(
                f'{key}.per is "{per}", but "{quantity}" counts whole years. Use "year" or '
                '"horizon".'
            )
        if selection := select(place, term, parts, faults):
            selections.append(selection)
    selections = with_carriers(selections, parts, faults)
    for selection in selections:
        if not selection.terms(parts):
            what = "there is no such demand" if "demand" in selection.quantity else ""
            what = what or f"none of its technologies has any {selection.quantity}"
            if not (selection.named.any() or "demand" in selection.quantity):
                what = "none of its technologies is"
            faults.add(f"{selection.key} counts nothing: {what} at its nodes.")
    return selections


def _check_units(key: str, table: LimitKeys, faults: Faults) -> None:
    """Terms in different units can be added only through weights that convert them."""
    unweighted = [term for term in table.terms or () if term.weight is None]
    units = {unit_of(str(term.quantity), table.per or "year"): term.quantity for term in unweighted}
    if len(units) > 1:
        listed = " and ".join(f"{quantity} in {unit}" for unit, quantity in units.items())
        faults.add(f"{key} adds up {listed}. Give a weight that converts one unit to the other.")


def _faults_of_sums(limit: GroupLimit, parts: Parts, reader: Reader) -> Iterator[str]:
    system, terms = parts.system, [term for terms in limit.sums.values() for term in terms]
    if limit.quantity != "share_of_demand" and all(term.quantity == "demand" for term in terms):
        yield f"{limit.key} counts only demand, which no plan can change. Add another term."
    for term in terms:
        if _counts_two_way_trade(term, parts) and not _is_held_down(term, limit.sense):
            counted = "bought" if term.quantity == "emissions" else term.quantity
            yield (
                f"{limit.key} could be met by buying and selling at once, as it rewards what is "
                f"{counted}. That can only be held down, unless the market is one-way; for net "
                'purchases, use "generation".'
            )
        elif term.quantity == "investment":
            may_be_built = _anywhere(system.assets.most_built[..., term.members, :] > 0)
            unknown = _anywhere(np.isnan(reader.capex(term.members))) & may_be_built
            names = system.technology_of(system.assets)[term.members]
            if unknown.any():
                cost = "overnight_cost" if system.from_network else "capex"
                yield (
                    f"{limit.key} counts the investment in {some_of(names[unknown])}, but only an "
                    f"annual cost is known. Give {cost}, or leave it out of technologies."
                )
            if learners := [
                name for name in names if name in getattr(system.learning, "names", ())
            ]:
                yield (
                    f"{limit.key} counts the investment in {some_of(learners)}, which learning "
                    'makes non-linear. Leave it out of technologies, or bound what is "built".'
                )
        elif term.quantity == "emissions" and system.levels.emission_factor.any():
            yield f"{limit.key} would leave out the CO2 of the network's stores. Use co2_cap."


def _anywhere(marks: np.ndarray) -> np.ndarray:
    """Return, for each row of (..., row, period), whether it is marked in any case and period."""
    return in_any_case(marks.any(axis=-1), 1)


def _counts_two_way_trade(term: Term, parts: Parts) -> bool:
    """Return whether a term counts the purchases or the sales of a market that has both."""
    flows = parts.system.flows
    if term.quantity == "emissions":
        return bool(((flows.role == "bought") & flows.emission_factor.nonzero)[term.members].any())
    if term.quantity not in ("bought", "sold"):
        return False
    roles = flows.role[parts.system.ports.column[term.members]]
    return not np.isin(roles, [BUYS_ONLY, SELLS_ONLY]).all()


def _is_held_down(term: Term, sense: str) -> bool:
    """Return whether more of a term always makes its limit harder to keep."""
    direction = {"at most": 1.0, "at least": -1.0}.get(sense)
    weights = term.weight.by_year.values() if isinstance(term.weight, ByYear) else [term.weight]
    return direction is not None and all(
        (_known_values(weight) * term.constant * direction >= 0).all() for weight in weights
    )


def _known_values(value: Any) -> np.ndarray:
    """Return the extremes of a number, or NaN if it comes from a table."""
    if not isinstance(value, Varied):
        return np.array([value])
    if isinstance(value.form, Axis):
        return np.asarray(value.form.values)
    law = getattr(value.form, "law", None)
    return law.quantile(np.array([1e-9, 1 - 1e-9])) * value.factor if law else np.array([np.nan])


def _notes(limit: GroupLimit, selections: list[Selection], parts: Parts) -> Iterator[str]:
    if isinstance(limit.bound, tuple):
        yield (
            f"{limit.key}.bound lists twelve numbers, which are taken as those of January to "
            "December. To vary it over twelve values, write { from, to, steps }."
        )
    if isinstance(limit.bound, SeriesSource) and limit.per != "step" and limit.counts_energy:
        yield (
            f"{limit.key}.bound is a time series. If its file states a unit, each {limit.per} gets "
            f"the energy that falls within it; if not, the series' mean there, as MWh a "
            f"{limit.per}."
        )
    runs_both_ways = _anywhere(parts.system.flows.lower.by_step(parts.system.steps) < 0)
    for selection in selections:
        sums = selection.terms(parts) if selection.quantity in BUILDS else []
        if any(parts.system.assets.nominal[..., term.members, :].any() for term in sums):
            yield (
                f'{limit.key} counts as "built" the whole size of the extendable components, '
                "their p_nom included."
                if selection.quantity == "built"
                else f'{limit.key} counts as "investment" the size above p_nom. A component that '
                "ends below its p_nom counts as a saving, unless p_nom_min forbids that."
            )
        if selection.quantity == "generation":
            ports = np.concatenate([term.members for term in selection.terms(parts)])
            netted = parts.port_component[ports[runs_both_ways[parts.system.ports.column[ports]]]]
            for kind, name in dict.fromkeys(
                zip(*(parts.kind[netted], parts.technology[netted]), strict=True)
            ):
                yield (
                    f'{limit.key} counts the "generation" of the market {name} as what is bought '
                    'less what is sold. To bound purchases alone, use quantity = "bought".'
                    if kind == "market"
                    else f'{limit.key} counts the "generation" of {name} less what it takes.'
                )
        markets = (parts.port_kind == "market") & (parts.port_carrier == selection.carrier)
        if selection.quantity == "share" and (markets & parts.ports_at(selection.nodes)).any():
            yield (
                f"{limit.key} is a share of the {selection.carrier} that is generated, which "
                'leaves out what is bought in markets. To count that, use "share_of_demand", or '
                'add a limit on what is "bought".'
            )
