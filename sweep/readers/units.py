"""The unit that a column's header, the row of units below it, or the words around it state."""

import re
import unicodedata

# The size of each unit of power in MW, and of each unit of energy in MWh.
MEGAWATTS = {"W": 1e-6, "kW": 1e-3, "MW": 1.0, "GW": 1e3, "TW": 1e6}
MWH_IN = {"kwh": 1e-3, "mwh": 1.0, "gwh": 1e3, "gj": 1 / 3.6, "mmbtu": 0.29307107017}
MWH_IN["therm"] = MWH_IN["mmbtu"] / 10

_POWER = re.compile(
    r"(?:in )?([kmgt]?)w(?:h/h|(h?))(?:[-_ ]?(?:elec|el|e|p|ac|dc|th|med))?", re.IGNORECASE
)
_CYRILLIC = dict(zip("кмг", "kMG", strict=True))
_BRACKETS = re.compile(r"[\[(]([^\[\]()]*)[\])]")
MONEY = (
    "money|euros?|eur|usd|gbp|aud|nzd|cad|chf|[dns][koe]k|pln|czk|huf|jpy|cny|inr|brl|zar|dollars?"
    "|[€$£¥円₹]|(?<![a-z])(?:kr|rs|zł|kč)(?!_)"
)
_CENTS = r"(?:euro ?|€)?(?:cents?|ct)|[øö]re|pence|¢|(?<![a-z])[cp]"
PRICE = re.compile(
    rf"(?:(?P<cents>{_CENTS})|{MONEY})[ _]?(?:/|per|je|pro|p[ao]r|za|_)[ _]?"
    rf"(?P<per>{'|'.join(MWH_IN)})",
    re.IGNORECASE,
)
_UNIT_AS_WORD = re.compile(
    r"(?:^(?=\w+$)|[-. _,/({])([kmgt]wh?|wh|%)(?:$|(?<!^..)[ _,)}])", re.IGNORECASE
)
# Units of power or energy that are not converted.
_UNCONVERTED = re.compile(
    r"(?i)[kmgt]wh ?/ ?\d* ?(?:min|d|day|week|month|a|yr?|year)\b"
    r"|(?<=\()(?:[kmgtp]j|[km]?toe|kva|(?:mm)?btu|therms?|mu|万kwh?)(?=\))"
)
# The unit of power or energy that something is per, as in "EUR/kW".
PER = re.compile(rf"(?:(?:per|{MONEY})[ _/]*|\S ?/ ?)([kmgt]wh?)(?![a-df-z])", re.IGNORECASE)
# A multiple or a ratio of a known unit, such as "1000 MWh" or "kWh/m2".
_COMPOUND = re.compile(r"(?:\d|thousand|million|/) ?[kmgt]wh?\b|\b[kmgt]wh? ?/", re.IGNORECASE)
_OF_PRICE = re.compile(r"price|preis|prix|pre[cç]i?o|prezzo|prijs|pris\b|\bcena|lmp", re.IGNORECASE)
_OF_POWER = re.compile("load|demand|volume|generation|output|wind|solar", re.IGNORECASE)
# A unit of power or energy anywhere in a header, whatever it is joined to, but not "a 5 MW plant".
ANYWHERE = (
    rf"(?i)(?:per|{MONEY}|(?<![a-z\d])(?<!\d ))([kmgt]wh?|mmbtu|gj|therm)"
    r"(?:elec|el?|th|p|ac|dc)?(?:a|y|yr|year)?(?![a-z])"
)


def spelled(unit: str) -> str:
    """Return a unit of power or energy in its proper case ("MWh" for "mwh"), and others as is."""
    power = _POWER.fullmatch(unit.strip())
    if not power:
        return unit.strip()
    return f"{power[1].upper().replace('K', 'k')}W{(power[2] or '').lower()}"


