"""Prints the seconds in which assetra simulates a year of a study in cases/reliability.

    python assetra_peer.py STUDY YEARS

assetra pins an old xarray, so it needs a Python of its own. It draws each hour apart, with no time
to repair. With a store, its answer therefore differs from ours.
"""

import sys
import time
import tomllib
from pathlib import Path

import pandas as pd
import xarray as xr
from assetra.metrics import ExpectedUnservedEnergy, LossOfLoadHours
from assetra.simulation import ProbabilisticSimulation
from assetra.system import EnergySystemBuilder
from assetra.units import DemandUnit, StochasticUnit, StorageUnit

path, years = Path(sys.argv[1]), int(sys.argv[2])
study = tomllib.loads(path.read_text())
load = pd.read_csv(path.parent / study["inputs"]["demand"]["file"])["load"].to_numpy()
hours = pd.date_range("2030", periods=len(load), freq="h")
ones = xr.DataArray(pd.Series(1.0, hours.rename("time")))

builder = EnergySystemBuilder()
builder.add_unit(DemandUnit(0, ones * load))
for plant in study["technologies"].values():
    size = plant["unit_size"]
    for _ in range(plant["capacity"] // size):
        builder.add_unit(
            StochasticUnit(builder.size, size, ones * size, ones * plant["outage_rate"])
        )
for store in study.get("storage", {}).values():
    power, energy = store["capacity"], store["capacity"] * store["duration"]
    builder.add_unit(
        StorageUnit(builder.size, power, power, power, energy, store["charge_efficiency"])
    )
simulation = ProbabilisticSimulation(hours[0], hours[-1], years)
simulation.assign_energy_system(builder.build())

start = time.perf_counter()
simulation.run()
LossOfLoadHours(simulation).evaluate()
ExpectedUnservedEnergy(simulation).evaluate()
print((time.perf_counter() - start) / years)
