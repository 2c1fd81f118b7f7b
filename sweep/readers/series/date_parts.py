"""Dates that no one cell spells out: columns of year, month and day, or labels of periods."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sweep.readers.names import stem
from sweep.readers.series.periods import YEAR, period_of
from sweep.readers.series.time_of_day import whole_numbers
from sweep.readers.series.timestamps import Stamps, parse_stamps, refuse
from sweep.readers.series.zones import DAY
from sweep.readers.tables.table import Table

MONTH_HEADER = "month|mo|mm|monat|m[eê]s|mois|mese|maand|månad|miesiąc|yyyymm"
DAY_HEADER = "day|dy|dd|tag|d[ií]a|jour|giorno|dag|dzień"
_YEAR_HEADER = "year|yr|yyyy|jahr|año|ano|anno|ann[ée]e|jaar|år|rok"
_MAY_HOLD_YEARS = "(time )?period|date|time|fy|column 1"
# Columns that number a part of the year, and the letter by which a label would say so.
_PARTS = {MONTH_HEADER: "", "quarter|qtr|quartal|trimestre": "q", "half|semest(er|re)": "h"}
_MONTH_IN_FIGURES = re.compile(r"0\d\.\d{4}|20\d\d0[1-9]")
_MOST_PERIODS = 12_000

Dates = tuple[tuple[str, ...], Stamps]  # the columns, and what they say


def column_named(table: Table, pattern: str) -> str | None:
    """Return the first column whose header, without its unit, matches a pattern."""
    return next((column for column in table.columns if re.fullmatch(pattern, stem(column))), None)


def days_in_parts(table: Table) -> Dates | None:
    """Read dates from columns of year, month and day, if the table has all three."""
    named = (column_named(table, pattern) for pattern in (_YEAR_HEADER, MONTH_HEADER, DAY_HEADER))
    headers = tuple(filter(None, named))
    if len(headers) < 3:
        return None
    parts = (table.labels(c) if c in table.text_columns else _digits(table, c) for c in headers)
    return headers, parse_stamps(pc.binary_join_element_wise(*parts, "-"), table.place)


def _digits(table: Table, column: str) -> pa.Array:
    """Return a column of whole numbers as text of at least two digits."""
    return pc.utf8_lpad(pa.array(whole_numbers(table, column, 0, 9999)).cast(pa.string()), 2, "0")


def periods_in(table: Table, column: str) -> Dates:
    """Read a column that is known to hold labels of periods, such as 2024-01."""
    return (column,), _period_stamps(table, table.labels(column))


def find_periods(table: Table) -> Dates | None:
    """Find a column that, alone or beside one of years, gives each row a period of its own."""
    if not 1 < len(table) <= _MOST_PERIODS:
        return None
    year = column_named(table, _YEAR_HEADER)
    letters = {column_named(table, pattern): letter for pattern, letter in _PARTS.items()}
    in_figures = [c for c in table.columns[:1] if _MONTH_IN_FIGURES.fullmatch(table.text(c)[0])]
    of_years = year or column_named(table, _MAY_HOLD_YEARS)
    for column in filter(None, (*letters, *table.text_columns, *in_figures, of_years)):
        letter = letters.get(column, "")
        labels = [letter + cell if cell.isdigit() else cell for cell in table.text(column)]
        headers: tuple[str, ...] = (column,)
        if year and not YEAR.search(labels[0]):
            headers = (year, column)
            labels = [" ".join(pair) for pair in zip(table.text(year), labels, strict=True)]
        elif letters.get(column) == "":  # a column of months, without years
            labels = [f"m{cell:0>2}" if re.fullmatch(r"\d\d?", cell) else cell for cell in labels]
        leaves_values = len(headers) < len(table.columns)
        if leaves_values and len(set(labels)) == len(labels) and all(map(period_of, labels)):
            return headers, _period_stamps(table, pa.array(labels))
    return None


def _period_stamps(table: Table, cells: pa.Array) -> Stamps:
    """Return the first day of each label's period. All must be of one kind and unambiguous."""
    coded = cells.dictionary_encode()
    labels, codes = coded.dictionary.to_pylist(), coded.indices.to_numpy()
    periods = [period_of(label) for label in labels]
    kinds = [period and (period.months, period.year is None) for period in periods]
    unread = np.array([kind is None or kind != kinds[0] for kind in kinds])
    refuse(unread[codes], cells, table.place, "is not a period such as 2024-01, like the others.")
    known = list(filter(None, periods))
    days = np.array([period.first_day for period in known])[codes]
    if not re.search(r"\d{4}", labels[0]):
        rule = "may end in a day or a year. Write the year in full."
        refuse(np.r_[False, np.abs(np.diff(days)) >= 365], cells, table.place, rule)
    # 2010-11, 2011-12 and so on could be months, but are more likely fiscal years.
    if len(known) > 1 and all(p.months == 1 and p.number == (p.year or 0) % 100 + 1 for p in known):
        rule = "seems to be a fiscal year. Write the day on which each starts, as in 2010-04-01."
        refuse(days == days[0], cells, table.place, rule)
    return Stamps(days * DAY, months=known[0].months, yearless=known[0].year is None)
