"""pandas and xarray objects that stand in a study where a file could."""

import re
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

# The names by which an index or a dimension that holds no dates is known to be time.
TIME_NAMES = (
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
_SURELY_TIME = set(TIME_NAMES) - {"t", "month"}  # those two may as well label an axis
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
# The lengths of a year in hours, half hours and quarter hours.
YEAR_LENGTHS = tuple(hours * steps for hours in (8760, 8784) for steps in (1, 2, 4))


@dataclass(frozen=True, eq=False)
class InMemory:
    """A Series, DataFrame or DataArray in place of a file. Messages call it by ``name``."""

    data: Any
    name: str
    identity: int  # the same for every key that has the same object, also on a cluster

    @classmethod
    def of(cls, data: Any, key: str | None) -> "InMemory":
        """Wrap ``data``, and name it by its own name, or else by the ``key`` that it is for."""
        kind = type(data).__name__
        own_name = None if _is(data, "pandas", "DataFrame") else data.name
        if own_name is not None:
            return cls(data, f"The {kind} {str(own_name)!r:.80}", id(data))
        return cls(
            data, f"The {kind} for {key}" if key and key != "file" else f"The {kind}", id(data)
        )

    @property
    def is_array(self) -> bool:
        """Whether the data are an xarray DataArray, and not a pandas object."""
        return _is(self.data, "xarray", "DataArray")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, InMemory) and self.identity == other.identity

    def __hash__(self) -> int:
        return hash(self.identity)


def is_data(raw: Any) -> bool:
    """Return whether a value is a pandas Series or DataFrame, or an xarray DataArray."""
    return _is(raw, "pandas", "Series", "DataFrame") or _is(raw, "xarray", "DataArray")


def runs_along_time(raw: Any, may_be_series: bool) -> bool:
    """Return whether a value is pandas or xarray data along time, and so no axis of numbers.

    An index of dates settles this. If the key ``may_be_series``, so do several dimensions, dates in
    text, and a dimension that has the name of a time or the length of a year.
    """
    if not is_data(raw):
        return False
    if _is(raw, "xarray", "DataArray"):
        if raw.name in raw.dims:  # a coordinate, such as an axis from ``sweep.grid``
            return False
        indexes = [raw[dim] for dim in raw.dims]
        labels = [coordinate for coordinate in raw.coords.values() if coordinate.ndim == 1]
    else:
        indexes = labels = [raw.index.get_level_values(n) for n in range(raw.index.nlevels)]
    if any(map(holds_times, indexes)):
        return True
    return may_be_series and (
        raw.ndim > 1
        or raw.size in YEAR_LENGTHS
        or any(str(index.name).lower() in _SURELY_TIME for index in indexes)
        or any(holds_times(each) or _DATE.match(str(_first(each))) for each in labels)
    )


def dimension_of(raw: Any) -> str | None:
    """Return the name of the one dimension of a pandas Series or a DataArray."""
    if not is_data(raw) or raw.ndim != 1:
        return None
    return raw.dims[0] if _is(raw, "xarray", "DataArray") else raw.index.name


def holds_times(labels: Any) -> bool:
    """Return whether an index or a coordinate holds dates, in any calendar, or durations."""
    return labels.dtype.kind in "Mm" or hasattr(_first(labels), "strftime")


def _first(labels: Any) -> Any:
    """Return the first of some labels that are text or objects, or else None."""
    return np.asarray(labels[:1])[0] if labels.dtype.kind in "OU" and len(labels) else None


def is_dataset(raw: Any) -> bool:
    return _is(raw, "xarray", "Dataset")


def _is(raw: Any, library: str, *classes: str) -> bool:
    """Return whether a value is of one of a library's classes, without importing the library."""
    module = sys.modules.get(library)
    return any(isinstance(raw, getattr(module, name, ())) for name in classes)
