"""The units of technology-data tables, in their many spellings."""

import re
from typing import NamedTuple

from sweep.readers.names import folded
from sweep.readers.units import MWH_IN

# By prefix, the factor from a price per W, MW or GW to a price per kW.
_PER_KILO = {"": 1e3, "k": 1.0, "m": 1e-3, "g": 1e-6}
_MULTIPLES = {"": 1.0, "k": 1e3, "m": 1e6, "mio": 1e6, "million": 1e6}
_SIGNS = {"€": "EUR", "$": "USD", "us$": "USD", "£": "GBP", "euro": "EUR"}
_NO_CURRENCIES = ("mio", "mln", "mil", "mrd", "bln", "tsd", "cts")
_PRICE_YEAR = r"(?:[ _,]*\(?(?:19|20)\d\d\)?)?"
_MONEY = re.compile(
    rf"(?:(k|m|mio|million)\.? ?)??(us\$|euro|[€$£]|[a-z]{{3}}){_PRICE_YEAR} ?(?:/|per ) ?(.+?)"
    + _PRICE_YEAR
)
_YEAR = r"(?:years?|yrs?|a|y)"
_PER_YEAR = rf"(?: ?(?:/|-|per) ?{_YEAR}| p\.a\.)"
_PER_HOUR = r" ?(?:/|per) ?(?:hour|hr?)"
_ELECTRIC = r"(?: ?\(?(?:e|el|elec|electric|p|ac|output|capacity)\)?)?"
_THERMAL = r"(?: ?\(?(?:th|thermal|fuel|lhv)\)?)?"
_PREFIX = "(k|m|g|)"

# What the money is per, and the factor from a price per kW or kWh to the glossary's unit.
_PRICED = {
    "capex": (rf"{_PREFIX}w{_ELECTRIC}", 1.0),
    "capex_per_km": (rf"{_PREFIX}w ?/ ?km", 1.0),
    "energy_capex": (rf"{_PREFIX}wh{_ELECTRIC}", 1.0),
    "fixed_om": (rf"{_PREFIX}w{_ELECTRIC}{_PER_YEAR}", 1.0),
    "variable_om": (rf"{_PREFIX}wh{_ELECTRIC}", 1e3),
    "fuel_price": (rf"{_PREFIX}wh{_THERMAL}", 1e3),
}
_FRACTION = r"(?:per unit|p\.? ?u\.?|fraction|-|1|)(?: \(in lhv\))?"
# For inputs that are not money: each spelling of the unit, and its factor to the glossary's unit.
_UNPRICED = {
    "fixed_om_share": {rf"(?:%|percent){_PER_YEAR}?": 0.01, rf"(?:per unit|p\.u\.){_PER_YEAR}?": 1},
    "efficiency": {_FRACTION: 1.0, r"mwh ?el? ?/ ?mwh ?th": 1.0, "%|percent": 0.01},
    "lifetime": {_YEAR: 1.0},
    "standing_loss": {rf"(?:%|percent){_PER_HOUR}": 0.01, rf"{_FRACTION}{_PER_HOUR}": 1.0},
    "co2_intensity": {
        rf"(?:t ?(?:co2)? ?/ ?mwh?|kg ?(?:co2)? ?/ ?kwh){_THERMAL}": 1.0,
        rf"(?:kg ?(?:co2)? ?/ ?mwh|g ?(?:co2)? ?/ ?kwh){_THERMAL}": 1e-3,
    },
}
# The unit that each input needs, in words for a message.
EXPECTED = {
    "capex": "money per kW or MW of electricity",
    "capex_per_km": "money per MW and km",
    "energy_capex": "money per kWh or MWh of electricity",
    "fixed_om": "money per kW and year",
    "fixed_om_share": "%/year, or money per kW and year",
    "variable_om": "money per MWh of electricity",
    "fuel_price": "money per thermal MWh",
    "efficiency": "per unit or %",
    "lifetime": "years",
    "standing_loss": "%/hour",
    "co2_intensity": "tCO2 per thermal MWh",
}


class Conversion(NamedTuple):
    """The factor from a table's unit to the glossary's, and the currency if it is money."""

    factor: float
    currency: str | None = None


def conversion(unit: str, key: str) -> Conversion | None:
    """Return how a value in ``unit`` becomes the input ``key``, or None if it cannot."""
    unit = folded(unit[:100])
    for pattern, factor in _UNPRICED.get(key, {}).items():
        if re.fullmatch(pattern, unit):
            return Conversion(factor)
    money = _MONEY.fullmatch(unit)
    if key not in _PRICED or not money or money[2] in _NO_CURRENCIES:
        return None
    multiple = _MULTIPLES[money[1] or ""]
    currency = _SIGNS.get(money[2], money[2].upper())
    pattern, factor = _PRICED[key]
    if per := re.fullmatch(pattern, money[3]):
        return Conversion(multiple * (factor * _PER_KILO[per[1]]), currency)
    if key == "fuel_price" and money[3] in MWH_IN:
        return Conversion(multiple / MWH_IN[money[3]], currency)
    return None


def currency_code(name: str) -> str | None:
    """Return a currency's code, such as EUR for "€" or "EUR2020", or None if it is unclear."""
    bare = re.sub(r"[\s_(),\d]", "", name.lower())
    return _SIGNS.get(bare) or (bare.upper() if re.fullmatch("[a-z]{3}", bare) else None)
