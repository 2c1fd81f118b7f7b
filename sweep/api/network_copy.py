"""Writes one case's optimal capacities, or its whole solution, into a copy of its network."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from uuid import uuid4

from sweep.api.network_case import NetworkCase, sets_attributes
from sweep.api.record import sha256
from sweep.errors import InputError
from sweep.models.horizon.network.solution import SolvedNetwork, optimal_sizes
from sweep.readers.pypsa.capacities import write_copy
from sweep.readers.pypsa.held import copy_network, is_network
from sweep.readers.pypsa.network import Network
from sweep.readers.pypsa.reading import read_networks
from sweep.readers.pypsa.solved import write_solved
from sweep.results.atomic_write import new_file
from sweep.results.manifest import Manifest
from sweep.results.stored import StoredResult, manifest_of


def write_network(
    result: StoredResult,
    path: str | os.PathLike[str],
    case: int,
    network: Any,
    overwrite: bool,
    solved: bool,
) -> None:
    """Copy a study's network to ``path``, with the optimal sizes of one case.

    ``network`` is the original, if that has moved or was a ``pypsa.Network``, and otherwise None.
    """
    manifest = manifest_of(result)
    target = Path(path).expanduser()
    if "network" not in manifest.study:
        raise InputError("Only a study that names a network has one to write.")
    if "plan" not in result.tables:
        raise InputError('The result has no table plan. Run the study with detail = "yearly".')
    if not 0 <= case < manifest.cases:
        raise InputError(f"case is {case}, but must be from 0 to {manifest.cases - 1}.")
    plan = result.to_pandas("plan", where={"case": case})
    if plan.empty:
        raise InputError(f"Case {case} has no plan: see its status in the table cases.")
    row = result.to_pandas(where={"case": case}).iloc[0]
    if manifest.scenarios:  # each may name another network, or another of its scenarios
        manifest = manifest.of_scenario(row["scenario"])
    with _original(manifest, network) as original:
        if original.resolve() in (target.resolve(), *target.resolve().parents):
            raise InputError(f"{target} would change the network itself. Choose another name.")
        if original.is_dir() == (target.suffix.lower() == ".nc"):
            form = "a CSV folder" if original.is_dir() else "a file that ends in .nc"
            raise InputError(f"{target} must be {form}, as the copy has the original's form.")
        with _new_folder(target) if original.is_dir() else new_file(target, overwrite) as staged:
            if solved:
                _write_solved(result, NetworkCase(manifest, row, original), original, staged)
            else:
                sizes = optimal_sizes(_network_of(manifest, row, original), plan)
                write_copy(original, staged, sizes)


def _network_of(manifest: Manifest, row: Any, original: Path) -> Network:
    """Return the network whose components a case's plan lists."""
    study = manifest.study
    if sets_attributes(study):
        return NetworkCase(manifest, row, original).recipe.network
    return read_networks(original, study.get("relax", ()), study.get("network_scenario"))[0]


def _write_solved(result: StoredResult, case: NetworkCase, original: Path, target: Path) -> None:
    solution = SolvedNetwork(case.recipe, *case.tables(result))
    resampling = case.source.resampling
    steps = resampling.kept[resampling.firsts]
    write_solved(original, target, case.recipe.network, steps, solution.tables())


@contextmanager
def _original(manifest: Manifest, network: Any) -> Iterator[Path]:
    """Yield the path of the network as it was when the study ran.

    A network that was held in memory is saved to a temporary file.
    """
    named = manifest.study["network"]
    if not isinstance(named, dict):
        yield _find_file(manifest, network)
        return
    if not is_network(network):
        raise InputError("The study had a pypsa.Network. Pass that as network=.")
    if copy_network(network)[1] != named.get("in_memory"):
        raise InputError("network is not as it was when the study ran.")
    with TemporaryDirectory() as folder:
        saved = Path(folder, "network.nc")
        network.export_to_netcdf(saved)
        yield saved


def _find_file(manifest: Manifest, moved_to: Any) -> Path:
    """Return the file or folder that the study named, and check it against the manifest's hash."""
    named = manifest.study["network"]
    if not isinstance(moved_to, str | os.PathLike | None):
        raise InputError(f"network must be the path of {named}, which the study named.")
    # The manifest has the path of the first scenario's network, and another's may lie beside it.
    first = manifest.network_path
    beside = first and Path(first).with_name(Path(named).name)
    places = [moved_to] if moved_to else [beside, first, named]
    paths = [Path(place).expanduser() for place in places if place]
    existing = [path for path in paths if path.exists()]
    if not existing:
        raise InputError(
            f"{moved_to or named} is not found. Say where it is with --network (network=)."
        )
    for path in existing:
        if sha256(path) == manifest.input_files.get(named):
            return path
    raise InputError(
        f"{existing[0]} is not the network that the study ran on: its hash differs. Name that "
        "one with --network (network=), or run the study again."
    )


@contextmanager
def _new_folder(target: Path) -> Iterator[Path]:
    """Yield a temporary path that becomes ``target`` once it is written.

    An existing folder is never replaced, since it may hold anything.
    """
    if target.exists() or not target.parent.is_dir():
        why = "it exists" if target.exists() else f"there is no folder {target.parent}"
        raise InputError(f"{target} cannot be written: {why}.")
    staged = target.with_name(f".{uuid4().hex}")
    try:
        yield staged
        staged.rename(target)
    finally:
        shutil.rmtree(staged, ignore_errors=True)
