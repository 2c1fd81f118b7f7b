"""Validation against a schema, with every fault put as a sentence."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from sweep.errors import Faults
from sweep.spec.section import Section

S = TypeVar("S", bound=Section)

# What a value must be, by the type of pydantic's error.
_KINDS = {
    "dict_type": "a table",
    "model_type": "a table",
    "tuple_type": "a list",
    "list_type": "a list",
    "string_type": "text, in quotes",
    "int_type": "a whole number",
    "float_type": "a number",
    "bool_type": "true or false",
}


def validate(
    schema: type[S], raw: Mapping[str, Any], folder: Path, read_table: Callable | None = None
) -> S:
    """Return the typed study, or raise one InputError that lists all that is wrong.

    Files are looked for in ``folder``. ``read_table`` opens the file of an empirical distribution.
    """
    hints: dict[tuple[Any, int], str] = {}
    faults = Faults()
    try:
        context = {"folder": folder, "hints": hints, "read_table": read_table}
        return schema.model_validate(raw, context=context)
    except ValidationError as error:
        for detail in error.errors():
            faults.add(f"{_key(detail['loc'], raw)} {_complaint(detail, hints)}".strip())
    raise faults.error()


def _key(place: Iterable[Any], raw: Any) -> str:
    """Return an error's dotted key, without the names that pydantic gives a union's branches."""
    parts = []
    for part in place:
        written = isinstance(raw, Mapping) and part in raw
        if written or not (part in ("str", "int", "float") or str(part).endswith("]")):
            parts.append(str(part))
        raw = raw[part] if written else None
    return ".".join(parts)


def _complaint(detail: ErrorDetails, hints: Mapping[tuple[Any, int], str]) -> str:
    """Return one of pydantic's errors as a sentence that reads on from its key."""
    kind, given = detail["type"], detail["input"]
    if kind == "value_error":
        return str(detail["ctx"]["error"])
    if kind == "extra_forbidden":
        return f"is not a known key.{hints.get((detail['loc'][-1], id(given)), '')}"
    if kind == "missing":
        return "is missing."
    if kind in _KINDS:
        return f"is {given!r:.80}, but must be {_KINDS[kind]}."
    rule = detail["msg"].partition(" should ")[2].replace(" after validation", "")
    return f"is {given!r:.80}, but must {rule}." if rule else f"is refused: {detail['msg']}."
