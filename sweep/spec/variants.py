"""A study's variants: one plain study for each scenario and each mix of its named options.

Each is validated alone. Together they have one set of columns, in which a name is held as its
index in ``Input.words``. An input that only some scenarios vary is *held* at its fixed value in
the others.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from math import nan, prod
from numbers import Real
from pathlib import Path
from typing import Any, get_origin

import numpy as np

from sweep import limits
from sweep.errors import Faults, InputError, did_you_mean
from sweep.spec.distributions import Distribution
from sweep.spec.forms import Axis, Varied
from sweep.spec.overrides import (
    SCENARIO,
    NamedOption,
    named_options,
    placed,
    scenarios_of,
    value_at,
    with_names,
)
from sweep.spec.schema import StudySchema
from sweep.spec.solve import take_unknown, unknown_in
from sweep.spec.tree import Input, Place, column_name, name_inputs, position
from sweep.spec.validation import validate
from sweep.vocabulary import ANY_NUMBER


@dataclass(frozen=True)
class Variant:
    """One plain, validated study: a scenario, with one name chosen for each named option."""

    study: StudySchema
    inputs: Mapping[str, Input]  # the numbers that it varies
    chosen: Mapping[str, str]  # by column: its scenario, and the name of each named option
    unknown: Input | None = None  # what it solves for


@dataclass
class Scenario:
    """One scenario, with a variant for each combination of the names of its named options."""

    name: str  # empty if the study has no scenarios
    raw: Mapping[str, Any]
    options: Mapping[str, NamedOption]  # by column
    variants: list[Variant] = field(default_factory=list)
    name_users: Mapping[Place, str] = field(default_factory=dict)  # place -> entry of [shared]
    inputs: dict[str, Input] = field(default_factory=dict)  # all that it varies, names included
    held: dict[str, float] = field(default_factory=dict)  # NaN where it is no single number

    @property
    def study(self) -> StudySchema:
        """The first variant's study, for the keys that all the variants have in common."""
        return self.variants[0].study


def read_scenarios(
    schema: type[StudySchema], raw: Mapping[str, Any], folder: Path, read_table: Callable
) -> tuple[list[Scenario], dict[str, Input]]:
    """Validate a study. Return its scenarios, and all the inputs that any of them varies."""
    scenarios = []
    faults = {}
    for name, keys in scenarios_of(schema, raw).items():
        faults[name] = Faults()
        with faults[name].at():
            scenarios.append(_scenario(name, schema.suiting(keys), keys, folder, read_table))
    if messages := by_scenario({name: list(each.found) for name, each in faults.items()}):
        raise InputError(*messages)
    _add_named_inputs(scenarios)
    inputs = _all_inputs(scenarios, raw)
    _check_shared(scenarios)
    return scenarios, inputs


def by_scenario(texts: Mapping[str, Sequence[str]]) -> list[str]:
    """Merge the sentences of each scenario into one list, with each sentence once.

    A sentence that not every scenario has is preceded by the names of those that do.
    """
    merged = []
    for text in dict.fromkeys(text for sentences in texts.values() for text in sentences):
        names = [repr(name) for name, sentences in texts.items() if text in sentences]
        noun = "scenarios" if len(names) > 1 else "scenario"
        where = f"In {noun} {', '.join(names)}: "
        merged.append(text if len(names) == len(texts) else where + text)
    return merged


def _scenario(
    name: str, schema: type[StudySchema], raw: Mapping[str, Any], folder: Path, read_table: Callable
) -> Scenario:
    """Validate one scenario's keys, once for each combination of its named options."""
    listed = named_options(schema, raw)
    options = {column_name(option.place): option for option in listed}
    if len(options) < len(listed):
        raise InputError("has two named options that would share a column. Rename a table.")
    if (count := prod(len(option.names) for option in listed)) > limits.VARIANTS:
        raise InputError(
            f"{', '.join(options)} have {count:,} combinations of names; the limit is "
            f"{limits.VARIANTS:,}. Let keys that go together use one entry of [shared]."
        )
    scenario = Scenario(name, raw, options)
    faults = Faults()
    for names in product(*(option.names for option in listed)):
        places = {option.place: word for option, word in zip(listed, names, strict=True)}
        keys, scenario.name_users = with_names(schema, raw, places)
        chosen = ({SCENARIO: name} if name else {}) | dict(zip(options, names, strict=True))
        with faults.at():
            scenario.variants.append(_variant(schema, keys, folder, read_table, chosen))
    faults.raise_any()
    scenario.inputs = dict(scenario.variants[0].inputs)
    return scenario


def _variant(
    schema: type[StudySchema],
    keys: Mapping[str, Any],
    folder: Path,
    read_table: Callable,
    chosen: dict,
) -> Variant:
    """Validate one plain study, name its varied inputs, and set aside any that it solves for."""
    solved = unknown_in(keys, any_name=get_origin(schema.model_fields["inputs"].annotation) is dict)
    keys = placed(keys, *solved) if solved else keys
    study, inputs = name_inputs(validate(schema, keys, folder, read_table), keys)
    unknown = take_unknown(study.solve, inputs) if study.solve else None
    return Variant(study, inputs, chosen, unknown)


