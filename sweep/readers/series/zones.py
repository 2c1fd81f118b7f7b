"""Clocks: between a zone's wall time and UTC, both as seconds since 1970."""

import datetime
import re
from zoneinfo import ZoneInfo

import numpy as np

from sweep.spec.sources import fixed_offset, is_zone

HOUR = 3600
DAY = 86400
_EPOCH = datetime.datetime(1970, 1, 1)
# Hours ahead of UTC.
# fmt: off
ABBREVIATIONS = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1,
    "mesz": 2, "eet": 2, "eest": 3, "sast": 2, "msk": 3, "ist": 5.5, "sgt": 8, "hkt": 8, "jst": 9,
    "kst": 9, "awst": 8, "acst": 9.5, "acdt": 10.5, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13,
    "brt": -3, "nst": -3.5, "ndt": -2.5, "ast": -4, "adt": -3, "est": -5, "edt": -4, "cst": -6,
    "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "akst": -9, "akdt": -8, "hst": -10,
}
# fmt: on
AMBIGUOUS = ("ist", "cst", "ast")  # also Irish, Chinese and Arabian time
# North America's names for a clock in summer and winter alike.
PREVAILING = {
    f"{letter}{ending}": f"America/{city}"
    for letter, city in zip("ECMP", ("New_York", "Chicago", "Denver", "Los_Angeles"), strict=True)
    for ending in ("PT", "T")
}
# In a header, these name a zone with its summer time. Other abbreviations name one offset.
_IN_HEADERS = {
    "Europe/Berlin": "cet|cest|mez|mesz",
    "Europe/Helsinki": "eet|eest",
    "Europe/Lisbon": "wet|west(?=[)\\]])",
    "Europe/London": "bst",
    "UTC": "utc|gmt",
    "America/New_York": "ept|edt|eastern (prevailing )?time",
    "America/Chicago": "cpt|cdt|central (prevailing )?time",
    "America/Denver": "mpt|mdt|mountain (prevailing )?time",
    "America/Los_Angeles": "ppt|pdt|pacific (prevailing )?time",
    "Australia/Sydney": "aedt",
    "Pacific/Auckland": "nzdt",
}
# One zone for each rule of when, by the wall clock, summer time starts and ends; and its region.
CHANGE_RULES = {
    "Europe/Berlin": "Europe",
    "Europe/London": "Europe",
    "Europe/Helsinki": "Europe",
    "America/New_York": "North America",
    "Australia/Sydney": "Australia",
    "Pacific/Auckland": "New Zealand",
}
_WITH_SUMMER_TIME = (
    *CHANGE_RULES,
    *("America/Chicago", "America/Denver", "America/Los_Angeles", "America/Halifax"),
    *("America/Anchorage", "Australia/Adelaide"),
)


def offset_name(seconds: int) -> str:
    """Return the name of a fixed offset, such as "+01:00" or "UTC"."""
    hours, minutes = divmod(abs(seconds) // 60, 60)
    return f"{'+' if seconds > 0 else '-'}{hours:02}:{minutes:02}" if seconds else "UTC"


def zone_in(header: str) -> str | None:
    """Return the zone that a header states, as "Time (CET/CEST)" and "utc_timestamp" do."""
    if (named := re.search(r"\b[A-Z][a-z]+/[A-Z]\w+(/\w+)?", header)) and is_zone(named[0]):
        return named[0]
    text = re.sub("_|(?<=[a-z])(?=UTC|GMT)|(?<=UTC|GMT)(?=[A-Z])", " ", header).lower()
    if shift := re.search(r"\b(?:utc|gmt) ?([-+])(1[0-4]|0?\d)(?::?([0-5]\d))?\b", text):
        return offset_name(int(f"{shift[1]}1") * (int(shift[2]) * HOUR + int(shift[3] or 0) * 60))
    for zone, names in _IN_HEADERS.items():
        if re.search(rf"\b({names})\b", text):
            return zone
    for word in re.findall(r"\b[A-Z]{2,4}\b", header.replace("_", " ")):
        if word in PREVAILING and (f"({word})" in header or word == header.strip()):
            return PREVAILING[word]
        if word.lower() in ABBREVIATIONS and word.lower() not in (*AMBIGUOUS, "west"):
            return offset_name(round(ABBREVIATIONS[word.lower()] * HOUR))
    return None


def zone_with(wall: np.ndarray, offsets: np.ndarray) -> str:
    """Return the zone, or fixed offset, that agrees with the most rows' offsets."""
    distinct, counts = np.unique(offsets, return_counts=True)
    zones = [offset_name(int(distinct[counts.argmax()]))]
    if len(distinct) == 1:
        return zones[0]
    zones += _WITH_SUMMER_TIME
    return max(zones, key=lambda zone: np.sum(to_utc(wall, zone)[0] == wall - offsets))


def to_utc(wall: np.ndarray, zone: str) -> tuple[np.ndarray, np.ndarray]:
    """Return UTC for each wall time, and whether that wall time exists.

    When clocks go back, the first row with a doubled time is summer time and the second is not.
    """
    exists = np.ones(len(wall), dtype=bool)
    if (fixed := fixed_offset(zone)) is not None:
        return wall - fixed, exists
    rules = ZoneInfo(zone)
    days, day_of = np.unique(wall // DAY, return_inverse=True)
    at_day_start = np.array([_offset(rules, day * DAY, 0) for day in days.tolist()])
    at_day_end = np.array([_offset(rules, (day + 1) * DAY - 1, 1) for day in days.tolist()])
    offsets = at_day_start[day_of]
    seen = set()
    # Only the rows on a day whose offset changes are looked up one by one.
    for row in np.flatnonzero((at_day_start != at_day_end)[day_of]):
        time = int(wall[row])
        before, after = _offset(rules, time, 0), _offset(rules, time, 1)
        exists[row] = before >= after
        offsets[row] = after if time in seen else before
        seen.add(time)
    return wall - offsets, exists


def _offset(rules: ZoneInfo, wall: int, fold: int) -> int:
    """Return a zone's offset at a wall time: before a change if ``fold`` is 0, and else after."""
    time = (_EPOCH + datetime.timedelta(seconds=wall)).replace(fold=fold)
    return int((rules.utcoffset(time) or datetime.timedelta()).total_seconds())


def midnight(day: datetime.date, zone: str | None, days_later: int = 0) -> int:
    """Return the time in UTC at which a day starts in a zone."""
    wall = ((day - _EPOCH.date()).days + days_later) * DAY
    return int(to_utc(np.array([wall]), zone or "UTC")[0][0])


def tzinfo(zone: str) -> datetime.tzinfo:
    fixed = fixed_offset(zone)
    return ZoneInfo(zone) if fixed is None else datetime.timezone(datetime.timedelta(seconds=fixed))


def wall_time(utc: int, zone: str | None) -> datetime.datetime:
    """Return a time as a datetime on the zone's clock, or a naive one if there is no zone."""
    time = _EPOCH + datetime.timedelta(seconds=int(utc))
    return time.replace(tzinfo=datetime.UTC).astimezone(tzinfo(zone)) if zone else time


def shown(utc: int, zone: str | None) -> str:
    """Return a time for a message, on the clock of its file."""
    return wall_time(utc, zone).isoformat(" ", "seconds" if utc % 60 else "minutes")
