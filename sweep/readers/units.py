"""The unit that a column's header, or the row of units below it, states."""

import re

MEGAWATTS = {"W": 1e-6, "kW": 1e-3, "MW": 1.0, "GW": 1e3, "TW": 1e6}

_POWER = re.compile(r"(?:in )?([kmgt]?)w(h?)(?:[ _]?(?:el|e|p|ac))?", re.IGNORECASE)
_BRACKETS = re.compile(r"[\[(]([^\[\]()]*)[\])]")
_PRICE = re.compile(r"(?:eur|usd|gbp|ct|[€$£]) ?(?:/|per) ?[km]wh", re.IGNORECASE)
_LAST_WORD = re.compile(r"(?:^|[ _,/])([kmgt]wh?|%)$", re.IGNORECASE)
_PER = re.compile(r"(?:per|eur|usd|gbp|[€$£])[ _/]*[kmgt]wh?$|[kmgt]wh?/[kmgt]wh?$", re.IGNORECASE)


def spelled(unit: str) -> str:
    """Units of power and energy in their proper case; any other as it is."""
    power = _POWER.fullmatch(unit.strip())
    if not power:
        return unit.strip()
    return f"{power[1].upper().replace('K', 'k')}W{power[2].lower()}"


def _recognised(text: str) -> str | None:
    if price := _PRICE.search(text):
        return price[0]
    unit = spelled(text)
    return unit if unit.removesuffix("h") in MEGAWATTS or unit == "%" else None


def unit_of(header: str, unit_cell: str = "") -> str | None:
    """ "MW" for "Load [MW]", "load_mw" or a unit cell "Power (MW)"; None if none is stated."""
    for text in (*_BRACKETS.findall(unit_cell), unit_cell, *_BRACKETS.findall(header)):
        if unit := _recognised(text):
            return unit
    if price := _PRICE.search(header):
        return price[0]
    if (word := _LAST_WORD.search(header)) and not _PER.search(header):
        return spelled(word[1])
    # Square brackets hold a unit, even one that is not known here; round ones may hold anything.
    other = re.search(r"\[([^\[\]]+)\]", f"{unit_cell} {header}")
    return other[1].strip() if other and other[1].strip() != "-" else None
