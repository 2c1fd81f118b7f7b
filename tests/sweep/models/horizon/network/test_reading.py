"""Each form and version of a file, and what is refused in one."""

import pickle
import shutil
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sweep
from sweep.readers.pypsa.reading import read_networks
from tests.sweep.models.horizon.network.conftest import COST, SMALL, cost, notes, refusal, small
from tests.sweep.models.horizon.network.files import as_dataset, frames, write_netcdf

TINY = Path(__file__).parent / "tiny"
PERIODS = {
    "snapshots": {"period": [2030, 2040], "timestep": [0, 0]},
    "investment_periods": {"period": [2030, 2040], "objective": [1.0, 1.0], "years": [10, 10]},
}
LINK = {"bus0": "a", "bus1": "b", "p_nom": 5.0}


def turbine(**attributes):
    return small(generators={"turbine": attributes})


def test_netcdf_of_each_kind(study, tmp_path):
    data = as_dataset(SMALL)
    packed = {"dtype": "int16", "scale_factor": 0.5, "add_offset": 4.0, "_FillValue": -99}
    encoding = {"loads_t_p_set": packed | {"zlib": True}, "generators_p_nom_max": packed}
    data.to_netcdf(tmp_path / "packed.nc", engine="h5netcdf", encoding=encoding)
    data.to_netcdf(tmp_path / "classic.nc", engine="scipy")
    for name in ("packed.nc", "classic.nc"):
        assert cost(study(tmp_path / name)) == pytest.approx(COST)


def test_one_weighting_and_dates_as_the_index_of_an_early_file(study, tmp_path):
    data = as_dataset(SMALL | {"snapshots": {"weightings": [2.0, 2.0]}}, "0.17.1")
    data["snapshots"] = pd.to_datetime(["2013-01-01 00:00", "2013-01-01 02:00"])
    data.to_netcdf(tmp_path / "early.nc", engine="h5netcdf")
    result = sweep.run(study(tmp_path / "early.nc", detail="hourly"))
    assert result.to_pandas().total_cost.item() == pytest.approx(COST + 1100)
    prices = result.to_pandas("hourly_prices")
    assert (prices.year[0], str(prices.time[1])) == (2013, "2013-01-01 02:00:00")


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace(",", ";").replace(".", ",").replace("True", "TRUE").encode(),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: (
            "sep=,\n" + text.replace(",", " , ").replace("\n", ",\n") + ",,\n\n"
        ).encode(),
    ],
)
def test_a_folder_that_a_spreadsheet_saved(study, saved):
    keys = study()
    for path in keys["network"].glob("[!n]*.csv"):
        path.write_bytes(saved(path.read_text()))
    assert cost(keys) == pytest.approx(COST)


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
def test_a_series_whose_dimension_has_another_name(study, tmp_path, engine):
    data = as_dataset(SMALL).rename(generators_t_p_max_pu_i="Generator")
    data.to_netcdf(tmp_path / "n.nc", engine=engine)
    assert cost(study(tmp_path / "n.nc")) == pytest.approx(COST)


def test_a_public_network_whose_series_have_another_dimension(shared):
    path = shared / "data" / "networks" / "kr-before.nc"
    generators = read_networks(path)[0]["generators"]
    with xr.open_dataset(path, engine="h5netcdf") as data:
        names = generators.names[generators["p_max_pu"].rows]
        expected = data.generators_t_p_max_pu.sel(Generator=names).values.T
    assert len(names) and np.array_equal(generators["p_max_pu"].profiles, expected)


def test_a_network_that_is_open_in_xarray(study, tmp_path):
    path = write_netcdf(SMALL, tmp_path / "n.nc")
    with xr.open_dataset(path, engine="h5netcdf") as data:
        sweep.run(study(path)).write_network(tmp_path / "copy.nc")
        assert data.generators_p_nom.values[1] == 40
    assert cost(study(tmp_path / "copy.nc")) == pytest.approx(COST)


def test_the_hidden_files_of_macos_are_passed_over(study, tmp_path):
    keys = study(version="1.5.0")
    for name in ("._buses.csv", "._loads-p_set.csv"):
        (keys["network"] / name).write_bytes(b"\0\5\x16\7Mac OS X")
    result = sweep.run(keys)
    assert result.to_pandas().total_cost.item() == pytest.approx(COST)
    result.write_network(tmp_path / "copy")
    assert not list((tmp_path / "copy").glob(".*"))


