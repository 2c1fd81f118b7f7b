"""Runs kernels as plain Python, for a debugger, when NUMBA_DISABLE_JIT is set."""

import math
import warnings
from collections.abc import Callable
from types import FunctionType, SimpleNamespace
from typing import Any

import numba
import numpy as np

INTERPRETED = bool(vars(numba.config)["DISABLE_JIT"])
if INTERPRETED:
    warnings.warn(
        "NUMBA_DISABLE_JIT is set, so energy-sweep runs its kernels as plain Python, which is "
        "right but far slower.",
        RuntimeWarning,
        stacklevel=1,
    )

# Where `math` raises an error, compiled code gives NaN or infinity, as NumPy does.
_RAISING = ("log", "log1p", "log2", "log10", "exp", "expm1", "sqrt", "atanh", "pow")
_QUIET_MATH = SimpleNamespace(**vars(math) | {name: getattr(np, name) for name in _RAISING})


def interpreted(function: Any) -> Callable[..., Any]:
    """Return a copy of ``function`` with the arithmetic of compiled code, where 1 / 0 is infinity.

    Python's floats raise errors, so the copy's arguments, constants and globals become NumPy's.
    """
    code = function.__code__.replace(co_consts=_as_numpy(function.__code__.co_consts))
    names = {name: _as_numpy(value) for name, value in function.__globals__.items()}
    copy = FunctionType(code, names, None, function.__defaults__, function.__closure__)
    return np.errstate(all="ignore")(lambda *args, **named: copy(*_as_numpy(args), **named))


def _as_numpy(value: Any) -> Any:
    """Replace floats, also inside tuples, and the module `math` by their NumPy counterparts."""
    if type(value) is tuple:
        return tuple(map(_as_numpy, value))
    if type(value) is float:
        return np.float64(value)
    return _QUIET_MATH if value is math else value
