"""Turns a study as written into plain studies: one for each scenario and each named option.

A *named option* is a key that takes one name, such as ``depreciation``, but is given several. All
this happens before validation, and uses the schema only to tell a table from a value.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from sweep.errors import Faults, InputError, did_you_mean
from sweep.resolver import displaced
from sweep.spec.families import FAMILIES
from sweep.spec.forms import Reads
from sweep.spec.in_memory import is_data, runs_along_time
from sweep.spec.schema import StudySchema
from sweep.spec.section import Section
from sweep.spec.tree import Place

SCENARIO = "scenario"

# Of the keys that every model has, a scenario may change only these.
_BY_SCENARIO = ("shared", "table", "correlations", "solve")
_STUDY_WIDE = {
    *StudySchema.model_fields,
    "model",
    "scenarios",
    "detail",
    "commit",
    "alternatives",
    "units",
}.difference(_BY_SCENARIO)
# Keys that are never named options: a list there would mean all its names at once, not in turn.
_NO_OPTIONS = {"from", "to", "carrier", "table", "solve", *_STUDY_WIDE}
_FORMS = {*FAMILIES, "by_year", "use", "file"}  # a table with one of these is a whole value
# Keys that only adjust a value. A scenario that gives only these keeps the rest of the value.
_DETAILS = {"min", "max", "weights", "each_year", "persistence", "scale", "from", "to", "steps"}
_SOURCES = ("file", "by_year")  # two ways to name a cost table, of which each replaces the other


@dataclass(frozen=True)
class NamedOption:
    """An axis of names, or a random choice among them."""

    place: Place
    names: tuple[str, ...]
    drawn: Mapping[str, Any] | None  # the random choice as written; None for an axis


@dataclass(frozen=True)
class _Kind:
    """What a key takes, as far as merging and named options need to know."""

    section: type[Section] | None = None  # the schema, if it takes a table with known keys
    each: "_Kind | None" = None  # what each entry takes, if it takes a table of entries by name
    name: bool = False  # whether it takes one name
    switch: bool = False  # whether it takes true or false

    def of(self, key: Any) -> "_Kind":
        """Return what ``key`` takes, within a table of this kind."""
        if self.each:
            return self.each
        return _kinds_of_keys(self.section).get(key, _Kind()) if self.section else _Kind()


@cache
def _kinds_of_keys(section: type[Section]) -> dict[str, _Kind]:
    fields = section.model_fields.items()
    return {field.alias or name: _kind(field.annotation, *field.metadata) for name, field in fields}


def _kind(*annotations: Any) -> _Kind:
    """Return what a key takes, from the annotations of its field."""
    parts = [part for each in annotations for part in _alternatives(each)]
    for part in parts:
        if isinstance(part, Reads):
            return _Kind(name=part.takes_names)
    for part in parts:
        if get_origin(part) is dict:
            return _Kind(each=_kind(get_args(part)[1]))
        if isinstance(part, type) and issubclass(part, Section):
            return _Kind(section=part)
    if bool in parts:
        return _Kind(switch=True)
    takes_text = any(part is str or get_origin(part) is Literal for part in parts)
    return _Kind(name=takes_text and not any(get_origin(part) in (tuple, list) for part in parts))


def _alternatives(annotation: Any) -> Iterator[Any]:
    """Yield the types and the metadata within an annotation, through unions and Annotated."""
    if get_origin(annotation) in (Annotated, Union, UnionType):
        for each in get_args(annotation):
            yield from _alternatives(each)
    elif annotation is not NoneType:
        yield annotation


def scenarios_of(schema: type[StudySchema], raw: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Return each scenario's study in full, by name. Without scenarios, the one name is ""."""
    base = dict(raw)
    if (written := base.pop("scenarios", None)) is None:
        return {"": base}
    if not isinstance(written, Mapping) or not written:
        raise InputError(
            f"scenarios is {written!r:.80}, but must hold tables by name, like [scenarios.high]."
        )
    faults = Faults()
    studies = {}
    for name, changes in written.items():
        if not (isinstance(name, str) and name.strip()):
            faults.add(f"scenarios has the name {name!r:.80}, but a name must be text.")
        elif not isinstance(changes, Mapping):
            faults.add(
                f"scenarios.{name} is {changes!r:.80}, but must be a table of the keys that it "
                "changes, like inputs.rate = 0.07."
            )
        else:
            for key in (key for key in changes if key in _STUDY_WIDE):
                faults.add(
                    f"scenarios.{name}.{key} cannot differ by scenario: they all have the same "
                    "draws, columns and statistics. Set it at the top of the study."
                )
            study_kind = _Kind(schema.suiting({*base, *changes}))
            studies[name] = _merged(base, changes, study_kind, ("scenarios", name), faults)
    faults.raise_any()
    return studies