def test_names_that_differ_by_white_space(study, tmp_path):
    turbine = SMALL["generators"]["turbine"] | {"bus": "a ", "marginal_cost": [1, 2]}
    network = small(
        buses={"a ": {"carrier": "AC"}},
        loads={"town ": {"bus": "a ", "p_set": [1, 2]}, " town": {"bus": "a ", "p_set": [3, 5]}},
        generators={" turbine": turbine},
    )
    expected = pytest.approx(COST + 80 + 4 * 1 + 7 * 2)
    result = sweep.run(study(network))
    assert result.to_pandas().total_cost.item() == expected
    assert cost(study(write_netcdf(network, tmp_path / "n.nc"))) == expected
    result.write_network(tmp_path / "copy")
    assert cost(study(tmp_path / "copy")) == expected


def test_a_column_that_is_out_of_place_or_misspelt(study):
    assert "meant to be fom_cost" in notes(study(turbine(**{"FOM cost": 1.0})))
    assert "must be spelt objective" in refusal(study(SMALL | {"snapshots": {"Objective": [2, 2]}}))
    keys = study()
    (keys["network"] / "loads-p_set.csv").write_text("town\n10\n30\n")
    assert "its first column must number the snapshots" in refusal(keys)


def test_a_table_that_is_cut_short_or_out_of_order(study):
    def saved(name, change):
        keys = study()
        path = keys["network"] / name
        path.write_text(change(path.read_text()))
        return keys

    fewer_cells = saved("generators.csv", lambda text: text[: text.rindex(",")])
    assert "generators.csv ends within line 3" in refusal(fewer_cells)
    assert "not end with a line break" in notes(saved("loads-p_set.csv", lambda text: text[:-3]))
    assert "has only a header" in notes(saved("loads.csv", lambda text: "name,bus\n"))
    assert "another order" in notes(saved("loads-p_set.csv", lambda _: ",town\n1,30\n0,10\n"))


def test_snapshots_keep_their_dates_through_a_spreadsheet(study):
    snapshots = {"snapshot": ["31.01.2013 00:00", "31.01.2013 01:00"]}
    (network,) = read_networks(study(SMALL | {"snapshots": snapshots})["network"])
    assert str(network.calendar.times[1]).startswith("2013-01-31T01:00")


def test_a_folder_is_hashed_with_each_of_its_tables(study, tmp_path):
    keys = study()
    assert sweep.run(keys, tmp_path / "out").complete
    (keys["network"] / "loads-p_set.csv").write_text(",town\n0,10\n1,31\n")
    with pytest.raises(sweep.InputError, match="network0 has changed"):
        sweep.run(keys, tmp_path / "out")


class Held:
    """The public tables of a pypsa.Network. benchmarks/test_networks.py tries a real one."""

    class Part(dict):
        pass

    def __init__(self, network):
        static, series = frames(network)
        self.snapshot_weightings = pd.DataFrame(network["snapshots"])
        self.snapshots, self.buses = self.snapshot_weightings.index, static["buses"]
        self.investment_period_weightings = pd.DataFrame(columns=["objective", "years"])
        self.all_components, self.components = set(static), {}
        for kind, table in static.items():
            part = self.components[kind] = self.Part(list_name=kind)
            part.static, part.defaults = table, pd.DataFrame({"default": {}})
            part.dynamic = {key: own for (owner, key), own in series.items() if owner == kind}


def test_a_network_in_memory_is_copied_and_hashed(study, tmp_path):
    held = Held(SMALL)
    first = sweep.Study(**study(held))
    held.components["loads"].dynamic["p_set"].iloc[1, 0] = 31.0
    assert sweep.run(first, tmp_path / "out").to_pandas().total_cost.item() == pytest.approx(COST)
    assert cost(study(held)) == pytest.approx(COST + 50)
    with pytest.raises(sweep.InputError, match="another study"):
        sweep.run(study(held), tmp_path / "out")
    assert pickle.dumps(sweep.api.study.prepared(first)[0])  # as for a cluster


def test_each_scenario_is_a_network_with_its_weight(study, tmp_path):
    data = as_dataset(SMALL).assign(scenario_weight=("scenario", [0.25, 0.75]))
    data["scenario"] = np.array(["low", "high"], object)
    data["generators_marginal_cost"] = (("scenario", "generators_i"), [[0, 40], [0, 60]])
    dims = ("snapshots", "scenario", "loads_t_p_set_i")
    data["loads_t_p_set"] = (dims, [[[1], [2]], [[3], [4]]])
    data.to_netcdf(path := tmp_path / "n.nc", engine="h5netcdf")
    _, high = read_networks(path)
    assert (high.scenario, high.weight) == ("high", 0.75)
    assert high["generators"]["marginal_cost"].static.tolist() == [0, 60]
    assert high["loads"]["p_set"].profiles.tolist() == [[2, 4]]
    assert sweep.Study(**study(path)).cases == 2


