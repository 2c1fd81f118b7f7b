"""What the well-known download sites leave unsaid in their files."""

import csv
import re
from dataclasses import dataclass, field, replace

from sweep.readers.names import folded
from sweep.readers.series.zones import HOUR, offset_name, zone_in
from sweep.readers.tables.table import Table

NINJA = "Renewables.ninja"


@dataclass(frozen=True)
class Export:
    name: str | None = None
    zone: str | None = None
    thousands: str | None = None  # the mark with which it groups digits
    date_order: str | None = None
    units: dict[str, str] = field(default_factory=dict)  # by header
    capacity: float | None = None  # of a simulated plant, in the unit of its output
    marks_ends: bool = False
    zone_implied: bool = False  # a series without a zone is taken to share this one


# Market operators: the headers by which each is known, its clock, and units by header.
_MARKETS = (
    (Export("NESO", "Europe/London", units={".*": "MW"}), ("settlement period", "nd|tsd")),
    (
        Export("AEMO", "+10:00", units={"rrp": "AUD/MWh", "totaldemand": "MW"}, marks_ends=True),
        ("settlementdate", "region(id)?|duid|totaldemand|rrp"),
    ),
    (
        Export("ERCOT", "America/Chicago"),
        ("hour ?end(ing)?|delivery ?hour", "ercot|dstflag|repeated hour flag"),
    ),
    (Export("Nord Pool", "Europe/Berlin", date_order="dmy"), ("hours", "sys")),
)


def recognise(table: Table) -> Export:
    headers = "\n".join(map(folded, table.columns))
    for recogniser in (_smard, _entsoe, _ninja, _opsd, _energy_charts, _market, _weather):
        if export := recogniser(table, headers):
            return export
    stated = re.search(r"(?im)^\W*(?:time ?zone|zeitzone)\b(.*)", table.cells.preamble)
    zone = zone_in(stated[1][:80]) if stated else None
    return Export(zone=zone, zone_implied=zone is not None)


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


def _market(table: Table, headers: str) -> Export | None:
    for export, marks in _MARKETS:
        if all(re.search(f"(?m)^({mark})$", headers) for mark in marks):
            units = {
                column: unit
                for column in table.columns
                for pattern, unit in export.units.items()
                if re.fullmatch(pattern, folded(column))
            }
            return replace(export, units=units, zone_implied=True)
    return None


def _weather(table: Table, _: str) -> Export | None:
    preamble = table.cells.preamble
    if "PVGIS" in preamble + table.cells.legend:
        peak = re.search(r"\(kWp\):\s*(\d{1,9}(\.\d+)?)", preamble)
        watts = (1000 * float(peak[1]) or None) if peak else None
        return Export("PVGIS", "UTC", capacity=watts, zone_implied=True)
    # Others state their offset above the header: under its name, or fourth in a TMY3 file.
    above = list(csv.reader(line[:2000] for line in preamble.splitlines()[:2]))
    offset = None
    if len(above) == 2:
        stated = dict(zip(*above, strict=False))
        if re.fullmatch(r"-?[1-4]?\d{1,4}", seconds := stated.get("utc_offset_seconds", "")):
            return Export("Open-Meteo", offset_name(int(seconds)), zone_implied=True)
        offset = stated.get("Time Zone")
    elif above and table.has("ETRN"):
        offset = dict(enumerate(above[0])).get(3)
    if offset and re.fullmatch(r"[-+]?(1[0-3]|\d)(\.\d+)?", offset):
        return Export("NREL", offset_name(round(float(offset) * HOUR)), zone_implied=True)
    return None
