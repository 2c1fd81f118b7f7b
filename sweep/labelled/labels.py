"""Takes the labels off pandas and xarray inputs, and puts them back on the results."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep.errors import InputError
from sweep.labelled.blocks import FormulaOutput

# Where `sweep.grid` notes the order of its axes, which keyword arguments would lose.
GRID_ORDER = "grid_order"
_ROWS, _COLUMNS = "index", "columns"

Core = Mapping[str, tuple[str, ...]]


@dataclass(frozen=True)
class Labels:
    """The dimensions that a call loops over, and the coordinates of these and the core ones."""

    dims: tuple[Any, ...]
    coords: xr.Coordinates
    pandas_axes: Mapping[Any, pd.Index] | None  # None if any input was a DataArray

    def require_room_for(self, outputs: tuple[FormulaOutput, ...]) -> None:
        """Refuse an input that varies along a dimension which an output adds itself."""
        for output in outputs:
            for dim in output.dims.keys() & self.dims:
                raise InputError(
                    f"{output.name} has a dimension {dim!r} of its own, so no input can vary "
                    "along one of that name. Rename it, with .rename()."
                )

    def attach(self, data: Any, output: FormulaOutput) -> Any:
        """Return a result as a pandas object if only such came in, and else as a DataArray."""
        dims = (*self.dims, *output.dims)
        new_labels = {dim: labels for dim, labels in output.dims.items() if labels is not None}
        if self.pandas_axes is not None and isinstance(data, np.ndarray) and len(dims) <= 2:
            axes = [
                pd.Index(new_labels[dim], name=dim)
                if dim in new_labels
                else self.pandas_axes.get(dim)
                for dim in dims
            ]
            return _as_pandas(data, dims, axes, output)
        inherited = set(dims) - set(new_labels)
        dropped = [
            name for name, coord in self.coords.variables.items() if set(coord.dims) - inherited
        ]
        coords = self.coords.to_dataset().drop_vars(dropped).coords if dropped else self.coords
        result = xr.DataArray(data, coords, dims, output.name, {"units": output.unit})
        return result.assign_coords(new_labels) if new_labels else result


def _as_pandas(
    data: np.ndarray, dims: tuple[Any, ...], axes: list[Any], output: FormulaOutput
) -> Any:
    """Return a result as a number, a Series or a DataFrame. Time runs down the index."""
    if not dims:
        return data.item()
    result: Any
    if len(dims) == 1:
        result = pd.Series(data, axes[0], name=output.name, copy=False)
    else:
        result = pd.DataFrame(data, axes[0], axes[1], copy=False)
        result = result.T if dims[1] == "time" else result
    result.attrs["units"] = output.unit
    return result


def strip(inputs: Mapping[str, Any], core: Core) -> tuple[dict[str, Any], Labels]:
    """Return the inputs as arrays that broadcast by position, and the labels that they had.

    The arrays have their core dimensions last. Inputs whose labels disagree are refused.
    """
    inputs = {k: xr.DataArray(v) if isinstance(v, xr.Variable) else v for k, v in inputs.items()}
    by_name = any(isinstance(value, xr.DataArray) for value in inputs.values())
    labelled: dict[str, xr.DataArray] = {}
    axes: dict[Any, tuple[str, pd.Index]] = {}
    for name, value in inputs.items():
        if isinstance(value, pd.Series | pd.DataFrame):
            pandas_dims = _pandas_dims(name, value, core[name], by_name)
            indexes = dict(zip(pandas_dims, value.axes, strict=True))
            labelled[name] = xr.DataArray(_pandas_values(name, value), dims=pandas_dims)
        elif isinstance(value, xr.DataArray):
            labelled[name] = value
            indexes = {dim: value.indexes[dim] for dim in value.dims if dim in value.xindexes}
        else:
            continue
        for dim, index in indexes.items():
            _require_same_labels(dim, axes.setdefault(dim, (name, index)), (name, index))

    dims = _loop_dims(labelled, core)
    arrays = dict(inputs)
    for name, value in inputs.items():
        if name in labelled:
            arrays[name] = labelled[name].variable.set_dims((*dims, *core[name])).data
        else:
            _require_a_place(
                name, np.shape(value)[: np.ndim(value) - len(core[name])], labelled, dims
            )
    indexes = {dim: index for dim, (_, index) in axes.items()}
    return arrays, Labels(dims, _coordinates(labelled, indexes), None if by_name else indexes)


def index_along(value: Any, dim: str, core: tuple[str, ...]) -> pd.Index | None:
    """Return the labels of a pandas or xarray input along ``dim``, or None if it lacks it."""
    if isinstance(value, xr.DataArray | xr.Variable):
        return xr.DataArray(value).indexes.get(dim)
    dims = _pandas_dims(dim, value, core, by_name=False)
    return value.axes[dims.index(dim)] if dim in dims else None


def _pandas_values(name: str, value: pd.Series | pd.DataFrame) -> np.ndarray:
    for dtype in [value.dtype] if isinstance(value, pd.Series) else value.dtypes:
        if dtype.kind not in "iuf":
            raise InputError(f"{name} holds values of type {dtype}, but must hold numbers.")
    return value.to_numpy(dtype=np.float64, na_value=np.nan)


def _pandas_dims(name: str, value: Any, core: tuple[str, ...], by_name: bool) -> list[Any]:
    """Return the dimension that each axis of a Series or a DataFrame stands for.

    A core dimension goes to the axis of its name. Otherwise time runs down the index, and other
    core dimensions run across the columns. The remaining axes go by their names if ``by_name``, as
    they must beside a DataArray, and else by their position.
    """
    dims = [axis.name if axis.name in core else None for axis in value.axes]
    for dim in sorted(core, key=lambda dim: (dim != "time", -core.index(dim))):
        free = [place for place, assigned in enumerate(dims) if assigned is None]
        if dim not in dims and free:
            dims[free[0] if dim == "time" else free[-1]] = dim
    spare = iter((_ROWS, _COLUMNS))
    for place, axis in enumerate(value.axes):
        if dims[place] is None:
            if by_name and axis.name is None:
                raise InputError(
                    f"{name} has an index with no name, so it cannot be matched with a DataArray's "
                    "dimensions. Name it with .rename_axis()."
                )
            dims[place] = axis.name if by_name else next(spare)
    return dims


def _require_same_labels(
    dim: Any, first: tuple[str, pd.Index], other: tuple[str, pd.Index]
) -> None:
    """Refuse two inputs, each given as its name and its index, that differ along ``dim``."""
    first_name, ours = first
    name, theirs = other
    if ours.equals(theirs):
        return
    difference = f"{len(ours):,} labels against {len(theirs):,}"
    if len(ours) == len(theirs):
        pairs = zip(ours, theirs, strict=True)
        difference = next((f"{a} against {b}" for a, b in pairs if a != b), "their types")
    raise InputError(
        f"{first_name} and {name} have different labels along {dim!r} ({difference}). "
        "Align them first, with .reindex() or .sel()."
    )


def _loop_dims(labelled: Mapping[str, xr.DataArray], core: Core) -> tuple[Any, ...]:
    """Return the dimensions that a call loops over, and refuse inputs that do not fit.

    Their order is that of the input, or the grid, that has the most of them. The others follow in
    order of appearance.
    """
    every_core = {dim for dims in core.values() for dim in dims}
    sizes: dict[Any, tuple[str, int]] = {}
    dim: Any
    for name, array in labelled.items():
        for dim in core[name]:
            if dim not in array.dims:
                raise InputError(f"{name} needs the dimension {dim!r}, but has {array.dims}.")
        for dim, size in array.sizes.items():
            if dim in every_core and dim not in core[name]:
                raise InputError(f"{name} cannot vary along {dim!r}.")
            first, expected = sizes.setdefault(dim, (name, size))
            if size != expected:
                raise InputError(
                    f"{first} has {expected:,} values along {dim!r}, but {name} has {size:,}."
                )
    dims = [dim for dim in sizes if dim not in every_core]
    orders = [
        order
        for array in labelled.values()
        for order in (array.dims, array.encoding.get(GRID_ORDER, ()))
    ]
    leading = max(([dim for dim in order if dim in dims] for order in orders), key=len)
    return (*leading, *(dim for dim in dims if dim not in leading))


def _require_a_place(
    name: str, shape: tuple[int, ...], labelled: Mapping[str, xr.DataArray], dims: tuple[Any, ...]
) -> None:
    """Refuse an unlabelled array unless its axes clearly match the loop dimensions.

    It is matched by position, which is safe only if one labelled input has all those dimensions.
    """
    if not shape:
        return
    for array in labelled.values():
        if set(array.dims).issuperset(dims) and len(shape) <= len(dims):
            pairs = zip(reversed(shape), reversed(dims), strict=False)
            if all(length in (1, array.sizes[dim]) for length, dim in pairs):
                return
    raise InputError(
        f"{name} is an array of shape {shape} with no labels, and has no clear place among the "
        f"dimensions {dims}. Give it a dimension, with sweep.grid or xarray.DataArray."
    )


def _coordinates(
    labelled: Mapping[str, xr.DataArray], indexes: Mapping[Any, pd.Index]
) -> xr.Coordinates:
    """Return the coordinates of all the inputs together.

    Scalar coordinates that disagree, as they do after `.sel`, are dropped.
    """
    first_seen: dict[Any, tuple[str, xr.Variable]] = {}
    variables: dict[Any, xr.Variable] = {}
    coords_by_input = {name: array.coords.variables for name, array in labelled.items()}
    for name, input_coords in coords_by_input.items():
        variables |= input_coords
        for key, coord in input_coords.items():
            if coord.ndim and coord.chunks is None:
                first, known = first_seen.setdefault(key, (name, coord))
                if known is not coord and not known.equals(coord):
                    raise InputError(f"{first} and {name} disagree on the coordinate {key!r}.")
    # Where no two inputs share a coordinate, as on a grid, the slow merge is not needed.
    if len(variables) == sum(map(len, coords_by_input.values())):
        xindexes = {
            key: index for array in labelled.values() for key, index in array.xindexes.items()
        }
        coords = xr.Coordinates(variables, xindexes)
    else:
        coords = xr.Coordinates()
        for array in labelled.values():
            coords = coords.merge(array.coords).coords if array.coords else coords
    for dim, index in indexes.items():
        if dim not in coords and not isinstance(index, pd.MultiIndex):
            coords = coords.assign({dim: index.rename(dim)})
    return coords
