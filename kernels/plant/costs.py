"""What a plant costs to run."""

from sweep.kernels.compiler.elementwise import elementwise

HOURS_PER_YEAR = 8760.0
KW_PER_MW = 1000.0
MMBTU_PER_MWH = 3600 / 1055.05585262  # a Btu is 1055.05585262 J


@elementwise
def marginal_cost(
    variable_om: float,
    fuel_price: float,
    efficiency: float,
    carbon_price: float,
    emission_factor: float,
) -> float:
    """Return the cost of one more MWh of electricity, in money/MWh."""
    return variable_om + fuel_price / efficiency + carbon_price * emission_factor