def _merged(old: Any, new: Any, kind: _Kind, place: Place, faults: Faults) -> Any:
    """Return the value ``old`` as a scenario changes it with ``new``.

    Tables merge key by key. A new key displaces those that say the same in another way, and
    ``false`` removes a key unless the key takes true or false. Any other value is replaced whole,
    unless ``new`` gives only its details, such as a distribution's ``min``.
    """
    if not isinstance(new, Mapping):
        return new
    if is_data(old) and (kind.section or runs_along_time(old, may_be_series=True)):
        old = {"file": old}
    if not (kind.section or kind.each):
        if not isinstance(old, Mapping) or not new or new.keys() & _FORMS:
            return new
        return {**old, **new} if "file" in old or new.keys() <= _DETAILS else new
    if old is not None and not isinstance(old, Mapping):  # a file's bare name
        old = {"file": old}
    table = dict(old or {})
    given = [key for key, value in new.items() if value is not False]
    if kind.section:
        # The table of options knows the keys of an inner table by a prefix, as in loan.share.
        for prefix in ("", f"{place[-1]}."):
            removed = displaced([f"{prefix}{k}" for k in table], [f"{prefix}{k}" for k in given])
            rivals = [name.removeprefix(prefix) for name in removed]
            if any(key in given for key in _SOURCES):
                rivals += _SOURCES
            table = {key: v for key, v in table.items() if key in new or key not in rivals}
    for key, value in new.items():
        if value is not False or isinstance(table.get(key), bool) or kind.of(key).switch:
            table[key] = _merged(table.get(key), value, kind.of(key), (*place, key), faults)
        elif table.pop(key, None) is None:
            faults.add(
                f"{'.'.join(map(str, (*place, key)))} is false, which removes a key, but the "
                f"study does not have it.{did_you_mean(str(key), map(str, table))}"
            )
    return table


def named_options(schema: type[StudySchema], raw: Mapping[str, Any]) -> list[NamedOption]:
    """Return the keys that take one name, but have a list or a random choice of names."""
    options = []
    for place, value in _keys_taking_names(raw, _Kind(schema), ()):
        drawn = value if isinstance(value, Mapping) and "choice" in value else None
        names = value if drawn is None else drawn["choice"]
        if hasattr(names, "tolist") and not runs_along_time(names, may_be_series=False):
            names = names.tolist()
        if isinstance(names, list | tuple) and names and all(isinstance(n, str) for n in names):
            if repeated := [name for name in names if names.count(name) > 1]:
                raise InputError(f"{'.'.join(map(str, place))} has {repeated[0]!r} more than once.")
            options.append(NamedOption(place, tuple(names), drawn))
    return options


def with_names(
    schema: type[StudySchema], raw: Mapping[str, Any], chosen: Mapping[Place, str]
) -> tuple[Mapping[str, Any], dict[Place, str]]:
    """Return the study with the ``chosen`` name in place of each named option.

    Keys that take their name from [shared] get it too. The second result has the places of those
    keys, each with the entry of [shared] that it uses.
    """
    for place, name in chosen.items():
        raw = placed(raw, place, name)
    users = {}
    for place, value in list(_keys_taking_names(raw, _Kind(schema), ())):
        if isinstance(value, Mapping) and value.keys() == {"use"} and place[0] != "shared":
            shared = value_at(raw, ("shared", str(value["use"])))
            if isinstance(shared, str):
                raw, users[place] = placed(raw, place, shared), value["use"]
    return raw, users


def _keys_taking_names(raw: Any, kind: _Kind, place: Place) -> Iterator[tuple[Place, Any]]:
    """Yield the place and the raw value of each key within ``raw`` that takes a name."""
    if kind.name:
        yield place, raw
    elif isinstance(raw, Mapping) and (kind.section or kind.each):
        for key, value in raw.items():
            if kind.each or key not in _NO_OPTIONS:
                yield from _keys_taking_names(value, kind.of(key), (*place, key))


def placed(raw: Mapping[str, Any], place: Place, value: Any) -> dict[str, Any]:
    """Return a copy of a raw study with ``value`` at ``place``."""
    key, *rest = place
    return {**raw, key: placed(raw.get(key, {}), tuple(rest), value) if rest else value}


def value_at(raw: Any, place: Place) -> Any:
    """Return what a raw study has at ``place``, or None if it has nothing there."""
    for part in place:
        if not isinstance(raw, Mapping):
            return None
        raw = raw.get(part, raw.get(str(part)))
    return raw
