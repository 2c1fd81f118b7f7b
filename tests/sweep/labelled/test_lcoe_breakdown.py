"""The parts of an LCOE add up to it, and are the cash flows' present values for each MWh."""

import dask.array as da
import numpy as np
import pytest
from pytest import approx

import sweep

ROOF = {"capex": 800, "fixed_om": 20, "full_load_hours": 1000, "lifetime": 20, "rate": 0.05}
FUEL = {"fuel_price": 20, "efficiency": 0.5, "carbon_price": 50, "emission_factor": 0.4}
TAX = {"tax_rate": 0.25, "depreciation": "macrs-5", "inflation": 0.02}
LATER = {"replacement_cost": 90, "replacement_interval": 8, "decommissioning": 60}


@pytest.mark.parametrize(
    "options",
    [
        {},
        FUEL | LATER | {"variable_om": 3, "degradation": 0.01, "construction_years": 3},
        TAX | {"investment_credit": 0.3, "production_credit": 10},
        TAX | FUEL | {"tax_losses": "carry_forward", "lifetime": 12.5},
        {"variable_om": {"by_year": {1: 5, 10: 9}}},
    ],
)
def test_the_parts_are_the_cash_flows_at_the_lcoe(options):
    plant = ROOF | options
    parts, lcoe = sweep.lcoe_breakdown(**plant), sweep.lcoe(**plant)
    assert parts.sum().item() == approx(lcoe, rel=1e-12)
    flows = sweep.cash_flows(**plant, price=lcoe).to_pandas()
    present = flows.mul(flows.discount_factor, axis=0).sum()
    assert parts.values == approx(-present[parts["item"].values].values / present.energy, abs=1e-8)


def test_grids_and_lazy_arrays_keep_their_shape():
    inputs = sweep.grid(capex=[600, 800], rate=[0.0, 0.05, 0.1])
    parts = sweep.lcoe_breakdown(**ROOF | dict(inputs))
    assert parts.dims == ("capex", "rate", "item")
    assert parts.sum("item").values == approx(sweep.lcoe(**ROOF | dict(inputs)).values)
    lazy = sweep.lcoe_breakdown(**ROOF | {"capex": da.from_array(np.array([600.0, 800]), 1)})
    assert lazy.chunks and lazy.values == approx(parts.sel(rate=0.05).values)


def test_failures_are_those_of_the_lcoe():
    assert sweep.lcoe_breakdown(**ROOF | {"capex": np.nan}).isnull().all()
    idle = sweep.lcoe_breakdown(**ROOF | {"full_load_hours": 0})
    assert idle.sum(skipna=False).item() == np.inf
    with pytest.raises(sweep.InputError, match="lifetime"):
        sweep.lcoe_breakdown(**ROOF | {"lifetime": -1})
