"""The conventions of well-known download sites, which their files leave unsaid."""

import csv
import re
from dataclasses import dataclass, field, replace
from itertools import pairwise

from sweep.readers.names import folded
from sweep.readers.series.zones import HOUR, offset_name, zone_in
from sweep.readers.tables.header import SAMPLE_ROWS
from sweep.readers.tables.table import Table

NINJA = "Renewables.ninja"


@dataclass(frozen=True)
class Export:
    """What is known of a file from the site or program that wrote it."""

    name: str | None = None
    zone: str | None = None
    thousands: str | None = None  # the mark with which the site groups digits
    date_order: str | None = None
    units: dict[str, str] = field(default_factory=dict)  # by header
    capacity: float | None = None  # of a simulated plant, in the unit of its output
    marks_ends: bool = False  # each time is the end of its step
    zone_implied: bool = False  # the times state no zone, so other such series share this one


# For each market operator: its conventions, with units by a pattern of the header, and the
# patterns of headers that its files must all have.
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
    """Return the conventions of the site that wrote a table, or only a zone that a title names."""
    headers = "\n".join(map(folded, table.columns))  # one a line, for patterns to search
    for recogniser in (_smard, _entsoe, _ninja, _opsd, _energy_charts, _market, _weather):
        if export := recogniser(table, headers):
            return export
    stated = re.search(r"(?im)^\W*(?:time ?zone|zeitzone)\b(.*)", table.cells.preamble)
    zone = zone_in(stated[1][:80]) if stated else None
    return Export(zone=zone, zone_implied=zone is not None)


def _smard(table: Table, headers: str) -> Export | None:
    names_resolution = re.search(r"(original|berechnete|calculated) ?(aufl|resolution)", headers)
    has_time_columns = re.match(
        r"(datum von\ndatum bis|datum\n(anfang|uhrzeit)|date\ntime of day)\n", headers
    )
    if not (
        names_resolution or (has_time_columns and re.search(r"\[(mwh?|.{1,3}/mwh)\]", headers))
    ):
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
    has_time_column = re.search(r"(?m)^(mtu\b|time \((utc|[cew]et(/[cew]est)?)\))", headers)
    has_own_terms = re.search(r"(?m)^mtu\b|\b(bzn|cta|cty)\||total load|actual aggregated", headers)
    return Export("ENTSO-E", date_order="dmy") if has_time_column and has_own_terms else None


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
    has_time_column = re.search(r"(?m)^dat(e|um) \((gmt|utc|mez|mesz)", headers)
    return Export("Energy-Charts") if has_time_column and table.cells.units else None


def _market(table: Table, headers: str) -> Export | None:
    for export, required in _MARKETS:
        if all(re.search(f"(?m)^({header})$", headers) for header in required):
            units = {
                column: unit
                for column in table.columns
                for pattern, unit in export.units.items()
                if re.fullmatch(pattern, folded(column))
            }
            return replace(export, units=units, zone_implied=True)
    return None


def _weather(table: Table, _: str) -> Export | None:
    """Recognise the weather services, most of which state their offset above the header."""
    preamble = table.cells.preamble
    if "PVGIS" in preamble + table.cells.legend:
        peak = re.search(r"\(kWp\):[\s,;\"]*(\d{1,9}(\.\d+)?)", preamble)
        watts = (1000 * float(peak[1]) or None) if peak else None
        return Export("PVGIS", "UTC", capacity=watts, zone_implied=True)
    lines = (line[:2000] for line in preamble.splitlines()[:SAMPLE_ROWS])
    above = [row for row in csv.reader(lines, delimiter=table.cells.separator or ",") if any(row)]
    # A row of names has its values in the row below.
    stated = {name: value for rows in pairwise(above) for name, value in zip(*rows, strict=False)}
    seconds = stated.get("utc_offset_seconds", "")
    if re.fullmatch(r"-?[1-4]?\d{1,4}", seconds):
        return Export("Open-Meteo", offset_name(int(seconds)), zone_implied=True)
    hours = stated.get("Time Zone", "")
    if not hours and above and len(above[-1]) > 3 and table.has("ETRN"):
        hours = above[-1][3]  # a TMY3 file has no names for its site's data
    if re.fullmatch(r"[-+]?(1[0-3]|\d)([.,]\d+)?", hours):
        offset = round(float(hours.replace(",", ".")) * HOUR)
        return Export("NREL", offset_name(offset), zone_implied=True)
    return None
