"""The numbers that a horizon study gives for each case."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np

from sweep.errors import Faults, did_you_mean
from sweep.models.base import HIGHEST, LOWEST, Outcome
from sweep.models.horizon.solving_keys import SolvingKeys
from sweep.scenarios import alternatives, earnings
from sweep.scenarios.constraints import with_integers
from sweep.scenarios.plan import Plan
from sweep.scenarios.solution import Status
from sweep.scenarios.system import System
from sweep.scenarios.terminals import Terminals
from sweep.vocabulary import GAINS

SIDES = ("least", "most")  # the two ends of a range of alternatives
FINANCE_OUTPUTS = ("npv", "roi", "equity_irr", "equity_npv", "debt", "min_dscr")
SIZE_ROUNDING = 1e-7  # sizes that differ by a smaller share are the same


@dataclass(frozen=True)
class Output:
    """One column of the table ``cases``."""

    unit: str
    of: Callable[[Plan], np.ndarray]
    default: bool = False  # whether a study that lists no outputs gives it
    note: str = ""  # what must be said wherever it is given
    terms: Any = None  # for a sum of the LP's columns: a function from a system to its coefficients
    restates: str = ""  # an output that this one gives in another unit, and so comes along with


def not_from_the_plan(plan: Plan) -> np.ndarray:
    """Return NaN for each case, in place of an output that a later step fills in."""
    return np.full(plan.status.shape, np.nan)


def choose_outputs(
    study: SolvingKeys, outline: System, learning: dict[str, Output], faults: Faults
) -> dict[str, Output]:
    """Return the outputs that a study lists, or else the default ones."""
    general = _of_the_system(study, outline) | learning
    known = general | _of_technologies_and_carriers(outline)
    known |= {name: each for name, each in cost_outputs(outline).items() if name not in known}
    ranged = ranged_outputs(study, outline)
    if study.outputs is None:
        return {name: output for name, output in known.items() if output.default or name in ranged}
    ends = [f"{name}_{side}" for name in ranged for side in SIDES]
    for name in study.outputs:
        if name in FINANCE_OUTPUTS and outline.from_network:
            faults.add(
                f"outputs has {name!r}, but a network has no market and so no price at which money "
                "changes hands. Describe the project in a study's own keys, with [markets.spot]."
            )
        elif name not in known and name not in ends:
            listed = (
                f" Known: {', '.join(general)}, TECHNOLOGY_built, TECHNOLOGY_generation, "
                "TECHNOLOGY_cost."
            )
            meant = "roi" if name.lower() == "irr" else name
            hint = did_you_mean(meant, [*known, *FINANCE_OUTPUTS]) or listed
            faults.add(f"outputs has {name!r}, which a horizon study does not give.{hint}")
    restated = [name for name, output in known.items() if output.restates in study.outputs]
    return {name: known[name] for name in (*study.outputs, *restated) if name in known}


def ranged_outputs(study: SolvingKeys, outline: System) -> list[str]:
    """Return the names of the outputs whose least and most a study gives.

    A network's ``built`` includes plants that stand already, so ``added`` comes with it.
    """
    names = list(study.alternatives)
    if outline.from_network:
        added = {f"{name}_built": f"{name}_added" for name in counted_assets(outline)}
        names += [added[name] for name in names if name in added]
    return list(dict.fromkeys(names))


def sums_of(outline: System) -> dict[str, Output]:
    """Return the outputs that are sums of the LP's columns, and so can be its objective."""
    emissions = Output("t", attrgetter("emissions"), terms=alternatives.emissions)
    named = _of_technologies_and_carriers(outline)
    return {"emissions": emissions} | {name: each for name, each in named.items() if each.terms}


def counted_assets(outline: System) -> dict[str, np.ndarray]:
    """Return, for each technology, a mask of the assets that ``TECHNOLOGY_built`` adds up.

    Those are its assets in MW, or its assets in MWh if it has no others.
    """
    technology = outline.technology_of(outline.assets)
    masks = {}
    for name in dict.fromkeys(technology):
        power = (technology == name) & ~outline.assets.energy
        masks[name] = power if power.any() else technology == name
    return masks


