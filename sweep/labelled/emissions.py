"""Life-cycle emissions of a plant, and what it costs to avoid a tonne."""

from typing import Any

import numpy as np

from sweep.errors import InputError
from sweep.kernels.compiler.cases import over_cases
from sweep.kernels.plant import emissions
from sweep.kernels.plant.costs import HOURS_PER_YEAR
from sweep.kernels.plant.series import weighted_sum_cases
from sweep.labelled.broadcast import FormulaOutput, Values, broadcast
from sweep.labelled.core_dims import along
from sweep.labelled.plant_options import OUTPUT
from sweep.vocabulary import ANY_NUMBER, OPTIONS

_RANGES = {
    **{name: OPTIONS[name].quantity for name in ("materials", "material_factors")},
    **dict.fromkeys(("lcoe", "reference_lcoe"), ANY_NUMBER),
    "emission_factor": OPTIONS["grid_emission_factor"].quantity,
}


def embodied_emissions(
    *,
    materials: Values,
    material_factors: Values,
    processing: Values = 0.0,
    installation: Values = 0.0,
) -> Values:
    """What building a plant emits, in t/MW: the sum of mass × factor, and the two other terms.

    ``materials`` (t/MW) and ``material_factors`` (t/t) are dicts by name, or have the materials on
    their last axis or the dimension "material". A dict of factors may hold materials to spare.
    ``processing`` and ``installation`` are in t/MW. NaN in gives NaN out.

    >>> import sweep
    >>> sweep.embodied_emissions(materials={"concrete": 500, "steel": 50, "copper": 5},
    ...     material_factors={"concrete": 0.18, "steel": 1.9, "copper": 4.6, "silicon": 10})
    208.0
    """
    bill = {"materials": materials, "material_factors": material_factors}
    return along(
        _embodied,
        {**bill, "processing": processing, "installation": installation},
        FormulaOutput("embodied_emissions", "t/MW"),
        dims=dict.fromkeys(bill, ("material",)),
        quantities=_RANGES,
        tables=["material_factors"],
    )


def emissions_intensity(
    *,
    embodied_emissions: Values,
    lifetime: Values,
    capacity_factor: Values = None,
    full_load_hours: Values = None,
    operating_emissions: Values = 0.0,
    emission_factor: Values = 0.0,
) -> Values:
    """Life-cycle emissions of each MWh, in kg/MWh, undiscounted.

    ``1000 × ((embodied / lifetime + operating) / (8760 × capacity_factor) + emission_factor)``,
    with ``embodied_emissions`` in t/MW, ``operating_emissions`` in t/MW/year, and the fuel's
    ``emission_factor`` in t/MWh. It is infinite with no output, and NaN in gives NaN out.

    >>> import sweep
    >>> round(sweep.emissions_intensity(
    ...     embodied_emissions=208, lifetime=25, capacity_factor=0.5), 4)
    1.8995
    """
    inputs = _with_one_output(locals())
    output = FormulaOutput("emissions_intensity", "kg/MWh")
    return broadcast(_intensity, inputs, output, quantities=_RANGES, fused=True)


def emissions_payback(
    *,
    embodied_emissions: Values,
    grid_emission_factor: Values,
    capacity_factor: Values = None,
    full_load_hours: Values = None,
    operating_emissions: Values = 0.0,
    emission_factor: Values = 0.0,
) -> Values:
    """Years until the electricity that a plant displaces has made up for building it.

    ``embodied / (8760 × capacity_factor × (grid_emission_factor - emission_factor) - operating)``,
    with both factors in t/MWh and the rest as for ``emissions_intensity``. It is infinite if the
    plant saves nothing, and may exceed its lifetime. NaN in gives NaN out.

    >>> import sweep
    >>> round(sweep.emissions_payback(
    ...     embodied_emissions=208, capacity_factor=0.5, grid_emission_factor=0.12), 4)
    0.3957
    """
    inputs = _with_one_output(locals())
    output = FormulaOutput("emissions_payback", "years")
    return broadcast(_payback, inputs, output, quantities=_RANGES, fused=True)


def abatement_cost(
    *,
    lcoe: Values,
    emission_factor: Values,
    reference_lcoe: Values,
    reference_emission_factor: Values,
) -> Values:
    """What a plant costs for each tonne that it avoids against a reference plant, in money/t.

    ``(lcoe - reference_lcoe) / (reference_emission_factor - emission_factor)``, with factors in
    t/MWh and LCOEs free of any carbon price. It is negative for a plant that is both cheaper and
    cleaner, and NaN for one that avoids nothing.

    >>> import sweep
    >>> sweep.abatement_cost(
    ...     lcoe=80, emission_factor=0, reference_lcoe=50, reference_emission_factor=0.75)
    40.0
    """
    inputs = dict(locals())
    output = FormulaOutput("abatement_cost", "money/t")
    return broadcast(_abatement, inputs, output, quantities=_RANGES, fused=True)


def _with_one_output(arguments: dict[str, Values]) -> dict[str, Values]:
    """Return the arguments less the unused one of capacity_factor and full_load_hours."""
    absent = [name for name in OUTPUT if arguments[name] is None]
    if len(absent) != 1:
        raise InputError(f"Give one of {' and '.join(OUTPUT)}.")
    return {name: value for name, value in arguments.items() if name not in absent}


def _plant(
    embodied_emissions: np.ndarray,
    operating_emissions: np.ndarray,
    emission_factor: np.ndarray,
    capacity_factor: Any = None,
    full_load_hours: Any = None,
) -> tuple[np.ndarray, ...]:
    """Return the four arguments with which the kernels of life-cycle emissions begin."""
    hours = HOURS_PER_YEAR * capacity_factor if full_load_hours is None else full_load_hours
    return embodied_emissions, operating_emissions, emission_factor, hours


def _embodied(materials: Any, material_factors: Any, processing: Any, installation: Any) -> Any:
    inputs = [(materials, 1), (material_factors, 1), (processing + installation, 0)]
    return over_cases(weighted_sum_cases, inputs)


def _intensity(lifetime: np.ndarray, out: np.ndarray, **plant: np.ndarray) -> None:
    emissions.emissions_intensity(*_plant(**plant), lifetime, out=out)


def _payback(grid_emission_factor: np.ndarray, out: np.ndarray, **plant: np.ndarray) -> None:
    emissions.emissions_payback(*_plant(**plant), grid_emission_factor, out=out)


def _abatement(
    lcoe: Any, emission_factor: Any, reference_lcoe: Any, reference_emission_factor: Any, out: Any
) -> None:
    emissions.abatement_cost(
        lcoe, emission_factor, reference_lcoe, reference_emission_factor, out=out
    )
