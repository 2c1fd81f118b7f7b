"""Synthetic networks, written as PyPSA writes them, without PyPSA.

A network is a dict from a list name, such as "generators", to its components by name. Each is a
dict of attributes, in which a list is a series. "snapshots" and "investment_periods" are columns.
"""

import numpy as np
import pandas as pd
import xarray as xr

CALENDAR = ("snapshots", "investment_periods")


def frames(network):
    """Each static table, and each series by (list name, attribute)."""
    static, series = {}, {}
    for kind, parts in network.items():
        if kind in CALENDAR or not parts:
            continue
        rows = [
            {k: v for k, v in component.items() if not isinstance(v, list)}
            for component in parts.values()
        ]
        table = pd.DataFrame(rows, index=pd.Index(list(parts), name="name"))
        for key in table:
            known = table[key].dropna().tolist()
            if known and isinstance(known[0], bool):
                table[key] = [row.get(key, key == "active") for row in rows]
            elif known and isinstance(known[0], str):
                table[key] = table[key].fillna("")
        static[kind] = table
        for name, component in parts.items():
            for key, value in component.items():
                if isinstance(value, list):
                    series.setdefault((kind, key), {})[name] = np.array(value, float)
    return static, {place: pd.DataFrame(columns) for place, columns in series.items()}


def write_folder(network, folder, version="1.2.4"):
    folder.mkdir()
    static, series = frames(network)
    (folder / "network.csv").write_text(f"name,pypsa_version\nsynthetic,{version}\n")
    if "snapshots" in network:
        pd.DataFrame(network["snapshots"]).to_csv(folder / "snapshots.csv")
    if "investment_periods" in network:
        periods = pd.DataFrame(network["investment_periods"])
        periods.to_csv(folder / "investment_periods.csv", index=False)
    for kind, table in static.items():
        table.to_csv(folder / f"{kind}.csv")
    for (kind, key), table in series.items():
        table.to_csv(folder / f"{kind}-{key}.csv")
    return folder


def as_dataset(network, version="1.2.4"):
    static, series = frames(network)
    data = {}
    for key, values in network.get("snapshots", {}).items():
        data["snapshots"] = ("snapshots", np.arange(len(values)))
        data[f"snapshots_{key}"] = ("snapshots", np.asarray(values))
    for key, values in network.get("investment_periods", {}).items():
        name = "investment_periods" if key == "period" else f"investment_periods_{key}"
        data[name] = ("investment_periods", np.asarray(values))
    for kind, table in static.items():
        data[f"{kind}_i"] = (f"{kind}_i", table.index.to_numpy(object))
        data |= {f"{kind}_{key}": (f"{kind}_i", table[key].to_numpy()) for key in table}
    for (kind, key), table in series.items():
        name = f"{kind}_t_{key}"
        data[f"{name}_i"] = (f"{name}_i", table.columns.to_numpy(object))
        data[name] = (("snapshots", f"{name}_i"), table.to_numpy())
    return xr.Dataset(data, attrs={"network_name": "synthetic", "network_pypsa_version": version})


def write_netcdf(network, path, version="1.2.4"):
    as_dataset(network, version).to_netcdf(path, engine="h5netcdf")
    return path
