"""Varying a network, and what comes back. The costs are worked out by hand."""

import re

import highspy
import numpy as np
import pytest
import xarray as xr
from typer.testing import CliRunner

import sweep
from sweep.cli import app
from tests.sweep.models.horizon.network.conftest import COST, SMALL, cost, notes, refusal, small
from tests.sweep.models.horizon.network.files import as_dataset, write_netcdf

CO2 = {"co2": {"sense": "<=", "constant": 100.0}}
MILL = SMALL["generators"]["mill"]
TWO_BUSES = small(
    buses={"b": {"carrier": "AC"}},
    generators={"far mill": MILL | {"bus": "b", "p_nom_max": 4.0}},
    lines={"wire": {"bus0": "a", "bus1": "b", "s_nom": 100.0, "x": 1.0}},
)


@pytest.mark.parametrize(
    "carrier, key, values, costs",
    [
        ("wind", "capex_scale", [0.5, 4], [COST - 120, 2080]),
        ("gas", "capex_scale", [0, 2], [COST - 80, COST + 80]),
        ("gas", "marginal_cost_scale", [1, 2], [COST, COST + 1100]),
        ("wind", "availability_scale", [0.5, 1], [COST + 9 * 50, COST]),
        ("wind", "max_capacity_scale", [0, 0.5], [2080, 2080 - 6 * 55]),
    ],
)
def test_a_scale_by_carrier(study, carrier, key, values, costs):
    cases = sweep.run(study(technologies={carrier: {key: values}})).to_pandas()
    assert cases[f"{carrier}_{key}"].tolist() == values
    assert cases.total_cost.tolist() == pytest.approx(costs)


def test_a_bus_overrides_its_carrier_and_results_keep_names(study):
    keys = study(
        TWO_BUSES,
        technologies={"wind": {"max_capacity_scale": 0.5}},
        nodes={"b": {"technologies": {"wind": {"max_capacity_scale": [1, 2]}}}},
        outputs=["wind_built", "gas_generation", "emissions"],
    )
    result = sweep.run(keys)
    cases, plan = result.to_pandas(), result.to_pandas("plan", where={"case": 1})
    assert cases.b_wind_max_capacity_scale.tolist() == [1, 2]
    assert cases.wind_built.tolist() == pytest.approx([10, 14])
    assert cases.gas_generation.tolist() == pytest.approx([25, 19])
    assert cases.emissions.tolist() == pytest.approx([10, 7.6])
    assert plan[["node", "technology", "name"]].to_numpy().tolist() == [
        ["a", "wind", "mill"],
        ["a", "gas", "turbine"],
        ["b", "wind", "far mill"],
        ["a", "AC", "wire"],
    ]


def test_demand_and_a_constraint_are_varied_in_a_large_batch(study):
    network = small(
        generators={"mill": {"capital_cost": 90.0, "p_nom_max": 99.0}}, global_constraints=CO2
    )
    bounds = np.linspace(6, 15, 40)
    keys = study(network, inputs={"demand_scale": [1, 1.01]}, limits={"co2": {"bound": bounds}})
    cases = sweep.run(keys).to_pandas()
    assert cases.emissions.to_numpy() == pytest.approx(cases.co2_bound)
    wind = (40 * cases.demand_scale - cases.co2_bound / 0.4) / 1.5
    assert cases.total_cost.to_numpy() == pytest.approx(80 + 90 * wind + 50 * cases.co2_bound / 0.4)
    assert cases.co2_price.to_numpy() == pytest.approx((90 / 1.5 - 50) / 0.4)


def test_a_capacity_limit_that_pypsa_passes_over_holds_only_if_the_study_asks(study):
    limit = {"type": "tech_capacity_expansion_limit", "carrier_attribute": "wind", "sense": "<="}
    network = small(global_constraints={"few": limit | {"constant": 6.0}})
    assert cost(study(network)) == pytest.approx(COST)
    assert "unless [limits.few] gives its bound" in notes(study(network))
    assert cost(study(network, limits={"few": {"bound": 6}})) == pytest.approx(2080 - 6 * 55)


