"""A hybrid plant's twenty years of hours, against one HiGHS LP for each year."""

import highspy
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import sweep
from benchmarks.hourly_studies import read_study
from benchmarks.processes import QUICK


def running_cost(study, site, age):
    """Return one year's cost from HiGHS.

    The blocks of columns are sun, wind, trade, charge, discharge and level.
    """
    solar, wind = study["technologies"].values()
    battery, contract = study["storage"]["battery"], study["contracts"]["cfd"]
    price, hours = site.price.to_numpy(), len(site)
    paid = (
        contract["share"] * (contract["price"] - price) * (price >= 0) * (age < contract["years"])
    )
    grid, power = study["markets"]["spot"]["capacity"], battery["capacity"]
    health = (1 - battery["degradation"]) ** (age % battery["lifetime"])
    sun = solar["capacity"] * (1 - solar["degradation"]) ** age * site.solar
    most = [sun, wind["capacity"] * site.wind, grid, power, power]
    most.append(power * battery["duration"] * health)

    one = sparse.identity(hours, format="csr")
    gain = one - one[np.roll(np.arange(hours), 1)]
    fed = [-battery["charge_efficiency"] * one, one / battery["discharge_efficiency"], gain]
    matrix = sparse.bmat([[one, one, one, -one, one, None], [None] * 3 + fed], format="csr")

    def joined(blocks):
        return np.concatenate([np.broadcast_to(block, hours) for block in blocks]).astype(float)

    highs = highspy.Highs()
    highs.silent()
    highs.addVars(6 * hours, joined([0, 0, -grid, 0, 0, 0]), joined(most))
    highs.changeColsCost(6 * hours, np.arange(6 * hours), joined([-paid, -paid, price, 0, 0, 0]))
    zero = np.zeros(2 * hours)
    highs.addRows(2 * hours, zero, zero, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
    highs.run()
    return highs.getObjectiveValue()


def test_hybrid(row, shared):
    """We also work out tax, the loan and the returns. The peer stops at each year's earnings."""
    study = read_study(shared / "cases" / "projects" / "hybrid.toml")
    ages = range(2 if QUICK else 20)
    study["years"]["last"] = study["years"]["first"] + ages[-1]

    def year_by_year():
        site = pd.read_csv(study["markets"]["spot"]["price"]["file"])
        return [-running_cost(study, site, age) for age in ages]

    job = "20 years of 8,760 hours with a contract, ageing, tax and a loan"
    made = row("hybrid plant", job, 10, 100)
    flows = made.ours(lambda: sweep.run(study)).to_pandas("cash_flows")
    expected = made.peer("one HiGHS LP for each year", year_by_year, rounds=1, warmup=0)
    earned = (flows.income + flows.purchases)[1 : len(ages) + 1]
    assert earned.tolist() == pytest.approx(expected, rel=1e-7)
