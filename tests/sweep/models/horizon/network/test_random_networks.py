"""Every method gives PyPSA's stored optimum on seeded random networks."""

from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep.api.study import prepared
from sweep.models.horizon.solving_keys import SolvingKeys
from sweep.scenarios import batch_simplex
from sweep.scenarios.aggregation.method import Aggregation
from sweep.scenarios.constraints import merging, with_integers
from sweep.scenarios.solution import Status
from tests.sweep.models.horizon.network.files import write_folder, write_netcdf
from tests.sweep.models.horizon.network.random_networks import FIRST_WITH_UNITS, random_network

OPTIMA = list(pd.read_csv(Path(__file__).with_name("random_optima.csv")).itertuples(index=False))
METHODS = get_args(SolvingKeys.model_fields["method"].annotation)


@pytest.mark.parametrize(
    "release, seed, status, cost", OPTIMA, ids=[f"{row.release}-{row.seed}" for row in OPTIMA]
)
def test_the_optimum_is_pypsas(release, seed, status, cost, tmp_path):
    network, keys = random_network(seed, release)
    write = write_netcdf if seed % 7 == 0 else write_folder
    keys |= {"model": "horizon", "network": write(network, tmp_path / "network", release)}
    expected = (status, pytest.approx(cost, rel=1e-6, nan_ok=True))
    has_whole_units = with_integers(prepared(sweep.Study(**keys))[0].model.source.outline)
    for method in METHODS:
        if method == "bounded" and has_whole_units:
            with pytest.raises(sweep.InputError, match="a blend of two plans would have fractions"):
                sweep.Study(**keys, method=method)
            continue
        study = sweep.Study(**keys, method=method, detail="yearly" if method == "auto" else "none")
        result = sweep.run(study, workers=1)
        case = result.to_pandas().iloc[0]
        assert (case.status, case.total_cost - case.existing_cost) == expected, method
        if method == "auto" and status == "ok":
            paid = result.to_pandas("plan").discounted_cost.sum()
            assert paid == pytest.approx(case.total_cost, rel=1e-9)

    if seed >= FIRST_WITH_UNITS:
        return

    # The methods that "auto" keeps for long years and for large batches.
    job = prepared(study)[0]
    system = job.model.system(job.one_case(0))
    with np.errstate(all="ignore"):
        plans = [Aggregation()(system)] if merging(system) else []
        plans += [batch_simplex.solve_together(system, 2).case(1)] if seed % 5 != 4 else []
    for plan in plans:
        found = float(plan.total_cost - system.existing_cost)
        assert (Status(int(plan.status)).name.lower(), found) == expected


def test_the_networks_are_of_every_sort():
    networks = [random_network(row.seed, row.release)[0] for row in OPTIMA if row.status == "ok"]
    assert len(networks) >= 0.85 * len(OPTIMA)
    types = {each["type"] for net in networks for each in net["global_constraints"].values()}
    assert len(types) == 5
    for kind in ("investment_periods", "processes", "transformers", "stores", "storage_units"):
        assert sum(bool(net.get(kind)) for net in networks) >= 10
    transformers = [each for net in networks for each in net["transformers"].values()]
    for key in ("phase_shift", "phase_shift_max", "v_ang_max"):
        assert sum(key in each for each in transformers) >= 10
