"""Connects Numba's compiler to our disk cache.

Numba has no public way to replace its cache, so this file uses private names to do that. They are
the reason for the upper bound on Numba in pyproject.toml.
"""

import pickle
from pathlib import Path
from typing import Any

import llvmlite
import numba
from llvmlite.binding import get_host_cpu_features, get_host_cpu_name
from numba.core.caching import NullCache
from numba.core.ccallback import CFunc
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from sweep.kernels.compiler import cache, notice
from sweep.kernels.compiler.fingerprint import fingerprint
from sweep.kernels.compiler.interrupts import interrupts_held

# The settings of Numba that change the machine code that it makes.
_SETTINGS = ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")
# Numba has only this private option to turn off its counting of references to arrays.
WITHOUT_REFERENCE_COUNTS = {"_nrt": False}


def processor_name() -> str:
    """Return the kind of processor that Numba compiles for, such as "znver3"."""
    return str(vars(numba.config)["CPU_NAME"] or get_host_cpu_name())


def has_avx512() -> bool:
    """Return whether Numba compiles for a processor with 32 vector registers of 512 bits."""
    features = vars(numba.config)["CPU_FEATURES"]
    return "+avx512f" in (get_host_cpu_features().flatten() if features is None else features)


def cached_dispatcher(function: Any, options: dict[str, Any]) -> Any:
    """Return ``numba.njit(function)``, with its machine code kept in our cache."""
    dispatcher = numba.njit(nogil=True, **options)(function)
    dispatcher._cache = _DiskCache(function, options)
    dispatcher.compile = interrupts_held()(dispatcher.compile)
    return dispatcher


def cached_callback(function: Any, signature: Any, options: dict[str, Any]) -> Any:
    """Return ``numba.cfunc(signature)(function)``, with its machine code kept in our cache."""
    callback: Any = CFunc(function, (signature.args, signature.return_type), {}, options)
    callback._cache = _DiskCache(function, options)
    with interrupts_held():
        callback.compile()
    return callback


def is_cached(compiled: Any, signature: Any) -> bool:
    """Return whether the disk holds a dispatcher's or a callback's code for ``signature``."""
    return cache.read(compiled._cache.files(signature)) is not None


class _DiskCache(NullCache):
    """The cache of one function, with the methods that Numba calls before and after compiling."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        self._function = function
        self._options = options

    def files(self, signature: Any) -> list[Path]:
        """Return the paths at which the machine code for ``signature`` may be kept."""
        argument_types = tuple(getattr(signature, "args", signature))
        processor = cpu_target.target_context.codegen().magic_tuple()
        settings = [vars(numba.config)[name] for name in _SETTINGS]
        build = repr((numba.__version__, llvmlite.__version__, processor, settings, self._options))
        return cache.files(self._function, fingerprint(self._function, argument_types, build))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        payload = cache.read(self.files(sig))
        if payload is None:
            notice.compiling()
            return None
        # Machine code needs Numba's allocator, but not the rest of its slow-to-import compiler.
        rtsys.initialize(target_context)
        return CompileResult._rebuild(target_context, *pickle.loads(payload))

    def save_overload(self, sig: Any, data: Any) -> None:
        # Dynamic globals are addresses that are valid in this process only.
        if not data.library.has_dynamic_globals:
            cache.write(self.files(sig), dumps(data._reduce()))
