"""Writes a lazy Dataset as a NetCDF-4 file, with legal names, and survives a full disk."""

import io
import re
import unicodedata
from collections.abc import Iterable
from itertools import count
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np
import xarray as xr
from dask.array.core import slices_from_chunks

_NAME_BYTES = 255  # the NetCDF library cannot open a file with a longer name in it
# A slash would start a group; the rest are the format's rules for a name's ends.
_FORBIDDEN = re.compile(r"[/\x00-\x1f\x7f]|^[^\w\x80-\U0010ffff]| $")


def write_netcdf(data: xr.Dataset, path: Path) -> None:
    """Write the data a chunk at a time. A renamed variable keeps its name as ``long_name``."""
    dated = [name for name, variable in data.coords.items() if variable.dtype.kind == "M"]
    data = data.assign_coords({name: _as_cf_times(data.variables[name]) for name in dated})
    names = _legal_names(map(str, [*data.sizes, *data.variables]))
    with path.open("wb+", buffering=0) as raw:
        disk = _GuardedFile(raw)
        with h5netcdf.File(disk, "w") as file:
            file.attrs.update(data.attrs)
            file.dimensions = {names[str(dim)]: size for dim, size in data.sizes.items()}
            for name, variable in data.variables.items():
                target = _create(file, data, str(name), names)
                pieces = slices_from_chunks(variable.chunks) if variable.chunks else [...]
                for piece in pieces if variable.size else ():
                    values = (
                        variable.to_base_variable()[piece].compute(scheduler="synchronous").values
                    )
                    target[piece] = values.astype(object) if values.dtype.kind == "U" else values
                    disk.check()
        disk.check()


def _as_cf_times(times: xr.Variable) -> xr.Variable:
    """Return dates as the numbers with a unit by which NetCDF stores them."""
    seconds = (times.values - np.datetime64("1970-01-01")) / np.timedelta64(1, "s")
    return xr.Variable(times.dims, seconds, {"units": "seconds since 1970-01-01"})


def _create(file: h5netcdf.File, data: xr.Dataset, name: str, names: dict[str, str]) -> Any:
    """Create one variable in the file. ``names`` maps each name to its legal form."""
    variable = data.variables[name]
    target = file.create_variable(
        names[name],
        tuple(names[str(dim)] for dim in variable.dims),
        h5py.string_dtype() if variable.dtype.kind in "OU" else variable.dtype,
        fillvalue=np.nan if variable.dtype.kind == "f" else None,
    )
    target.attrs.update(variable.attrs)
    if names[name] != name:
        target.attrs["long_name"] = name
    if name in data.data_vars:
        # CF separates coordinates by spaces, so a name with one stays a plain variable.
        beside = [names[str(other)] for other in data[name].coords if other not in data.dims]
        if listed := " ".join(other for other in beside if len(other.split()) == 1):
            target.attrs["coordinates"] = listed
    return target


def _legal_names(names: Iterable[str]) -> dict[str, str]:
    """Map each name to a distinct name that NetCDF allows. A legal name is never changed."""

    def legal(name: str, end: str = "") -> str:
        cut = unicodedata.normalize("NFC", name).encode()[: _NAME_BYTES - len(end)]
        return _FORBIDDEN.sub("_", cut.decode(errors="ignore") + end)

    chosen: dict[str, str] = {}
    taken = set()
    for name in sorted(dict.fromkeys(names), key=lambda name: legal(name) != name):
        offers = (legal(name, f"_{n}" if n > 1 else "") for n in count(1))
        chosen[name] = next(offer for offer in offers if offer not in taken)
        taken.add(chosen[name])
    return chosen


class _GuardedFile(io.RawIOBase):
    """A file that hides write errors from HDF5, which would crash the process after one.

    After an error, writes are kept in memory until ``check`` raises the error and the file closes.
    """

    def __init__(self, file: io.FileIO) -> None:
        self._file = file
        self._error: OSError | None = None
        self._unwritten: list[tuple[int, bytes]] = []

    def check(self) -> None:
        if self._error:
            raise self._error

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._file.seek(offset, whence)

    def write(self, data: Any) -> int:
        start, whole = self.tell(), memoryview(data).cast("B")
        rest = whole
        try:
            while rest and not self._error:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            self._error = error
        if self._error:
            self._unwritten.append((start, bytes(whole)))
        self.seek(start + len(whole))
        return len(whole)

    def readinto(self, buffer: Any) -> int:
        start, view = self.tell(), memoryview(buffer).cast("B")
        view[:] = self._file.read(len(view)).ljust(len(view), b"\0")
        for offset, data in self._unwritten:
            first, last = max(offset, start), min(offset + len(data), start + len(view))
            if first < last:
                view[first - start : last - start] = data[first - offset : last - offset]
        self.seek(start + len(view))
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        try:
            self._file.truncate(size)
        except OSError as error:
            self._error = self._error or error
        return size or 0
