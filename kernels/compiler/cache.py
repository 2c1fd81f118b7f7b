"""Machine code kept on disk between runs.

Numba's own cache needs a writable folder at import, misses edits to a callee in another file, and
shares one index among the processes that write to it. Here each compiled signature has its files,
written atomically and named by a hash of all that went into it, so there is no index to race for
and nothing can be stale.
"""

import hashlib
import os
import sys
import uuid
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

INSTALLED = Path(__file__).parents[1] / "compiled"  # only setup.py writes here
_LIBRARIES = {"numba", "numpy", "llvmlite", *sys.stdlib_module_names}
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def files(function: FunctionType, settings: object, home: str) -> list[Path]:
    """The places for a kernel's machine code, best first. ``home`` is the user's cache folder."""
    versions = (sys.implementation.cache_tag, numba.__version__)
    parts = (versions, settings, *_ingredients(function, set()))
    key = hashlib.sha256(repr(parts).encode()).hexdigest()[:24]
    name = f"{function.__module__}.{function.__name__}-{key}.kernel"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [INSTALLED / name, Path(chosen, "energy-sweep", name)]
    beside = Path(function.__code__.co_filename).parent / "__pycache__"
    return [folder / name for folder in (INSTALLED, beside, Path(home))]


def is_there(place: Path) -> bool:
    return os.path.isfile(place)  # unlike Path.is_file, never an error


def read(places: list[Path]) -> bytes | None:
    """The first that is there and undamaged."""
    for place in places:
        with suppress(OSError):
            content = place.read_bytes()
            checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if hashlib.sha256(payload).digest() == checksum:
                return payload
    return None


def write(places: list[Path], payload: bytes) -> None:
    """To the first that can be written. If none can, that costs only time."""
    for place in (place for place in places if place.parent != INSTALLED):
        draft = place.with_name(f"{uuid.uuid4().hex}.tmp")
        try:
            place.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(hashlib.sha256(payload).digest() + payload)
            draft.replace(place)
            return
        except OSError:
            with suppress(OSError):
                draft.unlink()


def _ingredients(value: Any, seen: set[int]) -> Iterator[object]:
    """All the code and constants that compiling ``value`` would freeze, in whichever file."""
    if hasattr(value, "py_func"):
        yield getattr(value, "options", None)
        value = getattr(value, "instruction", None) or value
    value = getattr(value, "__wrapped__", value)  # a kernel or an intrinsic
    if isinstance(value, FunctionType) and _is_ours(value.__module__):
        yield value.__qualname__
        if id(value) not in seen:
            seen.add(id(value))
            for part in (value.__code__, value.__defaults__, *_referred_to(value)):
                yield from _ingredients(part, seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_argcount
        yield from _ingredients(value.co_consts, seen)
    elif isinstance(value, tuple):
        yield len(value), getattr(value, "_fields", None)
        for item in value:
            yield from _ingredients(item, seen)
    elif isinstance(value, np.ndarray):
        yield value.dtype.str, value.shape, value.tobytes()
    elif isinstance(value, frozenset):
        yield sorted(map(repr, value))
    elif isinstance(value, int | float | complex | str | bytes | np.generic | numba.types.Type):
        yield value
    else:
        yield getattr(value, "__name__", type(value).__name__), getattr(value, "_fields", None)


def _referred_to(function: FunctionType) -> Iterator[Any]:
    """The globals, module attributes and enclosed variables that a function names."""
    names = list(_names(function.__code__))
    for value in (function.__globals__[name] for name in names if name in function.__globals__):
        yield value
        if isinstance(value, ModuleType) and _is_ours(value.__name__):
            yield from (vars(value)[name] for name in names if name in vars(value))
    yield from (cell.cell_contents for cell in function.__closure__ or ())


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] not in _LIBRARIES
