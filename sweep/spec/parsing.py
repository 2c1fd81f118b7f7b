"""From a study file to plain data, within the limits on size and nesting."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sweep import limits
from sweep.errors import InputError
from sweep.spec.decoding import decode

_TOO_DEEP = f"nests its tables and lists deeper than the limit of {limits.NESTING}."
# Checked before parsing, which takes quadratic time in the parts of a dotted key.
_MOST_DOTS_IN_A_KEY = 1000

# A pattern in the line that TOML refuses, and the advice for it. The first match is given.
_LIKELY_CAUSES = (
    ("[“”„‘’]", "Use straight quotes."),  # noqa: RUF001
    ("[\u00a0\u202f\u200b\ufeff]", "The line holds an invisible or non-breaking space."),
    ("[\u2212\u2013]", "Use a plain hyphen for a minus sign."),
    (r"\\", "Write a Windows path with forward slashes, or in 'single quotes'."),
    (r"=\s*-?\d+,\d", "Write numbers with a decimal point and no commas: 0.05, 100_000."),
    (r"\d\s*%", "Write a share as a fraction: 0.05 for 5%."),
    (r"[=\[,]\s*-?\.\d", "Put a digit before the decimal point: 0.5."),
)


def read_study_text(path: Path) -> str:
    """Return the text of a study file, in any encoding, with plain line ends."""
    try:
        with path.open("rb") as file:
            data = file.read(limits.STUDY_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read: {cause}.") from None
    if len(data) > limits.STUDY_BYTES:
        raise InputError(
            f"{path}: is larger than the limit of {limits.STUDY_BYTES:,} bytes for a study file. "
            "Put long lists of cases in a file, and name it with table = ."
        )
    return re.sub(r"\r\n?", "\n", decode(data, str(path)))


def parse_study(text: str) -> dict[str, Any]:
    """Return TOML text as plain data. An error quotes the line, with its likely cause."""
    lines = text.split("\n")
    keys = (part for line in lines for part in re.split("[=,#]", line))
    if any(key.count(".") > _MOST_DOTS_IN_A_KEY for key in keys):
        raise InputError(_TOO_DEEP)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except ValueError as error:
        line_number = re.search(r"at line (\d+)", str(error))
        line = lines[int(line_number[1]) - 1] if line_number else text.rstrip().rpartition("\n")[2]
        hint = next(
            (f" {cure}" for pattern, cure in _LIKELY_CAUSES if re.search(pattern, line[:999])), ""
        )
        raise InputError(f"is not valid TOML: {error}: {line.strip()[:120]!r}.{hint}") from None


def check_nesting(raw: Any, depth: int = 0) -> None:
    """Refuse tables and lists that are nested beyond the limit, or that hold themselves."""
    if depth > limits.NESTING:
        raise InputError(_TOO_DEEP)
    for item in raw.values() if isinstance(raw, Mapping) else raw:
        if isinstance(item, Mapping | list | tuple):
            check_nesting(item, depth + 1)
