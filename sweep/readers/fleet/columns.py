"""What the columns of a plant list are, going by their headers."""

import re

from sweep.errors import InputError
from sweep.readers.fleet.years import BUILDING, CLOSED, status_of, year_in
from sweep.readers.names import listed, nearest, words
from sweep.readers.numbers import is_missing, looks_numeric
from sweep.readers.tables.cell_kinds import looks_like_time
from sweep.readers.tables.table import Table
from sweep.spec.sources import FleetColumns

NODES = ("node", "bus", "zone", "region", "country")
# Patterns for a whole header without its unit, the most telling first.
_HEADERS = {
    "technology": (
        *("technology", "tech", "carrier", "fuel ?type", "fuel", "type", "primary fuel"),
        *("energy source( 1)?", "energietr(ä|ae)ger"),
    ),
    "capacity": (
        *("capacity", "p nom", "capacity net", "net capacity", "installed capacity"),
        *("nameplate capacity", "(electrical|unit|net summer|summer) capacity", "capacity net .*"),
        *("netto ?nennleistung.*", "bruttoleistung.*"),
    ),
    "build_year": (
        *("build year", "year built", "built", "commissioning year", "commissioned", "date ?in"),
        *("start year", "operating year", "year commissioned"),
        "(commissioning|operating|start|online) date|cod|commercial operation( date| year)?",
        "inbetriebnahme(datum|jahr)?( der einheit)?",
        "year",  # which may also be that of the list
    ),
    "node": (*NODES, "country area", "state", "bundesland"),
    "closing_year": (
        r"(date|year) ?(out|end|off)|end of life|valid to",
        r"(end|eol|exit|expir\w+|off(line)?|stop|close|cessation|deactivat\w+|decom\w*|ret"
        r"|out of service|abschalt\w+)( ?(year|date))?",
        r".*\b(retire|decommission|clos(ed|ing|ure)|shut ?down|phase ?out).*",
        r".*(stilllegung|ausserbetriebnahme).*",
    ),
    "lifetime": ("(technical |plant |design |operational )?life ?(time)?( years)?", "lebensdauer"),
    "status": (
        "status",
        "(operating|operational|plant|unit|kraftwerks|betriebs|einheit betriebs) ?status.*",
        "(project|development|asset|current) ?status",
        "(is )?(active|operating|operational|in (service|operation))",
    ),
}
_NOT_CLOSING = re.compile(r"month|\bday|source|cost|capacity|vor(ü|ue)bergehend|vorläufig")
_PLANNED = re.compile("plan|expected|announced")
# Headers of columns that a user may expect to count, although they are not read.
_AFFECTS_THE_PLAN = re.compile(
    "efficiency|heat rate|retrofit|repower|duration|storage capacity|marginal cost|status|retire"
    "|decommission|stilllegung|lifetime|mothball|ownership|number of units"
)
# Numbers that only say which plant it is, or where.
_IDENTIFIERS = re.compile(
    r"(.* )?(\w*id|code|no|nr|\w*nummer|number|index|zip|plz|postleitzahl|name|unit|block|bus|node"
    r"|lat(itude)?|lo?ng?(itude)?|[xy]|\w*grad|\w*coord\w*)|(column|unnamed) \d+"
)
_YEAR = re.compile(r"(19|20)\d\d([.,]0+)?")
_MOST_STATUSES = 30  # different words; a column with more holds names or remarks


class PlantColumns:
    """Finds the column for each role, such as "capacity", and records which are used."""

    def __init__(self, table: Table, chosen: FleetColumns) -> None:
        self._table = table
        self._chosen = chosen
        self._names = {c: re.sub(r"( in)? [kmg] ?w$", "", words(c)) for c in table.columns}
        self._used: set[str] = set()

    def usual(self, role: str) -> list[str]:
        """Return every column whose header suggests the role, the likeliest first."""
        columns = (
            column
            for pattern in _HEADERS[role]
            for column, name in self._names.items()
            if re.fullmatch(pattern, name)
        )
        return list(dict.fromkeys(columns))

    def find(self, role: str) -> str | None:
        """Return the column that the study names for a role, or else the likeliest, or None."""
        if (header := getattr(self._chosen, role)) is not None:
            column = self._table.find(header)
        elif usual := self.usual(role):
            column = usual[0]
            if namesakes := [c for c in usual[1:] if self._names[c] == self._names[column]]:
                raise InputError(
                    f"{self._table.name} has several columns for {role}: "
                    f"{listed([column, *namesakes])}. {_name_it(role)}"
                )
        else:
            return None
        self._used.add(column)
        return column

    def need(self, role: str) -> str:
        """Return the column for a role, or raise InputError if there is none."""
        column = self.find(role)
        if column is None:
            fault = (
                f"{self._table.name} has no column {role!r}. Its columns are "
                f"{nearest(role, self._table.columns)}. {_name_it(role)}"
            )
            if role == "technology":
                fault += ' If all its plants are of one technology, set technology = "...".'
            raise InputError(fault)
        return column

    def closing(self) -> dict[str, bool]:
        """Map each column of closing years to whether it is only a plan, with plans last."""
        if self._chosen.closing_year is not None:
            return {self.need("closing_year"): False}
        is_planned = {
            column: _PLANNED.search(self._names[column]) is not None
            for column in self.usual("closing_year")
            if not _NOT_CLOSING.search(self._names[column]) and self._holds_years(column)
        }
        self._used.update(is_planned)
        return dict(sorted(is_planned.items(), key=lambda item: item[1]))

    def _holds_years(self, column: str) -> bool:
        years = map(year_in, self._distinct_cells(column))
        return any(year is not None and year >= 0 for year in years)

    def unused(self) -> list[str]:
        """Return the columns that were not used but could affect the answer, likeliest first."""
        alternatives = {*self.usual("capacity"), *self.usual("closing_year")}
        likely, numeric = [], []
        for column, name in self._names.items():
            if column in self._used:
                continue
            cells = [cell for cell in self._distinct_cells(column) if not is_missing(cell)]
            if not cells:
                continue
            if column in alternatives or _AFFECTS_THE_PLAN.search(name) or _tells_of_closing(cells):
                likely.append(column)
            elif all(map(looks_numeric, cells)) and not _IDENTIFIERS.fullmatch(name):
                numeric.append(column)
        return likely + numeric

    def _distinct_cells(self, column: str) -> list[str]:
        return self._table.labels(column).unique().to_pylist()


def _tells_of_closing(cells: list[str]) -> bool:
    """Return whether cells are years or dates, or statuses of which one is like "retired"."""
    if all(_YEAR.fullmatch(cell) or looks_like_time(cell) for cell in cells):
        return True
    short = (cell for cell in cells if len(cell.split()) <= 3)
    return len(cells) <= _MOST_STATUSES and not {CLOSED, BUILDING}.isdisjoint(map(status_of, short))


def _name_it(role: str) -> str:
    return f'Name the one that is meant, as in columns = {{ {role} = "..." }}.'
