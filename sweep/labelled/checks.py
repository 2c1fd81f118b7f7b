"""The ranges that the arguments of labelled functions must keep."""

import inspect
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from functools import cache
from math import inf, nextafter

import numpy as np

from sweep.errors import InputError
from sweep.kernels.compiler.elementwise import read_only
from sweep.kernels.compiler.ranges import count_outside
from sweep.vocabulary import ANY_NUMBER, OPTIONS, QUANTITIES, Quantity, options_in

_OF_LOAN = options_in("loan")
_warns = ContextVar("warns", default=True)


@contextmanager
def without_warnings() -> Iterator[None]:
    """Silence the warnings of doubtful values. A study gives notes on those instead."""
    token = _warns.set(False)
    try:
        yield
    finally:
        _warns.reset(token)


@cache
def quantity_of(name: str) -> Quantity:
    """Return the range of an argument, from the table of options.

    Unlike a study, a function takes a rate above 100%, since a plant's return can be that high.
    """
    quantity = OPTIONS[name].quantity if name in _OF_LOAN else QUANTITIES.get(name, ANY_NUMBER)
    is_rate = quantity.unit == "fraction/year" and quantity.low < 0
    return replace(quantity, high=inf) if is_rate else quantity


def check_ranges(arrays: Mapping[str, np.ndarray], quantities: Mapping[str, Quantity]) -> None:
    """Refuse values out of range, and warn of likely percentages.

    NaN is a missing value, and passes.
    """
    unusual = {name: array for name, array in arrays.items() if _unusual(array, quantities[name])}
    faults = []
    for name, array in unusual.items():
        with np.errstate(invalid="ignore"):
            refused = array[~(quantities[name].allows(array) | np.isnan(array))]
        if refused.size:
            complaint = quantities[name].complaint(float(refused[0]))
            faults.append(f"{name} {'has a value that ' if array.ndim else ''}{complaint}")
    if faults:
        raise InputError(*faults)
    for name, array in unusual.items():
        if quantities[name].doubtful < inf and _warns.get():
            doubt = quantities[name].doubt(None if array.ndim else float(array))
            _warn(f"{name} {'has a value that ' if array.ndim else ''}{doubt}")


def _unusual(array: np.ndarray, quantity: Quantity) -> bool:
    """Return whether an array needs a closer look. The test is one quick pass."""
    low, high = usual_range(quantity)
    if quantity.whole:
        return True
    if array.ndim == 0:
        value = float(array)
        return value < low or value > high
    return bool(count_outside(read_only(np.asarray(array, dtype=np.float64)), low, high))


def _warn(message: str) -> None:
    """Issue a warning that points at the first caller outside this package."""
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith("sweep."):
        frame = frame.f_back
        level += 1
    warnings.warn(message, stacklevel=level)


@cache
def usual_range(quantity: Quantity) -> tuple[float, float]:
    """Return the least and the greatest float that are allowed and raise no warning."""
    low, high = float(quantity.low), float(quantity.high)
    if quantity.below or (high == inf and not quantity.infinite):
        high = nextafter(high, -inf)
    if quantity.doubtful < inf:
        high = min(high, nextafter(quantity.doubtful, -inf))
    if quantity.above or low == -inf:
        low = nextafter(low, inf)
    return low, high
