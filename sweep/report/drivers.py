"""Says in a sentence or two which inputs drive the leading output."""

from math import isfinite

import numpy as np
import pandas as pd

from sweep.plot.drivers import ranking
from sweep.report.survey import Drivers, Survey
from sweep.results.components import ASSETS, components_of
from sweep.results.wording import amount, listed

_EFFECTS = {"swing": "a swing", "mu_star": "a mean effect"}  # measured in the output's unit
_MOST_NAMED = 3
_LEAST_NAMED = 0.02  # of the strongest input's weight
_WIDE_SHARE = 0.2  # of the variance: a wider confidence interval is worth a sentence
_WIDE_EFFECT = 0.5  # likewise, as a share of the effect itself
_MOSTLY = 0.5  # of an input's effect: if more falls on existing plants, it is a sunk cost
_CAPITAL_COSTS = ("capex", "annual_capex", "energy_capex", "annual_energy_capex", "capex_scale")


def sentence(survey: Survey, drivers: Drivers) -> str:
    """Return the main drivers for one group. Sunk costs are kept apart from the others."""
    table = drivers.table.dropna(axis=1, how="all").set_index("input")
    weights = table[ranking(table)]
    if weights.name not in _EFFECTS:
        weights = weights.clip(0, 1)
    strong = weights[weights >= _LEAST_NAMED * weights.replace(np.inf, 0).max()]
    sunk = strong[strong.index.isin(sunk_inputs(survey, drivers))]
    others = strong.drop(sunk.index)
    output = survey.title(survey.lead) + drivers.whose
    sentences = []
    if len(others):
        first, *rest = _named(survey, others)
        opening = _scope(survey, drivers)
        if len(sunk):
            opening = f"Sunk costs aside, {opening[0].lower()}{opening[1:]}"
        text = f"{opening} main driver of {output} is {first}"
        if rest:
            text += f", followed by {listed(rest)}"
        sentences.append(text + _failures(survey, table, weights))
        sentences.append(_interval(survey, table, str(others.index[0])))
    if len(sunk):
        sentences.append(
            f"The {output} {'also ' if len(others) else ''}moves with "
            f"{listed(_named(survey, sunk))}, but that is a sunk cost: it falls on existing or "
            "fixed capacity, whatever the plan."
        )
        if not len(others):
            sentences.append(_interval(survey, table, str(sunk.index[0])))
    return " ".join(filter(None, sentences))


def sunk_inputs(survey: Survey, drivers: Drivers) -> set[str]:
    """Return the inputs that move a system's cost mostly through plants that exist already."""
    if survey.manifest.model != "horizon" or survey.lead not in ("total_cost", "mean_cost"):
        return set()
    scenario = survey.manifest.of_scenario(drivers.at.get("scenario"))
    fixed: dict[str, bool] = {}  # whether a technology has a fixed capacity at all of its nodes
    for component in components_of(scenario, *ASSETS):
        has_capacity = component.values.get("capacity") is not None
        fixed[component.name] = fixed.get(component.name, True) and has_capacity
    never_built = {name for name in fixed if fixed[name]}
    if survey.builds and not survey.has_network:
        every = pd.concat([builds for builds, _ in survey.builds.values()])
        is_built = (every > 0).any().groupby(level=1).any()
        never_built.update(is_built.index[~is_built])
    sunk = {f"{name}_{key}" for name in never_built for key in _CAPITAL_COSTS}
    if survey.lead == "total_cost" and "existing_cost" in survey.outputs:
        sunk |= _through_existing_cost(survey, drivers)
    return sunk


def _through_existing_cost(survey: Survey, drivers: Drivers) -> set[str]:
    """Return the inputs whose effect on ``existing_cost`` is most of that on ``total_cost``."""
    existing, _ = survey.indices("existing_cost", drivers.at)
    measure = ranking(drivers.table)
    if measure not in existing:
        return set()
    effects = {}
    for name, table in (("existing_cost", existing), ("total_cost", drivers.table)):
        effects[name] = table.set_index("input")[measure]
        if measure not in _EFFECTS:  # a share of this output's own variance
            effects[name] = effects[name] * survey.statistics_at(name, drivers.at)["std"] ** 2
    ratio = effects["existing_cost"] / effects["total_cost"]
    # An input that sets the size of such plants also changes the plan, and is no sunk cost.
    sizes = ratio.index.str.contains("capacity|existing")
    return set(ratio.index[(ratio > _MOSTLY) & ~sizes])


def _size(survey: Survey, measure: str, weight: float) -> str:
    """Return an effect in the leading output's unit, or a share of its variance in percent."""
    if measure not in _EFFECTS:
        return amount(min(max(weight, 0.0), 1.0), "fraction", 2)
    return "off the scale" if weight == np.inf else survey.amount(survey.lead, weight)


def _named(survey: Survey, weights: pd.Series) -> list[str]:
    """Return the strongest inputs with their weights. The first says what a weight is."""
    measure = str(weights.name)
    sizes = [_size(survey, measure, weight) for weight in weights]
    if measure not in _EFFECTS:
        sizes[0] += " of the variance"
    elif isfinite(weights.iloc[0]):
        sizes[0] = f"{_EFFECTS[measure]} of {sizes[0]}"
    else:
        sizes[0] = f"{_EFFECTS[measure]} {sizes[0]}"
    pairs = zip(weights.index, sizes, strict=True)
    return [f"{survey.title(name)} ({size})" for name, size in pairs][:_MOST_NAMED]


def _scope(survey: Survey, drivers: Drivers) -> str:
    """Return the sentence's first words, which say if the indices pool the points of a grid."""
    other_axes = {*survey.axes, *survey.named_axes}.difference(drivers.at)
    if not (drivers.from_rows and (other_axes or survey.table_rows > 1)):
        return "The"
    return f"Over the whole {'grid' if 'scenario' in drivers.at else 'study'}, the"


def _failures(survey: Survey, table: pd.DataFrame, weights: pd.Series) -> str:
    """Return the end of the sentence, which admits to any failed cases."""
    if "failed" in table and (failed := table["failed"].max()):
        return f". That is among the cases that work, and leaves out {failed:,}."
    if unknown := [survey.title(name) for name in weights.index[weights.isna()]]:
        return f"; cases fail with {listed(unknown)}."
    return "."


def _interval(survey: Survey, table: pd.DataFrame, name: str) -> str:
    """Return a sentence on an input's confidence interval if that is wide, or else ""."""
    measure = ranking(table)
    if f"{measure}_low" not in table:
        return ""
    weight, low, high = table.loc[name, [measure, f"{measure}_low", f"{measure}_high"]]
    widest = _WIDE_EFFECT * weight if measure in _EFFECTS else _WIDE_SHARE
    if not high - low > widest:
        return ""
    return (
        f"The figure for {survey.title(name)} is uncertain: its confidence interval runs from "
        f"{_size(survey, measure, low)} to {_size(survey, measure, high)}. More samples would "
        "narrow it."
    )
