"""Settles each technology's keys: its own override [inputs], which override the cost table."""

from sweep.errors import Faults
from sweep.labelled.plant_options import missing
from sweep.models.plant.schema import Schema
from sweep.resolver import Component, flattened, with_rivals
from sweep.spec.sources import CostKeys
from sweep.vocabulary import OPTIONS

FINANCING = with_rivals(["rate"])[1:]  # the keys from which a WACC follows, in place of a rate


def merge(study: Schema, faults: Faults) -> tuple[list[Component], list[str]]:
    """Return the settings of each technology, or of the one plant, and the cost table's notes."""
    plants = [Component(name, "", f"technologies.{name}") for name in study.technologies]
    plants = plants or [Component("", "", "inputs")]
    for plant in plants:
        plant.lay("inputs", dict(flattened(study.inputs)), faults)
    if not study.technologies:
        if study.costs is not None:
            faults.add("costs needs technologies to look up, such as [technologies.onwind].")
        return plants, []

    costs = None
    if study.costs is not None:
        from sweep.readers.costs.defaults import read_costs

        with faults.at("costs"):
            costs = read_costs(study.costs)
    for plant, technology in zip(plants, study.technologies.values(), strict=True):
        plant.lay(plant.key, dict(flattened(technology)), faults)
        if costs is not None:
            with faults.at(plant.key):
                plant.take_from_files(
                    costs.defaults(
                        plant.name,
                        given=plant.values,
                        row=technology.costs_row,
                        fuel=technology.fuel,
                    )
                )
                costs.note_replaced(plant)
        elif study.costs is None:
            for key in CostKeys.model_fields.keys() & technology.model_fields_set:
                faults.add(
                    f"{plant.key}.{key} names a row of a cost table, but the study has no costs."
                )
    if costs is None:
        return plants, []
    with faults.at("costs"):
        costs.check_currencies(study.currency)
    return plants, costs.notes


def drop_idle_keys(plant: Component) -> None:
    """Drop shared keys that this plant has nothing for, such as fuel_escalation for wind."""
    shared = [key for key, origin in plant.origins.items() if not origin.startswith(plant.key)]
    acting = [key for key in shared if key in OPTIONS and OPTIONS[key].acts_on]
    plant.drop([key for key in acting if missing([OPTIONS[key].acts_on], plant.values)])
