"""Writes a copy of a network with other optimal sizes, and without an earlier solve's results."""

import csv
import io
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sweep.readers.pypsa.attributes import SIZES, is_result
from sweep.readers.pypsa.folder import visible_files
from sweep.readers.pypsa.netcdf import load_dataset
from sweep.readers.pypsa.reading import opened
from sweep.readers.pypsa.sheet import Sheet

_OBJECTIVES = ("objective", "objective_constant", "_objective", "_objective_constant")
Sizes = Mapping[str, Mapping[str, float]]  # by list name, and then by component


def write_copy(original: Path, target: Path, sizes: Sizes) -> None:
    """Copy a network in its own form. A component that ``sizes`` lacks gets the size 0."""
    with opened(original) as stored:
        columns = {
            kind: np.array([sizes.get(kind, {}).get(name, 0.0) for name in table.names])
            for kind, table in stored.tables.items()
            if kind in SIZES and len(table.names)
        }
    if original.is_dir():
        _copy_folder(original, target, columns)
    else:
        _copy_netcdf(original, target, columns)


def _copy_netcdf(original: Path, target: Path, optimal: Mapping[str, np.ndarray]) -> None:
    data = load_dataset(original).drop_encoding()
    series = {name: str(name).partition("_t_")[2].removesuffix("_i") for name in data.variables}
    results = [name for name, attribute in series.items() if is_result(attribute)]
    data = data.drop_vars([*results, "global_constraints_mu"], errors="ignore")
    scenario = ("scenario",) if "scenario_weight" in data else ()
    for kind, values in optimal.items():
        dims = (*scenario, f"{kind}_i")
        shape = [data.sizes[dim] for dim in dims]
        data[f"{kind}_{SIZES[kind]}_nom_opt"] = (dims, np.broadcast_to(values, shape))
    write_netcdf(data, target)


def write_netcdf(data: Any, target: Path) -> None:
    """Write a network's xarray Dataset, without the objective of any earlier solve."""
    import h5netcdf
    from xarray.backends import H5NetCDFStore

    for key in _OBJECTIVES:
        data.attrs.pop(f"network_{key}", None)
    # HDF5 can crash on a full disk, so it writes to memory, where xarray 2025.1's to_netcdf cannot.
    memory = io.BytesIO()
    with h5netcdf.File(memory, "w") as file:
        data.dump_to_store(H5NetCDFStore(file, mode="w"))
    target.write_bytes(memory.getvalue())


def _copy_folder(original: Path, target: Path, optimal: Mapping[str, np.ndarray]) -> None:
    target.mkdir()
    for path in visible_files(original):
        if path.suffix not in (".csv", ".json") or is_result(path.stem.partition("-")[2]):
            continue
        if path.suffix == ".csv" and path.stem in (*optimal, "network", "global_constraints"):
            _copy_sheet(path, target / path.name, optimal.get(path.stem))
        else:
            shutil.copyfile(path, target / path.name)


def _copy_sheet(original: Path, target: Path, optimal: np.ndarray | None) -> None:
    """Copy a static table without an objective or shadow prices, and with any optimal sizes."""
    sheet = Sheet(original, [])
    columns = {
        key: sheet.verbatim(position)
        for position, key in enumerate(sheet.header)
        if key not in (*_OBJECTIVES, "mu")
    }
    if optimal is not None:
        columns[f"{SIZES[original.stem]}_nom_opt"] = optimal
    with target.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter=sheet.separator, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(zip(*(values.tolist() for values in columns.values()), strict=True))
