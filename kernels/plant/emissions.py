"""Life-cycle emissions of one MW that generates for ``hours`` full-load hours a year.

``embodied`` is in t/MW, ``operating`` in t/MW/year, and every emission factor in t/MWh.
"""

import math

from sweep.kernels.compiler.elementwise import elementwise

KG_PER_T = 1000.0


@elementwise
def emissions_intensity(
    embodied: float, operating: float, emission_factor: float, hours: float, lifetime: float
) -> float:
    """Return the emissions over the plant's life, in kg/MWh."""
    return KG_PER_T * ((embodied / lifetime + operating) / hours + emission_factor)


@elementwise
def emissions_payback(
    embodied: float, operating: float, emission_factor: float, hours: float, displaced: float
) -> float:
    """Return the years until the displaced emissions make up for the embodied; inf for never."""
    saved = hours * (displaced - emission_factor) - operating
    return math.inf if (saved <= 0.0) & (embodied == embodied) else embodied / saved


@elementwise
def abatement_cost(
    lcoe: float, emission_factor: float, reference_lcoe: float, reference_emission_factor: float
) -> float:
    """Return the cost of each tonne avoided against a reference plant; NaN if none is avoided."""
    avoided = reference_emission_factor - emission_factor
    return (lcoe - reference_lcoe) / avoided if avoided > 0.0 else math.nan
