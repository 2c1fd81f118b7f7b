"""Committable and modular components. test_random_networks.py compares their optima to PyPSA's."""

from concurrent.futures import ThreadPoolExecutor

import highspy
import pytest

import sweep
from sweep.api.study import prepared
from sweep.scenarios import watch
from sweep.scenarios.highs import new_highs
from sweep.scenarios.integers import MixedInteger
from tests.sweep.models.horizon.network.conftest import cost, refusal, small
from tests.sweep.models.horizon.network.random_networks import random_network

UNIT = {"committable": True, "p_min_pu": 0.2, "start_up_cost": 9.0, "up_time_before": 0}
WHOLE = small(generators={"turbine": UNIT, "mill": {"p_nom_mod": 5.0}})


@pytest.mark.parametrize("mode, expected", [(None, 1_126_292.6), ("linear", 1_118_067.378)])
def test_the_optimum_is_that_of_pypsa_1_2_4(shared, study, mode, expected):
    network = shared / "faults" / "networks" / "uc.nc"
    assert cost(study(network, unit_commitment=mode)) == pytest.approx(expected, rel=1e-9)


def test_an_mps_file_has_the_integers(study, tmp_path):
    # Two modules of wind give 2 and 10 MW, beside the turbine's least 8 and then 20.
    expected = 200 + 80 + 28 * 50 + 9
    assert cost(study(WHOLE)) == pytest.approx(expected)
    sweep.Study(**study(WHOLE)).write_mps(tmp_path / "case.mps")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "case.mps"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(expected)


def test_a_milp_is_solved_after_other_code_gave_highs_more_threads(study):
    job = prepared(sweep.Study(**study(WHOLE)))[0]

    def solve():
        other = new_highs({"threads": 2})
        other.addVariable(lb=0, obj=1)
        other.run()
        return MixedInteger(1e-9)(job.model.system(job.one_case(0))).total_cost

    with ThreadPoolExecutor(1) as pool:  # HiGHS keeps its threads for each calling thread.
        assert pool.submit(solve).result() == pytest.approx(cost(study(WHOLE)))


def test_a_milp_shows_its_progress_and_stops_when_its_run_ends(study):
    job = prepared(sweep.Study(**study(random_network(1007, "1.4.0")[0], "1.4.0")))[0]
    shown = []
    ending = watch.Watch(ended=lambda: bool(shown), show=shown.append)
    with watch.watching(ending), pytest.raises(watch.Abandoned):
        MixedInteger(1e-9)(job.model.system(job.one_case(0)))
    assert len(shown) == 1 and shown[0].startswith("HiGHS, node")


def test_rolling_dispatch_hands_a_start_on_to_the_next_window(study):
    stays_on = small(
        generators={"turbine": UNIT | {"min_up_time": 2}, "mill": {"p_nom_min": 12.0}},
        loads={"town": {"p_set": [10, 9]}},
    )
    # The turbine is needed in the first hour alone, but gives its least 8 MW in both.
    keys = study(stays_on, dispatch={"look_ahead": 1})
    assert cost(keys) == pytest.approx(240 + 80 + 16 * 50 + 9)


def test_what_pypsa_cannot_commit_is_refused(study):
    modular = small(generators={"turbine": UNIT | {"p_nom_mod": 10.0}})
    assert "cannot switch in part" in refusal(study(modular, unit_commitment="linear"))
    uneven = small(generators={"turbine": UNIT | {"p_nom_mod": 15.0}})
    assert "no multiple of their p_nom_mod" in refusal(study(uneven))


def test_a_reason_names_the_least_time_and_a_phase_shift(study):
    stays_off = UNIT | {"min_down_time": 3, "down_time_before": 1}
    stopped = small(generators={"turbine": stays_off})
    ends = {"bus0": "a", "bus1": "b", "x": 0.1, "s_nom": 10.0}
    shifted = small(buses={"b": {}}, transformers={"T": ends | {"phase_shift": 90.0}, "U": ends})
    for network, cause in ((stopped, "min_down_time of"), (shifted, "the phase_shift of line 'T'")):
        assert cause in sweep.run(study(network, "1.4.0")).to_pandas().reason.item()
