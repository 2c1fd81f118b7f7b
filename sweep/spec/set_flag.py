"""``--set KEY=VALUE``: changes to a study file's keys, each written as a line of TOML."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from sweep.errors import Faults, InputError, did_you_mean
from sweep.spec.parsing import parse_study
from sweep.vocabulary import OPTIONS

# A key and a value, split at the first equals sign that is not within quotes.
_SETTING = re.compile(r"""((?:"(?:[^"\\]|\\.)*"|'[^']*'|[^="'])*)=(.*)""", re.DOTALL)
# A value that is not TOML is text, unless it was plainly meant as a list, a table or a number.
_NO_WORD = re.compile(r"""[\[{"'“„‘].*|[-+−]?[.,]?\d[\d\s.,_%eE+-]*""", re.DOTALL)  # noqa: RUF001
_SHOWN = 80  # characters of a setting, in a message


@dataclass(frozen=True)
class Override:
    """One ``--set``: the parts of a dotted key, and the value to put there."""

    flag: str  # the flag as it was typed, for messages
    place: tuple[str, ...]
    value: Any

    def apply(self, table: dict[str, Any]) -> None:
        """Set the key in a study's raw ``table``, replacing all that the key held.

        Tables on the way are made if need be, unless their name looks like a misspelling.
        """
        for depth, part in enumerate(self.place[:-1]):
            others = [name for name, inner in table.items() if isinstance(inner, dict)]
            if part not in table and depth and (hint := did_you_mean(part, others)):
                key = ".".join(self.place[: depth + 1])
                raise InputError(
                    f"{self.flag}: the study has no table {key}.{hint} To add it, set it whole: "
                    f"{key}={{ ... }}."
                )
            if not isinstance(table.get(part), dict):
                table[part] = {}
            table = table[part]
        table[self.place[-1]] = self.value


def read_overrides(settings: Sequence[str]) -> list[Override]:
    """Parse each ``KEY=VALUE``, or raise one InputError for all that are malformed."""
    faults = Faults()
    overrides = []
    for setting in settings:
        flag = f"--set {setting[:_SHOWN]}"
        with faults.at(flag):
            if not (parts := _SETTING.fullmatch(setting)):
                raise InputError("must be written as KEY=VALUE, such as inputs.rate=0.07.")
            overrides.append(Override(flag, _place(parts[1]), _value(parts[2].strip())))
    faults.raise_any()
    return overrides


def blamed(faults: Sequence[str], file: str, overrides: Sequence[Override]) -> Iterator[str]:
    """Yield each fault with its source in front: the flag that set its key, or else the file."""
    for fault in faults:
        faulty_key = re.split(r":? ", fault, maxsplit=1)[0]
        source = f"{file}, as changed by --set" if overrides else file
        for override in overrides:
            key = ".".join(override.place)
            if re.match(rf"{re.escape(key)}[ .:]", fault) or key.startswith(f"{faulty_key}."):
                source = override.flag
                if fault.startswith(f"{key} is not a known key") and override.place[0] in OPTIONS:
                    fault = f"{key} is not a top-level key. Did you mean inputs.{key}?"
        yield f"{source}: {fault}"


def _place(key: str) -> tuple[str, ...]:
    """Return the parts of a dotted key, as TOML reads it."""
    try:
        node: Any = parse_study(f"{key} = 0") if key.isprintable() else {}
    except InputError:
        node = {}
    place = []
    while isinstance(node, dict) and node:
        ((part, node),) = node.items()
        place.append(part)
    if not place:
        raise InputError(
            "has no valid key. Join its parts by dots, and put one with spaces or other signs "
            """in quotes: --set 'technologies."offshore wind".capex=2500'."""
        )
    return tuple(place)


def _value(text: str) -> Any:
    """Return a value as TOML reads it. Bare words, which TOML would refuse, are text."""
    if not text:
        raise InputError("has no value after its = sign.")
    try:
        parsed = parse_study(f"value = {text}")
    except InputError as error:
        if not _NO_WORD.fullmatch(text):
            return text
        # The parser's message quotes the line, and then gives any advice.
        cure = str(error).rpartition("'. ")[2] if "'. " in str(error) else ""
        if text[0] in "[{" and not cure:
            cure = (
                "Text in a list or a table needs quotes, which a shell keeps only within others: "
                """--set 'outputs=["lcoe", "npv"]'."""
            )
        raise InputError(f"the value is not valid TOML. {cure}".strip()) from None
    if len(parsed) > 1:
        raise InputError("sets more than one key. Give each its own --set.")
    return parsed["value"]
