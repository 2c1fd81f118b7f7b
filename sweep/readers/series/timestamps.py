"""Cells of text to wall times, in the spellings that exports and spreadsheets use."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sweep.errors import InputError
from sweep.readers.series.periods import day_or_month, full_year
from sweep.readers.series.zones import ABBREVIATIONS, AMBIGUOUS, DAY, HOUR

FIRST_YEAR, LAST_YEAR = 1700, 2250  # within what pandas can index
EXCEL_1970 = 25569  # a spreadsheet's number for the first day of 1970

_CLOCK = (
    r"(?P<hour>\d\d?)(?:[ab]?[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:\.\d+)?))?)?"
    r"(?: ?(?P<half>[ap])\.?m\.?| uhr)?(?: ?(?:dst|\*))?"
)
_OFFSET = rf"(?:utc|gmt)?[-+]\d\d?(?::?\d\d)?|{'|'.join(ABBREVIATIONS)}"
_ZONE = rf"(?: ?\(?(?P<zone>{_OFFSET})\)?)?"
# The parts a, b and c of a date are its year, month and day, in an order yet to be found.
_STAMP = (
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?P<a>\d{1,4}|\pL{3,11})(?P<mark>[-./ ]) ?(?P<b>\d\d?|\pL{3,11})[-./, ]+(?P<c>\d{1,4})\.?"
    rf"(?:(?:t|,? +|_|:){_CLOCK}{_ZONE})?$"
)
_COMPACT = r"^(\d{4})(\d\d)(\d\d)(?:[t:_ ]?(\d\d):?(\d\d)?:?(\d\d)?)?(z?)$"
# Other spellings, each with its rewriting into one that _STAMP reads.
_RESPELLED = (
    (r"^(\d\d)([a-z]{3})(\d{4})", r"\1-\2-\3"),
    (r"^(\d{4})[年년] ?(\d\d?)[月월] ?(\d\d?)[日일] ?(\d)", r"\1-\2-\3 \4"),
    (r"^(\d{4})[年년] ?(\d\d?)[月월] ?(\d\d?)[日일]", r"\1-\2-\3"),
    (r"[時时시] ?(\d\d)[分분]$", r":\1"),
    (r"[時时시]$", ""),
    (r"^(\d\d?:\d\d(?::\d\d)?),? (\d+[-./]\d+[-./]\d+)$", r"\2 \1"),
)

Place = Callable[[int], str]  # gives a row's file and line, for a message


class Stamps(NamedTuple):
    """The times in a column, and what their spelling shows."""

    wall: np.ndarray  # seconds since 1970 on the file's clock
    offsets: np.ndarray | None = None  # seconds ahead of UTC, if every cell says
    date_order: str | None = None  # if the year does not come first
    months: int = 0  # how many months each cell stands for, if it names no day
    yearless: bool = False  # the cells name no year
    to_24: bool = False  # days run up to 24:00 and never from 00:00, as only ends of steps do
    ambiguous: str | None = None  # a zone's abbreviation that has other meanings too


def parse_stamps(cells: pa.Array, place: Place, date_order: str | None = None) -> Stamps:
    """Read dates and times. Arrow reads plain ISO 8601 quickly, and a pattern reads the rest."""
    try:
        stamps = Stamps(pc.cast(cells, pa.timestamp("s")).cast(pa.int64()).to_numpy())
    except pa.ArrowInvalid:
        stamps = _parse_any_spelling(cells, place, date_order)
    check_years(stamps.wall, cells, place)
    return stamps


def check_years(wall: np.ndarray, cells: pa.Array, place: Place) -> None:
    """Refuse a time outside the years that can be held."""
    low, high = (np.datetime64(str(y), "s").astype(np.int64) for y in (FIRST_YEAR, LAST_YEAR + 1))
    rule = f"is not a time in the years {FIRST_YEAR} to {LAST_YEAR}."
    refuse(~((wall >= low) & (wall < high)), cells, place, rule)


def _parse_any_spelling(cells: pa.Array, place: Place, date_order: str | None) -> Stamps:
    """Read times in any known spelling, working out the order of day and month if need be."""
    text = pc.replace_substring_regex(pc.utf8_lower(cells), r"[\x{a0}\x{202f}]", " ")
    if pc.match_substring_regex(text[:1], _COMPACT)[0].as_py():
        text = pc.replace_substring_regex(text, _COMPACT, r"\1-\2-\3 \4:\5:\6\7")
        text = pc.replace_substring_regex(text, r" ?:+(z?)$", r"\1")
    for pattern, spelling in _RESPELLED:
        if pc.match_substring_regex(text[:1], pattern)[0].as_py():
            text = pc.replace_substring_regex(text, pattern, spelling)
    parts = pc.extract_regex(text, _STAMP)
    unread = "is not a date and time such as 2024-01-31 13:00."
    refuse(parts.is_null().to_numpy(zero_copy_only=False), cells, place, unread)

    def part(name: str, read: Callable[[str], float]) -> np.ndarray:
        """Return one group of the pattern for every row, reading each distinct text only once."""
        coded = parts.field(name).dictionary_encode()
        meanings = np.array([read(word) for word in coded.dictionary.to_pylist()])
        return meanings[coded.indices.to_numpy()]

    hour, minute = (part(name, lambda word: int(word or 0)) for name in ("hour", "minute"))
    second = part("second", lambda word: round(float(word or 0)))
    afternoon_hours = part("half", lambda word: {"a": 0, "p": 12, "": -1}[word])
    clock = (
        np.where(afternoon_hours < 0, hour, hour % 12 + afternoon_hours) * HOUR
        + minute * 60
        + second
    )
    wrong = (clock > DAY) | (minute > 59) | (second > 60) | ((afternoon_hours >= 0) & (hour > 12))
    refuse(wrong, cells, place, unread)

    a, b, c = (part(name, day_or_month) for name in "abc")
    year_first = part("a", lambda word: word.isdigit() and len(word) > 2)
    a_is_name, b_is_name = (part(name, str.isalpha) for name in "ab")
    closing_year = part("c", full_year)
    unordered = ~(year_first | a_is_name | b_is_name)  # either the day or the month may be first

    def read(order: str) -> tuple[np.ndarray, np.ndarray]:
        """Return the wall times under one order of day and month, and which dates then exist."""
        month_first = a_is_name | (unordered & (order == "mdy"))
        day = np.where(year_first, c, np.where(month_first, b, a))
        days, valid = days_since_1970(
            np.where(year_first, a, closing_year), np.where(month_first, a, b), day
        )
        return days * DAY + clock, valid

    # In 23.01.14, 23.01.15 the last part counts days, so the year must come first.
    if not date_order and unordered.all() and part("c", len).max() == 2 and a[0] not in (1, 30, 31):
        only_last_rises = (np.diff(c) == 1) & (np.diff(a) == 0) & (np.diff(b) == 0)
        rule = "seems to start with its year. Write the year in full."
        refuse(np.r_[False, only_last_rises], cells, place, rule)
    if date_order is None and unordered.any():
        dotted = part("mark", lambda word: word == ".")[unordered].all()
        date_order = "dmy" if dotted else _date_order(read("dmy"), read("mdy"), cells, place)
    wall, valid = read(date_order or "dmy")
    hint = f' It was read with date_order = "{date_order}".' if unordered.any() else ""
    refuse(~valid, cells, place, f"is not a date that exists.{hint}")
    offsets = _stated_offsets(part("zone", _offset_seconds), parts, cells, place)
    order = date_order if unordered.any() else None
    return Stamps(
        wall,
        offsets,
        order,
        to_24=ends_at_24(clock),
        ambiguous=_ambiguous_zone(parts.field("zone")),
    )


def ends_at_24(seconds: np.ndarray) -> bool:
    """Return whether times of day run up to 24:00 and never from 00:00, as ends of steps do."""
    return bool(seconds.max() == DAY and seconds.min() > 0 and seconds[0] < DAY)


def with_zones(stamps: Stamps, cells: pa.Array) -> Stamps | None:
    """Return the times with the offset that each cell names, or None if a cell names none."""
    coded = pc.utf8_lower(cells).dictionary_encode()
    names = coded.dictionary.to_pylist()
    if not all(re.fullmatch(_OFFSET, name, re.ASCII) for name in names):
        return None
    offsets = np.array([_offset_seconds(name) for name in names], dtype=np.int64)
    if np.abs(offsets).max() > 14 * HOUR:
        return None
    ambiguous = _ambiguous_zone(coded.dictionary)
    return stamps._replace(offsets=offsets[coded.indices.to_numpy()], ambiguous=ambiguous)


def _ambiguous_zone(zones: pa.Array) -> str | None:
    """Return an abbreviation among the zones that has several meanings, such as IST, if any."""
    names = zones.unique().to_pylist()
    if "cdt" in names or "adt" in names:  # which only North America has
        return None
    return next((name.upper() for name in names if name in AMBIGUOUS), None)


def _stated_offsets(
    offsets: np.ndarray, parts: pa.Array, cells: pa.Array, place: Place
) -> np.ndarray | None:
    """Return the offsets if every row has one, and None if the rows need a zone from elsewhere."""
    stated = ~np.isnan(offsets)
    refuse(np.abs(offsets) > 14 * HOUR, cells, place, "has an offset that no zone has.")
    if stated.all():
        return offsets.astype(np.int64)
    # ENTSO-E names the zone only around a clock change, which the order of rows settles too.
    summer_or_winter = pc.match_substring_regex(
        parts.field("zone"), "^([cew]es?t|mes?z|[ecmp][sd]t|bst)$"
    )
    odd = stated & ~summer_or_winter.to_numpy(zero_copy_only=False)
    refuse(odd, cells, place, "has a time zone, but other rows have none. Write all alike.")
    return None


def _date_order(
    dmy: tuple[np.ndarray, np.ndarray],
    mdy: tuple[np.ndarray, np.ndarray],
    cells: pa.Array,
    place: Place,
) -> str:
    """Return "dmy" or "mdy", given the times and valid dates that each order yields.

    A day above 12 settles the order, and so do hours that run on over midnight in only one order.
    Otherwise the file is refused.
    """
    if not (dmy[1].all() and mdy[1].all()):
        return "dmy" if dmy[1].sum() >= mdy[1].sum() else "mdy"
    differ = dmy[0] != mdy[0]
    if not differ.any():
        return "dmy"
    unbroken = [np.abs(np.diff(wall)).max(initial=0) < DAY for wall, _ in (dmy, mdy)]
    if unbroken[0] == unbroken[1]:
        rule = 'may have the day or the month first. Set date_order = "dmy" or date_order = "mdy".'
        refuse(differ, cells, place, rule)
    return "dmy" if unbroken[0] else "mdy"


def days_since_1970(
    year: np.ndarray, month: np.ndarray, day: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each date as days since 1970, and whether the date exists."""
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + (day - 1)
    valid = (month >= 1) & (month <= 12) & (dates.astype("datetime64[M]") == months)
    return dates.astype(np.int64), valid


def _offset_seconds(word: str) -> float:
    """Return the seconds ahead of UTC of "cet", "+01:00" or "utc+1", and NaN for ""."""
    if not word or word in ABBREVIATIONS:
        return ABBREVIATIONS.get(word, np.nan) * HOUR
    word = word.lstrip("utcgm")
    digits = word[1:].replace(":", "")
    hours, minutes = (digits[:-2], digits[-2:]) if len(digits) > 2 else (digits, "0")
    return int(f"{word[0]}1") * (int(hours) * HOUR + int(minutes) * 60)


def refuse(rows: np.ndarray, cells: pa.Array, place: Place, rule: str) -> None:
    """Raise InputError for the first cell that the mask ``rows`` marks, saying ``rule`` of it."""
    if rows.any():
        row = int(rows.argmax())
        raise InputError(
            f"{place(row)}: {cells[row : row + 1].cast(pa.string())[0].as_py()!r:.80} {rule}"
        )
