"""The one way in which kernels are compiled.

Kernels are serial and release the GIL, so that their caller alone decides how to use the cores.
Of fastmath they take only FMA contraction, which keeps NaN and infinity intact. Division by zero
gives what NumPy gives.
"""

from collections.abc import Callable
from typing import Any

import numba

from kernels.cache import DiskCache


def kernel(function: Callable[..., Any]) -> Any:
    """Compile ``function`` on its first call, and keep the machine code for later runs."""
    return _compiled(function)


def inline(function: Callable[..., Any]) -> Any:
    """A kernel on scalars that melts into the loops that call it, so that they can vectorise."""
    return _compiled(function, forceinline=True)


def leaf(function: Callable[..., Any]) -> Any:
    """A kernel that makes and returns no arrays, and so is spared the counting of references."""
    return _compiled(function, _nrt=False)


def unfused(function: Callable[..., Any]) -> Any:
    """A kernel that rounds every operation as written, for arithmetic that tracks its own error."""
    return _compiled(function, fastmath=False)


def _compiled(function: Callable[..., Any], **changes: Any) -> Any:
    options: dict[str, Any] = {
        "nogil": True,
        "fastmath": {"contract"},
        "error_model": "numpy",
        "forceinline": False,
        "no_cfunc_wrapper": True,
    }
    dispatcher = numba.njit(**options | changes)(function)
    dispatcher._cache = DiskCache(function)
    return dispatcher
