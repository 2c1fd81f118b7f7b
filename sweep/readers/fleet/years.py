"""When each plant of a list opens and closes, from its years, dates, lifetime and status."""

import math
import re

import numpy as np

from sweep.errors import InputError
from sweep.readers.names import folded
from sweep.readers.numbers import is_missing
from sweep.readers.series.timestamps import EXCEL_1970
from sweep.readers.tables.cell_kinds import looks_like_time
from sweep.readers.tables.table import Table

# The first year that two digits stand for: plants are built in the past, and close later.
BUILT_FROM, CLOSED_FROM = 1940, 1980

RUNNING, BUILDING, CLOSED, ABSENT = "running", "building", "closed", "absent"
# The first kind whose pattern matches applies. The bare letters are the codes of Form EIA-860.
_STATUSES = {
    ABSENT: r"cancel|shelved|abandon|postponed|mothball|suspend|\bidle|out of service|inactive"
    r"|^no[tn]\b|temporar|vor(ü|ue)bergehend|vorläufig|announced|propos|planned|planning|planung"
    r"|geplant|permit|approv|pre.?construction|development|application"
    r"|anticipated|refused|expired|never|pro(y|j|g)e[ct]?t|não iniciada"
    r"|[iu]nopera|offline|^(no|false|0)$|^\(?(cn|ip|os|oa|p|l|t)(\)|$)",
    BUILDING: r"con?stru[cçz]|im bau|committed|pre.?(operat|commission)|in commissioning"
    r"|^\(?(u|v|ts)(\)|$)",
    CLOSED: r"retired|decommission|deactivated|closed|shut|dismantled|demolished|stillgelegt|ceased"
    r"|withdrawn|former|cerrad|fuera de|dismess|desativ|retrait|arrêt|fermé|hors service"
    r"|no longer|out of operation|ausser betrieb|^\(?re(\)|$)",
    RUNNING: r"operati|in.betrieb|in.service|online|active|running|existing|commissioned|^open$"
    r"|en servic|opera[cç]|esercizio|^operable|^(yes|true|1)$|^\(?op(\)|$)",
}
_CLOSING = "(retire|clos|shut|decommission|withdraw)"
# A plant with such a status runs, whatever other words the status holds.
_STILL_RUNNING = (
    r"(operat(ing|ional)|in.(operation|service))\b(?!.*(mothball|suspend|temporar|idle|\bnot\b))"
    rf"|{_CLOSING}\w* (planned|announced)|(planned|announced|to be|not yet) {_CLOSING}"
)
# Ways to write that a year is unknown. The last are a spreadsheet's zero, shown as a date.
_NO_YEAR = re.compile(
    r"0(\.0)?|0000-00-00|unknown|not found|tbd|(1899-12-3[01]|1900-01-00|00.01.1900)( .*)?"
)


def status_of(cell: str) -> str | None:
    """Return RUNNING, BUILDING, CLOSED or ABSENT for a status, or None for one like "standby"."""
    if re.match(_STILL_RUNNING, folded(cell)):
        return RUNNING
    return next((kind for kind, words in _STATUSES.items() if re.search(words, folded(cell))), None)


def read_years(
    table: Table, column: str, rows: np.ndarray, earliest: int, notes: list[str]
) -> np.ndarray:
    """Return the year in each of ``rows``, or NaN where it is missing.

    A year of two digits is placed in the hundred years from ``earliest``.
    """
    cells = table.labels(column).take(rows).dictionary_encode()
    spellings, codes = cells.dictionary.to_pylist(), cells.indices.to_numpy()
    parsed = [year_in(cell) for cell in spellings]
    if None in parsed:
        code = parsed.index(None)
        raise InputError(
            f"{table.place(rows[np.argmax(codes == code)])}: {column!r} is "
            f"{spellings[code]!r:.80}, but must be a year of four digits, or a date."
        )
    years = np.array(parsed, dtype=float)
    if (short := years < 100).any():
        years[short] = earliest + (years[short] - earliest) % 100
        notes.append(
            f"{table.name}: {column!r} has years of two digits, which are taken to lie from "
            f"{earliest} to {earliest + 99}."
        )
    return years[codes]


def year_in(cell: str) -> float | None:
    """Return the year of a number or a date, NaN for a missing one, and None for other text."""
    if is_missing(cell) or _NO_YEAR.fullmatch(cell.lower()):
        return math.nan
    if grouped := re.fullmatch(r"([12])[.,\s](\d{3})([.,]0+)?", cell):
        return int(grouped[1] + grouped[2])
    if re.fullmatch(r"([12]\d{3}|9999)([.,]\d+)?", cell):
        # A mean over units, such as 2013.9999999999998, can fall just short of its year.
        return math.floor(round(float(cell.replace(",", ".")), 6))
    if compact := re.match(r"(19\d\d|20\d\d)(0[1-9]|1[0-2])([0-3]\d([T: ].*|\d{4})?)?$", cell):
        return int(compact[1])
    if counted := re.fullmatch(r"(\d{5}|\d{9,10}|\d{12,13})([.,]\d+)?", cell):
        count = int(counted[1])  # a spreadsheet's days, or Unix time in seconds or milliseconds
        days = count - EXCEL_1970 if count < 1e5 else count // (86400 if count < 1e11 else 86400000)
        return int(np.datetime64(days, "D").astype("datetime64[Y]").astype(int)) + 1970
    if not looks_like_time(cell):
        return None
    year = re.search(r"(?<![\d:+])([12]\d{3}|9999)(?!\d)", cell) or re.match(
        r"(?:\w+[-./ ]+)?\w+[-./, ]+(\d\d)(?![\d:])", cell
    )
    return int(year[1]) if year else None
