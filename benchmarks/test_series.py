"""A study over many sites from one NetCDF file, beside the solves of its cases alone."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import xarray as xr
from dask.system import CPU_COUNT
from scipy.signal import lfilter

import sweep
from benchmarks.processes import QUICK, command
from sweep.api.study import prepared
from sweep.scenarios.methods import solve_batch

SITES = 10 if QUICK else 500
STUDY = """
model = "horizon"
years = { first = 2030, last = 2030 }

[inputs]
rate = 0.07
lifetime = 25
demand = 100
value_of_lost_load = 500

[technologies]
wind = { capex = 1300, capacity_factor = { file = "sites.nc", variable = "wind" } }
solar = { capex = 500, capacity_factor = { file = "sites.nc", variable = "sun" } }

[storage]
battery = { capex = 150, energy_capex = 140, charge_efficiency = 0.9 }
"""


def write_study(folder, sites):
    """Write the study beside a year of synthetic weather for each site, and return its path."""
    random = np.random.default_rng(0)
    hours = np.arange(8760)[:, None]
    winter = np.cos(2 * np.pi * hours / 8760)

    def weather_systems():
        """Noise with a standard deviation of 1, which lasts for a day or two."""
        return lfilter([0.243], [1, -0.97], random.standard_normal((8760, sites)), axis=0)

    speed = random.uniform(6, 9, sites) + winter + 2.5 * weather_systems()
    daylight = (-np.cos(2 * np.pi * hours / 24) - random.uniform(0.1, 0.3, sites) * winter).clip(0)
    series = {"wind": (speed / 12) ** 3, "sun": daylight * (0.65 + 0.15 * weather_systems())}
    folder.mkdir(exist_ok=True)
    xr.Dataset(
        {name: (("time", "site"), values.clip(0, 1)) for name, values in series.items()},
        {"time": pd.date_range("2019", periods=8760, freq="h"), "site": np.arange(sites)},
    ).to_netcdf(folder / "sites.nc", engine="h5netcdf")
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"


def solver_of(path):
    """Return the system of each case, and a function that only solves one, for its cost."""
    job, _ = prepared(sweep.Study.from_file(path))
    systems = [job.model.system(job.one_case(case)) for case in range(job.layout.cases)]
    return systems, lambda system: solve_batch(system, np.arange(1), job.model.options).total_cost


def test_series(row, tmp_path):
    path = write_study(tmp_path, SITES)
    job = f"{SITES} sites of wind, sun and a battery, 8,760 hours, from one NetCDF file"
    made = row("series", job, target=1 / 1.3, goal=3)
    systems, solve = solver_of(path)
    solve(systems[0])  # compiling is not what is measured
    result = made.ours(
        lambda: sweep.run(path, tmp_path / "out", overwrite=True), rounds=1, warmup=0
    )
    with ThreadPoolExecutor(CPU_COUNT) as pool:
        costs = made.peer(
            "the same cases' solves alone", lambda: list(pool.map(solve, systems)), 1, warmup=0
        )
    np.testing.assert_allclose(result.to_pandas()["total_cost"], np.ravel(costs), rtol=1e-6)

    tenth = write_study(tmp_path / "tenth", SITES // 10)
    peak, of_tenth = (command("run", p, "--out", p.parent / "peak")[1] for p in (path, tenth))
    made.note(f"peak memory {peak:.0f} MB, and {of_tenth:.0f} MB for a tenth of the sites")
    made.aim("target of 1 GB", peak <= 1000)