@pytest.mark.parametrize(
    "keys, message",
    [
        ({"technologies": {"wnd": {"capex_scale": 2}}}, "names no carrier of the network's comp"),
        ({"technologies": {"wind": {"marginal_cost_scale": 2}}}, "scales nothing: none of its"),
        ({"technologies": {"gas": {"max_capacity_scale": 2}}}, "scales nothing: none of its"),
        ({"nodes": {"c": {"demand_scale": 2}}}, "nodes.c names no bus"),
        ({"nodes": {"b": {"demand_scale": 2}}}, "there is no load"),
        ({"nodes": {"b": {"technologies": {"gas": {"capex_scale": 2}}}}}, "gas is at 'a'"),
        ({"inputs": {"demand_scale": 2}, "nodes": {"a": {"demand_scale": 1}}}, "overridden"),
        ({"limits": {"co2": {"bound": 1}}}, "names no global constraint"),
        ({"years": {"first": 2030, "last": 2030}}, "years has no meaning with a network: the"),
        ({"inputs": {"rate": 0.05}}, "inputs.rate has no meaning with a network"),
        ({"technologies": {"wind": {"capex": 900}}}, "a network: use capex_scale"),
        ({"storage": {"battery": {}}}, "storage has no meaning with a network"),
        ({"technologies": {"wind": {"capex_scal": 2}}}, "Did you mean 'capex_scale'"),
    ],
)
def test_a_key_that_would_do_nothing(study, keys, message):
    assert message in refusal(study(TWO_BUSES, **keys))


def test_an_infeasible_case_names_the_networks_own_attributes(study):
    case = sweep.run(study(small(generators={"turbine": {"p_min_pu": 0.9}}))).to_pandas()
    assert case.reason.item() == "No plan can keep to p_min_pu of generator 'turbine'."


def test_check_shows_what_was_read(study, tmp_path):
    study(small(generators={"mill": {"country": "XY"}}, global_constraints=CO2))
    (tmp_path / "s.toml").write_text('model = "horizon"\nnetwork = "network0"\n')
    shown = CliRunner().invoke(app, ["check", str(tmp_path / "s.toml")]).output
    for line in (
        "buses 1, loads 1, generators 2, global_constraints 1",
        "wind (generators 1): capex_scale, availability_scale, max_capacity_scale",
        "co2 (primary_energy of co2_emissions): <= 100",
        "generators.country",
    ):
        assert line in shown


def test_names_stay_text(study, tmp_path):
    name, network = "=1+1 <script>alert(1)</script> $x^$ ä", small(buses={"b": {"carrier": "AC"}})
    network["generators"][name] = network["generators"].pop("mill") | {"carrier": name}
    wire = {"bus0": "a", "bus1": "b"}
    network |= {"lines": {"0": wire}, "links": {"0": wire}}
    checked = sweep.Study(**study(network, detail="hourly"))
    result = sweep.run(checked)
    assert name in result.to_pandas("plan")["name"].tolist()
    result.export(tmp_path / "plan.csv", "plan")
    assert f'"\'{name}"' in (tmp_path / "plan.csv").read_text("utf-8")
    result.report(tmp_path / "report.html")
    assert "<script>alert" not in (tmp_path / "report.html").read_text("utf-8")
    checked.write_mps(tmp_path / "lp.mps")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / "lp.mps"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(COST)
    assert len(set(highs.getLp().col_names_)) == highs.getNumCol() == 4 + 4 + 8


def test_a_report_sums_by_carrier_and_counts_a_store_as_built(study, tmp_path):
    tank = {"bus": "a", "carrier": "cavern", "e_nom_extendable": True, "capital_cost": 99.0}
    network = TWO_BUSES | {"stores": {"tank": tank | {"e_nom_min": 3.0}}}
    keys = study(network, inputs={"demand_scale": np.linspace(1, 1.1, 7)})
    sweep.run(keys).report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "builds 16 MW of wind and 3 MWh of cavern, and no new gas or AC." in page
    assert (
        re.search(r"(100% build|Every plan builds[^.]*) cavern", page) and "cavern (MW)" not in page
    )


