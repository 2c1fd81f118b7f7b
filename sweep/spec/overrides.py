"""A study as written, turned into plain ones: for each scenario, and for each named option.

This comes before validation, and goes by the schema to tell a table from a value.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from sweep.errors import Faults, InputError, did_you_mean
from sweep.resolver import with_rivals
from sweep.spec.families import FAMILIES
from sweep.spec.forms import Reads
from sweep.spec.schema import StudySchema
from sweep.spec.section import Section
from sweep.spec.tree import Place

SCENARIO = "scenario"

_OWN = ("shared", "table", "correlations", "solve")  # of the keys that every model has
_STUDY_WIDE = {
    *StudySchema.model_fields,
    "model",
    "scenarios",
    "detail",
    "commit",
    "alternatives",
}.difference(_OWN)
# A list here would more likely mean all of them at once, than each in turn.
_NO_OPTIONS = {"from", "to", "carrier", "table", "solve", *_STUDY_WIDE}
_FORMS = {*FAMILIES, "by_year", "use", "file"}  # a table with one of these is a whole value
_DETAILS = {"min", "max", "weights", "each_year", "persistence", "scale", "from", "to", "steps"}
_SOURCES = ("file", "by_year")


@dataclass(frozen=True)
class NamedOption:
    """An axis of names, or a random choice among them."""

    place: Place
    names: tuple[str, ...]
    drawn: Mapping[str, Any] | None  # the choice as written


@dataclass(frozen=True)
class _Kind:
    """What a key takes."""

    section: type[Section] | None = None
    each: "_Kind | None" = None  # for a table of entries by name
    name: bool = False
    switch: bool = False  # true or false

    def of(self, key: Any) -> "_Kind":
        return self.each or (_keys(self.section).get(key, _Kind()) if self.section else _Kind())


@cache
def _keys(section: type[Section]) -> dict[str, _Kind]:
    fields = section.model_fields.items()
    return {f.alias or name: _kind(f.annotation, *f.metadata) for name, f in fields}


def _kind(*annotations: Any) -> _Kind:
    parts = [part for each in annotations for part in _parts(each)]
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
    words = any(part is str or get_origin(part) is Literal for part in parts)
    return _Kind(name=words and not any(get_origin(part) in (tuple, list) for part in parts))


def _parts(annotation: Any) -> Iterator[Any]:
    if get_origin(annotation) in (Annotated, Union, UnionType):
        for each in get_args(annotation):
            yield from _parts(each)
    elif annotation is not NoneType:
        yield annotation


def scenarios_of(schema: type[StudySchema], raw: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Each scenario's keys in full. A study that has none is one without a name."""
    base = dict(raw)
    if (written := base.pop("scenarios", None)) is None:
        return {"": base}
    if not isinstance(written, Mapping) or not written:
        raise InputError(
            f"scenarios is {written!r:.80}, but must hold tables by name, like [scenarios.high]."
        )
    faults, found = Faults(), {}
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
            whole = _Kind(schema.suiting({*base, *changes}))
            found[name] = _merged(base, changes, whole, ("scenarios", name), faults)
    faults.raise_any()
    return found


def _merged(old: Any, new: Any, kind: _Kind, place: Place, faults: Faults) -> Any:
    """Tables merge key by key. A value is replaced whole, unless only its details are given."""
    if not isinstance(new, Mapping):
        return new
    if not (kind.section or kind.each):
        if not isinstance(old, Mapping) or not new or new.keys() & _FORMS:
            return new
        return {**old, **new} if "file" in old or new.keys() <= _DETAILS else new
    if old is not None and not isinstance(old, Mapping):  # a file's bare name
        old = {"file": old}
    table, given = dict(old or {}), [key for key, value in new.items() if value is not False]
    if kind.section:
        for prefix in ("", f"{place[-1]}."):
            rivals = [
                name.removeprefix(prefix) for name in with_rivals([prefix + str(k) for k in given])
            ]
            rivals += _SOURCES * any(key in given for key in _SOURCES)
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
    """Where several names stand in place of one."""
    found = []
    for place, value in _takers(raw, _Kind(schema), ()):
        drawn = value if isinstance(value, Mapping) and "choice" in value else None
        names = value if drawn is None else drawn["choice"]
        names = names.tolist() if hasattr(names, "tolist") else names
        if isinstance(names, list | tuple) and names and all(isinstance(n, str) for n in names):
            if twice := [name for name in names if names.count(name) > 1]:
                raise InputError(f"{'.'.join(map(str, place))} has {twice[0]!r} more than once.")
            found.append(NamedOption(place, tuple(names), drawn))
    return found


def with_names(
    schema: type[StudySchema], raw: Mapping[str, Any], chosen: Mapping[Place, str]
) -> tuple[Mapping[str, Any], dict[Place, str]]:
    """With one name for each option; and the keys that take theirs from [shared], with which."""
    for place, name in chosen.items():
        raw = placed(raw, place, name)
    users = {}
    for place, value in list(_takers(raw, _Kind(schema), ())):
        if isinstance(value, Mapping) and value.keys() == {"use"} and place[0] != "shared":
            shared = value_at(raw, ("shared", str(value["use"])))
            if isinstance(shared, str):
                raw, users[place] = placed(raw, place, shared), value["use"]
    return raw, users


def _takers(raw: Any, kind: _Kind, place: Place) -> Iterator[tuple[Place, Any]]:
    """The keys that take a name, with what they have."""
    if kind.name:
        yield place, raw
    elif isinstance(raw, Mapping) and (kind.section or kind.each):
        for key, value in raw.items():
            if kind.each or key not in _NO_OPTIONS:
                yield from _takers(value, kind.of(key), (*place, key))


def placed(raw: Mapping[str, Any], place: Place, value: Any) -> dict[str, Any]:
    """A copy with this value at this place."""
    key, *rest = place
    return {**raw, key: placed(raw.get(key, {}), tuple(rest), value) if rest else value}


def value_at(raw: Any, place: Place) -> Any:
    """What is written there, or None."""
    for part in place:
        if not isinstance(raw, Mapping):
            return None
        raw = raw.get(part, raw.get(str(part)))
    return raw
