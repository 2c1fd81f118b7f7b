"""Walks over a validated study: naming its varied inputs, and writing it out as JSON."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from math import isfinite
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from sweep.errors import Faults
from sweep.spec.distributions import Distribution
from sweep.spec.forms import Axis, ByYear, Varied
from sweep.spec.in_memory import InMemory
from sweep.spec.section import Section
from sweep.spec.sources import SeriesSource

S = TypeVar("S", bound=Section)
Place = tuple[Any, ...]  # the keys that lead from the top of a study to a value

# The tables that hold a table for each of several names.
COMPONENT_GROUPS: tuple[str, ...] = ("technologies", "nodes", "storage", "lines")
COMPONENT_GROUPS += ("carriers", "converters", "markets", "limits", "reserves", "flexibility")
COMPONENT_GROUPS += ("contracts",)
# The tables whose own name is left out of a column's: technologies.wind.capex is wind_capex.
GROUPS = ("inputs", "shared", *COMPONENT_GROUPS)


@dataclass(frozen=True)
class Input:
    """A varied input, and where the study has it."""

    varied: Varied
    place: Place
    users: "tuple[Input, ...] | None" = None  # the keys that use it, if it is in [shared]
    words: tuple[str, ...] = ()  # the names that it takes, if any; its values index them
    # If it is a dimension of time series, such as their site: those series, by dotted key.
    series: Mapping[str, SeriesSource] = field(default_factory=dict)

    @property
    def uses(self) -> "tuple[Input, ...]":
        """The keys that this input's values reach, each with its own range."""
        return (self,) if self.users is None else self.users

    @property
    def key(self) -> str:
        """The input's dotted key, such as ``technologies.wind.capex``."""
        return ".".join(map(str, self.place))


def name_inputs(study: S, raw: Mapping[str, Any]) -> tuple[S, dict[str, Input]]:
    """Return the study with a column's name on each varied input, and those inputs by name.

    The inputs are in the order in which ``raw``, the study as written, has them.
    """
    varied_inputs: list[Input] = []
    users: dict[str, list[Input]] = {}

    def visit(node: Any, place: Place, words: tuple[str, ...]) -> Any:
        """Return ``node`` with its inputs named. ``words`` are the parts of a name so far."""
        if isinstance(node, Varied) and node.shared:
            users.setdefault(node.name, []).append(Input(node, place))
            return node
        if isinstance(node, Varied):
            varied_inputs.append(Input(replace(node, name="_".join(words)), place))
            return varied_inputs[-1].varied
        changed = {}
        for key, child in _children(node):
            is_left_out = isinstance(node, Section | ByYear) and key in (*GROUPS, "by_year", "set")
            named = visit(child, (*place, key), words if is_left_out else (*words, str(key)))
            if named is not child:
                changed[key] = named
        return _with_children(node, changed) if changed else node

    study = visit(study, (), ())
    inputs: dict[str, Input] = {}
    faults = Faults()
    for item in sorted(varied_inputs, key=lambda item: position(raw, item.place)):
        first = inputs.setdefault(item.varied.name, item)
        if first is not item:
            faults.add(
                f"{first.key} and {item.key} would share the column {item.varied.name!r}. "
                "Rename one of their tables."
            )
    for name, item in inputs.items():
        if item.place[0] == "shared":
            inputs[name] = _with_users(item, users.get(name, []), faults)
    faults.raise_any()
    return study, inputs


def _with_users(item: Input, users: list[Input], faults: Faults) -> Input:
    """Return a shared input with the keys that use it, and with their unit.

    Keys that use it without a scale must agree on the unit. A scale may convert it to another.
    """
    unscaled = [user for user in users if user.varied.scale is None]
    units = [user.varied.quantity.unit for user in unscaled]
    for user, unit in zip(unscaled, units, strict=True):
        if unit.removesuffix(" thermal") != units[0].removesuffix(" thermal"):
            faults.add(
                f"{item.key} is used by {unscaled[0].key}, in {units[0]}, and by {user.key}, in "
                f"{unit}. If that is meant, give one of them a scale, if only scale = 1."
            )
    quantity = replace(item.varied.quantity, unit=units[0] if units else "")
    return Input(replace(item.varied, quantity=quantity), item.place, tuple(users))


