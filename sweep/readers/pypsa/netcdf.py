"""A network in NetCDF. A file of version 4 is HDF5, which h5py reads far sooner than xarray.

``generators_i`` names the generators, ``generators_p_nom`` is one of their static attributes, and
``generators_t_p_max_pu`` holds series, for the generators that ``generators_t_p_max_pu_i`` names.
"""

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
from sweep.readers.pypsa.stored import Stored, StoredColumn, StoredTable, as_times, as_words
from sweep.readers.tables import hdf5
from sweep.sizes import total_memory

_MILLISECONDS = {"days": 864e5, "hours": 36e5, "minutes": 6e4, "seconds": 1e3, "milliseconds": 1}
_SINCE = re.compile(r"(\w+) since (\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d)?)?)")
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_REMEDY = "Save it with n.export_to_netcdf() or n.export_to_csv_folder()."
# What h5py and SciPy raise for bytes that make no sense.
_DAMAGE = (OSError, KeyError, ValueError, TypeError, RuntimeError, IndexError, OverflowError)
_SURELY_FITS = 1e7  # bytes; asking for the memory limits takes longer than reading less


@contextmanager
def open_netcdf(path: Path) -> Iterator[Stored]:
    """Open a network, whose columns can be loaded until the context ends."""
    with ExitStack() as stack:
        with _reporting_damage(path.name):
            stored = _open(path, stack).stored()
        yield stored


def load_dataset(path: Path) -> Any:
    """Return all that a file holds as an xarray Dataset, once each variable has been checked."""
    import xarray

    with _reporting_damage(path.name):
        with ExitStack() as stack:
            netcdf = _open(path, stack)
            for name in netcdf.names:
                netcdf.variable(name)
        with path.open("rb") as file:
            return xarray.load_dataset(file, engine=netcdf.engine, decode_times=False)


def _open(path: Path, stack: ExitStack) -> "_ClassicFile":
    """Open a file of either version of NetCDF, until ``stack`` is closed."""
    file = stack.enter_context(path.open("rb"))
    signature = file.read(len(_HDF5_SIGNATURE))
    if signature == _HDF5_SIGNATURE:
        data = stack.enter_context(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
        hdf5.check_heaps(data)
        try:
            opened = h5py.File(path, "r", locking=False)
        except OSError:  # as when xarray has it open with locking; a file object is slower
            opened = h5py.File(file, "r")
        return _Hdf5File(path.name, stack.enter_context(opened), data)
    if signature.startswith(b"CDF"):
        import xarray

        return _ClassicFile(path.name, xarray.load_dataset(path, engine="scipy", decode_cf=False))
    hint = "Name the folder that holds it." if path.suffix == ".csv" else _REMEDY
    raise InputError(f"{path.name} is not a NetCDF file. {hint}")


@contextmanager
def _reporting_damage(label: str) -> Iterator[None]:
    """Turn the errors that a damaged file causes in the libraries into an InputError."""
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{label} cannot be read, and may be damaged or cut short ({error!s:.200})."
        ) from None


