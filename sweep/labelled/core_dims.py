"""Broadcasts formulas that work along technologies, time steps or the parts of a plant.

An input may leave out such a core dimension (one ``fixed_om`` for all technologies), or be a dict
by name. The formula always gets every input with all its core dimensions.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sweep.errors import InputError, did_you_mean
from sweep.kernels.plant.costs import HOURS_PER_YEAR
from sweep.labelled.broadcast import FormulaOutput, Values, as_numbers, broadcast, core_labels
from sweep.vocabulary import Quantity

Dims = Mapping[str, tuple[str, ...]]

TECHNOLOGY, TIME = ("technology",), ("time",)
WEIGHTS = Quantity("", 0)


def along(
    function: Callable[..., Any],
    inputs: Mapping[str, Values],
    *outputs: FormulaOutput,
    dims: Dims,
    quantities: Mapping[str, Quantity],
    defaults: Mapping[str, float] | None = None,
    tables: Collection[str] = (),
    block: int | None = None,
) -> Any:
    """Return ``function(**inputs)`` as `broadcast` does, with optional core dimensions.

    ``dims`` has the core dimensions that each input may have. A dict may leave names out if its
    input has one of the ``defaults``, and may hold extra names if its input is one of the
    ``tables``. If no input has time, the results have none either. ``function`` returns a list of
    arrays.
    """
    inputs = _without_dicts(inputs, dims, defaults or {}, tables)
    core = _core_dims(inputs, dims)
    present = {dim for input_dims in core.values() for dim in input_dims}
    for name, wanted in dims.items():
        if absent := set(wanted) - present - set(TIME):
            raise InputError(
                f"{name} needs one value for each {absent.pop()}: in a dict, on the last axis of "
                "an array, or on a dimension of that name."
            )
    actual_outputs = [
        replace(
            out,
            dims={
                dim: labels
                for dim, labels in out.dims.items()
                if dim in present or labels is not None
            },
        )
        for out in outputs
    ]
    expanded = partial(_call_expanded, function, dict(dims), core, outputs, tuple(actual_outputs))
    return broadcast(
        expanded, inputs, *actual_outputs, core=core, quantities=quantities, block=block
    )


def hours_of(weights: np.ndarray) -> np.ndarray:
    """Return the hours of a year that each time step stands for."""
    total = weights.sum(axis=-1, keepdims=True)
    if (total == 0).any():
        raise InputError("weights are all zero, but at least one time step must count.")
    return weights / total * HOURS_PER_YEAR


def labels_along(value: Values, dim: str) -> list[Any] | None:
    """Return a dict's keys, or an input's labels along ``dim``; None if it has neither."""
    if _is_dict(value):
        return list(value)
    labels = core_labels(value, dim)
    return None if labels is None else list(labels)


def size_along(name: str, value: Values, dim: str) -> int:
    """Return the length of an input along ``dim``, its one core dimension; 1 if it lacks it."""
    if hasattr(value, "dims"):
        return value.sizes.get(dim, 1)
    if _is_unlabelled(value):
        return (1, *as_numbers(name, value).shape)[-1]
    return len(core_labels(value, dim))


def _call_expanded(
    function: Callable[..., Any],
    dims: Dims,
    core: Dims,
    outputs: tuple[FormulaOutput, ...],
    actual_outputs: tuple[FormulaOutput, ...],
    /,
    **arrays: np.ndarray,
) -> Any:
    """Call ``function`` with each input repeated along the core dimensions that it lacks.

    ``dims`` and ``outputs`` are what the function expects and gives. ``core`` and
    ``actual_outputs`` are what the inputs have and the results should have.
    """
    sizes = {"time": 1}
    for name, present in core.items():
        sizes.update(zip(reversed(present), reversed(arrays[name].shape), strict=False))
    for name, wanted in dims.items():
        if empty := [dim for dim in wanted if not sizes[dim]]:
            raise InputError(f"{name} is empty along {empty[0]!r}, but needs at least one value.")
        array = np.expand_dims(arrays[name], _missing_axes(wanted, core[name]))
        loop = array.shape[: array.ndim - len(wanted)]
        arrays[name] = np.broadcast_to(array, (*loop, *(sizes[dim] for dim in wanted)))
    answers = function(**arrays)
    results = [
        np.squeeze(answer, _missing_axes(tuple(full.dims), actual.dims))
        for answer, full, actual in zip(answers, outputs, actual_outputs, strict=True)
    ]
    return results if len(results) > 1 else results[0]


def _missing_axes(wanted: tuple[str, ...], present: Collection[str]) -> tuple[int, ...]:
    """Return the axes, counted from the end, of the ``wanted`` dimensions not ``present``."""
    return tuple(axis for axis, dim in enumerate(wanted, -len(wanted)) if dim not in present)


def _is_unlabelled(value: Values) -> bool:
    return not (hasattr(value, "dims") or hasattr(value, "axes"))


def _core_dims(inputs: dict[str, Values], dims: Dims) -> dict[str, tuple[str, ...]]:
    """Return the core dimensions that each input has.

    An unlabelled array whose last axis has length 1 counts as one value for the whole dimension, if
    another input has that dimension. Its axis is then dropped, in ``inputs``.
    """
    core = {name: _dims_present(name, inputs[name], wanted) for name, wanted in dims.items()}
    one_dimensional = [
        name for name, present in core.items() if len(present) == 1 and _is_unlabelled(inputs[name])
    ]
    for name in one_dimensional:
        array = inputs[name] = as_numbers(name, inputs[name])
        if array.shape[-1] == 1 and sum(core[name][0] in present for present in core.values()) > 1:
            inputs[name] = array[..., 0]
            core[name] = ()
    return core


def _dims_present(name: str, value: Values, wanted: tuple[str, ...]) -> tuple[str, ...]:
    """Return those of the ``wanted`` core dimensions that one input has."""
    if _is_unlabelled(value):
        return wanted[: as_numbers(name, value).ndim]
    if hasattr(value, "dims"):
        # A series on "hour" or "snapshot" must be refused, and not read as one case an hour.
        needed = wanted == TIME and value.ndim > 0
        return wanted if needed else tuple(dim for dim in wanted if dim in value.dims)
    named = tuple(dim for dim in wanted if any(axis.name == dim for axis in value.axes))
    return named if len(named) == value.ndim else wanted[: value.ndim]


def _without_dicts(
    inputs: Mapping[str, Values], dims: Dims, defaults: Mapping[str, float], tables: Collection[str]
) -> dict[str, Values]:
    """Return the inputs with each dict stacked along its first core dimension.

    All the dicts get their names in the same order.
    """
    result = dict(inputs)
    dicts = [name for name, wanted in dims.items() if wanted != TIME and _is_dict(inputs[name])]
    if not dicts:
        return result
    dim = dims[dicts[0]][0]
    names = _names(inputs, dims, dim, dicts)
    for name in dicts:
        by_name = inputs[name]
        for key in names:
            if key not in by_name and name not in defaults:
                raise InputError(f"{name} has no value for the {dim} {key!r}.")
        for key in by_name:
            if key not in names and name not in tables:
                hint = did_you_mean(str(key), map(str, names))
                raise InputError(f"{name} has a value for an unknown {dim}, {key!r}.{hint}")
        entries = {f"{name}[{key!r}]": by_name.get(key, defaults.get(name)) for key in names}
        result[name] = _stacked(name, entries, {dim: names}, timed="time" in dims[name])
    return _named_if_possible(result, dims, dicts, names)


def _is_dict(value: Values) -> bool:
    return isinstance(value, Mapping)


def _names(inputs: Mapping[str, Values], dims: Dims, dim: str, dicts: list[str]) -> list[Any]:
    """Return the names along ``dim``: the first labelled input's, or else the first dict's keys."""
    for name, wanted in dims.items():
        value = inputs[name]
        present = () if name in dicts else _dims_present(name, value, wanted)
        if dim in present and (labels := core_labels(value, dim, present)) is not None:
            return list(labels)
    if not inputs[dicts[0]]:
        raise InputError(f"{dicts[0]} is empty, but needs at least one {dim}.")
    return list(inputs[dicts[0]])


def _stacked(name: str, entries: dict[str, Values], dims: dict[str, Any], timed: bool) -> Values:
    """Return a dict's ``entries`` as one array, with its names on a new core dimension.

    If the input is ``timed``, an unlabelled result keeps time as its last axis.
    """
    stack = broadcast(partial(_stack, tuple(entries)), entries, FormulaOutput(name, "", dims))
    return (
        np.swapaxes(stack, -1, -2) if timed and _is_unlabelled(stack) and stack.ndim > 1 else stack
    )


def _stack(order: tuple[str, ...], /, **entries: np.ndarray) -> np.ndarray:
    return np.stack(np.broadcast_arrays(*(entries[key] for key in order)), axis=-1)


def _named_if_possible(
    inputs: dict[str, Values], dims: Dims, dicts: list[str], names: list[Any]
) -> dict[str, Values]:
    """Return the inputs with each stacked dict as a pandas Series, so results keep its names.

    If any input is an unlabelled array of cases, the results are unlabelled too, and nothing
    changes.
    """
    for name, value in inputs.items():
        if _is_unlabelled(value) and as_numbers(name, value).ndim > len(dims.get(name, ())):
            return inputs
    import pandas as pd

    for name in dicts:
        if isinstance(inputs[name], np.ndarray) and inputs[name].ndim == 1:
            inputs[name] = pd.Series(inputs[name], pd.Index(names, name=dims[name][0]))
    return inputs
