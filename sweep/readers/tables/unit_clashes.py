"""Whether a header states another unit than an input has. A case table is never converted."""

import re

from sweep.readers.units import ANYWHERE, MONEY, PER, PRICE, abbreviated, spelled, unit_of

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
_SHORTER = r"(?i)[-_/(\[ ](months?|mo|weeks?|days?)[)\]]?$"


def clashing_unit(header: str, unit_cell: str, wanted: str) -> str | None:
    """The stated unit, if it is plainly not the wanted one."""
    stated, text = unit_of(header, unit_cell), abbreviated(f"{unit_cell} {header}")
    if stated == "%" or re.search(r"(?i)(?<![a-z])(pct|percent)(?![a-z])", text):
        return "%"
    what, _, per = wanted.partition("/")
    if what == "fraction" and re.search(r"(?i)(?<![a-z])(bps|basis points)", text):
        return "basis points"
    if "year" in wanted and (shorter := re.search(_SHORTER, text)):
        return shorter[1]
    other = re.search(_PER_OTHER, text) if what == "money" else None
    if other and not (per == "t" and other["tonne"]):
        return f"money/{other[1]}"
    needed, found = re.search(ANYWHERE, per or what), re.findall(ANYWHERE, text)
    if needed is None:
        return None
    if not per:  # MWh in an hour are MW
        found = [*found, "W"] if stated == "W" else found
        return next((spelled(u) for u in found if u[0].lower() != needed[1][0].lower()), None)
    found = PER.findall(text) or [unit for unit in found if unit.lower() != what.lower()]
    if found and found[0].lower() != needed[1].lower():
        return f"{what}/{spelled(found[0])}"
    price = PRICE.search(text)
    if what == "money" and (
        part := re.search(_MULTIPLE, text) or (price and price["cents"] and price)
    ):
        return part[0]
    mass = re.search(r"(?i)(?<![a-z])(kg|g|lbs?)[ _]?(co2e?)?[ _]?(/|per)", text)
    return f"{mass[1]}/{needed[1]}" if what == "t" and mass else None
