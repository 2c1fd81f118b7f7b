"""Cells of text to numbers, in either decimal convention.

``1.423`` is a little over one in London and over a thousand in Berlin. A mark is taken as the
decimal one only on evidence: some cell that can be read in no other way.
"""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

MISSING = frozenset(
    {"", "-", "--", "–", "\u2014", "−", "n/e", "n/a", "n.a.", "na", "nan", "null", "none"}
    | {"#n/a", "#nv", "<na>", "k.a.", "\\n", ".", "..", "...", "…", ":"}
)
_SPACES = " \u00a0\u202f\u2009'\u2019"  # which group digits in either convention
_SAMPLE = 200  # the cells that are searched for a quick sign of the decimal mark
_CURRENCY = "[€$£¥]"
_LOOKS_NUMERIC = re.compile(
    rf"[-+−–(]?{_CURRENCY}?\s?-?[.,]?\d[\d.,{_SPACES}]*(e[-+]?\d+)?\s?(%|{_CURRENCY})?[-)]?|[-+]?inf",
    re.IGNORECASE,
)


def _pattern(point: str, group: str) -> str:
    """Return the pattern of a number with a given decimal mark and thousands mark."""
    lakhs = r"|[1-9]\d?(,\d\d)+,\d{3}" if group == "," else ""  # as India groups digits
    whole = rf"(\d+|[1-9]\d{{0,2}}([{group}{_SPACES}]\d{{3}})+{lakhs})"
    return rf"^[-+]?({whole}([{point}]\d*)?|[{point}]\d+)(e[-+]?\d+)?$|^[-+]?inf(inity)?$"


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
# A point that cannot be grouping thousands.
_PLAIN_DECIMAL = re.compile(r"-?(0\.\d+|\d+\.(\d{1,2}|\d{4,})|\d{4,}\.\d+)")


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def looks_numeric(cell: str) -> bool:
    """Return whether a cell could be a number in either convention, judged by a quick test."""
    return len(cell) < 64 and _LOOKS_NUMERIC.fullmatch(cell) is not None


def starts_with_commas(cells: pa.Array) -> bool:
    """Return whether any of a column's first cells holds a comma."""
    return bool(pc.any(pc.match_substring(cells[:_SAMPLE], ",")).as_py())


def plain_numbers(cells: pa.Array, decimal: str | None = None) -> np.ndarray | None:
    """Convert a column of bare numbers whose only mark is plainly decimal; else return None.

    This is the fast path. ``Spelling`` reads the columns that it turns down.
    """
    comma = starts_with_commas(cells)
    if decimal == ("." if comma else ","):
        return None
    if comma:
        if pc.any(pc.match_substring(cells, ".")).as_py():
            return None
        cells = pc.replace_substring(cells, ",", ".")
    try:
        values = pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False, writable=True)
    except pa.ArrowInvalid:
        return None
    if any(_PLAIN_DECIMAL.fullmatch(cell.as_py()) for cell in cells[:_SAMPLE]):
        return values
    return None if pc.any(pc.match_substring(cells, ".")).as_py() else values


class Spelling(NamedTuple):
    """A column's cells without currency and percent signs, and the ways to read each cell."""

    bare: pa.Array
    missing: np.ndarray
    percent: np.ndarray
    fits: dict[str, np.ndarray]  # for each decimal mark, the cells that are numbers with it

    @classmethod
    def of(cls, cells: pa.Array) -> "Spelling":
        bare = pc.utf8_lower(cells)
        missing = np.asarray(pc.is_in(bare, pa.array(sorted(MISSING))))
        percent = np.asarray(pc.ends_with(bare, "%"))
        if np.asarray(pc.match_substring_regex(bare, r"[^-+\d.,e]|-$"))[~missing].any():
            bare = _undecorated(bare)
        fits = {
            mark: np.asarray(pc.match_substring_regex(bare, p)) for mark, p in _PATTERNS.items()
        }
        return cls(bare, missing, percent, fits)

    @property
    def words(self) -> np.ndarray:
        """A mask of the cells that are neither a number nor missing."""
        return ~(self.missing | self.fits["."] | self.fits[","])

    def proofs(self) -> dict[str, int]:
        """Return, for each decimal mark, the first row that can be read with that mark alone."""
        only = {".": self.fits["."] & ~self.fits[","], ",": self.fits[","] & ~self.fits["."]}
        return {mark: int(rows.argmax()) for mark, rows in only.items() if rows.any()}

    def doubts(self) -> np.ndarray:
        """Return the rows whose value depends on the decimal mark."""
        marked = np.asarray(pc.match_substring_regex(self.bare, "[.,]"))
        return np.flatnonzero(marked & self.fits["."] & self.fits[","])

    def values(self, mark: str) -> np.ndarray:
        """Return the numbers under the decimal mark ``mark``, with NaN for every other cell."""
        cells = pc.if_else(pa.array(self.fits[mark]), self.bare, "nan")
        cells = pc.replace_substring_regex(cells, f"[{',' if mark == '.' else '.'}{_SPACES}]", "")
        if mark == ",":
            cells = pc.replace_substring(cells, ",", ".")
        # Shifting the exponent gives "7.1%" the very float that "0.071" has.
        shifted = (
            self.percent & self.fits[mark] & ~np.asarray(pc.match_substring_regex(cells, "[ei]"))
        )
        if shifted.any():
            cells = pc.if_else(shifted, pc.binary_join_element_wise(cells, "e-2", ""), cells)
        values = pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False, writable=True)
        values[self.percent & ~shifted] /= 100
        return values


def _undecorated(cells: pa.Array) -> pa.Array:
    """Drop a percent sign or the column's one currency sign, and respell minus signs."""
    signs = [sign for sign in _CURRENCY[1:-1] if pc.any(pc.match_substring(cells, sign)).as_py()]
    sign = re.escape(signs[0]) if signs else "€"
    for pattern, replacement in (
        ("^'", ""),  # a spreadsheet's mark for a number kept as text
        ("[−–]", "-"),
        (r"^\((.*)\)$|^(\d.*)-$", r"-\1\2"),  # accountants' negatives
        (rf"^(-?){sign}[ \x{{a0}}]?", r"\1"),
        (rf"[ \x{{a0}}\x{{202f}}]?(%|{sign})$", ""),
    ):
        cells = pc.replace_substring_regex(cells, pattern, replacement)
    return cells
