"""The decorators that make kernels: functions that Numba compiles, and that are cached on disk.

Kernels are serial and release the GIL, so that their caller alone decides how to use the cores.
Of fastmath they take only FMA contraction, which keeps NaN and infinity intact. Division by zero
gives what NumPy gives.
"""

from collections.abc import Callable
from functools import cached_property, update_wrapper
from typing import Any

from numba import extending

from sweep.kernels.compiler import machine_code
from sweep.kernels.compiler.interpreter import INTERPRETED, interpreted

# All are stated, because a function would inherit an unstated option from its caller.
_OPTIONS: Any = {"fastmath": {"contract"}, "error_model": "numpy", "forceinline": False}


class Kernel:
    """A compiled function that both Python and other kernels can call.

    Python calls its ``dispatcher``. Other kernels call an overload, which compiles faster, as it
    needs no code to convert its arguments from Python objects.
    """

    def __init__(self, function: Any, **options: Any) -> None:
        update_wrapper(self, function)
        self.py_func = function
        self.options = _OPTIONS | options
        overload = extending.overload(self, jit_options=self.options.copy(), strict=False)
        overload(lambda *args, **named: function)

    @cached_property
    def dispatcher(self) -> Any:
        """Numba's dispatcher, or with NUMBA_DISABLE_JIT a plain function that acts like it."""
        if INTERPRETED:
            return interpreted(self.py_func)
        return machine_code.cached_dispatcher(self.py_func, self.options)

    def __call__(self, *args: Any, **named: Any) -> Any:
        return self.dispatcher(*args, **named)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile ``function`` on its first call, and keep the machine code for later runs."""
    return Kernel(function)


def uncounted(function: Callable[..., Any]) -> Any:
    """Make an inlined kernel that counts no references to arrays, and so can make no array.

    It is for small parts that pass many arrays to each other. In the simulation of outages, the
    counting would double the time.
    """
    return Kernel(function, forceinline=True, **machine_code.WITHOUT_REFERENCE_COUNTS)


def inline(function: Callable[..., Any]) -> Any:
    """Make a kernel that is always inlined, so that the loops that call it can vectorise."""
    return Kernel(function, forceinline=True)


def unfused(function: Callable[..., Any]) -> Any:
    """Make a kernel that rounds each operation as written, for sums that track their own error."""
    return Kernel(function, fastmath=False)


def instruction(intrinsic: Any) -> Callable[[Callable[..., Any]], Any]:
    """Replace the decorated function by a Numba intrinsic, which only kernels can call.

    The function says in Python what the intrinsic does, and runs if NUMBA_DISABLE_JIT is set.
    """
    return lambda function: Kernel(function) if INTERPRETED else intrinsic
