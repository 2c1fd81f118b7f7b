"""What a single cell looks like: a time, a value, a unit or a word."""

import re
from collections.abc import Sequence

from sweep.readers.numbers import is_missing, looks_numeric

Row = Sequence[str]

MONTH = (
    "(?:jan(?:uary?)?|feb(?:ruary?)?|mar(?:ch)?|märz?|mrz|apr(?:il)?|ma[iy]|jun[ei]?|jul[iy]?"
    "|aug(?:ust)?|sep(?:t|tember)?|o[ck]t(?:ober)?|nov(?:ember)?|de[cz](?:ember)?)"
)
_YEAR = r"(?:19|20)\d\d"
# A month, a quarter or a week with its year, in the spellings that no name has.
_PERIOD = (
    rf"{_YEAR}(?:[-/]|[- ]?m)(?:0?[1-9]|1[0-2])|(?:0?[1-9]|1[0-2])[-/]{_YEAR}"
    rf"|{MONTH}\.?[-/ ](?:{_YEAR}|\d\d)|{_YEAR}[-/ ]{MONTH}"
    rf"|{_YEAR}[- ]?q[1-4]|q[1-4][-/ ]{_YEAR}|{_YEAR}-?w[0-5]\d"
)
_TIME = re.compile(
    r"(?:[a-z]+day,? |(?:mon|tue|wed|thu|fri|sat|sun),? )?(?:"
    r"\d{1,4}[-./ ]+(\d{1,2}|[a-zäéû]{3,9})[-./, ]+\d{2}|[a-z]{3,9}\.? \d{1,2},? \d{4}"
    r"|\d{1,2}:\d{2}|\d{8}[T: ]\d|\d{4}([-/年년] ?\d\d?[-/月월] ?|\.\d\d?\.)\d"
    rf"|\d\d{MONTH}\d{{4}}|({_PERIOD})$)",
    re.IGNORECASE,
)
_UNIT_SYMBOL = (
    r"([kmgt]?w(h|p)?_?(el|e|th)?|eur|usd|gbp|ct|[€$£%]|p\.?u\.?|years?|yr|a|h|t|tco2|m[²2]?|s"
    r"|°[cf]?|deg(rees?)?( ?[cf])?|atm|[hk]pa|mbar)"
)
_UNIT = re.compile(
    rf"(in )?{_UNIT_SYMBOL}( ?/ ?{_UNIT_SYMBOL})*|\[.*\]|\(.*\)"
    r"|units?:?|einheit|utc|fraction|per unit|[-–]"
    r"|(yyyy|dd|hh)[-./: dmyhs]+|(power|leistung|energy|energie|price|preis) \(.*\)",
    re.IGNORECASE,
)


def looks_like_time(cell: str) -> bool:
    """Return whether a cell starts like a date, a time of day or a period such as 2024-Q1."""
    return _TIME.match(cell) is not None


def is_value(cell: str) -> bool:
    """Return whether a cell looks like a number or a time."""
    return looks_numeric(cell) or looks_like_time(cell)


def is_word(cell: str) -> bool:
    """Return whether a cell holds text that is no number, no time and no mark for a gap."""
    return not (is_missing(cell) or is_value(cell))


def is_unit(cell: str) -> bool:
    return _UNIT.fullmatch(cell) is not None
