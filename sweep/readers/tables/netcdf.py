"""NetCDF files, as a table with a column for each variable along time."""

import io
import itertools
import math
import warnings

import numpy as np
import pyarrow as pa
import xarray as xr

from sweep.errors import InputError
from sweep.readers.names import listed
from sweep.readers.tables.archives import check_size
from sweep.readers.tables.cells import Cells
from sweep.readers.tables.hdf5 import check_heaps

MOST_COLUMNS = 20_000  # more than this is a map, from which a place must first be picked
_TIME_NAMES = (
    "time",
    "timestep",
    "timesteps",
    "snapshot",
    "snapshots",
    "hour",
    "step",
    "t",
    "month",
)
_CUT_DOWN = "Save the variable and the places that you need in a file of their own."


def read_netcdf(data: bytes, name: str) -> Cells:
    """Return a NetCDF file's series as columns.

    A variable with more dimensions than time gives a column for each label, such as "load north".
    """
    classic = data.startswith(b"CDF")
    try:
        if not classic:
            check_heaps(data)
            check_size(_unpacked_size(data), name, _CUT_DOWN)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of attributes that do not matter here
            engine = "scipy" if classic else "h5netcdf"
            with xr.open_dataset(io.BytesIO(data), engine=engine, decode_timedelta=False) as file:
                return _columns_along_time(file, name)
    except InputError:
        raise
    except Exception as error:  # the libraries raise all kinds on a damaged file
        raise InputError(f"{name} cannot be read as NetCDF ({error!s:.200}).") from None


def _unpacked_size(data: bytes) -> int:
    import h5py

    with h5py.File(io.BytesIO(data)) as file:
        return sum(item.nbytes for item in file.values() if isinstance(item, h5py.Dataset))


def _columns_along_time(file: xr.Dataset, name: str) -> Cells:
    """Return the times and numeric variables along the longest axis of dates, or of steps."""
    dates = [v for v in file.variables.values() if v.ndim == 1 and v.dtype.kind == "M"]
    times = max(dates, key=len, default=None)
    named_as_time = (dim for dim in file.dims if str(dim).lower() in _TIME_NAMES)
    time_dim = next(named_as_time, None) if times is None else times.dims[0]
    variables = [v for v in file.data_vars.values() if time_dim in v.dims and v.dtype.kind in "iuf"]
    if not variables:
        raise InputError(
            f"{name} has no variable along time. Its dimensions are {listed(file.dims) or 'none'}."
        )
    if times is None and time_dim in file.coords:
        times = file[time_dim].variable
    count = sum(math.prod(n for dim, n in v.sizes.items() if dim != time_dim) for v in variables)
    if count > MOST_COLUMNS:
        raise InputError(f"{name} has {count:,} series; the limit is {MOST_COLUMNS:,}. {_CUT_DOWN}")

    names, columns, units = [], [], []
    if times is not None:
        values = times.values if times.dtype.kind in "Miuf" else times.values.astype(str)
        time_unit = times.attrs.get("units")  # xarray leaves this only on times that are no dates
        header = f"time ({time_unit})" if time_unit else "time"
        names.append("month" if time_dim == "month" else header)
        columns.append(pa.array(values))
        units.append("")
    steps = file.sizes[time_dim]
    for variable in variables:
        other_dims = [dim for dim in variable.dims if dim != time_dim]
        series = variable.transpose(*other_dims, time_dim).values.reshape(-1, steps)
        labels = [file[dim].values.astype(str) for dim in other_dims if file.sizes[dim] != 1]
        for label, values in zip(itertools.product(*labels), series, strict=True):
            names.append(" ".join([str(variable.name), *label]))
            columns.append(pa.array(values.astype(float), from_pandas=True))
            units.append(str(variable.attrs.get("units", variable.attrs.get("unit", ""))))
    return Cells(names, columns, np.arange(steps) + 1, line_word="step", units=units)