def added_capacity(plan: Plan) -> np.ndarray:
    """Return (..., asset, period): what is built beyond the size that stands already."""
    nominal = plan.system.assets.nominal
    return excess_over(plan.built, nominal) if nominal.any() else plan.built


def excess_over(size: np.ndarray, existing: np.ndarray) -> np.ndarray:
    """Return by how much a size exceeds the existing one, or 0 if it does not."""
    excess = size - existing
    return np.where(excess <= SIZE_ROUNDING * existing, 0.0, excess)


def places(outcome: Outcome) -> dict[str, np.ndarray]:
    """Return where a case without a value ranks among the others, for outputs that have a rule.

    An infeasible plan is dearer than any other, and an unbounded one cheaper. A break-even year
    that never comes is later than any other. The outcome may have places of its own already.
    """
    outputs = outcome.outputs
    status = outcome.status
    cost = np.select(
        [status == Status.INFEASIBLE, status == Status.UNBOUNDED], [HIGHEST, LOWEST], np.nan
    )
    never = np.where(np.isin(status, [Status.OK, Status.LOCAL]), HIGHEST, np.nan)
    costs = {
        name: cost for name in outputs if name.partition("_per_")[0] in ("total_cost", "mean_cost")
    }
    gains = {
        name: np.where(np.isnan(cost), outcome.places.get(name, np.nan), -cost)
        for name in GAINS
        if name in outputs
    }
    return costs | gains | {name: never for name in outputs if name.endswith("_break_even_year")}


def _of_the_system(study: SolvingKeys, outline: System) -> dict[str, Output]:
    buses = outline.buses
    lost_load_note = _note_on_mixed_carriers(
        "lost_load", buses.carrier[buses.sheds], "CARRIER_lost_load gives one of them"
    )
    mean_cost_note = _note_on_mixed_carriers(
        "mean_cost", buses.carrier[buses.demand.nonzero], "prices has each on its own"
    )
    all_lost_load = partial(_lost_load, slice(None))
    return {
        "total_cost": Output("money", attrgetter("total_cost"), default=True),
        "emissions": Output("t", attrgetter("emissions"), default=True),
        "co2_price": Output("money/t", attrgetter("co2_price"), default=True),
        "existing_cost": Output("money", attrgetter("system.existing_cost"), default=True),
        "lost_load": Output("MWh", all_lost_load, default=any(buses.sheds), note=lost_load_note),
        "mean_cost": Output("money/MWh", mean_cost, note=mean_cost_note),
        "gap": Output(
            "fraction",
            attrgetter("gap"),
            default=study.time_limit is not None or bool(with_integers(outline)),
        ),
    }


def _of_technologies_and_carriers(outline: System) -> dict[str, Output]:
    """Return each technology's outputs, and each carrier's lost load if there are several."""
    outputs = {}
    learners = getattr(outline.learning, "names", ())
    for name, assets in counted_assets(outline).items():
        unit = "MWh" if outline.assets.energy[assets].all() else "MW"
        terms = partial(alternatives.built, assets)
        built = partial(_built, assets)
        outputs[f"{name}_built"] = Output(unit, built, default=name in learners, terms=terms)
        outputs[f"{name}_added"] = Output(unit, partial(_added, assets))
    technology = outline.technology_of(outline.assets)
    for name in dict.fromkeys(technology[outline.assets.energy]):
        assets = (technology == name) & outline.assets.energy
        terms = partial(alternatives.built, assets)
        energy_built = Output("MWh", partial(_built, assets), terms=terms)
        outputs.setdefault(f"{name}_energy_built", energy_built)
    outputs |= generation_outputs(outline)

    carriers = dict.fromkeys(outline.buses.carrier)
    if len(carriers) > 1:
        for name in carriers:
            buses = outline.buses.carrier == name
            outputs[f"{name}_lost_load"] = Output("MWh", partial(_lost_load, buses))
    return outputs


