"""Applies a function of NumPy arrays to whatever the user has, and returns the same kind."""

import sys
from collections.abc import Callable, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from sweep.errors import Faults, InputError
from sweep.labelled.blocks import Formula, FormulaOutput, evaluate, evaluate_one
from sweep.labelled.checks import quantity_of
from sweep.vocabulary import Quantity

__all__ = ["FormulaOutput", "Values", "as_numbers", "broadcast", "core_labels"]

# A number, a list, a NumPy or Dask array, a pandas Series or DataFrame, or a DataArray.
Values = Any


def broadcast(
    function: Callable[..., Any],
    inputs: Mapping[str, Values],
    *outputs: FormulaOutput,
    core: Mapping[str, tuple[str, ...]] | None = None,
    quantities: Mapping[str, Quantity] | None = None,
    fused: bool = False,
    block: int | None = None,
) -> Any:
    """Return ``function(**inputs)`` in every cell: one result, or a tuple for several ``outputs``.

    The function gets blocks of the inputs as C-contiguous float64 arrays that broadcast against
    each other, and must not write to them. Several threads call it at once, and it must pickle.

    ``core`` names the dimensions of an input that the function needs whole; they come last.
    ``quantities`` gives ranges, where those in the table of options do not apply.
    A ``fused`` function writes its one result into the argument ``out``, and may see values out
    of range before they are refused. ``block`` is the most cells that one call should get; a fused
    function's default is large on a grid, where it should make no other array of that size.
    """
    ranges = {name: (quantities or {}).get(name) or quantity_of(name) for name in inputs}
    gives_one_number = not core and len(outputs) == 1 and not outputs[0].dims
    if gives_one_number and all(map(_is_plain_and_allowed, inputs.values(), ranges.values())):
        return evaluate_one(Formula(function, outputs, {}, {}, ranges, fused, block), inputs)

    cores = {name: (core or {}).get(name, ()) for name in inputs}
    arrays = dict(inputs)
    labels = None
    if any(map(_is_labelled, inputs.values())):
        from sweep.labelled.labels import strip

        unlabelled = _all_as_numbers({k: v for k, v in inputs.items() if not _is_labelled(v)})
        arrays, labels = strip(arrays | unlabelled, cores)
        labels.require_room_for(outputs)
    arrays = _all_as_numbers(arrays)

    sizes = _core_sizes(arrays, cores, outputs)
    formula = Formula(function, outputs, cores, sizes, ranges, fused, block)
    _require_broadcastable(formula, arrays)
    results = _evaluate(formula, arrays)

    if labels is not None:
        results = [labels.attach(*pair) for pair in zip(results, outputs, strict=True)]
    else:
        results = [data if data.ndim or _is_lazy(data) else data.item() for data in results]
    return results[0] if len(results) == 1 else tuple(results)


def core_labels(value: Values, dim: str, core: tuple[str, ...] | None = None) -> Any:
    """Return the pandas Index that an input has along its core dimension ``dim``, or None."""
    if not _is_labelled(value):
        return None
    from sweep.labelled.labels import index_along

    return index_along(value, dim, core or (dim,))


def as_numbers(name: str, value: Values) -> Any:
    """Return the input ``name`` as a NumPy or Dask array of real numbers, or refuse it.

    Masked entries become NaN.
    """
    if type(value) is float:
        return np.array(value)
    if hasattr(value, "units") and hasattr(value, "magnitude"):
        raise InputError(f"{name} carries units, which would be lost. Pass plain numbers.")
    try:
        array = value if _is_lazy(value) else np.asarray(value)
        if array.dtype == object and not _is_lazy(array) and all(map(_is_real, array.flat)):
            array = array.astype(np.float64)
    except (ValueError, OverflowError):
        array = np.array(None)
    if array.dtype.kind not in "iuf":
        raise InputError(f"{name} is {value!r:.80}, but must be a number or an array of numbers.")
    if _is_lazy(array) and np.isnan(array.shape).any():
        raise InputError(f"{name} has chunks of unknown size. Call .compute_chunk_sizes() first.")
    if hasattr(value, "mask") and isinstance(value, np.ma.MaskedArray):
        return np.where(value.mask, np.nan, array)
    return array


def _evaluate(formula: Formula, arrays: Mapping[str, Any]) -> list[Any]:
    if not any(map(_is_lazy, arrays.values())):
        return evaluate(formula, arrays)
    from sweep.labelled.lazy import evaluate_lazily

    return evaluate_lazily(formula, arrays)


def _all_as_numbers(inputs: Mapping[str, Values]) -> dict[str, Any]:
    """Apply `as_numbers` to every input, and report all faults at once."""
    arrays = {}
    faults = Faults()
    for name, value in inputs.items():
        try:
            arrays[name] = as_numbers(name, value)
        except InputError as error:
            faults.add(str(error))
    faults.raise_any()
    return arrays


def _is_plain_and_allowed(value: Any, quantity: Quantity) -> bool:
    """Return whether a value is one Python number that needs no error and no warning."""
    plain = isinstance(value, float) or (type(value) is int and value.bit_length() < 64)
    return plain and quantity.allows(float(value)) and not quantity.doubtful <= value < np.inf


def _is_real(value: Any) -> bool:
    return isinstance(value, Real | Decimal) and not isinstance(value, bool)


def _is_a(value: Any, module: str, kind: str) -> bool:
    """Return whether ``value`` is of the class ``kind`` in ``module``, without importing it.

    If the module is not loaded, no value of its classes can exist.
    """
    return isinstance(value, getattr(sys.modules.get(module), kind, ()))


def _is_lazy(value: Any) -> bool:
    return _is_a(value, "dask.array", "Array")


def _is_labelled(value: Any) -> bool:
    return hasattr(value, "attrs") and (
        _is_a(value, "xarray", "DataArray")
        or _is_a(value, "xarray", "Variable")
        or _is_a(value, "pandas", "Series")
        or _is_a(value, "pandas", "DataFrame")
    )


def _core_sizes(
    arrays: Mapping[str, Any],
    core: Mapping[str, tuple[str, ...]],
    outputs: tuple[FormulaOutput, ...],
) -> dict[str, int]:
    """Return the length of each core dimension, or refuse inputs that disagree on one."""
    first_seen: dict[str, tuple[str, int]] = {}
    for name, dims in core.items():
        shape = arrays[name].shape
        if len(shape) < len(dims):
            raise InputError(f"{name} must be an array with {' and '.join(dims)} as its last axis.")
        for dim, size in zip(dims, shape[len(shape) - len(dims) :], strict=True):
            first, expected = first_seen.setdefault(dim, (name, size))
            if size != expected:
                raise InputError(
                    f"{first} has {expected:,} values along {dim!r}, but {name} has {size:,}."
                )
    new_sizes = {
        dim: len(labels)
        for out in outputs
        for dim, labels in out.dims.items()
        if labels is not None
    }
    return {dim: size for dim, (_, size) in first_seen.items()} | new_sizes


def _require_broadcastable(formula: Formula, arrays: Mapping[str, Any]) -> None:
    shapes = {name: shape for name in arrays if (shape := formula.loop_shape(name, arrays[name]))}
    try:
        np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise InputError(
            f"These shapes do not broadcast: {listed}. For every combination, use sweep.grid."
        ) from None
