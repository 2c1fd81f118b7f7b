"""Writes a solved network in the form of its original, whose other static columns it keeps."""

import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sweep.readers.pypsa.attributes import KINDS, SIZES, defaults_of, is_result
from sweep.readers.pypsa.capacities import write_netcdf
from sweep.readers.pypsa.folder import visible_files
from sweep.readers.pypsa.netcdf import load_dataset
from sweep.readers.pypsa.network import ComponentTable, Network
from sweep.readers.pypsa.reading import opened
from sweep.readers.pypsa.stored import Stored, StoredTable

Frames = dict[str, pd.DataFrame]  # by list name, or by "list name-attribute" for a series
_WHOLE_NUMBERS = (
    "build_year",
    "min_up_time",
    "min_down_time",
    "up_time_before",
    "down_time_before",
)


def write_solved(
    original: Path,
    target: Path,
    network: Network,
    snapshots: np.ndarray,
    components: Mapping[str, Sequence[ComponentTable]],
) -> None:
    """Write ``components``, on the steps of ``network``. Each starts with one of ``snapshots``.

    A column of ``components`` is (component,), or (component, step) for an attribute that may vary.
    """
    static: Frames = {}
    series: Frames = {}
    with opened(original) as stored:
        scenario = [*stored.scenarios, ""].index(network.scenario)
        for kind in KINDS:
            if kind in components:
                stated = _static_frame(stored.tables.get(kind), scenario)
                static[kind] = _joined(kind, components[kind], stated, series)
            elif kind in ("shunt_impedances", "shapes") and kind in stored.tables:
                static[kind] = _static_frame(stored.tables[kind], scenario)
        calendar = _calendar_frames(stored, network, snapshots)
        attributes = {
            key: value for key, value in stored.attributes.items() if "objective" not in key
        }
    _add_carriers(static)
    has_periods = int(network.calendar.has_periods)
    if original.is_dir():
        target.mkdir()
        attributes |= {"_multi_invest": has_periods}
        pd.DataFrame([attributes]).to_csv(target / "network.csv", index=False)
        for name, frame in (calendar | static | series).items():
            frame.to_csv(target / f"{name}.csv")
        for path in visible_files(original):
            if path.suffix == ".json":
                shutil.copyfile(path, target / path.name)
    else:
        attributes = load_dataset(original).attrs | {"network__multi_invest": has_periods}
        write_netcdf(_as_dataset(calendar, static, series).assign_attrs(attributes), target)


def _static_frame(table: StoredTable | None, scenario: int) -> pd.DataFrame:
    """Return a stored table's static columns in one scenario, without those of an earlier solve."""
    if table is None:
        return pd.DataFrame()
    columns = {}
    for key, column in table.static.items():
        if not is_result(key):
            values = column.load()
            values = values if values.dtype.kind in "fiub" else column.words()
            columns[key] = values[scenario] if values.ndim > 1 else values
    return pd.DataFrame(columns, pd.Index(table.names, object, name="name"))


def _joined(
    kind: str, tables: Sequence[ComponentTable], stated: pd.DataFrame, series: Frames
) -> pd.DataFrame:
    """Return the static frame of some tables of one kind, and add their series to ``series``."""
    frames = []
    for table in tables:
        columns = {}
        for key, values in table.columns.items():
            if values.ndim == 2:
                varies = is_result(key) | (values != values[:, :1]).any(axis=1)
                if varies.any():
                    frame = pd.DataFrame(values[varies].T, columns=table.names[varies])
                    name = f"{kind}-{key}"
                    series[name] = pd.concat([series.get(name), frame], axis=1)
                if is_result(key):
                    continue
                values = np.where(varies, defaults_of(kind, table.columns)[key], values[:, 0])
            columns[key] = values
        frames.append(pd.DataFrame(columns, pd.Index(table.names, object, name="name")))
    defaults = defaults_of(kind, frames[0].columns)
    keys = dict.fromkeys(key for frame in frames for key in frame)
    filled = [
        frame.assign(**{key: defaults.get(key, np.nan) for key in keys if key not in frame})
        for frame in frames
    ]
    joined = pd.concat(filled)
    for key in joined.columns.intersection(_WHOLE_NUMBERS):
        joined[key] = joined[key].clip(upper=np.iinfo(np.int32).max).astype(int)
    # A default that the original does not state may be unknown to the PyPSA that opens the copy.
    for key, default in defaults.items():
        if key in joined and key not in stated and key not in ("bus", "bus0", "bus1"):
            column = joined[key]
            if (column.isna() | (column == default)).all():
                joined = joined.drop(columns=key)
    return joined.join(stated.drop(columns=joined.columns, errors="ignore"))


def _add_carriers(static: Frames) -> None:
    """List the carrier of each component, as PyPSA expects."""
    used = [
        frame["carrier"] for kind, frame in static.items() if kind in SIZES and "carrier" in frame
    ]
    if "carriers" in static and used:
        carriers = static["carriers"]
        names = pd.Index(pd.concat(used).unique()).difference([""])
        static["carriers"] = carriers.reindex(
            carriers.index.union(names, sort=False).rename("name")
        )


def _calendar_frames(stored: Stored, network: Network, snapshots: np.ndarray) -> Frames:
    calendar = network.calendar
    labels = calendar.times
    if labels is None:
        table = stored.tables.get("snapshots", StoredTable(np.array(["now"], object)))
        column = table.static.get("timestep") or table.static.get("snapshot")
        labels = (column.load() if column else table.names)[snapshots]
    else:
        labels = labels.astype("datetime64[ns]")
    if not calendar.has_periods:
        return {"snapshots": pd.DataFrame({"snapshot": labels, **calendar.weights})}
    steps = {"period": calendar.year[calendar.period], "timestep": labels, **calendar.weights}
    periods = {"objective": calendar.discount, "years": calendar.years}
    return {
        "snapshots": pd.DataFrame(steps),
        "investment_periods": pd.DataFrame(periods, pd.Index(calendar.year, name="period")),
    }


def _as_dataset(calendar: Frames, static: Frames, series: Frames) -> Any:
    """Return the frames as an xarray Dataset, with the names that PyPSA gives its variables."""
    import xarray

    variables: dict[str, Any] = {}
    for kind, frame in (calendar | static).items():
        axis = kind if kind in calendar else f"{kind}_i"
        variables[axis] = (axis, frame.index.to_numpy())
        for key, column in frame.items():
            is_text = column.dtype.kind == "O"
            values = (
                column.fillna("").astype(str).to_numpy(object) if is_text else column.to_numpy()
            )
            variables[f"{kind}_{key}"] = (axis, values)
    for name, frame in series.items():
        name = name.replace("-", "_t_", 1)
        variables[f"{name}_i"] = (f"{name}_i", frame.columns.to_numpy(object))
        variables[name] = (("snapshots", f"{name}_i"), frame.to_numpy())
    return xarray.Dataset(variables)
