"""Runs a kernel as plain Python for as long as that is quicker than compiling it.

This is the ski-rental rule (Karlin, Manasse, Rudolph and Sleator, 1988): rent until the rent nears
the price. Which way a call goes depends on the clock and the cache, so both must give the same
bits. The machine code is therefore made without FMA, callees included, and the kernels may use only
operations that IEEE 754 rounds exactly: no ``**``, logarithm or NumPy sum. Whatever Python cannot
do as the machine would, such as an integer that overflows, is undone and left to the machine code.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
import numpy as np

from sweep.kernels.compiler import ahead
from sweep.kernels.compiler import cache as disk
from sweep.kernels.compiler.fallback import as_numpy, fall_back, reasons
from sweep.kernels.compiler.internals import machine_code
from sweep.kernels.compiler.jit import Kernel

# Rough seconds of processor time. They only steer the choice, and so never change an answer.
_PRICE_A_KERNEL, _PRICE_A_BYTE = 0.08, 1.4e-4  # of compiling, by the length of the bytecode
_RENT_A_CELL = 1.5e-6  # a line or two of Python for each cell of the arguments
_SHARE_A_PROCESS = 1 / 2  # of the price, since a process that goes on will pay both
_MOST_A_PROCESS = 1.5  # so that no run is much slower than with machine code
_WORTH_NOTING = 0.02  # about what loading the machine code would take

_timer: ContextVar["_Timer"] = ContextVar("timer")
_in_numpy: dict[FunctionType, Callable[..., Any]] = {}
_suspended: list[None] = []


@contextmanager
def always_compiled() -> Iterator[None]:
    """Within this, on every thread, kernels are compiled however little they have to do."""
    _suspended.append(None)
    try:
        yield
    finally:
        _suspended.pop()


class _Unfused(Kernel):
    """A kernel that is compiled without FMA, as are all that it calls."""

    def __init__(self, model: Kernel) -> None:
        super().__init__(model.py_func, model.instruction, **model.options | {"fastmath": False})

    @property
    def source(self) -> FunctionType:
        return _with(self.py_func, {name: _unfused(own) for name, own in callees(self).items()})


class PlainFirst(_Unfused):
    """Decorates a kernel that is often given little to do, and writes only to its own arrays."""

    def __init__(self, model: Kernel) -> None:
        super().__init__(model)
        self.bought = False  # whether this process has turned to machine code
        self._left: float | None = None  # the seconds that this process may yet spend in Python
        self._unnoted = 0.0
        # A kernel whose work grows faster than its arguments may say so here.
        self.cells = lambda *args: sum(array.size for array in _arrays(args))

    def __call__(self, *args: Any, **named: Any) -> Any:
        if not (self.bought or named or reasons or _suspended):
            with suppress(Exception):
                return self._rent(args)
            ahead.wait_for(self)
            self.bought = True
        return Kernel.__call__(self, *args, **named)

    def _rent(self, args: tuple[Any, ...]) -> Any:
        """Any error leaves the arguments as they were."""
        if self._left is None:
            self._left = self._allowance(args)
        if _RENT_A_CELL * self.cells(*args) >= self._left:
            raise TimeoutError
        start = time.thread_time()
        answer = in_python(self, args, self._left)
        spent = time.thread_time() - start
        self._left -= spent
        self._unnoted += spent
        if self._unnoted > _WORTH_NOTING:
            paid, self._unnoted = self._paid() + self._unnoted, 0.0
            disk.write(self._ledger, str(paid).encode())
        return answer

    def is_new_to(self, signature: tuple[Any, ...]) -> bool:
        """Whether machine code for these types is yet to be made, and could be cached."""
        return not (reasons or any(map(disk.is_there, self._places(signature))))

    def _places(self, signature: tuple[Any, ...]) -> list[Path]:
        try:
            return machine_code.files(self.source, self.options, signature)
        except Exception as error:
            fall_back(error)
            raise

    def _allowance(self, args: tuple[Any, ...]) -> float:
        places = self._places(tuple(map(numba.typeof, args)))
        self._ledger = [place.with_suffix(".rent") for place in places]
        if any(map(disk.is_there, places)):
            return 0.0
        size = sum(len(own.py_func.__code__.co_code) for own in family(self))
        price = _PRICE_A_KERNEL + _PRICE_A_BYTE * size
        return min(_SHARE_A_PROCESS * price, _MOST_A_PROCESS) if self._paid() < price else 0.0

    def _paid(self) -> float:
        """The seconds spent in Python by all runs so far."""
        return float(disk.read(self._ledger) or 0)


def plain_first(model: Kernel) -> Any:
    return PlainFirst(model)


def stands_for(kernel: Kernel) -> Callable[[Any], Any]:
    """Decorates NumPy code that gives the bits of a kernel's long loop, to run in its place."""
    return lambda twin: _in_numpy.setdefault(kernel.py_func, twin)


def in_python(kernel: Kernel, args: tuple[Any, ...], seconds: float) -> Any:
    """The kernel's answer, or an error with the arguments put back: TimeoutError if it is late."""
    before = [(array, array.copy()) for array in _arrays(args) if array.flags.writeable]
    _timer.set(_Timer(seconds))
    try:
        with np.errstate(all="ignore", over="raise"):
            return _as_python(_plain(kernel)(*as_numpy(args)))
    except Exception:
        for array, copy in before:
            np.copyto(array, copy)
        raise


def callees(kernel: Kernel) -> dict[str, Kernel]:
    function = kernel.py_func
    named = {name: function.__globals__.get(name) for name in function.__code__.co_names}
    return {name: value for name, value in named.items() if isinstance(value, Kernel)}


def family(kernel: Kernel) -> set[Kernel]:
    """A kernel, and all that it calls in the end."""
    return {kernel}.union(*map(family, callees(kernel).values()))


@cache
def _unfused(kernel: Kernel) -> Kernel:
    return kernel if isinstance(kernel, _Unfused) else _Unfused(kernel)


@cache
def _plain(kernel: Kernel) -> Callable[..., Any]:
    function = kernel.py_func
    if function in _in_numpy:
        return _in_numpy[function]
    names = {name: as_numpy(value) for name, value in function.__globals__.items()}
    names |= {name: _plain(own) for name, own in callees(kernel).items()}
    twin = _with(function, names | {"range": _timed_range})
    twin.__code__ = twin.__code__.replace(co_consts=as_numpy(twin.__code__.co_consts))
    return twin


def _with(function: FunctionType, names: dict[str, Any]) -> FunctionType:
    """The function, with other values for some of its globals."""
    code, names = function.__code__, function.__globals__ | names
    return FunctionType(code, names, None, function.__defaults__, function.__closure__)


class _Timer:
    """Of this thread's processor time, which is slow to read, but never runs ahead of the clock."""

    def __init__(self, seconds: float) -> None:
        self._end, self._look = time.thread_time() + seconds, time.perf_counter() + seconds

    def check(self) -> None:
        if (now := time.perf_counter()) > self._look:
            if (left := self._end - time.thread_time()) <= 0:
                raise TimeoutError
            self._look = now + left


def _timed_range(*ends: int) -> range:
    _timer.get().check()
    return range(*ends)


def _arrays(value: Any) -> Iterator[np.ndarray]:
    if isinstance(value, np.ndarray):
        yield value
    elif isinstance(value, tuple):
        for item in value:
            yield from _arrays(item)


def _as_python(value: Any) -> Any:
    """As machine code returns it."""
    if type(value) is tuple:
        return tuple(map(_as_python, value))
    return value.item() if isinstance(value, np.generic) else value
