"""One case of a stored study of a network, as a study of its own in which nothing is varied."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from sweep.api.loading import load
from sweep.cases.batch import Batch
from sweep.errors import InputError
from sweep.models.horizon.network.recipe import Recipe
from sweep.models.horizon.network.source import NetworkSource
from sweep.results.manifest import Manifest
from sweep.results.stored import StoredResult
from sweep.spec.overrides import placed
from sweep.spec.schema import StudySchema

_TABLES = ("plan", "hourly_dispatch", "hourly_prices")
_NOT_OF_ONE_CASE = ("commit", "alternatives", "solve", "outputs", "store")
_SAME_COST = 1e-6
_NOT_FINITE = ("inf", "-inf", "nan")  # as JSON holds them


def sets_attributes(keys: Any) -> bool:
    """Return whether a study's keys have a table ``set``."""
    return isinstance(keys, Mapping) and ("set" in keys or any(map(sets_attributes, keys.values())))


class NetworkCase:
    """``row`` is the case's row of the table ``cases``, and ``manifest`` that of its scenario."""

    def __init__(self, manifest: Manifest, row: Any, network: Path) -> None:
        self._row = row
        self._is_committed = "commit" in manifest.study
        if manifest.yearly_inputs:
            raise InputError(
                f"{manifest.yearly_inputs[0]} is drawn each year, but the result holds only its "
                "first year, so the case's inputs cannot be written."
            )
        folder = _folder_of_study(manifest)
        keys = _as_written(manifest.study, folder)
        keys = {key: value for key, value in keys.items() if key not in _NOT_OF_ONE_CASE}
        keys["inputs"].pop("cost_slack", None)
        keys |= {"model": "horizon", "network": network.absolute(), "detail": "hourly"}
        for name, item in load(keys, folder).inputs.items():
            value = row[name] if item.words else float(row[name])
            keys = placed(keys, tuple(map(str, item.place)), value)
        general = StudySchema.model_fields.keys() - {"shared", "currency"}
        keys = {key: value for key, value in keys.items() if key not in general}
        model: Any = load(keys, folder).model
        self._model = model
        self.source: NetworkSource = model.source
        self.recipe: Recipe = self.source.recipe_of(self.source.settings.typical_case())

    def tables(self, result: StoredResult) -> list[Any]:
        """Return the case's plan, hourly dispatch and prices, solving it again if need be."""
        if "hourly_dispatch" in result.tables:
            where = {"case": int(self._row["case"])}
            return [result.to_pandas(name, where=where) for name in _TABLES]
        remedy = 'Run the study with detail = "hourly".'
        if self._is_committed:
            raise InputError(f"A case of commit cannot be solved again on its own. {remedy}")
        # HiGHS refuses to run on one core in a thread where PyPSA has run it on several.
        with ThreadPoolExecutor(1) as thread:
            again = thread.submit(self._model.evaluate, Batch(np.zeros(1, int), {})).result()
        cost = again.outputs["total_cost"].item()
        stored_cost = self._row.get("total_cost", cost)
        if not np.isclose(cost, stored_cost, _SAME_COST + np.nan_to_num(self._row.get("gap", 0.0))):
            raise InputError(
                f"The case now costs {cost:,.10g}, but the result has {stored_cost:,.10g}. {remedy}"
            )
        return [again.tables[name].to_pandas() for name in _TABLES]


def _folder_of_study(manifest: Manifest) -> Path:
    """Return the folder at which the study's paths began, as far as the manifest tells."""
    named = manifest.study["network"]
    if manifest.network_path is None or isinstance(named, dict) or Path(named).is_absolute():
        return Path()
    return Path(manifest.network_path).parents[len(Path(named).parts) - 1]


def _as_written(node: Any, folder: Path, key: str = "") -> Any:
    """Return a manifest's copy of a study with its infinities as numbers, and its paths whole."""
    if isinstance(node, dict):
        return {name: _as_written(child, folder, name) for name, child in node.items()}
    if isinstance(node, list):
        return [_as_written(child, folder) for child in node]
    if key == "file":
        return str(folder / node)
    return float(node) if node in _NOT_FINITE else node
