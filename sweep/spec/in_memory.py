"""pandas and xarray objects that stand in a study where a file could."""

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

    Dates settle this. If the key ``may_be_series``, so does a dimension that has the name of a time
    or the length of a year.
    """
    if not is_data(raw):
        return False
    if _is(raw, "xarray", "DataArray"):
        labels = [coordinate for coordinate in raw.coords.values() if coordinate.ndim == 1]
        sizes = dict(raw.sizes)
    else:
        labels = [raw.index.get_level_values(level) for level in range(raw.index.nlevels)]
        sizes = dict.fromkeys(raw.index.names, len(raw))
    if any(map(holds_times, labels)):
        return True
    return may_be_series and (
        _is(raw, "pandas", "DataFrame")
        or any(str(dim).lower() in TIME_NAMES or n in YEAR_LENGTHS for dim, n in sizes.items())
    )


def holds_times(labels: Any) -> bool:
    """Return whether an index or a coordinate holds dates, in any calendar, or durations."""
    if labels.dtype.kind in "Mm":
        return True
    if labels.dtype.kind != "O" or not len(labels):
        return False
    return hasattr(np.asarray(labels[:1])[0], "strftime")


def _is(raw: Any, library: str, *classes: str) -> bool:
    """Return whether a value is of one of a library's classes, without importing the library."""
    module = sys.modules.get(library)
    return any(isinstance(raw, getattr(module, name, ())) for name in classes)
