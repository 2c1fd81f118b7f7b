"""What the well-known download sites leave unsaid in their files."""

import re
from dataclasses import dataclass, field

from sweep.readers.names import folded
from sweep.readers.tables import Table

NINJA = "Renewables.ninja"


@dataclass(frozen=True)
class Export:
    name: str | None = None
    zone: str | None = None
    thousands: str | None = None  # the mark with which it groups digits
    date_order: str | None = None
    units: dict[str, str] = field(default_factory=dict)  # by header
    capacity: float | None = None  # of a simulated plant, in the unit of its output


def recognise(table: Table) -> Export:
    headers = "\n".join(map(folded, table.columns))
    for recogniser in (_smard, _entsoe, _ninja, _opsd, _energy_charts):
        if export := recogniser(table, headers):
            return export
    return Export()


def _smard(table: Table, headers: str) -> Export | None:
    marked = re.search(r"(original|berechnete|calculated) ?(aufl|resolution)", headers)
    timed = re.match(r"(datum von\ndatum bis|datum\n(anfang|uhrzeit)|date\ntime of day)\n", headers)
    if not (marked or (timed and re.search(r"\[(mwh?|.{1,3}/mwh)\]", headers))):
        return None
    # Its numbers follow the style of its dates, not the language of its header.
    first_row = "\n".join(str(table.raw(column)[0]) for column in table.columns)
    thousands = None
    if re.search(r"(?m)^\d\d?\.\d\d?\.\d\d", first_row):
        thousands = "."
    elif re.search(r"(?m)^[A-Za-z]{3} \d", first_row):
        thousands = ","
    return Export("SMARD", "Europe/Berlin", thousands)


def _entsoe(_: Table, headers: str) -> Export | None:
    timed = re.search(r"(?m)^(mtu\b|time \((utc|[cew]et(/[cew]est)?)\))", headers)
    marked = re.search(r"(?m)^mtu\b|\b(bzn|cta|cty)\||total load|actual aggregated", headers)
    return Export("ENTSO-E", date_order="dmy") if timed and marked else None


def _ninja(table: Table, _: str) -> Export | None:
    comments = table.cells.preamble
    if NINJA.lower() not in comments.lower():
        return None
    line = re.search("units:(.*)", comments, re.IGNORECASE)
    stated = re.findall(r'(\w+) in ([^\s,;"]+)', line[1] if line else "", re.IGNORECASE)
    by_name = {folded(header): unit for header, unit in stated}
    units = {c: by_name[folded(c)] for c in table.columns if folded(c) in by_name}
    size = re.search(r'capacity"+: *"*(\d{1,12}(\.\d+)?)', comments)
    return Export(NINJA, "UTC", units=units, capacity=(float(size[1]) or None) if size else None)


def _opsd(table: Table, headers: str) -> Export | None:
    if not table.has("utc_timestamp"):
        return None
    kinds = {"_profile": "fraction", "_load_": "MW", "_generation_": "MW", "_capacity": "MW"}
    units = {
        column: unit
        for column in table.columns
        for word, unit in kinds.items()
        if re.match("[A-Z]{2}_", column) and word in column
    }
    if not (units or "cet cest timestamp" in headers):
        return None
    return Export("Open Power System Data", "UTC", units=units)


def _energy_charts(table: Table, headers: str) -> Export | None:
    timed = re.search(r"(?m)^dat(e|um) \((gmt|utc|mez|mesz)", headers)
    return Export("Energy-Charts") if timed and table.cells.units else None
