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
_BEARING = re.compile(
    "efficiency|heat rate|retrofit|repower|duration|storage capacity|marginal cost|status|retire"
    "|decommission|stilllegung|lifetime|mothball|ownership|number of units"
)
# Numbers that only say which plant it is, or where.
_NAMING = re.compile(
    r"(.* )?(\w*id|code|no|nr|\w*nummer|number|index|zip|plz|postleitzahl|name|unit|block|bus|node"
    r"|lat(itude)?|lo?ng?(itude)?|[xy]|\w*grad|\w*coord\w*)|(column|unnamed) \d+"
)
_YEAR = re.compile(r"(19|20)\d\d([.,]0+)?")
_MOST_STATUSES = 30  # different words; a column with more holds names or remarks


class PlantColumns:
    """Finds the column for each role, and keeps track of those that were used."""

    def __init__(self, table: Table, given: FleetColumns) -> None:
        self._table, self._given = table, given
        self._names = {c: re.sub(r"( in)? [kmg] ?w$", "", words(c)) for c in table.columns}
        self._used: set[str] = set()

    def usual(self, role: str) -> list[str]:
        """Every column whose header suggests the role, the likeliest first."""
        found = (
            column
            for pattern in _HEADERS[role]
            for column, name in self._names.items()
            if re.fullmatch(pattern, name)
        )
        return list(dict.fromkeys(found))

    def find(self, role: str) -> str | None:
        if (given := getattr(self._given, role)) is not None:
            column = self._table.find(given)
        elif usual := self.usual(role):
            column = usual[0]
            if twins := [c for c in usual[1:] if self._names[c] == self._names[column]]:
                raise InputError(
                    f"{self._table.name} has several columns for {role}: "
                    f"{listed([column, *twins])}. {_name_it(role)}"
                )
        else:
            return None
        self._used.add(column)
        return column

    def need(self, role: str) -> str:
        column = self.find(role)
        if column is None:
            raise InputError(
                f"{self._table.name} has no column {role!r}. Its columns are "
                f"{nearest(role, self._table.columns)}. {_name_it(role)}"
            )
        return column

    def closing(self) -> dict[str, bool]:
        """The columns of closing years, each with whether it is only a plan. Facts come first."""
        if self._given.closing_year is not None:
            return {self.need("closing_year"): False}
        found = {
            column: _PLANNED.search(self._names[column]) is not None
            for column in self.usual("closing_year")
            if not _NOT_CLOSING.search(self._names[column]) and self._holds_years(column)
        }
        self._used.update(found)
        return dict(sorted(found.items(), key=lambda item: item[1]))

    def _holds_years(self, column: str) -> bool:
        years = map(year_in, self._cells(column))
        return any(year is not None and year >= 0 for year in years)

    def unused(self) -> list[str]:
        """The columns that hold something and could bear on the answer, but were not used."""
        rivals = {*self.usual("capacity"), *self.usual("closing_year")}
        likely, numbers = [], []
        for column, name in self._names.items():
            cells = (
                []
                if column in self._used
                else [c for c in self._cells(column) if not is_missing(c)]
            )
            if cells and (column in rivals or _BEARING.search(name) or _tells_of_closing(cells)):
                likely.append(column)
            elif cells and all(map(looks_numeric, cells)) and not _NAMING.fullmatch(name):
                numbers.append(column)
        return likely + numbers

    def _cells(self, column: str) -> list[str]:
        return self._table.labels(column).unique().to_pylist()


def _tells_of_closing(cells: list[str]) -> bool:
    """Whatever their header: years or dates, or a few words of which one is like "retired"."""
    if all(_YEAR.fullmatch(cell) or looks_like_time(cell) for cell in cells):
        return True
    short = (cell for cell in cells if len(cell.split()) <= 3)
    return len(cells) <= _MOST_STATUSES and not {CLOSED, BUILDING}.isdisjoint(map(status_of, short))


def _name_it(role: str) -> str:
    return f'Name the one that is meant, as in columns = {{ {role} = "..." }}.'