class _ClassicFile:
    """The variables of a file of NetCDF 3, held as an xarray Dataset."""

    engine = "scipy"  # with which xarray opens such a file

    def __init__(self, label: str, file: Any) -> None:
        self._label = label
        self._file = file
        self.names = dict.fromkeys(getattr(file, "variables", file))

    def variable(self, name: str) -> Any:
        return self._file.variables[name]

    def _values(self, variable: Any) -> np.ndarray:
        return np.asarray(variable)

    def _attribute(self, variable: Any, key: str) -> Any:
        return variable.attrs.get(key)

    def _last_dimension(self, name: str) -> str:
        return self.variable(name).dims[-1]

    def stored(self) -> Stored:
        """Return the network in the file, with columns that are loaded when they are used."""
        if "buses_i" not in self.names:
            raise InputError(
                f"{self._label} is not a PyPSA network in NetCDF: it has no buses. {_REMEDY}"
            )
        indices = {n[:-2]: n for n in self.names if n.endswith("_i") and "_t_" not in n}
        indices |= {name: name for name in CALENDAR if name in self.names}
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
        """Return one table. ``indices`` has, for each table, the variable that names its rows."""
        rows = self._load(indices[kind])
        table = StoredTable(rows if kind == "snapshots" else as_words(rows))
        prefix = f"{kind}_"
        longer_prefixes = tuple(f"{other}_" for other in indices if other.startswith(prefix))
        for name in self.names:
            if not name.startswith(prefix) or name.startswith(longer_prefixes):
                continue
            if name == indices[kind]:
                continue
            key = name.removeprefix(prefix)
            if not key.startswith("t_"):
                table.static[key] = self._column(name)
            elif not (name.endswith("_i") and name[:-2] in self.names):
                series_names = cache(partial(self._series_names, name))
                table.series[key[2:]] = self._column(name, series_names)
        return table

    def _column(self, name: str, names: Callable[[], np.ndarray] | None = None) -> StoredColumn:
        return StoredColumn(f"{self._label}: {name}", cache(partial(self._load, name)), names)

    def _series_names(self, name: str) -> np.ndarray:
        """Return the components of a variable of series, whatever its dimension is called."""
        index = f"{name}_i"
        if index not in self.names:
            with _reporting_damage(self._label):
                index = self._last_dimension(name)
        return as_words(self._load(index))

    def _load(self, name: str) -> np.ndarray:
        with _reporting_damage(self._label):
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
        """Return the dates of the snapshots, or None if their labels are no dates."""
        candidates = ("snapshots_timestep", "snapshots_snapshot", "snapshots")
        name = next((name for name in candidates if name in self.names), None)
        if name is None:
            return None
        values = self._load(name)
        if values.dtype.kind not in "fiu":
            return as_times(as_words(values))
        units = self._attribute(self.variable(name), "units")
        since = _SINCE.match(as_words(np.ravel(units))[0])
        if not since or since[1] not in _MILLISECONDS or not np.isfinite(values).all():
            return None
        elapsed = np.rint(values * float(_MILLISECONDS[since[1]])).astype("timedelta64[ms]")
        return np.datetime64(since[2], "ms") + elapsed


class _Hdf5File(_ClassicFile):
    """The variables of a file of NetCDF 4, whose bytes are ``data``."""

    engine = "h5netcdf"

    def __init__(self, label: str, file: h5py.File, data: mmap.mmap) -> None:
        super().__init__(label, file)
        self._data = data

    def variable(self, name: str) -> Any:
        """Return an array, and refuse one that points at another file, as no network's does."""
        array = hdf5.own_array(self._file.id, name, self._data)
        if array is None:
            raise InputError(f"{self._label}: {name} is not an array that the file itself holds.")
        return array

    def _values(self, variable: Any) -> np.ndarray:
        return hdf5.values_of(variable)

    def _attribute(self, variable: Any, key: str) -> Any:
        return hdf5.attribute_of(variable, key)

    def _last_dimension(self, name: str) -> str:
        dimensions = h5py.Dataset(self.variable(name)).dims
        return dimensions[len(dimensions) - 1][0].name.lstrip("/")


def _unpacked(values: np.ndarray, attribute: Callable[[str], Any]) -> np.ndarray:
    """Decode numbers by the CF conventions, which xarray follows when it has an ``encoding``."""
    for marker in map(attribute, ("_FillValue", "missing_value")):
        if marker is not None and (missing := values == np.ravel(marker)[0]).any():
            values = np.where(missing, np.nan, values)
    if (factor := attribute("scale_factor")) is not None:
        values = values * float(np.ravel(factor)[0])
    if (offset := attribute("add_offset")) is not None:
        values = values + float(np.ravel(offset)[0])
    return values
