"""A ``pypsa.Network`` in memory, read through its public tables."""

import hashlib
from functools import partial
from typing import Any

import numpy as np

from sweep.errors import InputError
from sweep.readers.pypsa.attributes import is_result
from sweep.readers.pypsa.stored import Stored, StoredColumn, StoredTable, as_words

_LABEL = "the network"


def is_network(value: Any) -> bool:
    """Return whether a value looks like a ``pypsa.Network``, without importing PyPSA."""
    return all(hasattr(value, name) for name in ("snapshot_weightings", "buses", "components"))


def copy_network(network: Any) -> tuple[Stored, str]:
    """Return a copy that later changes to the network do not reach, and a hash of its contents."""
    if hasattr(network, "networks"):
        raise InputError("is a collection of networks, but must be one of them.")
    stochastic = getattr(network, "has_scenarios", False)
    scenarios = dict(network.scenario_weightings["weight"]) if stochastic else {}
    digest = hashlib.sha256()
    tables = _copy_calendar(network, _Copier([], digest))
    tables |= _copy_components(network, _Copier(list(scenarios), digest))

    attributes = {"pypsa_version": str(getattr(network, "pypsa_version", ""))}
    if getattr(network, "risk_preference", None):
        attributes |= {f"risk_{key}": str(value) for key, value in network.risk_preference.items()}
    steps = network.snapshots.get_level_values(-1)
    times = steps.tz_localize(None).to_numpy("datetime64[ms]") if steps.dtype.kind == "M" else None
    weights = {str(name): float(weight) for name, weight in scenarios.items()}
    digest.update(repr((attributes, weights, None if times is None else times.tobytes())).encode())
    stored = Stored(_LABEL, attributes, tables, times, weights, has_all_types=True)
    return stored, f"sha256:{digest.hexdigest()}"


def _copy_calendar(network: Any, copier: "_Copier") -> dict[str, StoredTable]:
    weightings = network.snapshot_weightings.reset_index(drop=True)
    if network.snapshots.nlevels > 1:
        weightings = weightings.assign(period=network.snapshots.get_level_values(0))
    frames = {"snapshots": weightings, "investment_periods": network.investment_period_weightings}
    return {kind: copier.table(kind, frame, {}) for kind, frame in frames.items()}


def _copy_components(network: Any, copier: "_Copier") -> dict[str, StoredTable]:
    tables = {}
    for name in sorted(set(network.all_components) - {"Shape", "SubNetwork"}):
        components = network.components[name]
        kind = components["list_name"]
        if hasattr(components, "static"):
            static, series = components.static, components.dynamic
        else:  # before PyPSA 0.33
            static, series = getattr(network, kind), getattr(network, f"{kind}_t")
        attributes = components.defaults if hasattr(components, "defaults") else components["attrs"]
        tables[kind] = copier.table(kind, static, series, dict(attributes["default"]))
        for key, curves in getattr(components, "piecewise", {}).items():  # from PyPSA 1.3 on
            if curves is not None and not curves.empty:
                tables[f"{kind}_piecewise_{key}"] = StoredTable(np.array([key], object))
    return tables


class _Copier:
    """Copies data frames into stored tables, and adds all that it copies to a hash."""

    def __init__(self, scenarios: list[Any], digest: Any) -> None:
        self._scenarios = scenarios
        self._digest = digest

    def table(self, kind: str, static: Any, series: Any, defaults: Any = ()) -> StoredTable:
        """Copy a table without its results. As in a file, a column of defaults is left out."""
        names = static.index  # with any repeats, for the reader to refuse
        if self._scenarios:
            names = names.unique(-1 if names.nlevels > 1 else None)
        table = StoredTable(self._hashed(kind, as_words(names.to_numpy())))
        frames = self._by_scenario(static, names, axis=0)
        for key in static.columns:
            if is_result(key) or (key in defaults and (static[key] == defaults[key]).all()):
                continue
            values = [frame[key].to_numpy() for frame in frames]
            table.static[str(key)] = self._column(f"{kind}.{key}", values, axis=0)
        for key, frame in series.items():
            if frame.empty or is_result(key):
                continue
            names = frame.columns.unique(-1) if self._scenarios else frame.columns
            values = [part.to_numpy() for part in self._by_scenario(frame, names, axis=1)]
            load_names = partial(np.asarray, self._hashed(key, as_words(names.to_numpy())))
            table.series[str(key)] = self._column(f"{kind}_t.{key}", values, 1, load_names)
        return table

    def _by_scenario(self, frame: Any, names: Any, axis: int) -> list[Any]:
        """Return a frame for each scenario, with the components in ``names`` along this axis."""
        if not self._scenarios:
            return [frame]
        if frame.axes[axis].nlevels == 1:
            return [frame] * len(self._scenarios)
        return [
            frame.reindex([(scenario, name) for name in names], axis=axis)
            for scenario in self._scenarios
        ]

    def _column(
        self, key: str, by_scenario: list[np.ndarray], axis: int, names: Any = None
    ) -> StoredColumn:
        values = np.stack(by_scenario, axis) if self._scenarios else by_scenario[0].copy()
        if values.dtype.kind not in "fiub":
            values = as_words(values)
        load = partial(np.asarray, self._hashed(key, values))
        return StoredColumn(f"{_LABEL}: {key}", load, names)

    def _hashed(self, key: str, values: np.ndarray) -> np.ndarray:
        """Add values to the hash, and return them."""
        data = repr(values.tolist()).encode() if values.dtype == object else values.tobytes()
        self._digest.update(f"{key}{values.shape}".encode() + data)
        return values
