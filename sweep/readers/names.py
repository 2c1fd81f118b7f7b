"""Matching a name that the user gives to one that a file uses."""

import re
import unicodedata
from collections.abc import Iterable, Sequence


def folded(name: str) -> str:
    """A name without its letter case, and with one space for any run of spaces or underscores."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())


def stem(header: str) -> str:
    """A header up to its unit: "netzlast" for "Netzlast [MWh] Originalauflösungen"."""
    return folded(re.split(r"[\[(]", header, maxsplit=1)[0])


def matches(name: str, known: Sequence[str]) -> list[str]:
    """The known names that equal ``name``, or else those that differ only as ``folded`` allows."""
    return [name] if name in known else [k for k in known if folded(k) == folded(name)]


def listed(names: Iterable[object], most: int = 12) -> str:
    """Names for a message, cut short if they are many."""
    shown = [f"{name!r:.80}" if isinstance(name, str) else str(name) for name in names]
    more = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more
