"""Matching a name that the user gives to one that a file uses."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from functools import lru_cache

MOST_LISTED = 12  # names in one message
_LONGEST_SHOWN = 80  # characters of one name


@lru_cache(maxsize=4096)
def folded(name: str) -> str:
    """Return a name in lower case, with one space for each run of spaces or underscores."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())


def stem(header: str) -> str:
    """Return a header up to its unit, folded: "netzlast" for "Netzlast [MWh] Originalauflösung"."""
    return re.split(r"[\[(]", folded(header), maxsplit=1)[0].rstrip()


def words(header: str) -> str:
    """Return a header's stem in separate words: "hour ending" for "HourEnding (EST)"."""
    return stem(re.sub(r"(?<=[a-z])(?=[A-Z])|[-./:]", " ", header))


def matches(name: str, known: Sequence[str]) -> list[str]:
    """Return ``name`` if it is known, and otherwise the known names that equal it once folded."""
    if name in known:
        return [name]
    return [other for other in known if folded(other) == folded(name)]


def starts_with(header: str, name: str) -> bool:
    """Return whether ``name`` is the start of a header and cuts no number in two.

    "bus 1" is the start of "bus 1 wind", but not of "bus 10" or "bus 1.5".
    """
    header, name = folded(header), folded(name)
    if not name or not header.startswith(name):
        return False
    return not (name[-1].isdigit() and re.match(r"[.,]?\d", header[len(name) :]))


def listed(names: Iterable[object], most: int = MOST_LISTED) -> str:
    """Return names as a list for a message, which shows the first ``most`` and counts the rest."""
    shown = [_quoted(name) if isinstance(name, str) else str(name) for name in names]
    more = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more


def _quoted(name: str) -> str:
    """Quote a name. A long one loses its middle, since names often differ only at their ends."""
    if len(name) > _LONGEST_SHOWN:
        half = _LONGEST_SHOWN // 2 - 2
        name = f"{name[:half]}...{name[-half:]}"
    return repr(name)


def nearest(name: str, known: Sequence[str]) -> str:
    """List the known names for a message. If not all fit, those most like ``name`` come first."""
    if len(known) <= MOST_LISTED:
        return listed(known)
    wanted = folded(name[:200])
    by_folded = {folded(other[:200]): other for other in known}
    with_all_words = [other for other in by_folded if all(word in other for word in wanted.split())]
    alike = get_close_matches(wanted, list(by_folded)[:5000], n=MOST_LISTED, cutoff=0.3)
    likeliest = [by_folded[other] for other in (*with_all_words, *alike)]
    return listed(dict.fromkeys([*likeliest, *known]))
