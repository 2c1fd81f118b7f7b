"""The outputs of a plant study. Each but the metrics is the attribute of `Cases` of its name."""

from dataclasses import dataclass, replace

from sweep.labelled.plant_options import ALTERNATIVES, METRICS
from sweep.models.plant.cases import OUTPUT_KEYS
from sweep.models.plant.settings import BILL, FINANCING, Settings

UNDEFINED = "undefined"
_CAPEX, _OUTPUT = ALTERNATIVES[:2]


@dataclass(frozen=True)
class PlantOutput:
    unit: str
    needs: tuple[tuple[str, ...], ...]  # one key from each group
    reads: tuple[str, ...] = ()  # the other keys that can change it
    failure: str = UNDEFINED  # the status of a case in which it is NaN

    def keys(self) -> set[str]:
        """All the keys and inner tables that it depends on."""
        keys = {*self.reads, *(key for group in self.needs for key in group)}
        keys |= {"learning"} if "capex" in keys else set()
        keys |= {*FINANCING, "tax_rate", "inflation"} if "rate" in keys else set()
        return keys | {"build_year"}


def _of_metric(name: str) -> PlantOutput:
    metric = METRICS[name]
    return PlantOutput(metric.unit, metric.needs, metric.options)


_EMBODIED = ("embodied_emissions", *BILL)
_DIRECT = ("emission_factor", "co2_intensity")
_EMITTER = (
    *_EMBODIED,
    *_DIRECT,
    *OUTPUT_KEYS,
    "material_factors",
    "operating_emissions",
    "efficiency",
    "heat_rate",
)
_LCOE = _of_metric("lcoe")

OUTPUTS = {
    **{name: _of_metric(name) for name in METRICS},
    "roi": replace(_of_metric("roi"), failure="no_root"),
    "wacc": PlantOutput("fraction/year", (("rate",),)),
    "nominal_wacc": PlantOutput("fraction/year", (("rate",),)),
    "learned_capex": PlantOutput("money/kW", (("capex",),)),
    "market_value": PlantOutput("money/MWh", (("market_value",),), ("price", "capacity_factor")),
    "embodied_emissions": PlantOutput("t/MW", (_EMBODIED,), ("material_factors",)),
    "emissions_intensity": PlantOutput(
        "kg/MWh", ((*_EMBODIED, *_DIRECT, "operating_emissions"), _OUTPUT, ("lifetime",)), _EMITTER
    ),
    "emissions_payback": PlantOutput(
        "years", (_EMBODIED, _OUTPUT, ("grid_emission_factor",)), _EMITTER
    ),
    "abatement_cost": PlantOutput(
        "money/t",
        _LCOE.needs,
        (
            *(key for key in _LCOE.reads if key not in ("carbon_price", "price_escalation")),
            *_EMITTER,
            "reference_lcoe",
            "reference_emission_factor",
        ),
        "no_abatement",
    ),
}


def default_outputs(plants: list[Settings], has_reference: bool) -> list[str]:
    """The outputs that the keys of a study ask for."""

    def given(*keys: str) -> bool:
        return any(key in plant for plant in plants for key in keys)

    wanted = {
        "lcoe": given(*_CAPEX) or not given(*_EMBODIED),
        "npv": given("price"),
        "roi": given("price"),
        "market_value": given("market_value"),
        "emissions_intensity": given(*_EMBODIED),
        "emissions_payback": given("grid_emission_factor"),
        "abatement_cost": has_reference or given("reference_lcoe", "reference_emission_factor"),
    }
    return [name for name, on in wanted.items() if on]
