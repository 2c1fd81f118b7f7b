"""Puts a stored table ``[limits.NAME]`` into words, and gives the units of its bound and price."""

from collections.abc import Iterator, Mapping
from typing import Any

from sweep.models.horizon.planning.limit_keys import SHARES, STOCKS, TIMED, bound_quantity
from sweep.report.input_words import as_written, phrase
from sweep.results.components import section
from sweep.results.manifest import Manifest, in_currency
from sweep.results.wording import listed

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
# Each quantity, and the word that joins it to its technologies.
_QUANTITIES = {
    "built": ("new capacity", "of"),
    "investment": ("investment", "in"),
    "bought": ("purchases", "from"),
    "sold": ("sales", "to"),
    "share": ("share of generation", "from"),
    "share_of_demand": ("share of demand", "from"),
}


def limit_table(manifest: Manifest, name: str) -> dict[str, Any]:
    """Return a limit's keys. Of a network's own limit, the manifest may know the quantity."""
    table = section(manifest.study, "limits", name)
    quantity = manifest.assumptions.get(f"limits.{name}.quantity")
    return table | {"quantity": quantity, "in_network": True} if quantity else table


def limit_lines(table: Mapping[str, Any], currency: str | None) -> Iterator[tuple[str, str]]:
    """Yield the name and the text of the lines that state a limit. The last line is its bound."""
    terms = _terms(table)
    if terms:
        yield "Limit on", _sum(terms)
    if terms and not table.get("in_network"):
        per = table.get("per") or "year"
        when = "over the whole horizon" if per == "horizon" else f"in each {per}"
        yield "Holds", f"{when}, at each node" if table.get("each") else when
        sense = table.get("sense") or "at most"
        unit = in_currency(bound_quantity(table).unit, currency)
    else:  # the network has the sense and the time, and the study replaces only the bound
        sense = "bound"
        unit = bound_quantity({**table, "per": "horizon"}).unit
    bound = table.get("bound")
    if table.get("per") in TIMED and isinstance(bound, list) and len(bound) == len(_MONTHS):
        yield sense.capitalize(), _by_month(bound, unit.removesuffix("/month"))
    else:
        yield sense.capitalize(), phrase(bound, unit)


def price_unit(table: Mapping[str, Any]) -> str:
    """Return the unit of a limit's shadow price: money for each unit of its first term."""
    terms = _terms(table)
    if not terms:
        return "money/unit"
    quantity = terms[0]["quantity"]
    per = table.get("per") or "year"
    if quantity in STOCKS:
        return f"money/{STOCKS[quantity]}/{'hour' if per == 'step' else per}"
    if quantity in SHARES:
        return "money/MWh"
    units = {"built": "money/MW", "investment": "money/unit invested", "emissions": "money/t"}
    return units.get(quantity, "money/MWh")


def _terms(table: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    return table.get("terms") or ([table] if table.get("quantity") else [])


def _sum(terms: list[Mapping[str, Any]]) -> str:
    """Return a weighted sum, such as "generation of wind and solar − 0.7 × demand"."""
    parts = []
    for term in terms:
        weight = term.get("weight", 1)
        sign = "+"
        if isinstance(weight, int | float):
            sign = "−" if weight < 0 else "+"
            factor = "" if abs(weight) == 1 else f"{phrase(abs(weight), '')} × "
        elif isinstance(weight, list):  # an axis
            factor = f"({listed([phrase(each, '') for each in weight], word='or')}) × "
        else:
            factor = f"({phrase(weight, '')}) × "
        parts.append(f"{sign} {factor}{_term(term)}")
    return " ".join(parts).removeprefix("+ ")


def _term(term: Mapping[str, Any]) -> str:
    """Return what one term counts, such as "heat generation of chp at north"."""
    quantity = term["quantity"]
    words, joint = _QUANTITIES.get(quantity, (quantity.replace("_", " "), "of"))
    if carrier := term.get("carrier"):
        words = f"{carrier} {words}"
    if technologies := term.get("technologies"):
        words += f" {joint} {as_written(technologies)}"
    if nodes := term.get("nodes"):
        words += f" at {as_written(nodes)}"
    return words


def _by_month(bounds: list[Any], unit: str) -> str:
    """Return twelve bounds with their months. Neighbours with the same bound are named together."""
    parts = []
    start = 0
    for month, bound in enumerate(bounds):
        if bounds[month + 1 : month + 2] != [bound]:
            months = _MONTHS[month] if start == month else f"{_MONTHS[start]} to {_MONTHS[month]}"
            each = " a month" if start < month and unit in ("MWh", "t") else ""
            parts.append(f"{months}: {phrase(bound, unit)}{each}")
            start = month + 1
    return "; ".join(parts)
