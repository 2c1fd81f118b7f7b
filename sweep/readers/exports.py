"""What the well-known download sites leave unsaid in their files."""

import re
from dataclasses import dataclass, field

from sweep.readers.names import folded
from sweep.readers.tables import Table


@dataclass(frozen=True)
class Export:
    name: str | None = None
    zone: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    units: dict[str, str] = field(default_factory=dict)  # by header
    capacity: float | None = None  # of a simulated plant, in the unit of its output


def recognise(table: Table) -> Export:
    for recogniser in (_smard, _entsoe, _ninja, _opsd, _energy_charts):
        if export := recogniser(table):
            return export
    return Export()


def _smard(table: Table) -> Export | None:
    headers = [folded(column) for column in table.columns]
    marked = any(
        re.search(r"(original|berechnete|calculated) ?(aufl|resolution)", h) for h in headers
    )
    with_units = any(re.search(r"\[(mwh?|.{1,3}/mwh)\]", header) for header in headers)
    german = headers[:2] in (["datum von", "datum bis"], ["datum", "anfang"], ["datum", "uhrzeit"])
    english = headers[:2] == ["date", "time of day"]
    if not (marked or (with_units and (german or english))):
        return None
    # Numbers follow the dates, not the language of the header.
    first_date = table.labels(table.columns[0])[0].as_py()
    decimal = None
    if re.match(r"\d\d?\.\d\d?\.", first_date):
        decimal = ","
    elif re.match("[A-Za-z]{3} ", first_date):
        decimal = "."
    return Export("SMARD", "Europe/Berlin", decimal)


def _entsoe(table: Table) -> Export | None:
    headers = [folded(column) for column in table.columns]
    timed = any(re.match(r"(time|mtu) \((utc|[cew]et(/[cew]est)?)\)", h) for h in headers)
    marked = any(
        re.search(r"^mtu\b|\b(bzn|cta|cty)\||total load|actual aggregated", h) for h in headers
    )
    if not (marked and (timed or "mtu" in headers)):
        return None
    return Export("ENTSO-E", decimal=".", date_order="dmy")


def _ninja(table: Table) -> Export | None:
    comments = table.cells.preamble
    if "renewables.ninja" not in comments.lower():
        return None
    stated = re.findall(r"(\w+) in ([^\s,;\"]+)", comments.partition("Units:")[2].split("\n")[0])
    units = {folded(header): unit for header, unit in stated}
    capacity = re.search(r'capacity"+: *"*(\d+(\.\d+)?)', comments)
    return Export(
        "Renewables.ninja",
        "UTC",
        decimal=".",
        units={
            column: units[folded(column)] for column in table.columns if folded(column) in units
        },
        capacity=float(capacity[1]) or None if capacity else None,
    )


def _opsd(table: Table) -> Export | None:
    if not table.has("utc_timestamp"):
        return None
    kinds = {"_profile": "fraction", "_load_": "MW", "_generation_": "MW", "_capacity": "MW"}
    units = {
        column: unit
        for column in table.columns
        for word, unit in kinds.items()
        if re.match(r"[A-Z]{2}_", column) and word in column
    }
    if not (units or table.has("cet_cest_timestamp")):
        return None
    return Export("Open Power System Data", "UTC", decimal=".", units=units)


def _energy_charts(table: Table) -> Export | None:
    if not (
        re.match(r"dat(e|um) \((gmt|utc|mez|mesz)", folded(table.columns[0])) and table.cells.units
    ):
        return None
    return Export("Energy-Charts", decimal=".")