def column_name(place: Place) -> str:
    """Return the name of the column for a key that is not given by year."""
    words = []
    is_entry_name = False  # whether the key is a component's name, which may equal that of a group
    for key in place[:-1]:
        if is_entry_name or key not in (*GROUPS, "set"):
            words.append(key)
        is_entry_name = not is_entry_name and key in GROUPS and key != "inputs"
    return "_".join(map(str, (*words, place[-1])))


def varied_in(node: Any) -> Iterator[Varied]:
    """Yield every varied input within a part of a validated study."""
    if isinstance(node, Varied):
        yield node
    for _, child in _children(node):
        yield from varied_in(child)


def series_in(node: Any, place: Place = ()) -> Iterator[tuple[Place, SeriesSource]]:
    """Yield every time series within a part of a validated study, after its place."""
    if isinstance(node, SeriesSource):
        yield place, node
        return
    for key, child in _children(node):
        yield from series_in(child, (*place, key))


def with_series(node: Any, change: Callable[[SeriesSource], SeriesSource]) -> Any:
    """Return a part of a validated study with ``change`` applied to each of its time series."""
    if isinstance(node, SeriesSource):
        return change(node)
    changed = {}
    for key, child in _children(node):
        if (new_child := with_series(child, change)) is not child:
            changed[key] = new_child
    return _with_children(node, changed) if changed else node


def describe(node: Any, name_file: Callable[[Path | InMemory], str]) -> Any:
    """Return a part of a validated study as JSON data, with its defaults filled in.

    ``name_file`` gives the text that stands for a file's path, or for data in memory.
    """
    if isinstance(node, Varied) and node.shared:
        return {"use": node.name} | ({} if node.scale is None else {"scale": node.scale})
    if isinstance(node, Varied):
        node = node.form
    if isinstance(node, Axis):
        node = node.span or node.values.tolist()
    if isinstance(node, Distribution):
        node = node.describe()
    if isinstance(node, np.generic | np.ndarray):
        node = node.tolist()
    if isinstance(node, Section | ByYear | Mapping):
        fields = type(node).model_fields if isinstance(node, Section) else {}
        return {
            str(getattr(fields.get(key), "alias", None) or key): describe(child, name_file)
            for key, child in _children(node)
            if child is not None
        }
    if isinstance(node, list | tuple):
        return [describe(child, name_file) for child in node]
    if isinstance(node, Path | InMemory):
        return name_file(node)
    if isinstance(node, date):
        return node.isoformat()
    if isinstance(node, float) and not isfinite(node):
        return str(node)  # JSON has no infinity
    return node


def _children(node: Any) -> Iterator[tuple[Any, Any]]:
    """Yield the key and the value of each entry of a table or a list."""
    if isinstance(node, Section):
        yield from node
    elif isinstance(node, ByYear):
        yield "by_year", node.by_year
    elif isinstance(node, Mapping):
        yield from node.items()
    elif isinstance(node, list | tuple):
        yield from enumerate(node)


def _with_children(node: Any, changed: dict[Any, Any]) -> Any:
    """Return a copy of a table or a list in which the ``changed`` entries are replaced."""
    if isinstance(node, Section):
        return node.model_copy(update=changed)
    if isinstance(node, ByYear):
        return ByYear(**changed)
    if isinstance(node, Mapping):
        return {**node, **changed}
    return type(node)(changed.get(index, child) for index, child in enumerate(node))


def position(raw: Any, place: Place) -> list[int]:
    """Return a sort key that orders places as they are written in ``raw``.

    It has the index of each of the place's keys in its table, as far as they are written.
    """
    indices = []
    for part in place:
        keys = [str(key) for key in raw] if isinstance(raw, Mapping) else []
        if str(part) not in keys:
            break
        indices.append(keys.index(str(part)))
        raw = list(raw.values())[indices[-1]]
    return indices
