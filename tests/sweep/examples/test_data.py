import pytest

import sweep


def test_diw_marginal_costs_are_the_published_ones():
    plants = sweep.example_data("diw")
    cost = sweep.marginal_cost(**plants[["variable_om", "fuel_price", "efficiency"]])
    assert cost.round().tolist() == [32, 54, 37, 16, 0, 0]
    assert "DIW" in plants.attrs["source"]


def test_fraunhofer_waccs_are_the_published_ones():
    table = sweep.example_data("fraunhofer")
    terms = table[["debt_share", "debt_rate", "equity_rate"]]
    nominal = [3.8, 4.1, 4.1, 4.6, 6.9, 4.8, 7.7, 7.7, 7.3, 7.3]
    real = [1.8, 2.1, 2.1, 2.5, 4.8, 2.7, 5.6, 5.6, 5.2, 5.2]
    assert (100 * sweep.nominal_wacc(**terms)).tolist() == pytest.approx(nominal, abs=0.0501)
    found = 100 * sweep.wacc(**terms, inflation=table["inflation"])
    assert found.tolist() == pytest.approx(real, abs=0.05)
    assert "Fraunhofer" in table.attrs["source"]


def test_an_unknown_table_is_refused():
    with pytest.raises(sweep.InputError, match="Did you mean 'diw'"):
        sweep.example_data("DIW")
