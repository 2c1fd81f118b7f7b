"""Systems with a battery and a seasonal store, on public data, are solved without HiGHS."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import sweep
from sweep.scenarios.calendar import Steps
from sweep.scenarios.interior.method import Interior
from sweep.scenarios.interior.run import End
from sweep.scenarios.solution import Status
from sweep.scenarios.whole import WholeLP

STUDIES = Path(__file__).parents[2] / "studies" / "clean"
# From an LP written apart; the last from aggregation in runs, finished by the simplex method.
COSTS = {"year": 36519215975, "pair": 53469448653.3, "ring": 98154007900.7, "decades": 482984173216}


@pytest.fixture(autouse=True)
def without_highs(shared, monkeypatch):
    monkeypatch.setattr(WholeLP, "__call__", lambda *_: pytest.fail("it took the whole LP"))


@pytest.mark.parametrize("name", COSTS)
def test_it_proves_the_expected_cost(name):
    result = sweep.run(STUDIES / f"clean_{name}.toml")
    case, plan = result.to_pandas().iloc[0], result.to_pandas("plan")
    assert case.status == "ok" and case.total_cost == pytest.approx(COSTS[name], rel=1e-8)
    assert not plan.built.between(0, 1e-2, inclusive="neither").any()


@pytest.mark.parametrize("first, stride", [(5, 13), (2, 11), (7, 17), (1, 13), (0, 17), (1, 17)])
def test_a_network_whose_capacities_have_far_to_go_at_almost_no_gain(shared, first, stride):
    """Some steps of a year. Rounding must not hold them back, or no bound is found."""
    job = sweep.Study(model="horizon", network=shared / "data/networks/earth-11-year.nc")._job
    system = job.model.system(job.one_case(0))
    system = system.take(step=np.arange(first, len(system.steps), stride))
    own = system.steps
    steps = Steps(own.period, stride * own.weight, stride * own.duration, stride * own.counted)
    plan = (method := Interior())(replace(system, steps=steps))
    assert plan.status == Status.OK and plan.gap <= 1e-8
    assert method.solver.ends == [End.PROVEN]


def test_an_ensemble_is_the_same_on_any_number_of_workers(tmp_path):
    text = (
        (STUDIES / "clean_ensemble.toml")
        .read_text()
        .replace("../../../..", str(STUDIES.parents[3]))
    )
    study = tmp_path / "study.toml"
    study.write_text(text.replace("= 256", "= 20").replace("2011-12-31", "2011-01-31"))
    one, two = (sweep.run(study, workers=workers).to_pandas() for workers in (1, 2))
    assert (one.status == "ok").all() and np.array_equal(one.total_cost, two.total_cost)