@pytest.mark.parametrize(
    "key, network",
    [
        ("marginal_cost_quadratic", turbine(marginal_cost_quadratic=[0, 0.1])),
        ("gaps", turbine(marginal_cost=[50, 50], p_max_pu=[1, np.nan])),
        ("delay", small(buses={"b": {"carrier": "AC"}}, links={"pipe": LINK | {"delay": 2}})),
        ("sign", small(buses={"b": {"carrier": "AC"}}, links={"pipe": LINK | {"sign": -1}})),
        ("co2_atmosphere", small(global_constraints={"air": {"type": "co2_atmosphere"}})),
    ],
)
def test_what_is_not_modelled_is_refused_until_it_is_relaxed(study, key, network):
    assert f'add relax = ["{key}"]' in refusal(study(network))
    result = sweep.run(study(network, relax=[key]))
    assert result.to_pandas().total_cost.item() == pytest.approx(COST)
    assert any(f"As relax has {key!r}" in note for note in result.notes)


@pytest.mark.parametrize(
    "key, network",
    [
        ("committable", turbine(committable=True, stand_by_cost=7.0)),
        ("p_nom_mod", small(generators={"mill": {"p_nom_mod": 5.0}})),
    ],
)
def test_whole_units_can_be_relaxed(study, key, network):
    assert cost(study(network)) > COST + 1
    result = sweep.run(study(network, relax=[key]))
    assert result.to_pandas().total_cost.item() == pytest.approx(COST)
    assert any(f"As relax has {key!r}" in note for note in result.notes)


def test_a_gap_in_a_cost_is_free_unless_the_static_cost_says_otherwise(study):
    keys = study(turbine(marginal_cost=[np.nan, 50]))
    assert cost(keys) == pytest.approx(COST - 4 * 50) and "those cost nothing" in notes(keys)
    keys = study()
    (keys["network"] / "generators-marginal_cost.csv").write_text(",turbine\n0,\n1,50\n")
    assert 'add relax = ["gaps"]' in refusal(keys)


def test_what_has_no_effect_is_not_refused(study):
    idle = {"bus": "a", "active": False, "committable": True}
    unused = {"p_nom_mod": 5.0, "start_up_cost": 9.0, "country": "XY", "marginal_cost_quadratic": 0}
    keys = study(small(generators={"turbine": unused, "idle": idle}), relax=["comittable"])
    assert cost(keys) == pytest.approx(COST)
    assert "'idle' are never active" in notes(keys) and "nothing of that name" in notes(keys)


def test_what_a_later_release_added_is_refused_if_it_has_a_value(study):
    network = turbine(movable=True, cycles_max=np.nan, wear=[1, 2]) | {"pumps": {"p": {"x": 1}}}
    message = refusal(study(network, "1.5.0"))
    assert "generators.movable is unknown" in message and "cycles_max" not in message
    assert 'relax = ["movable", "wear", "pumps"]' in message
    keys = study(network, "1.5.0", relax=["movable", "wear", "pumps"])
    assert cost(keys) == cost(study(network)) == pytest.approx(COST)
    assert cost(study(network, "1.4.0")) == pytest.approx(COST)  # there, they are the author's own
    assert "read by the rules of 1.4.0" in notes(study(SMALL, "1.5.0"))
    assert "by the rules of" not in notes(study(SMALL, "1.4.0"))


def test_changed_defaults_are_told(study):
    pinned = small(generators={"mill": {"p_set": 0.0}})
    assert cost(study(pinned, "0.25.0")) == pytest.approx(40 * 50 + 80)
    assert "0 was its default" in notes(study(pinned, "0.25.0"))
    assert cost(study(pinned, "0.25.0", relax=["p_set"])) == pytest.approx(COST)
    stored = small(stores={"tank": {"bus": "a", "e_nom": 1.0}}) | PERIODS
    assert "no e_cyclic_per_period" in notes(study(stored, "0.25.0"))
    assert "e_cyclic_per_period" not in notes(study(stored))


