"""The outputs of a plant study.

An output in METRICS comes from `Cases.metric`. Any other is the attribute of `Cases` of its name.
"""

from collections.abc import Sequence
from dataclasses import replace

from sweep.labelled.plant_options import CAPEX, METRICS, OUTPUT, Metric
from sweep.models.plant.cases import OUTPUT_KEYS, WITHOUT_CARBON
from sweep.models.plant.settings import FINANCING
from sweep.resolver import Component, with_rivals

REFERENCE = ("reference_lcoe", "reference_emission_factor")
_EMBODIED = with_rivals(["embodied_emissions"])
_SOURCES = (*_EMBODIED, *with_rivals(["emission_factor"]), "operating_emissions")
_EMITTER = (*_SOURCES, *OUTPUT_KEYS, "material_factors", *with_rivals(["efficiency"]))
_TAX = ("tax_rate", "depreciation", "tax_losses", "investment_credit", "credit_year")
_BEFORE_TAX = tuple(k for k in METRICS["debt"].options if k not in (*_TAX, "production_credit"))

OUTPUTS = METRICS | {
    # These three functions accept every option. Listing only the options that matter lets a study
    # name the keys that change nothing.
    "debt": replace(METRICS["debt"], options=_BEFORE_TAX),
    "min_dscr": replace(METRICS["min_dscr"], options=_BEFORE_TAX),
    "energy": replace(METRICS["energy"], options=(*OUTPUT_KEYS, "capacity")),
    "wacc": Metric("fraction/year", (("rate",),), ()),
    "nominal_wacc": Metric("fraction/year", (("rate",),), ()),
    "learned_capex": Metric("money/kW", (("capex",),), ()),
    "market_value": Metric("money/MWh", (("market_value",),), ("price", "capacity_factor")),
    "embodied_emissions": Metric("t/MW", (_EMBODIED,), ("material_factors",)),
    "emissions_intensity": Metric("kg/MWh", (_SOURCES, OUTPUT, ("lifetime",)), _EMITTER),
    "emissions_payback": Metric("years", (_EMBODIED, OUTPUT, ("grid_emission_factor",)), _EMITTER),
    "abatement_cost": Metric(
        "money/t", METRICS["lcoe"].needs, (*WITHOUT_CARBON, *_EMITTER, *REFERENCE), "no_abatement"
    ),
}


def keys_read(outputs: Sequence[str]) -> set[str]:
    """Return all the keys and inner tables that these outputs depend on."""
    keys = {key for name in outputs for key in OUTPUTS[name].accepts}
    if "capex" in keys:
        keys.add("learning")
    if "rate" in keys:
        keys |= {*FINANCING, "tax_rate", "inflation"}
    return keys | {"build_year", "weather_year"}


def default_outputs(plants: list[Component], has_reference: bool, loans: bool) -> list[str]:
    """Return the outputs for a study that lists none: those that its keys call for."""

    def given(*keys: str) -> bool:
        return any(key in plant for plant in plants for key in keys)

    wanted = {
        "lcoe": given(*CAPEX) or not given(*_EMBODIED),
        "npv": given("price"),
        "roi": given("price"),
        "equity_irr": loans and given("price"),
        "debt": loans,
        "min_dscr": loans and given("price"),
        "market_value": given("market_value"),
        "emissions_intensity": given(*_EMBODIED),
        "emissions_payback": given("grid_emission_factor"),
        "abatement_cost": has_reference or given(*REFERENCE),
    }
    return [name for name, is_wanted in wanted.items() if is_wanted]
