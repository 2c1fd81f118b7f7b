"""A hash of all the code and constants that decide a kernel's machine code."""

import hashlib
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import types

# Functions of these packages are known by name. The version of Numba stands for their code.
_LIBRARIES = {"numba", "numpy", "llvmlite", *sys.stdlib_module_names}


def fingerprint(function: FunctionType, argument_types: tuple[Any, ...], build: str) -> str:
    """Return a hash that changes with any edit to a function or to what it calls, in any file.

    ``build`` describes all else that matters, such as the processor and the version of Numba.
    """
    ingredients = list(_ingredients((function, argument_types), set()))
    parts = (sys.implementation.cache_tag, _compiler_hash(), build, ingredients)
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


@cache
def _compiler_hash() -> str:
    """Hash this package's source, as it shapes kernels that never name it: `+` on lanes, say."""
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()


def _ingredients(value: Any, seen: set[int]) -> Iterator[object]:
    """Yield all the code and constants that compiling ``value`` would freeze.

    ``seen`` holds the ids of the functions that have been visited already.
    """
    if hasattr(value, "py_func"):
        yield getattr(value, "options", None)
    value = getattr(value, "__wrapped__", value)  # the function of a kernel or an intrinsic
    if isinstance(value, FunctionType) and _is_ours(value.__module__):
        yield value.__qualname__
        if id(value) not in seen:
            seen.add(id(value))
            for part in (value.__code__, value.__defaults__, *_named_values(value)):
                yield from _ingredients(part, seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_varnames[: value.co_argcount]
        yield from _ingredients(value.co_consts, seen)
    elif isinstance(value, tuple):
        yield len(value), getattr(value, "_fields", None)
        for item in value:
            yield from _ingredients(item, seen)
    elif isinstance(value, types.BaseTuple):
        tuple_type: Any = value
        # The name of a named tuple's type leaves out its module and the order of its fields.
        if isinstance(value, types.BaseNamedTuple):
            yield repr(tuple_type.instance_class), tuple_type.fields
        yield from _ingredients(tuple_type.types, seen)
    elif isinstance(value, np.ndarray):
        yield value.dtype.str, value.shape, value.tobytes()
    elif isinstance(value, frozenset):
        yield sorted(map(repr, value))
    elif isinstance(value, int | float | complex | str | bytes | np.generic | types.Type):
        yield value
    else:
        yield getattr(value, "__name__", type(value).__name__), getattr(value, "_fields", None)


def _named_values(function: FunctionType) -> Iterator[Any]:
    """Yield the globals, module attributes and enclosed variables that a function names."""
    names = list(_names(function.__code__))
    for value in (function.__globals__[name] for name in names if name in function.__globals__):
        yield value
        if isinstance(value, ModuleType) and _is_ours(value.__name__):
            yield from (vars(value)[name] for name in names if name in vars(value))
    yield from (cell.cell_contents for cell in function.__closure__ or ())


def _names(code: CodeType) -> Iterator[str]:
    """Yield the global and attribute names in some code, and in the functions nested in it."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] not in _LIBRARIES
