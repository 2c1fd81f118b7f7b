"""Finds what kernels/compiler/signatures.txt should list. Run as a module, it writes that file."""

import json
import pkgutil
import sys
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from numba import types

import sweep
import sweep.kernels
from sweep.examples import paths
from sweep.kernels.compiler.elementwise import Elementwise
from sweep.kernels.compiler.jit import Kernel

STUDIES = Path(__file__).parents[1] / "studies"


def name_of(definition):
    return f"{definition.__module__}:{definition.__name__}"


def written(kind):
    if kind == types.none:
        return None
    if isinstance(kind, types.BaseNamedTuple):
        return {name_of(kind.instance_class): list(map(written, kind))}
    if isinstance(kind, types.BaseTuple):
        return list(map(written, kind))
    if isinstance(kind, types.Array):
        return f"{kind.dtype} {kind.ndim} {kind.layout}" + ("" if kind.mutable else " readonly")
    return str(kind)


def used():
    """What this process has called, and for every formula the loop that takes any arrays."""
    for module in pkgutil.walk_packages(sweep.kernels.__path__, "sweep.kernels."):
        for found in vars(import_module(module.name)).values():
            kernel = found.scalar if isinstance(found, Elementwise) else found
            if not isinstance(kernel, Kernel):
                continue
            name = name_of(kernel)
            if getattr(sys.modules[kernel.__module__], kernel.__name__, found) is not found:
                continue  # another name for the scalar form of a formula
            if isinstance(found, Elementwise):
                general = (True,) * kernel.py_func.__code__.co_argcount, False
                yield from ([name, *loop] for loop in {general, *found._loops})
                name += ".scalar"
            for signature in kernel.dispatcher.signatures:
                yield [name, *map(written, signature)]


def without_storage(folder):
    """No shipped study has enough hours to be aggregated. These are synthetic."""
    file, hours = folder / "series.csv", np.arange(2400)
    series = np.column_stack([100 + 20 * np.sin(hours / 3.8), 0.5 + 0.4 * np.sin(hours / 50)])
    np.savetxt(file, series, delimiter=",", header="load,wind", comments="")
    load, wind = ({"file": str(file), "column": name} for name in ("load", "wind"))
    costs = {"capex": 500, "lifetime": 20}
    plants = {"gas": {"variable_om": 50, "emission_factor": 0.4}, "wind": {"capacity_factor": wind}}
    for periods in [2030], [2030, 2031]:
        study = {
            "model": "horizon",
            "years": {"first": 2030, "last": 2031},
            "periods": periods,
            "inputs": {"rate": 0.05, "co2_budget": 1e5, "value_of_lost_load": 3000},
            "technologies": {name: costs | own for name, own in plants.items()},
            "nodes": {"a": {"demand": load}},
        }
        yield study
        nodes = {"a": {"demand": load}, "b": {"demand": 50}}
        yield study | {"nodes": nodes, "lines": {"ab": costs | {"from": "a", "to": "b"}}}


def with_one_store(folder):
    """A battery of a given size is solved by dynamic programming. Its prices are synthetic."""
    file = folder / "prices.csv"
    np.savetxt(file, 50 + 30 * np.sin(np.arange(8760) / 3.8), header="price", comments="")
    return {
        "model": "horizon",
        "years": {"first": 2030, "last": 2030},
        "markets": {"spot": {"price": {"file": str(file)}}},
        "storage": {"battery": {"capacity": 1, "duration": 2, "charge_efficiency": 0.9}},
    }


def listing():
    others = [*STUDIES.glob("finance/*.toml"), *STUDIES.glob("alternatives/*.toml")]
    with TemporaryDirectory() as folder:
        synthetic = [*without_storage(Path(folder)), with_one_store(Path(folder))]
        for study in (*paths(), *others, STUDIES / "rooftop.toml", *synthetic):
            sweep.run(study, workers=1)
    return "".join(sorted({json.dumps(entry) + "\n" for entry in used()}))


if __name__ == "__main__":
    with open(sys.argv[1], "w", encoding="utf-8") as file:
        file.write(listing())
