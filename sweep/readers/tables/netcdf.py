"""NetCDF files, as a table with a column for each variable along time."""

import io
import itertools
import math
import warnings
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import xarray as xr

from sweep.errors import InputError
from sweep.readers.names import listed
from sweep.readers.tables.archives import check_size
from sweep.readers.tables.cells import Cells
from sweep.readers.tables.hdf5 import check_heaps
from sweep.spec.in_memory import TIME_NAMES, holds_times

MOST_COLUMNS = 20_000  # more than this is a map, from which a place must first be picked
_CUT_DOWN = (
    'Name one with variable = "...", whose places are then axes of the study, or save the '
    "places that you need in a file of their own."
)


def read_netcdf(data: bytes, name: str) -> Cells:
    """Return a NetCDF file's series as columns.

    A variable with more dimensions than time gives a column for each label, such as "load north".
    """
    classic = data.startswith(b"CDF")
    with reading(name):
        if not classic:
            check_heaps(data)
            check_size(_unpacked_size(data), name, _CUT_DOWN)
        with open_netcdf(io.BytesIO(data), classic) as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of attributes that do not matter here
            return _columns_along_time(with_dates(file), name)


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn whatever the libraries raise on a damaged file into an InputError."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{name} cannot be read as NetCDF ({error!s:.200}).") from None


def open_netcdf(file: Path | io.BytesIO, classic: bool) -> xr.Dataset:
    """Open a file lazily, with its times still as numbers. ``classic`` means NetCDF 3."""
    engine = "scipy" if classic else "h5netcdf"
    return xr.open_dataset(file, engine=engine, decode_times=False, decode_timedelta=False)


def with_dates(file: xr.Dataset) -> xr.Dataset:
    """Return a dataset with its times decoded, also those in a calendar of 365 days."""
    dates = {
        name: (variable.dims, _dates_of_365_days(variable))
        for name, variable in file.variables.items()
        if str(variable.attrs.get("calendar")).lower() in ("noleap", "365_day")
        and " since " in variable.attrs.get("units", "")
    }
    return xr.decode_cf(file.assign_coords(dates), decode_timedelta=False)


def _dates_of_365_days(counts: xr.Variable) -> np.ndarray:
    """Decode counts such as "hours since 1850-01-01" in a calendar that has no leap years."""
    unit, _, origin = counts.attrs["units"].partition(" since ")
    origin_year, _, origin_in_year = origin.strip().partition("-")
    # The year 2001 has 365 days, so it serves to turn a time within a year into a date.
    common_year = pd.Timestamp("2001-01-01")
    offset = pd.Timestamp(f"2001-{origin_in_year}").tz_localize(None) - common_year
    seconds = counts.values * pd.Timedelta(1, unit.strip().lower()).total_seconds()
    years, within = np.divmod(
        np.rint(seconds + offset.total_seconds()).astype(np.int64), 365 * 86400
    )
    moments = np.datetime64("2001-01-01", "s") + within
    months = moments.astype("datetime64[M]")
    return months + 12 * (years + int(origin_year) - 2001) + (moments - months)


def time_dimension(data: xr.Dataset | xr.DataArray) -> tuple[Hashable | None, xr.Variable | None]:
    """Return the longest dimension of dates, or else one named as time, and its labels if any."""
    variables = data.variables if isinstance(data, xr.Dataset) else data.coords.variables
    dates = [
        v for v in variables.values() if v.ndim == 1 and v.dtype.kind != "m" and holds_times(v)
    ]
    if dates:
        # An array's sites may have dates too, such as those on which they were built.
        named = [v for v in dates if isinstance(data, xr.DataArray) and v.dims == ("time",)]
        times = max(named or dates, key=len)
        return times.dims[0], times
    time_dim = next((dim for dim in data.dims if str(dim).lower() in TIME_NAMES), None)
    return time_dim, variables.get(time_dim)


def time_column(times: xr.Variable) -> tuple[str, pa.Array]:
    """Return the header and the cells of a column that holds the labels of a time dimension."""
    if isinstance(times.dtype, pd.DatetimeTZDtype):
        return "time", pa.array(times.to_index())
    if times.dtype.kind == "m":
        return "time (s)", pa.array(times.values // np.timedelta64(1, "s"))
    values = times.values if times.dtype.kind in "Miuf" else times.values.astype(str)
    time_unit = times.attrs.get("units")  # xarray leaves this only on times that are no dates
    header = f"time ({time_unit})" if time_unit else "time"
    return "month" if times.dims[0] == "month" and times.dtype.kind != "M" else header, pa.array(
        values
    )


def unit_of_variable(data: xr.DataArray) -> str:
    """Return the unit in the attributes of a variable, or "" if it has none."""
    return str(data.attrs.get("units") or data.attrs.get("unit") or "")


def _unpacked_size(data: bytes) -> int:
    import h5py

    with h5py.File(io.BytesIO(data)) as file:
        return sum(item.nbytes for item in file.values() if isinstance(item, h5py.Dataset))


def _columns_along_time(file: xr.Dataset, name: str) -> Cells:
    """Return the times and numeric variables along the longest axis of dates, or of steps."""
    time_dim, times = time_dimension(file)
    variables = [v for v in file.data_vars.values() if time_dim in v.dims and v.dtype.kind in "iuf"]
    if not variables:
        raise InputError(
            f"{name} has no variable along time. Its dimensions are {listed(file.dims) or 'none'}."
        )
    count = sum(math.prod(n for dim, n in v.sizes.items() if dim != time_dim) for v in variables)
    if count > MOST_COLUMNS:
        raise InputError(f"{name} has {count:,} series; the limit is {MOST_COLUMNS:,}. {_CUT_DOWN}")

    names, columns, units = [], [], []
    if times is not None:
        header, cells = time_column(times)
        names.append(header)
        columns.append(cells)
        units.append("")
    steps = file.sizes[time_dim]
    for variable in variables:
        other_dims = [dim for dim in variable.dims if dim != time_dim]
        series = variable.transpose(*other_dims, time_dim).values.reshape(-1, steps)
        labels = [file[dim].values.astype(str) for dim in other_dims if file.sizes[dim] != 1]
        for label, values in zip(itertools.product(*labels), series, strict=True):
            names.append(" ".join([str(variable.name), *label]))
            columns.append(pa.array(values.astype(float), from_pandas=True))
            units.append(unit_of_variable(variable))
    return Cells(names, columns, np.arange(steps) + 1, line_word="step", units=units)
