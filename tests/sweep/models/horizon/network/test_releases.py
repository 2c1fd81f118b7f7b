"""A network is solved by the rules of the PyPSA release that wrote it."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import sweep
from tests.sweep.models.horizon.network.conftest import COST, cost, notes, refusal, small

FILES = Path(__file__).parent / "pypsa_1_4"  # synthetic networks that PyPSA 1.4.0 wrote

# A cheap plant at "a" serves 30 MW at "b" over a line and a transformer of equal reactance, or else
# a dear plant does. The transformer takes only 5 MW. One degree drives 10 MW through either branch.
REACTANCE = np.pi / 180 / 10
LOOP = {
    "snapshots": {"objective": [1.0]},
    "buses": {"a": {"v_nom": 1.0}, "b": {"v_nom": 1.0}},
    "loads": {"town": {"bus": "b", "p_set": 30.0}},
    "generators": {
        "cheap": {"bus": "a", "p_nom": 99.0},
        "dear": {"bus": "b", "p_nom": 99.0, "marginal_cost": 1.0},
    },
}


def loop(line=(), **transformer):
    ends = {"bus0": "a", "bus1": "b"}
    return LOOP | {
        "lines": {"wire": ends | {"s_nom": 99.0, "x": REACTANCE, **dict(line)}},
        "transformers": {"pst": ends | {"s_nom": 5.0, "x": 5 * REACTANCE, **transformer}},
    }


def objective(keys):
    case = sweep.run(keys).to_pandas().iloc[0]
    return case.total_cost - case.existing_cost


def relabelled(name, release, folder):
    data = xr.load_dataset(FILES / name, engine="h5netcdf")
    path = folder / f"{release}.nc"
    data.assign_attrs(network_pypsa_version=release).to_netcdf(path, engine="h5netcdf")
    return path


@pytest.mark.parametrize(
    "name, expected",  # the objective of PyPSA 1.4.0
    [
        ("pst_series.nc", 37_848.894),
        ("cost_limit.nc", 33_493.591),
        ("ramp_off_before.nc", 36_726.787),
        ("tech_limit.nc", 37_828.020),
        ("max_growth.nc", 104_024.059),
        ("pst_fixed.nc", 39_705.056),
        ("pst_free.nc", 17_600),
        ("v_ang.nc", 42_962.934),
        ("plain_solved.nc", 34_217.442),
    ],
)
def test_the_optimum_is_that_of_the_newest_release(study, name, expected):
    keys = study(FILES / name, detail="hourly")
    assert objective(keys) == pytest.approx(expected, abs=1e-3)
    assert "wrote the network" not in notes(keys)


@pytest.mark.parametrize(
    "name, last_old, first_new, note",
    [
        ("pst_series.nc", "1.2.4", "1.3.0", "From 1.3 on it moves the flows"),
        ("cost_limit.nc", "1.2.4", "1.3.0", "not their overnight_cost"),
        ("tech_limit.nc", "1.2.4", "1.3.0", "passes over before 1.3"),
        ("v_ang.nc", "1.3.0", "1.4.0", "From 1.4 on v_ang_max holds"),
        ("max_growth.nc", "1.3.0", "1.4.0", "in each later period too"),
        ("ramp_off_before.nc", "1.3.0", "1.4.0", "cannot run in the first snapshot"),
    ],
)
def test_an_earlier_release_keeps_its_rule_with_a_note(
    study, tmp_path, name, last_old, first_new, note
):
    newest = pytest.approx(objective(study(FILES / name)))
    old = study(relabelled(name, last_old, tmp_path))
    assert objective(old) != newest and note in notes(old)
    assert objective(study(relabelled(name, first_new, tmp_path))) == newest
    unnamed = study(relabelled(name, "", tmp_path))
    assert objective(unnamed) == newest and "names no release" in notes(unnamed)


def test_no_ramp_starts_from_zero_before_pypsa_had_p_init(study, tmp_path):
    path = relabelled("ramp_off_before.nc", "0.26.2", tmp_path)
    assert objective(study(path)) == pytest.approx(36_726.787, abs=1e-3)


@pytest.mark.parametrize(
    "network, expected",
    [
        (loop(), 20),
        (loop(phase_shift=1.0), 10),  # the line takes 10 MW more than the transformer
        (loop(phase_shift=[1.0]), 10),
        (loop(phase_shift=-0.5), 25),
        (loop(phase_shift=-0.5, phase_shift_max=1.5), 5),  # a range replaces the set shift
        (loop(phase_shift_min=-np.inf, phase_shift_max=np.inf), 0),
        (loop(phase_shift=1.0, phase_shift_min=2.0), 10),
        (loop({"v_ang_max": 0.25}), 25),
        (loop({"v_ang_max": 0.25, "carrier": "cable"}), 20),
        (loop({"v_ang_min": -0.01}), 20),
        (loop(phase_shift=1.0, v_ang_max=1.25), 15),  # the shift is part of the angle
        (loop(phase_shift_max=9.0, v_ang_max=1.25), 12.5),
    ],
)
def test_shifts_and_angles_by_hand(study, network, expected):
    assert cost(study(network, "1.4.0")) == pytest.approx(expected, abs=1e-7)


def test_a_shift_is_no_power_in_the_results(study):
    result = sweep.run(study(loop(phase_shift=1.0, v_ang_max=9.0), "1.4.0", detail="hourly"))
    assert result.to_pandas("plan").transmitted.tolist() == pytest.approx([0, 0, 15, 5])
    assert result.to_pandas("hourly_dispatch").power.tolist() == pytest.approx([20, 10, 15, 5])


@pytest.mark.parametrize("shift", [50.0, -50.0])
def test_a_shift_that_no_flows_can_follow_is_named(study, shift):
    reason = sweep.run(study(loop(phase_shift=shift), "1.4.0")).to_pandas().reason.item()
    assert "'pst'" in reason and "Kirchhoff's voltage law" in reason


def test_a_type_replaces_the_static_shift_but_not_a_series(study):
    types = {"transformer_types": {"mine": {"s_nom": 5.0, "vsc": 500 * REACTANCE}}}
    types["transformer_types"]["mine"]["phase_shift"] = 1.0
    typed = study(loop(type="mine", phase_shift=-0.5) | types, "1.4.0")
    assert cost(typed) == pytest.approx(10) and "the angle of their type" in notes(typed)
    assert cost(study(loop(type="mine", phase_shift=[-0.5]) | types, "1.4.0")) == pytest.approx(25)


@pytest.mark.parametrize(
    "key, value", [("phase_shift", 1.0), ("phase_shift_max", 1.0), ("v_ang_max", 0.1)]
)
def test_a_study_may_relax_shifts_and_angles(study, key, value):
    keys = study(loop(**{key: value}), "1.4.0", relax=[key])
    assert cost(keys) == pytest.approx(20) and f"As relax has {key!r}" in notes(keys)


def test_limits_on_angles_that_do_not_hold_are_told(study):
    assert "v_ang_min of lines 'wire' has no" in notes(study(loop({"v_ang_min": -1.0}), "1.4.0"))
    cable = loop({"v_ang_max": 1.0, "carrier": "cable"})
    assert 'only for lines with the carrier "AC"' in notes(study(cable, "1.4.0"))
    assert "a v_ang_max below 0" in refusal(study(loop(v_ang_max=-1.0), "1.4.0"))


@pytest.mark.parametrize("release", ["1.4.0", "1.5.0"])
def test_results_are_never_inputs(study, release):
    results = {"phase_shift_opt": [7.0], "capital_cost_piecewise_opt": 3.0, "mu_upper": [1.0]}
    network = loop(phase_shift=1.0, **results)
    solved = {"maintenance": [1.0], "maintenance_start": [1.0], "marginal_cost_piecewise": [1.0]}
    network["generators"] = {name: each | solved for name, each in LOOP["generators"].items()}
    assert cost(study(network, release)) == pytest.approx(10)


@pytest.mark.parametrize("name", ["piecewise.nc", "piecewise_csv"])
def test_piecewise_curves_are_refused_by_name(study, name):
    key = "generators_piecewise_marginal_cost"
    message = refusal(study(FILES / name))
    assert "generators have piecewise curves of marginal_cost" in message
    assert f'add relax = ["{key}"]' in message
    assert f"As relax has {key!r}" in notes(study(FILES / name, relax=[key]))


@pytest.mark.parametrize("key, value", [("maintainable", True), ("fom_cost", [1.0, 2.0])])
def test_maintenance_and_a_series_of_a_static_attribute_are_refused(study, key, value):
    network = small(generators={"turbine": {key: value}})
    assert f'add relax = ["{key}"]' in refusal(study(network, "1.3.0"))
    assert cost(study(network, "1.3.0", relax=[key])) == pytest.approx(COST)
    assert cost(study(network, "1.2.4")) == pytest.approx(COST)  # there, it is the author's own


def test_each_carrier_keeps_to_its_own_growth_limit(study):
    limits = {"wind": {"max_growth": 9.0}, "gas": {"max_growth": 1.0}}
    network = small(snapshots={"period": [2030, 2030]}, carriers=limits)
    keys = study(network, "1.4.0")
    assert cost(keys) == pytest.approx(COST + 3 * 55) and "its own max_growth" in notes(keys)


def test_a_unit_of_a_later_period_does_not_ramp_from_p_init(study):
    late = {"bus": "a", "build_year": 2031, "p_nom_extendable": True, "capital_cost": 999.0}
    late |= {"p_init": 5.0, "ramp_limit_down": 0.1}
    network = small(snapshots={"period": [2030, 2031]}, generators={"late": late})
    result = sweep.run(study(network, "1.4.0", outputs=["late_built"]))
    assert result.to_pandas().late_built.item() == 0
    assert any("their p_init has no effect" in note for note in result.notes)