def test_capacities_are_written_into_a_copy(study, tmp_path):
    tank = {"bus": "a", "e_nom_extendable": True, "e_nom_min": 3.0, "capital_cost": 1.0}
    idle = {"bus": "a", "active": False}
    network = small(stores={"mill": tank}, generators={"idle": idle, "turbine": {"p": [1, 2]}})
    data = as_dataset(network).assign_attrs(network__objective=5.0, meta='{"by": "me"}')
    data.to_netcdf(path := tmp_path / "n.nc", engine="h5netcdf")
    before = path.read_bytes()
    keys = study(path, technologies={"wind": {"max_capacity_scale": [1, 0.5]}})
    sweep.run(keys, tmp_path / "out")
    words = ["network", str(tmp_path / "out"), str(tmp_path / "copy.nc"), "--case", "1"]
    assert CliRunner().invoke(app, words).exit_code == 0
    copy = xr.load_dataset(tmp_path / "copy.nc", engine="h5netcdf")
    assert copy.generators_p_nom_opt.values == pytest.approx([6, 40, 0])
    assert copy.stores_e_nom_opt.values == pytest.approx([3])
    added = ["generators_p_nom_opt", "stores_e_nom_opt"]
    assert copy.drop_vars(added).equals(data.drop_vars(["generators_t_p", "generators_t_p_i"]))
    assert copy.attrs["meta"] == '{"by": "me"}' and "network__objective" not in copy.attrs
    assert path.read_bytes() == before


def test_a_folder_is_copied_as_a_folder(study, tmp_path):
    result = sweep.run(study())
    result.write_network(tmp_path / "copy")
    assert (tmp_path / "copy/generators.csv").read_text().splitlines()[1].endswith(",12.0")
    assert cost(study(tmp_path / "copy")) == pytest.approx(COST)
    with pytest.raises(sweep.InputError, match="it exists"):
        result.write_network(tmp_path / "copy", overwrite=True)


def test_only_the_network_that_was_run_is_copied(study, tmp_path):
    path = write_netcdf(SMALL, tmp_path / "n.nc")
    result = sweep.run(study(path, inputs={"demand_scale": [1, 9]}))

    def fails(message, target="copy.nc", **keys):
        with pytest.raises(sweep.InputError, match=message):
            result.write_network(tmp_path / target, **keys)

    fails("would change the network itself", "n.nc", overwrite=True)
    fails("Case 1 has no plan", case=1)
    fails("must be from 0 to 1", case=2)
    fails(r"ends in \.nc", "copy")
    moved = path.rename(tmp_path / "moved.nc")
    fails("is not found")
    write_netcdf(TWO_BUSES, path)
    fails("its hash differs")
    result.write_network(tmp_path / "copy.nc", network=moved)
    assert cost(study(tmp_path / "copy.nc")) == pytest.approx(COST)


def test_each_scenario_copies_its_own_network(study, tmp_path):
    tight = write_netcdf(small(generators={"mill": {"p_nom_max": 5.0}}), tmp_path / "tight.nc")
    scenarios = {"base": {}, "tight": {"network": tight}}
    result = sweep.run(study(write_netcdf(SMALL, tmp_path / "n.nc"), scenarios=scenarios))
    assert list(result.to_pandas().total_cost) == pytest.approx([COST, 100 + 32.5 * 50 + 80])
    for case, size in enumerate((12, 5)):
        result.write_network(path := tmp_path / f"{case}.nc", case=case)
        copy = xr.load_dataset(path, engine="h5netcdf")
        assert [copy.generators_p_nom_max[0], copy.generators_p_nom_opt[0]] == [size, size]


def test_a_scale_that_is_drawn_each_year_differs_by_period(study):
    network = small(snapshots={"period": [2030, 2031]}, loads={"town": {"p_set": 10.0}})
    drawn = {"demand_scale": {"uniform": [1, 2], "each_year": True}}
    demand = sweep.run(study(network, samples=4, inputs=drawn)).to_pandas("prices").demand
    assert demand.between(10, 20).all() and demand.nunique() == 8


def test_advice_suits_a_network(study, monkeypatch):
    plant = {"bus0": "a", "bus1": "heat", "bus2": "co2", "p_nom": 9.0}
    network = small(
        buses={"heat": {"carrier": "heat"}, "co2": {"carrier": "co2"}},
        loads={"homes": {"bus": "heat", "p_set": 1.0}},
        links={"boiler": plant},
        stores={"air": {"bus": "co2", "e_nom_extendable": True, "capital_cost": 1.0}},
    )
    assert "add a converter" not in notes(study(network))
    monkeypatch.setattr("sweep.models.horizon.size.total_memory", lambda: 1)
    assert refusal(study()).endswith("longer step_hours, or a network with fewer buses.")


def test_a_report_calls_ac_electricity(study, tmp_path):
    network = small(buses={"h": {"carrier": "H2"}}, stores={"tank": {"bus": "h", "e_nom": 1.0}})
    sweep.run(study(network)).report(page := tmp_path / "report.html")
    assert "The AC electricity comes from" in page.read_text()
    assert "For AC." not in page.read_text()
