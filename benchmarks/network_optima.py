"""PyPSA's optima of the seeded random networks, against which the tests check ours.

python -m benchmarks.network_optima             stores those of the installed release again
python -m benchmarks.network_optima 200 500     compares these seeds, and stores nothing
"""

import gc
import logging
import sys
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pypsa

import sweep
from tests.sweep.models.horizon.network import files, random_networks

STORED = Path(random_networks.__file__).with_name("random_optima.csv")
RELEASE = pypsa.__version__
_UNITS = random_networks.FIRST_WITH_UNITS
if RELEASE < "1.3":  # it raises an error on the next seed with units
    SEEDS = [*range(80), *range(_UNITS, _UNITS + 9)]
else:
    SEEDS = [*range(100, 130), *range(_UNITS, _UNITS + 16)]


def open_network(path):
    pypsa.options.general.allow_network_requests = False  # else it looks for a newer release
    return pypsa.Network(path)


def optimum(network, linear=False, **solver):
    """Solve a network as optimize() does, and return its status and its whole objective."""
    network.consistency_check(strict=["unknown_buses"])
    model = network.optimize.create_model(
        multi_investment_periods=network.has_periods,
        linearized_unit_commitment=linear,
        include_objective_constant=False,
        consistency_check=False,
    )
    _, status = model.solve("highs", io_api="direct", output_flag=False, threads=1, **solver)
    return ("ok", model.objective.value) if status == "optimal" else (status, np.nan)


def solve_both(seed, folder):
    """Return PyPSA's status and cost for one random network, and then ours."""
    network, keys = random_networks.random_network(seed, RELEASE)
    scaled = random_networks.scaled(network, keys, RELEASE)
    theirs = files.write_folder(scaled, folder / f"{seed} scaled", RELEASE)
    path = files.write_folder(network, folder / str(seed), RELEASE)
    case = sweep.run({"model": "horizon", "network": path, **keys}).to_pandas().iloc[0]
    ours = (case.status, case.total_cost - case.existing_cost)
    linear = random_networks.is_linear(seed)
    try:
        return optimum(open_network(theirs), linear, mip_rel_gap=1e-7), ours
    except Exception as error:  # counts as a difference, and the other seeds are still solved
        return (repr(error), np.nan), ours


def main(seeds):
    """Compare the optima for these seeds, and return how many differ."""
    logging.disable(logging.CRITICAL)
    warnings.simplefilter("ignore")
    gc.freeze()  # PyPSA collects garbage often, which is slow with so much imported
    rows, differing = [], 0
    with TemporaryDirectory() as folder:
        for seed in seeds:
            theirs, ours = solve_both(seed, Path(folder))
            rows.append((RELEASE, seed, *theirs))
            if theirs[0] != ours[0] or not np.isclose(theirs[1], ours[1], 1e-6, equal_nan=True):
                differing += 1
                print(f"seed {seed}: PyPSA {theirs}, sweep {ours}", flush=True)
    table = pd.DataFrame(rows, columns=["release", "seed", "status", "cost"])
    print(
        f"{differing} of {len(rows)} differ; PyPSA {RELEASE}:",
        dict(table.status.value_counts()),
    )
    if seeds == SEEDS:
        stored = pd.read_csv(STORED)
        table = pd.concat([stored[stored.release != RELEASE], table])
        table.sort_values(["release", "seed"]).to_csv(STORED, index=False, float_format="%.12g")
    return differing


if __name__ == "__main__":
    sys.exit(bool(main(range(*map(int, sys.argv[1:])) if sys.argv[1:] else SEEDS)))
