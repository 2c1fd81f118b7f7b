"""The unit that a column's header, or the row of units below it, states."""

import re

MEGAWATTS = {"W": 1e-6, "kW": 1e-3, "MW": 1.0, "GW": 1e3, "TW": 1e6}

_POWER = re.compile(r"(?:in )?([kmgt]?)w(?:h/h|(h?))(?:[ _]?(?:el|e|p|ac))?", re.IGNORECASE)
_BRACKETS = re.compile(r"[\[(]([^\[\]()]*)[\])]")
_PRICE = re.compile(r"(?:eur|usd|gbp|ct|[€$£])[ _]?(?:/|per)[ _]?[km]wh", re.IGNORECASE)
_WORD = re.compile(r"(?:^(?=\w+$)|[ _,/(])([kmgt]wh?|%)(?:$|(?<!^..)[ _,)])", re.IGNORECASE)
_PER = re.compile(r"(?:(?:per|eur|usd|gbp|[€$£])[ _/]*|\S/)([kmgt]wh?)(?![a-df-z])", re.IGNORECASE)
_COMPOUND = re.compile(r"(?:\d|thousand|million|/) ?[kmgt]wh?\b|\b[kmgt]wh? ?/", re.IGNORECASE)


def spelled(unit: str) -> str:
    """Units of power and energy in their proper case; any other as it is."""
    power = _POWER.fullmatch(unit.strip())
    if not power:
        return unit.strip()
    return f"{power[1].upper().replace('K', 'k')}W{(power[2] or '').lower()}"


def _recognised(text: str) -> str | None:
    if price := _PRICE.search(text):
        return price[0]
    unit = "%" if text.strip().lower() in ("in %", "percent") else spelled(text)
    return unit if unit.removesuffix("h") in MEGAWATTS or unit == "%" else None


def unit_of(header: str, unit_cell: str = "") -> str | None:
    """The unit in a header such as "Load [MW]" or "load_mw", or in a cell such as "Power (MW)"."""
    candidates = (*_BRACKETS.findall(unit_cell), unit_cell, *_BRACKETS.findall(header))
    for text in candidates:
        if unit := _recognised(text):
            return unit
    if price := _PRICE.search(header):
        return price[0]
    # A unit that is not known here is still returned, so that nobody takes it for MW.
    if compound := next((text for text in candidates if _COMPOUND.search(text)), None):
        return compound
    if (word := _WORD.search(header)) and not _PER.search(header):
        return spelled(word[1])
    other = re.search(r"\[([^\[\]]+)\]", f"{unit_cell} {header}")
    unit = other[1].strip() if other else unit_cell.strip("()")
    return None if unit in ("", "-", "–") else unit


def clashing_unit(header: str, unit_cell: str, wanted: str) -> str | None:
    """The stated unit, if it is percent or has other multiples of watts than ``wanted``."""
    stated = unit_of(header, unit_cell)
    if stated == "%" or (wanted == "MW" and stated in MEGAWATTS and stated != "MW"):
        return stated
    per, wanted_per = _PER.search(f"{unit_cell} {header}"), _PER.search(wanted)
    if per and wanted_per and spelled(per[1]) != wanted_per[1]:
        return f"{wanted.partition('/')[0]}/{spelled(per[1])}"
    return None
