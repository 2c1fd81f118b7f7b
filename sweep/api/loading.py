"""From a study's keys to its cases and its model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import Any

from sweep.cases.design import Design
from sweep.errors import Faults, InputError
from sweep.models import function, model_module
from sweep.models.base import Model, MoreKeys
from sweep.models.solved import solving
from sweep.models.variants import Member, Variants
from sweep.readers.tables.table import read_table
from sweep.spec.overrides import value_at
from sweep.spec.parsing import check_nesting
from sweep.spec.schema import StudySchema
from sweep.spec.tree import GROUPS, Input
from sweep.spec.variants import Scenario, Variant, by_scenario, only_outputs, read_scenarios


@dataclass(frozen=True)
class Loaded:
    identity: str  # of the model
    scenarios: Sequence[Scenario]
    inputs: Mapping[str, Input]
    design: Design
    model: Model


def load(raw: Mapping[str, Any], folder: Path) -> Loaded:
    try:
        return _load(raw, folder)
    except MoreKeys as more:
        return _load(more.complete(raw), folder)


def _load(raw: Mapping[str, Any], folder: Path) -> Loaded:
    check_nesting(raw)
    keys = dict(raw)
    kind = keys.pop("model", None)
    schema: Any = function.Schema if callable(kind) else model_module(kind, "schema").Schema
    scenarios, inputs = read_scenarios(schema, keys, folder, read_table)
    faults = Faults()
    with faults.at():
        design = Design(scenarios, inputs)
    if callable(kind):
        faults.raise_any()

    unknowns = {u.varied.name: u for s in scenarios if (u := s.variants[0].unknown)}
    if both := [name for name in unknowns if name in inputs]:
        raise InputError(
            f"{both[0]} is solved for in one scenario and varied in another, but has one column. "
            "Give it a number there, or make two studies."
        )
    loans = any(_borrows(scenario.raw) for scenario in scenarios)

    compared = scenarios if kind == "horizon" and len(scenarios) > 1 else ()
    technologies = {scenario.name: _technologies(scenario) for scenario in compared}

    def build(variant: Variant, scenario: Scenario) -> Model:
        def plain(study: StudySchema) -> Model:
            if callable(kind):
                return function.FunctionModel(kind, study, design, variant.chosen)
            return model_module(kind, "model").build(study, *[loans] * (kind == "plant"))

        if unknowns and (listed := variant.study.outputs):
            variant = only_outputs(variant, [name for name in listed if name not in unknowns])
        study = (_given_by(variant, scenario, technologies) if kind == "horizon" else variant).study
        return plain(study) if variant.unknown is None else solving(plain, study, variant.unknown)

    members, own = [], {scenario.name: Faults() for scenario in scenarios}
    for scenario in scenarios:
        given = {name: value_at(scenario.raw, each.place) for name, each in unknowns.items()}
        held = {name: float(value) for name, value in given.items() if isinstance(value, Real)}
        for variant in scenario.variants:
            with own[scenario.name].at():
                members.append(Member(variant, build(variant, scenario), held))
    if found := [*faults.found, *by_scenario({name: list(f.found) for name, f in own.items()})]:
        raise InputError(*found)
    model = members[0].model
    if design.words:
        outputs = scenarios[0].study.outputs
        if outputs and unknowns:
            common = [n for n in model.outputs if all(n in m.model.outputs for m in members)]
            outputs = tuple(dict.fromkeys([*common, *outputs]))
        if outputs and (asked := getattr(scenarios[0].study, "alternatives", ())):
            if getattr(scenarios[0].study, "network", None):
                built = [name for name in asked if name.endswith("_built")]
                asked = (*asked, *(name.removesuffix("_built") + "_added" for name in built))
            ends = (f"{name}_{side}" for name in asked for side in ("least", "most"))
            outputs = tuple(dict.fromkeys([*outputs, *ends]))
        model = Variants(members, design.words, outputs)
    if (solve := scenarios[0].study.solve) and (target := inputs.get("solve_equals")):
        quantity = replace(target.varied.quantity, unit=model.outputs.get(solve.output, ""))
        inputs["solve_equals"] = replace(target, varied=replace(target.varied, quantity=quantity))
    identity = function.identity([member.model for member in members]) if callable(kind) else kind
    return Loaded(identity, scenarios, inputs, design, model)


def _given_by(
    variant: Variant, scenario: Scenario, technologies: Mapping[str, set[str]]
) -> Variant:
    """Without the outputs of technologies that only other scenarios have."""
    if not technologies:
        return variant
    own = technologies[scenario.name]
    others = set().union(*technologies.values()) - own

    def is_theirs(output: str) -> bool:
        owners = [name for name in own | others if output.startswith(f"{name}_")]
        return max(owners, key=len, default=None) in others

    if asked := getattr(variant.study, "alternatives", ()):
        # An empty list would leave cost_slack idle. What only one scenario gives is dropped.
        kept = tuple(name for name in asked if not is_theirs(name)) or ("emissions",)
        variant = replace(variant, study=variant.study.model_copy(update={"alternatives": kept}))
    outputs = variant.study.outputs or ()
    return only_outputs(variant, [name for name in outputs if not is_theirs(name)])


def _technologies(scenario: Scenario) -> set[str]:
    """Return the names after which a scenario's outputs can be called."""
    study: Any = scenario.study
    if getattr(study, "network", None) is None:
        return _tables(scenario.raw)
    from sweep.models.horizon.network.source import carrier_names

    return carrier_names(study) if study.outputs or study.alternatives else set()


def _borrows(raw: Mapping[str, Any]) -> bool:
    tables = [raw.get("inputs"), *(raw.get("technologies") or {}).values()]
    return any(value_at(table, ("loan",)) for table in tables)


def _tables(raw: Mapping[str, Any]) -> set[str]:
    """The names of the technologies, stores and so on, at any node."""
    groups = [
        raw[group] for group in GROUPS if group not in ("inputs", "shared") and raw.get(group)
    ]
    names = {str(name) for group in groups for name in group}
    return names.union(*map(_tables, (raw.get("nodes") or {}).values()))
