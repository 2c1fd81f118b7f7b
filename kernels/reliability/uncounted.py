"""The decorator for the parts of the simulation, which pass many arrays to each other."""

from collections.abc import Callable
from typing import Any

from sweep.kernels.compiler.jit import Kernel


def uncounted(function: Callable[..., Any]) -> Any:
    """Make an inlined kernel that counts no references to arrays, and so can make no array.

    Numba has only a private option for this. Without it, the counting doubles the time of a year.
    """
    return Kernel(function, forceinline=True, _nrt=False)