def cost_outputs(outline: System) -> dict[str, Output]:
    """Return the parts of ``mean_cost``: that of each technology, and that of any lost load."""
    technology = outline.components.technology
    outputs = {
        f"{name}_cost": Output("money/MWh", partial(_cost_of_components, technology == name))
        for name in dict.fromkeys(technology)
    }
    if outline.buses.sheds.any():
        outputs["lost_load_cost"] = Output("money/MWh", _cost_of_lost_load)
    return outputs


def generation_outputs(outline: System) -> dict[str, Output]:
    """Return the output ``TECHNOLOGY_generation`` of each technology that is not a line."""
    outputs = {}
    # A technology generates at the ports that have the carrier of its main product.
    terminals = Terminals.of(outline)
    component = terminals.component[terminals.of_port]
    technology = outline.components.technology[component]
    generates = terminals.like(terminals.outlet)[terminals.of_port]
    generates &= outline.components.kind[component] != "line"
    for name in dict.fromkeys(technology[generates]):
        key = f"{name}_generation"
        ports = np.flatnonzero(generates & (technology == name))
        products = terminals.carrier[terminals.of_port[ports]]
        note = _note_on_mixed_carriers(key, products, "balance has each on its own")
        terms = partial(alternatives.generation, ports)
        outputs[key] = Output("MWh", partial(_generation, ports), note=note, terms=terms)
    return outputs


def _note_on_mixed_carriers(output: str, carriers: np.ndarray, remedy: str) -> str:
    """Return the note that an output adds up several carriers, or "" if it does not."""
    names = list(dict.fromkeys(carriers))
    return f"{output} adds up the MWh of {', '.join(names)}; {remedy}." if len(names) > 1 else ""


def _over_horizon(plan: Plan, yearly: np.ndarray) -> np.ndarray:
    """Add up (..., row, period) over the rows, and over all the years of the periods."""
    return (yearly.sum(axis=-2) * plan.system.periods.length).sum(axis=-1)


def _lost_load(buses: np.ndarray | slice, plan: Plan) -> np.ndarray:
    return _over_horizon(plan, plan.lost_energy[..., buses, :])


def mean_cost(plan: Plan) -> np.ndarray:
    """Return the system's LCOE: discounted cost over discounted demand."""
    return _per_mwh_of_demand(plan, plan.total_cost)


def _cost_of_components(components: np.ndarray, plan: Plan) -> np.ndarray:
    yearly = earnings.by_component(plan, plan.system.assets, plan.fixed_cost)
    yearly = yearly + earnings.declared_cost(plan, "period") + earnings.declared_cost(plan, "step")
    return _part_of_mean_cost(plan, yearly[..., components, :])


def _cost_of_lost_load(plan: Plan) -> np.ndarray:
    return _part_of_mean_cost(plan, plan.lost_load_cost)


def _part_of_mean_cost(plan: Plan, yearly: np.ndarray) -> np.ndarray:
    """Return what costs of (..., row, period) in money a year add to ``mean_cost``."""
    present_value = (yearly.sum(axis=-2) * plan.system.periods.discount).sum(axis=-1)
    return _per_mwh_of_demand(plan, present_value)


def _per_mwh_of_demand(plan: Plan, present_value: np.ndarray) -> np.ndarray:
    system = plan.system
    demand = (system.demand.sum(axis=-2) * system.step_discount).sum(axis=-1)
    return present_value / np.where(demand > 0, demand, np.nan)


def _built(assets: np.ndarray, plan: Plan) -> np.ndarray:
    return plan.built[..., assets, :].sum(axis=(-2, -1))


def _added(assets: np.ndarray, plan: Plan) -> np.ndarray:
    return added_capacity(plan)[..., assets, :].sum(axis=(-2, -1))


def _generation(ports: np.ndarray, plan: Plan) -> np.ndarray:
    delivered = np.maximum(earnings.deliveries(plan, ports), 0.0)
    return _over_horizon(plan, plan.system.steps.yearly(delivered))
