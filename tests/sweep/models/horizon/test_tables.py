"""The tables and outputs come from a system alone, whoever compiled it."""

from types import SimpleNamespace

import numpy as np
from pytest import approx

from sweep.errors import Faults
from sweep.models.horizon.outputs import choose_outputs
from sweep.models.horizon.tables import Tables
from sweep.scenarios.assembly import SystemBuilder
from sweep.scenarios.calendar import Periods, Steps
from sweep.scenarios.methods import Options, solve_batch
from sweep.scenarios.series import Series


def named_system():
    """Steps of 1 and 3 hours. A CHP turns gas at 10, and then 20, into 40 MW and 50 MW of heat."""
    hours = np.array([1.0, 3.0])
    periods = Periods(np.array([2030]), np.ones(1, int), np.ones(1))
    made = SystemBuilder(periods, Steps(np.zeros(2, int), hours, hours, hours))
    made.add("buses", node=["a"] * 3, carrier=["gas", "AC", "heat"], demand=[[0], [40], [50]])
    kinds = {"name": ["well 1", "chp 1"], "kind": ["generator", "converter"]}
    own = made.add("components", technology=["well", "chp"], node="a", **kinds)
    assets = made.add("assets", component=own, capital_cost=1.0)
    cost = Series.following(np.array([[10.0, 20.0]]), [0, 0], np.array([[1.0], [0.0]]))
    made.add("flows", component=own, asset=assets, cost=cost)
    made.add("ports", column=[0, 1, 1, 1], row=[0, 0, 1, 2], value=[[1], [-1], [0.4], [0.5]])
    return made.finish()


def test_names_carriers_and_a_year_of_four_hours():
    system = named_system()
    plan = solve_batch(system, np.arange(1), Options())
    tables = Tables("hourly", system, SimpleNamespace(most_steps=2, timed=False))
    found = tables.of(plan, np.arange(1), None)
    rows, prices, balance, hourly, _ = (table.to_pandas() for table in found.values())
    assert list(rows)[3:8] == ["technology", "name", "kind", "carrier", "input_carrier"]
    chp = rows.iloc[1]
    assert (chp["name"], chp.carrier, chp.input_carrier) == ("chp 1", "AC", "gas")
    assert [chp.generation, chp.consumption, chp.revenue] == approx([160, 400, 100])
    assert rows.added.tolist() == rows.built.tolist() == approx([100, 100])
    assert prices.mean_price[0] == approx((10 + 3 * 20 + 1) / 4)
    assert balance.carrier.tolist() == ["gas", "gas", "AC", "heat"]
    assert (balance.generation - balance.consumption).tolist() == approx([400, -400, 160, 200])
    assert hourly.power.tolist() == approx([100, -100, 40, 50] * 2)


def test_outputs_keep_carriers_apart_or_say_so():
    system = named_system()
    study = SimpleNamespace(
        alternatives=(), outputs=["chp_generation", "chp_built", "mean_cost"], time_limit=None
    )
    made, built, mean = choose_outputs(study, system, {}, Faults()).values()
    plan = solve_batch(system, np.arange(1), Options())
    assert [made.of(plan).item(), built.of(plan).item()] == approx([160, 100])
    assert not made.note and "adds up the MWh of AC, heat" in mean.note
