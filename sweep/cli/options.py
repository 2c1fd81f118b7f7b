"""The options that several commands share, and how their text is read."""

import json
from typing import Annotated, Any

from typer import Argument, Option

from sweep.errors import InputError

StudyFile = Annotated[str, Argument(metavar="STUDY", help="A study file (TOML).")]
Folder = Annotated[str, Argument(metavar="DIR", help="A result folder or its URL.")]
Debug = Annotated[bool, Option("--debug", help="Show a traceback on failure.")]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a key, as in inputs.rate=0.07; repeatable."),
]
Replace = Annotated[bool, Option("--overwrite", help="Replace the file if it exists.")]


def pairs(settings: list[str] | None, option: str) -> list[tuple[str, str]]:
    """Split each ``name=value`` that was given for ``option``."""
    parts = [setting.partition("=") for setting in settings or ()]
    for key, sign, _ in parts:
        if not sign:
            raise InputError(f"{option} is {key!r}, but must be written as name=value.")
    return [(key.strip(), value) for key, _, value in parts]


def number_or_text(text: str) -> Any:
    """Return the number or quoted string that ``text`` spells in JSON, or else the text itself."""
    try:
        value = json.loads(text)
    except ValueError:
        return text
    return value if isinstance(value, int | float | str) else text
