"""Whether a header states another unit than an input has. A case table is never converted."""

import re

from sweep.readers.units import ANYWHERE, MONEY, PER, PRICE, abbreviated, spelled, unit_of

# Thousands or millions of money, as in "kEUR" or "USD million".
_MULTIPLE = (
    rf"(?i)(?<![a-z])(?:(?:k|m|t|bn)(?:{MONEY})"
    rf"|(?:mio|mn|millions?|thousand|billion|(?<![\d,.])1?000s?)[ ._]*(?:{MONEY})"
    rf"|(?:{MONEY})[ _]?(?:k|m|mn|bn|mio|millions?|thousands?)(?![a-z²2]))"
)
# What money may be per, other than a multiple of watts.
_PER_OTHER = (
    r"(?i)(?:/|(?<![a-z])per)[ _]?"
    r"(w(?:p|ac|dc|att)?|(?P<tonne>t|tonnes?|tons?)|kg|lb|n?m[3³]|mcf|bbl|gal|litre)(?![a-z])"
)
_SHORTER_THAN_A_YEAR = r"(?i)[-_/(\[ ](months?|mo|weeks?|days?)[)\]]?$"


def clashing_unit(header: str, unit_cell: str, wanted: str) -> str | None:
    """Return the unit that a column states if it is plainly not ``wanted``, and otherwise None."""
    stated = unit_of(header, unit_cell)
    text = abbreviated(f"{unit_cell} {header}")
    numerator, _, denominator = wanted.partition("/")
    if stated == "%" or re.search(r"(?i)(?<![a-z])(pct|percent)(?![a-z])", text):
        return "%"
    if numerator == "fraction" and re.search(r"(?i)(?<![a-z])(bps|basis points)", text):
        return "basis points"
    if "year" in wanted and (shorter := re.search(_SHORTER_THAN_A_YEAR, text)):
        return shorter[1]
    per_other = re.search(_PER_OTHER, text) if numerator == "money" else None
    if per_other and not (denominator == "t" and per_other["tonne"]):
        return f"money/{per_other[1]}"

    # What remains concerns inputs that are in, or per, a unit of power or energy.
    needed = re.search(ANYWHERE, denominator or numerator)
    if needed is None:
        return None
    units = re.findall(ANYWHERE, text)
    if not denominator:  # only the prefix counts, since MWh in an hour are MW
        units = [*units, "W"] if stated == "W" else units
        prefix = needed[1][0].lower()
        return next((spelled(unit) for unit in units if unit[0].lower() != prefix), None)
    units = PER.findall(text) or [unit for unit in units if unit.lower() != numerator.lower()]
    if units and units[0].lower() != needed[1].lower():
        return f"{numerator}/{spelled(units[0])}"
    if numerator == "money":
        if multiple := re.search(_MULTIPLE, text):
            return multiple[0]
        price = PRICE.search(text)
        return price[0] if price and price["cents"] else None
    mass = re.search(r"(?i)(?<![a-z])(kg|g|lbs?)[ _]?(co2e?)?[ _]?(/|per)", text)
    return f"{mass[1]}/{needed[1]}" if numerator == "t" and mass else None
