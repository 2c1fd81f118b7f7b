"""A network in NetCDF. A file of version 4 is HDF5, which h5py reads far sooner than xarray."""

import mmap
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from math import prod
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from sweep.errors import InputError
from sweep.readers.pypsa.attributes import CALENDAR
from sweep.readers.pypsa.stored import Column, Stored, StoredTable, as_times, as_words
from sweep.readers.tables import hdf5
from sweep.sizes import total_memory

_MILLISECONDS = {"days": 864e5, "hours": 36e5, "minutes": 6e4, "seconds": 1e3, "milliseconds": 1}
_SINCE = re.compile(r"(\w+) since (\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d)?)?)")
_HDF5 = b"\x89HDF\r\n\x1a\n"
_REMEDY = "Save it with n.export_to_netcdf() or n.export_to_csv_folder()."
# What h5py and SciPy raise for bytes that make no sense.
_DAMAGE = (OSError, KeyError, ValueError, TypeError, RuntimeError, IndexError, OverflowError)

_SURELY_FITS = 1e7  # bytes; asking for the memory limits takes longer than reading less


@contextmanager
def open_netcdf(path: Path) -> Iterator[Stored]:
    with ExitStack() as stack:
        with _reading(path.name):
            stored = _variables(path, stack).stored()
        yield stored


def load_dataset(path: Path) -> Any:
    """All that a file holds, as an xarray Dataset."""
    import xarray

    with _reading(path.name):
        with ExitStack() as stack:  # HDF5 does not open a file twice in different ways
            variables = _variables(path, stack)
            for name in variables.names:
                variables.variable(name)
        return xarray.load_dataset(path, engine=variables.engine, decode_times=False)


def _variables(path: Path, stack: ExitStack) -> "_Variables":
    with path.open("rb") as file:
        mark = file.read(len(_HDF5))
        if mark == _HDF5:
            data = stack.enter_context(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
            hdf5.check_heaps(data)
            return _Hdf5(path.name, stack.enter_context(h5py.File(path, "r", locking=False)), data)
    if mark.startswith(b"CDF"):
        import xarray

        return _Variables(path.name, xarray.load_dataset(path, engine="scipy", decode_cf=False))
    hint = "Name the folder that holds it." if path.suffix == ".csv" else _REMEDY
    raise InputError(f"{path.name} is not a NetCDF file. {hint}")


@contextmanager
def _reading(label: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{label} cannot be read, and may be damaged or cut short ({error!s:.200})."
        ) from None


class _Variables:
    """Of a classic file, as an xarray Dataset."""

    engine = "scipy"

    def __init__(self, label: str, file: Any) -> None:
        self._label, self._file = label, file
        self.names = dict.fromkeys(getattr(file, "variables", file))

    def variable(self, name: str) -> Any:
        return self._file.variables[name]

    def _values(self, variable: Any) -> np.ndarray:
        return np.asarray(variable)

    def _attribute(self, variable: Any, key: str) -> Any:
        return variable.attrs.get(key)

    def stored(self) -> Stored:
        if "buses_i" not in self.names:
            raise InputError(
                f"{self._label} is not a PyPSA network in NetCDF: it has no buses. {_REMEDY}"
            )
        indices = {n[:-2]: n for n in self.names if n.endswith("_i") and "_t_" not in n}
        indices |= {n: n for n in CALENDAR if n in self.names}
        tables = {kind: self._table(kind, indices) for kind in indices}
        attributes = {
            key.removeprefix("network_"): as_words(np.ravel(value))[0]
            for key in self._file.attrs
            if key.startswith("network_") and np.size(value := self._file.attrs[key])
        }
        scenarios = {}
        if "scenario_weight" in self.names:
            weights = self._column("scenario_weight").numbers().tolist()
            scenarios = dict(zip(as_words(self._load("scenario")), weights, strict=True))
        return Stored(self._label, attributes, tables, self._times(), scenarios)

    def _table(self, kind: str, indices: Mapping[str, str]) -> StoredTable:
        names = self._load(indices[kind])
        longer = tuple(f"{other}_" for other in indices if other.startswith(f"{kind}_"))
        table = StoredTable(names if kind == "snapshots" else as_words(names))
        for name in self.names:
            if not name.startswith(f"{kind}_") or name == indices[kind] or name.startswith(longer):
                continue
            if (key := name.removeprefix(f"{kind}_")).startswith("t_"):
                if not (name.endswith("_i") and name[:-2] in self.names):
                    table.series[key[2:]] = self._column(name, f"{name}_i")
            else:
                table.static[key] = self._column(name)
        return table

    def _column(self, name: str, index: str | None = None) -> Column:
        names = cache(lambda: as_words(self._load(index))) if index else None
        return Column(f"{self._label}: {name}", cache(partial(self._load, name)), names)

    def _load(self, name: str) -> np.ndarray:
        with _reading(self._label):
            variable = self.variable(name)
            size = prod(variable.shape) * max(variable.dtype.itemsize, 8)
            if size > _SURELY_FITS and size > total_memory():
                raise InputError(f"{self._label}: {name} is too large for this machine's memory.")
            values = self._values(variable)
            if values.dtype == "S1" and values.ndim > 1:  # text, with a letter to a cell
                return np.ascontiguousarray(values).view(f"S{values.shape[-1]}")[..., 0]
            if values.dtype.kind in "fiu":
                return _unpacked(values, partial(self._attribute, variable))
            return values

    def _times(self) -> np.ndarray | None:
        known = ("snapshots_timestep", "snapshots_snapshot", "snapshots")
        if not (name := next((name for name in known if name in self.names), None)):
            return None
        values, units = self._load(name), self._attribute(self.variable(name), "units")
        if values.dtype.kind not in "fiu":
            return as_times(as_words(values))
        found = _SINCE.match(as_words(np.ravel(units))[0])
        if not found or found[1] not in _MILLISECONDS or not np.isfinite(values).all():
            return None
        passed = np.rint(values * float(_MILLISECONDS[found[1]])).astype("timedelta64[ms]")
        return np.datetime64(found[2], "ms") + passed


class _Hdf5(_Variables):
    engine = "h5netcdf"

    def __init__(self, label: str, file: h5py.File, data: mmap.mmap) -> None:
        super().__init__(label, file)
        self._data = data

    def variable(self, name: str) -> Any:
        """HDF5 can point at other files of this machine. A network never does."""
        if (found := hdf5.own_array(self._file.id, name, self._data)) is None:
            raise InputError(f"{self._label}: {name} is not an array that the file itself holds.")
        return found

    def _values(self, variable: Any) -> np.ndarray:
        return hdf5.values_of(variable)

    def _attribute(self, variable: Any, key: str) -> Any:
        return hdf5.attribute_of(variable, key)


def _unpacked(values: np.ndarray, attribute: Callable[[str], Any]) -> np.ndarray:
    """By the CF conventions, which xarray follows when it writes with an ``encoding``."""
    for mark in map(attribute, ("_FillValue", "missing_value")):
        if mark is not None and (missing := values == np.ravel(mark)[0]).any():
            values = np.where(missing, np.nan, values)
    if (factor := attribute("scale_factor")) is not None:
        values = values * float(np.ravel(factor)[0])
    if (offset := attribute("add_offset")) is not None:
        values = values + float(np.ravel(offset)[0])
    return values