@pytest.mark.parametrize(
    "network, message",
    [
        (turbine(bus="A"), "'turbine' have a bus that the network lacks, such as 'A'. Did you"),
        (turbine(p_nom="many"), "generators.csv, line 3: 'p_nom' is 'many'"),
        (turbine(p_nom=-1.0), "p_nom below 0"),
        (turbine(marginal_cost=np.inf), "an infinite marginal_cost"),
        (turbine(efficiency=0.0), "an efficiency of 0"),
        (turbine(overnight_cost=9.0), "needs a discount_rate"),
        (small(loads={"town": {"p_set": [1, 2, 3]}}), "has 3 rows, but there are 2 snapshots"),
        (small(snapshots={"stores": [1, -1]}), "stores must hold 2 finite numbers"),
        (SMALL | {"snapshots": {"period": [2040, 2030]}}, "in rising order"),
        (SMALL | {"generators": {}}, "nothing to plan"),
        (small(lines={"l": {"bus0": "a", "bus1": "a", "type": "wire"}}), "neither standard nor"),
        (small(global_constraints={"c": {"sense": "<"}}), "a sense other than"),
        (small(global_constraints={"c": {"carrier_attribute": "so2"}}), "carriers lack"),
    ],
)
def test_a_faulty_network(study, network, message):
    assert message in refusal(study(network))


def test_a_foreign_file(study, tmp_path):
    (tmp_path / "text.nc").write_text("name,bus\n")
    as_dataset({"loads": SMALL["loads"]}).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    (tmp_path / "empty").mkdir()
    assert "text.nc is not a NetCDF file" in refusal(study(tmp_path / "text.nc"))
    assert "other.nc is not a PyPSA network" in refusal(study(tmp_path / "other.nc"))
    assert "it has no buses.csv" in refusal(study(tmp_path / "empty"))
    assert "no such file" in refusal(study(tmp_path / "none.nc"))
    assert "must be the name of a NetCDF file" in refusal(study(5))


@pytest.mark.parametrize("share", [0.001, 0.3, 0.99])
def test_a_file_that_is_cut_short(study, tmp_path, share):
    data = (TINY / "kvl.nc").read_bytes()
    (tmp_path / "cut.nc").write_bytes(data[: int(share * len(data))])
    assert "cut.nc cannot be read, and may be damaged" in refusal(study(tmp_path / "cut.nc"))


@pytest.mark.parametrize("byte", [b"\0", b"\xff"])
def test_a_file_whose_names_are_overwritten_does_not_hang(study, tmp_path, byte):
    data = bytearray((TINY / "kvl.nc").read_bytes())
    at = data.index(b"GCOL") + 16
    data[at : at + 512] = byte * 512
    (tmp_path / "holed.nc").write_bytes(data)
    assert "may be damaged" in refusal(study(tmp_path / "holed.nc"))
    with pytest.raises(sweep.InputError, match="its names are lost"):
        sweep.read_series(tmp_path / "holed.nc")


@pytest.mark.parametrize("key", ["risk_preference", "generators_piecewise_marginal_cost"])
def test_an_unknown_risk_preference_and_piecewise_costs_are_refused(study, tmp_path, key):
    data = as_dataset(SMALL, "1.3.0")
    if key == "risk_preference":
        data.attrs["network_risk_preference"] = "averse"
    else:
        data[f"{key}_i"] = (f"{key}_i", [0, 1])
    data.to_netcdf(path := tmp_path / "n.nc", engine="h5netcdf")
    assert f'add relax = ["{key}"]' in refusal(study(path))
    assert f"As relax has {key!r}" in notes(study(path, relax=[key]))


def test_a_name_that_is_longer_than_its_file(study, tmp_path):
    path = write_netcdf(SMALL, tmp_path / "n.nc")
    with h5py.File(path) as file:
        at = file["buses_i"].id.get_offset()
    with path.open("r+b") as file:
        file.seek(at)
        file.write(b"\xff\xff\xff\x01")
    assert "the names in buses_i are garbled" in refusal(study(path))


def test_a_file_cannot_point_at_another_or_run_its_metadata(study, tmp_path):
    path = write_netcdf(SMALL, tmp_path / "n.nc")
    code = f"__import__('os').mkdir({str(tmp_path / 'ran')!r})"
    with h5py.File(path, "a") as file:
        file.attrs.update(meta=code, crs=code, network_name=code, network_optimize=code)
    assert cost(study(path)) == pytest.approx(COST) and not (tmp_path / "ran").exists()
    shutil.copy(path, tmp_path / "other.nc")
    with h5py.File(path, "a") as file:
        file["generators_fom_cost"] = h5py.ExternalLink("other.nc", "generators_p_nom")
    assert "not an array that the file itself holds" in refusal(study(path))