def _add_named_inputs(scenarios: Sequence[Scenario]) -> None:
    """Add each named option to its scenario's inputs, as an axis or a choice of indices.

    All scenarios index the same list of names, which also has any name that a scenario holds fixed.
    """
    faults = Faults()
    places = {column: option.place for each in scenarios for column, option in each.options.items()}
    for column, place in places.items():
        varying = [each for each in scenarios if column in each.options]
        listed = [name for each in varying for name in each.options[column].names]
        fixed = (value_at(each.raw, place) for each in scenarios)
        words = tuple(dict.fromkeys([*listed, *(name for name in fixed if isinstance(name, str))]))
        for scenario in varying:
            option = scenario.options[column]
            indices = [float(words.index(name)) for name in option.names]
            key = ".".join(map(str, option.place))
            with faults.at(key):
                form = _choice(option, indices) if option.drawn else Axis(np.array(indices))
                item = Input(Varied(form, ANY_NUMBER, column), option.place, words=words)
                if (other := scenario.inputs.setdefault(column, item)) is not item:
                    raise InputError(f"would share the column {column!r} with {other.key}.")
    faults.raise_any()


def _choice(option: NamedOption, indices: list[float]) -> Distribution:
    """Return a random choice of names as a distribution over their indices."""
    written = dict(option.drawn or {})
    if others := [key for key in written if key not in ("choice", "weights")]:
        raise InputError(f"has {others[0]}, but a choice of names takes only weights.")
    return validate(Distribution, written | {"choice": indices}, Path())


def _all_inputs(scenarios: Sequence[Scenario], base: Mapping[str, Any]) -> dict[str, Input]:
    """Return the inputs that any scenario varies, and set what each scenario holds fixed.

    Inputs come in the order written. Those that only scenarios vary come last, so that adding a
    scenario changes no draw of the others.
    """
    ordered: dict[str, tuple[Any, Input]] = {}  # each input, after its sort key
    for number, scenario in enumerate(scenarios):
        for name, item in scenario.inputs.items():
            is_fixed_in_base = isinstance(value_at(base, item.place), Real | str | None)
            order = (number + 1, position(scenario.raw, item.place))
            if name not in ordered or (item.uses and not ordered[name][1].uses):
                ordered[name] = (
                    order if is_fixed_in_base else (0, position(base, item.place)),
                    item,
                )
    inputs = {name: ordered[name][1] for name in sorted(ordered, key=lambda name: ordered[name][0])}
    faults = Faults()
    for scenario, (name, item) in product(scenarios, inputs.items()):
        if fault := _mismatch(scenario, item):
            owner = next(each.name for each in scenarios if each.inputs.get(name) is item)
            faults.add(f"scenarios {owner!r} and {scenario.name!r} differ in {item.key}: {fault}")
        elif name not in scenario.inputs:
            value = value_at(scenario.raw, item.place)
            value = item.words.index(value) if item.words and isinstance(value, str) else value
            scenario.held[name] = float(value) if isinstance(value, Real) else nan
    if scenarios[0].name and SCENARIO in inputs:
        faults.add(f"{inputs[SCENARIO].key} would share its column with the scenarios. Rename it.")
    faults.raise_any()
    return inputs


def _mismatch(scenario: Scenario, item: Input) -> str:
    """Return why a scenario cannot share the column of ``item``; "" if it can."""
    form = item.varied.form
    namesake = scenario.inputs.get(item.varied.name)
    if namesake and (namesake.key != item.key or bool(namesake.words) != bool(item.words)):
        return f"{namesake.key} would be another thing in the same column, {item.varied.name!r}."
    if isinstance(form, Axis) or (namesake and isinstance(namesake.varied.form, Axis)):
        other_form = namesake and namesake.varied.form
        both_axes = isinstance(form, Axis) and isinstance(other_form, Axis)
        # An axis may belong to a table, such as a technology, that some scenarios lack.
        lacks_table = len(item.place) > 2 and value_at(scenario.raw, item.place[:2]) is None
        if (both_axes and np.array_equal(form.values, other_form.values)) or lacks_table:  # type: ignore[union-attr]
            return ""
        return (
            "an axis is a dimension of the whole result, so each scenario needs the same values. "
            "Give it once for all, or as a choice, or make a scenario of each value."
        )
    if namesake and type(namesake.varied.form) is not type(form):
        return "it is drawn in one, and read from the table in the other. Use one way, or a number."
    return ""


def _check_shared(scenarios: Sequence[Scenario]) -> None:
    """Refuse entries of [shared] that no scenario uses."""
    used = {name for scenario in scenarios for name in _names_used(scenario.raw)}
    given = dict.fromkeys(name for scenario in scenarios for name in scenario.study.shared or ())
    if idle := [name for name in given if name not in used]:
        raise InputError(
            *(
                f'shared.{name} is used nowhere. Write {{ use = "{name}" }} for a key, or remove '
                f"it.{did_you_mean(name, used)}"
                for name in idle
            )
        )


def _names_used(raw: Any) -> set[str]:
    """Return the entries of [shared] that a part of a raw study refers to."""
    if not isinstance(raw, Mapping):
        return set()
    names = {raw["use"]} if isinstance(raw.get("use"), str) else set()
    return names.union(*map(_names_used, raw.values()))


def only_outputs(variant: Variant, outputs: Sequence[str]) -> Variant:
    """Return a variant that asks for only these outputs, or for the default ones if none."""
    study = variant.study.model_copy(update={"outputs": tuple(outputs) or None})
    return replace(variant, study=study)
