"""The names of months, and labels of weeks, months, quarters, half-years and years."""

import datetime
import re
from typing import NamedTuple

ANY_YEAR = 2001  # for periods that name none; its first week starts on 1 January
# English, German, French, Spanish, Italian, Portuguese, Dutch, Swedish, Danish and Polish.
_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio janeiro januari styczeń",
    "february februar février fevrier febrero febbraio fevereiro februari luty",
    "march märz maerz mrz mars marzo março maart mrt marts marzec",
    "april avril abril aprile kwiecień",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho czerwiec",
    "july juli juillet julio luglio julho lipiec",
    "august août aout agosto augustus augusti sierpień",
    "september septembre septiembre settembre setembro wrzesień",
    "october oktober octobre octubre ottobre outubro październik",
    "november novembre noviembre novembro listopad",
    "december dezember décembre decembre diciembre dicembre dezembro desember grudzień",
)
# A month's number, by its name or any start of it with at least three letters.
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"  # June or July
}
YEAR = re.compile(r"(?<!\d)(1[7-9]|2[01])\d\d(?!\d)")
# A year that is joined to its month, as in 202401, or has two digits, as in Jan-24 and 1Q24.
_OTHER_YEAR = re.compile(r"^(19|20)\d\d(?=\d\d$)|(?<=[-/ '])\d\d$|(?<=^\d[qh])\d\d$")
# For each length in months (0 for a week): the pattern of a period beside a year, and without one.
_NUMBERED = {
    1: (r"m?(0?[1-9]|1[0-2])月?", r"m(0[1-9]|1[0-2])"),
    3: (r"[qtk] ?([1-4])|([1-4])\.? ?(?:q|t|quartal)", r"q([1-4])"),
    6: (r"[hs]([12])|([12])[hs]", None),
    0: (r"(?:[ck]?w|wk|week|woche)[- ]?(0?[1-9]|[1-4]\d|5[0-3])",) * 2,
}


class Period(NamedTuple):
    """A week, month, quarter, half-year or year."""

    year: int | None
    months: int  # its length; 0 for a week
    number: int  # within its year, from 1

    @property
    def first_day(self) -> int:
        """The period's first day, counted from 1970."""
        year = self.year or ANY_YEAR
        if self.months:
            day = datetime.date(year, (self.number - 1) * self.months + 1, 1)
        else:
            first_week = datetime.date.fromisocalendar(year, 1, 1)
            day = first_week + datetime.timedelta(weeks=self.number - 1)
        return (day - datetime.date(1970, 1, 1)).days


def period_of(label: str) -> Period | None:
    """Return the period of a label such as 2024-03, mars 2024, Q1 or W05, or else None."""
    text = label[:40].lower().strip(". ")
    if period := _period_in_year(None, text):
        return period
    if not (year := YEAR.search(text) or _OTHER_YEAR.search(text)):
        return None
    rest = (text[: year.start()] + text[year.end() :]).strip("-/.,'_ 年")
    if len(year[0]) == 2 and not re.search("[a-z]", rest):
        return None
    return _period_in_year(full_year(year[0]), rest)


def _period_in_year(year: int | None, text: str) -> Period | None:
    """Return the period that a label names, once any ``year`` has been taken out of it."""
    if year and not text:
        return Period(year, 12, 1)
    if text in _MONTHS:
        return Period(year, 1, _MONTHS[text])
    for months, (beside_year, alone) in _NUMBERED.items():
        pattern = alone if year is None else beside_year
        if pattern and (match := re.fullmatch(pattern, text)):
            return Period(year, months, int(match[match.lastindex or 1]))
    return None


def day_or_month(word: str) -> int:
    """Return the number that a word spells or the month that it names, and else 0."""
    return int(word) if word.isdigit() else _MONTHS.get(word) or _MONTHS.get(word[:3], 0)


def full_year(word: str) -> int:
    """Return the year that digits spell. Two digits mean 1969 to 2068, as in POSIX."""
    year = int(word)
    if len(word) != 2:
        return year
    return year + (2000 if year < 69 else 1900)
