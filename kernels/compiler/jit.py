"""The one way in which kernels are compiled.

Kernels are serial and release the GIL, so that their caller alone decides how to use the cores.
Of fastmath they take only FMA contraction, which keeps NaN and infinity intact. Division by zero
gives what NumPy gives.

If `internals` fails, at import or in any later compilation, all kernels go over to public Numba.
"""

from collections.abc import Callable
from functools import cached_property, partial, update_wrapper
from typing import Any

import numba
from numba.extending import typeof_impl

from sweep.kernels.compiler.fallback import fall_back, interpreted, reasons
from sweep.kernels.compiler.internals import pipeline

INTERPRETED = bool(vars(numba.config)["DISABLE_JIT"])
if INTERPRETED:
    fall_back("NUMBA_DISABLE_JIT is set, so kernels run as plain Python")


class Kernel:
    """A function for Python and other kernels to call, whichever way it is compiled."""

    def __init__(self, function: Any, instruction: Any = None, **options: Any) -> None:
        update_wrapper(self, function)
        self.py_func, self.instruction = function, instruction
        self.options = {"fastmath": {"contract"}, "error_model": "numpy", **options}
        self._made: dict[bool, Any] = {}

    @property
    def source(self) -> Any:
        """The function that is compiled."""
        return self.py_func

    @cached_property
    def callee(self) -> Any:
        """What other kernels call, on the fast path."""
        return self.instruction or pipeline.callee(self.source, self.options)

    @property
    def dispatcher(self) -> Any:
        fast = not reasons
        return self._made.get(fast) or self._made.setdefault(fast, self._make(fast))

    def _make(self, fast: bool) -> Any:
        if fast:
            return self.instruction or pipeline.dispatcher(self.source, self.options)
        if INTERPRETED:
            return interpreted(self.py_func)
        public = {name: self.options[name] for name in ("fastmath", "error_model")}
        return numba.njit(nogil=True, **public)(self.py_func)

    def __call__(self, *args: Any, **named: Any) -> Any:
        fast = not reasons
        try:
            return self.dispatcher(*args, **named)
        except Exception as error:
            compiled = getattr(self._made.get(True), "signatures", ())
            if not fast or tuple(map(numba.typeof, (*args, *named.values()))) in compiled:
                raise  # the kernel's own error, and not the compiler's
            fall_back(error)
        return self.dispatcher(*args, **named)


@typeof_impl.register(Kernel)
def _type_of(called: Kernel, _: Any) -> Any:
    return numba.typeof(called.dispatcher) if reasons else pipeline.type_of(called.callee)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile ``function`` on its first call, and keep the machine code for later runs."""
    return Kernel(function)


def inline(function: Callable[..., Any]) -> Any:
    """A kernel on scalars that melts into the loops that call it, so that they can vectorise."""
    return Kernel(function, forceinline=True)


def leaf(function: Callable[..., Any]) -> Any:
    """A kernel that makes and returns no arrays, and so is spared the counting of references."""
    return Kernel(function, counted=False)


def unfused(function: Callable[..., Any]) -> Any:
    """A kernel that rounds every operation as written, for arithmetic that tracks its own error."""
    return Kernel(function, fastmath=False)


def instruction(intrinsic: Any) -> Any:
    """Kernels that call the decorated function get ``intrinsic``, except in the fallback."""
    return partial(Kernel, instruction=intrinsic, fastmath=False)
