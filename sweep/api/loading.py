"""From a study's keys to its cases and its model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import Any

from sweep.api.study_series import add_dimensions, places_of_all, years_of_all
from sweep.cases.design import Design
from sweep.errors import Faults, InputError
from sweep.models import function, model_module
from sweep.models.base import Model, MoreKeys
from sweep.models.solved import solving
from sweep.models.variants import Member, Variants
from sweep.readers.tables.table import read_table
from sweep.spec.overrides import placed, value_at
from sweep.spec.parsing import check_nesting
from sweep.spec.schema import StudySchema
from sweep.spec.tree import GROUPS, Input
from sweep.spec.variants import Scenario, Variant, by_scenario, only_outputs, read_scenarios


@dataclass(frozen=True)
class Loaded:
    """A validated study: its scenarios, its varied inputs, its cases and its model."""

    identity: str  # the model's name, or a function's name and hash
    scenarios: Sequence[Scenario]
    inputs: Mapping[str, Input]
    design: Design
    model: Model


def load(raw: Mapping[str, Any], folder: Path) -> Loaded:
    """Validate a study's keys and read its files, whose paths start at ``folder``."""
    try:
        return _load(raw, folder)
    except MoreKeys as more:
        return _load(more.complete(raw), folder)


def _load(raw: Mapping[str, Any], folder: Path) -> Loaded:
    check_nesting(raw)
    keys = dict(raw)
    kind = keys.pop("model", None)  # the name of a model, or the user's own function
    schema: Any = function.Schema if callable(kind) else model_module(kind, "schema").Schema
    keys = _with_all_years(schema, keys, folder)
    scenarios, inputs = read_scenarios(schema, keys, folder, read_table)
    series_axes, inputs = add_dimensions(scenarios, inputs)
    faults = Faults()
    with faults.at():
        design = Design(scenarios, inputs, series_axes)
    if callable(kind):  # only a function's model needs the design; others can add their faults
        faults.raise_any()
    unknowns = _unknowns(scenarios, inputs)
    has_loans = any(_has_loan(scenario.raw) for scenario in scenarios)

    compared = scenarios if kind == "horizon" and len(scenarios) > 1 else ()
    components = {scenario.name: _output_owners(scenario) for scenario in compared}

    def build(variant: Variant, scenario: Scenario) -> Model:
        def build_plain(study: StudySchema) -> Model:
            if callable(kind):
                return function.FunctionModel(kind, study, design, variant.chosen)
            return model_module(kind, "model").build(study, has_loans)

        if unknowns and (listed := variant.study.outputs):
            variant = only_outputs(variant, [name for name in listed if name not in unknowns])
        study = variant.study
        if kind == "horizon":
            study = _without_foreign_outputs(variant, scenario, components).study
        if variant.unknown is None:
            return build_plain(study)
        return solving(build_plain, study, variant.unknown)

    members = []
    scenario_faults = {scenario.name: Faults() for scenario in scenarios}
    for scenario in scenarios:
        written = {name: value_at(scenario.raw, each.place) for name, each in unknowns.items()}
        fixed = {name: float(value) for name, value in written.items() if isinstance(value, Real)}
        for variant in scenario.variants:
            with scenario_faults[scenario.name].at():
                members.append(Member(variant, build(variant, scenario), fixed))
    messages = by_scenario({name: list(each.found) for name, each in scenario_faults.items()})
    if faults.found or messages:
        raise InputError(*faults.found, *messages)

    study = scenarios[0].study
    model = members[0].model
    if design.words.keys() - series_axes.keys():
        model = Variants(members, design.words, _listed_outputs(study, members, bool(unknowns)))
    units = (getattr(study, "units", None) or {}) if callable(kind) else {}
    for name, item in inputs.items():
        unit = units.get(name) or None
        if study.solve and name == "solve_equals":
            # A varied target has the unit of its output, which only the model knows.
            unit = model.outputs.get(study.solve.output, "")
        elif model.assumptions.get(".".join(map(str, item.place[:2])) + ".quantity") == "emissions":
            unit = "t"  # the bound of a network's limit on CO2
        if unit is not None:
            quantity = replace(item.varied.quantity, unit=unit)
            inputs[name] = replace(item, varied=replace(item.varied, quantity=quantity))
    identity = function.identity([member.model for member in members]) if callable(kind) else kind
    return Loaded(identity, scenarios, inputs, design, model)