def abbreviated(text: str) -> str:
    """Return a text with its units of power and energy as symbols: "MWh" for "megawatt hours"."""

    def from_words(unit: re.Match[str]) -> str:
        return spelled(f"{unit[1][0]}w{unit[2] or ''}")

    def from_cyrillic(unit: re.Match[str]) -> str:
        return _CYRILLIC[unit[1].lower()] + ("Wh" if unit[2] else "W")

    text = re.sub(r"[\uff01-\uff5e]", lambda wide: unicodedata.normalize("NFKC", wide[0]), text)
    text = re.sub(r"(?i)(kilo|mega|giga|tera)[ _]?watts?(?:[-_ ]?(h)ours?)?", from_words, text)
    text = re.sub(r"(?i)([кмг])вт([·*. ]?ч)?", from_cyrillic, text)
    text = re.sub(r"(?<=[kKMGT]W)[-·⋅*. ]h\b(?!\w)", "h", text)  # kW·h
    text = re.sub(r"(?i)million btu", "MMBtu", text)
    return re.sub(r"(?<=[a-z]{2})(?<![Pp]er)(?=([kKMGT]W|[KMG]w)h?$)", " ", text)  # LoadMW


def price_factor(unit: str, per: str) -> float | None:
    """Return the factor from a price in ``unit`` to money (not cents) per the energy ``per``.

    Returns None if ``unit`` is not a price of energy.
    """
    if not (price := PRICE.search(abbreviated(unit))):
        return None
    return (0.01 if price["cents"] else 1) * MWH_IN[per.lower()] / MWH_IN[price["per"].lower()]


def _recognised(text: str) -> str | None:
    """Return the price, power, energy or percent that a text names, or else None."""
    if price := PRICE.search(text):
        return price[0]
    unit = "%" if text.strip().lower() in ("in %", "percent") else spelled(text)
    return unit if unit.removesuffix("h") in MEGAWATTS or unit == "%" else None


def unit_of(header: str, unit_cell: str = "") -> str | None:
    """Return the unit in a header such as "Load [MW]" or "load_mw", or in the cell below it."""
    header = abbreviated(header)
    candidates = (*_BRACKETS.findall(unit_cell), unit_cell, *_BRACKETS.findall(header))
    for text in candidates:
        if unit := _recognised(text):
            return _as_price_if_named_so(unit, header)
    if price := PRICE.search(header):
        return price[0]
    # A unit that is not known here is still returned, so that nobody takes it for MW.
    if compound := next((text for text in candidates if _COMPOUND.search(text)), None):
        return compound
    if unconverted := _UNCONVERTED.search(header):
        return unconverted[0]
    # In "Load / kW", the slash introduces the unit and does not mean "per".
    slash_before_unit = _OF_POWER.fullmatch(header.partition("/")[0].strip())
    word = _UNIT_AS_WORD.search(header)
    if word and (slash_before_unit or not PER.search(header)):
        return _as_price_if_named_so(spelled(word[1]), header)
    bracketed = re.search(r"\[([^\[\]]+)\]", f"{unit_cell} {header}")
    unit = bracketed[1].strip() if bracketed else unit_cell.strip("()")
    return None if unit in ("", "-", "–") else unit


def _as_price_if_named_so(unit: str, header: str) -> str:
    """Return "money/MWh" for the unit of a header such as "Price (MWh)", and else the unit.

    Unlike energy, a price must not be divided by the length of a step.
    """
    name = re.sub(r"(?i)[ _]*[\[(]?(in )?[kmgt]wh[\])]?$", "", header)
    starts_as_price = _OF_PRICE.match(name) and not _OF_POWER.search(name)
    is_price = starts_as_price or re.search(rf"(?i)({_OF_PRICE.pattern})$", name)
    return f"money/{unit}" if unit[:-1] in MEGAWATTS and is_price else unit


def unit_around(header: str, preamble: str, legend: str) -> str | None:
    """Return the unit in a legend's line "P: power (W)", or the one in a title "Load in MW"."""
    if legend and (line := re.search(rf"(?m)^{re.escape(header)}: .*\(([^()]+)\)$", legend)):
        return line[1]
    after_in = re.findall(r"(?:\bin |[\[(])([^\s,;\"()\]]+)(?![^\s,;\"]*:)", preamble)
    stated = set(map(_recognised, after_in)) - {None, "%", "W"}
    if len(stated) != 1:
        return None
    unit = str(stated.pop())
    # A title's unit of price does not apply to a column of power, nor the other way round.
    other_kind = _OF_POWER if PRICE.search(unit) else _OF_PRICE
    return None if other_kind.search(header) else unit


def power_in(header: str) -> str | None:
    """Return a unit of power or energy from anywhere in a header, whatever it is joined to."""
    unit = re.search(ANYWHERE, abbreviated(header))
    return unit and spelled(unit[1])