def _with_all_years(
    schema: type[StudySchema], keys: dict[str, Any], folder: Path
) -> dict[str, Any]:
    """Return the keys with a list of years in place of each "all".

    The years are those of the series, so the study is first read with any year in their place.
    """
    places = list(places_of_all(keys))
    if not places:
        return keys
    trial = keys
    for place in places:
        trial = placed(trial, place, [2001])
    scenarios, inputs = read_scenarios(schema, trial, folder, read_table)
    add_dimensions(scenarios, inputs)
    for place in places:
        keys = placed(keys, place, years_of_all(place, scenarios))
    return keys


def _unknowns(scenarios: Sequence[Scenario], inputs: Mapping[str, Input]) -> dict[str, Input]:
    """Return the inputs that any scenario solves for, by name. No other scenario may vary one."""
    solved_for = [scenario.variants[0].unknown for scenario in scenarios]
    unknowns = {unknown.varied.name: unknown for unknown in solved_for if unknown}
    if both := [name for name in unknowns if name in inputs]:
        raise InputError(
            f"{both[0]} is solved for in one scenario and varied in another, but has one column. "
            "Give it a number there, or make two studies."
        )
    return unknowns


def _listed_outputs(
    study: StudySchema, members: Sequence[Member], solves: bool
) -> tuple[str, ...] | None:
    """Return the study's ``outputs`` with those that solve and alternatives add, if it has any."""
    if not study.outputs:
        return None
    outputs = list(study.outputs)
    if solves:
        first, *others = (member.model.outputs for member in members)
        outputs[:0] = [name for name in first if all(name in other for other in others)]
    alternatives = list(getattr(study, "alternatives", ()))
    if getattr(study, "network", None):
        built = [name for name in alternatives if name.endswith("_built")]
        alternatives += [name.removesuffix("_built") + "_added" for name in built]
    for name in alternatives:
        outputs += [f"{name}_least", f"{name}_most"]
    return tuple(dict.fromkeys(outputs))


def _without_foreign_outputs(
    variant: Variant, scenario: Scenario, components: Mapping[str, set[str]]
) -> Variant:
    """Return a variant without the outputs of components that only other scenarios have.

    ``components`` has the names in each scenario, and is empty if there is only one scenario.
    """
    if not components:
        return variant
    present = components[scenario.name]
    foreign = set().union(*components.values()) - present

    def is_foreign(output: str) -> bool:
        """Judge by the longest component name with which the output's name starts."""
        owners = [name for name in present | foreign if output.startswith(f"{name}_")]
        return max(owners, key=len, default=None) in foreign

    if asked := getattr(variant.study, "alternatives", ()):
        # An empty list would leave cost_slack without a use, so emissions stands in.
        # That output is dropped again, as the other scenarios do not give it.
        alternatives = tuple(name for name in asked if not is_foreign(name)) or ("emissions",)
        variant = replace(
            variant, study=variant.study.model_copy(update={"alternatives": alternatives})
        )
    outputs = variant.study.outputs or ()
    return only_outputs(variant, [name for name in outputs if not is_foreign(name)])


def _output_owners(scenario: Scenario) -> set[str]:
    """Return the components, or a network's carriers, after which outputs can be named."""
    study: Any = scenario.study
    if getattr(study, "network", None) is None:
        return _component_names(scenario.raw)
    from sweep.models.horizon.network.source import carrier_names

    return carrier_names(study) if study.outputs or study.alternatives else set()


def _has_loan(raw: Mapping[str, Any]) -> bool:
    """Return whether a scenario's keys give any plant a loan."""
    tables = [raw.get("inputs"), *(raw.get("technologies") or {}).values()]
    return any(value_at(table, ("loan",)) for table in tables)


def _component_names(raw: Mapping[str, Any]) -> set[str]:
    """Return the names of a scenario's technologies, stores and other components, at any node."""
    groups = [
        raw[group] for group in GROUPS if group not in ("inputs", "shared") and raw.get(group)
    ]
    names = {str(name) for group in groups for name in group}
    return names.union(*map(_component_names, (raw.get("nodes") or {}).values()))
