"""The kernels that are compiled ahead of any run, each with the types of its arguments.

``signatures.txt`` has a line of JSON for each: a name, and then the arguments. A number's type is
its dtype, an array's adds its axes, layout and any "readonly", a list is a tuple, and an object
is a named tuple. An elementwise formula has the arguments of its loop instead.
`make signatures` writes the file.
"""

import json
from collections.abc import Iterable
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numba
import numpy as np
from numba import types

from sweep.kernels.compiler.fallback import fall_back, reasons
from sweep.kernels.compiler.jit import Kernel

FILE = Path(__file__).with_name("signatures.txt")


def entries(kernel: Kernel | None = None) -> list[Any]:
    """All of them, or those of one kernel."""
    found = [json.loads(line) for line in FILE.read_text(encoding="utf-8").splitlines()]
    return [entry for entry in found if kernel is None or entry[0] == name_of(kernel)]


def name_of(kernel: Any) -> str:
    return f"{kernel.__module__}:{kernel.__name__}"


def signature(entry: list[Any]) -> tuple[Any, ...]:
    return tuple(map(_type, entry[1:]))


def compile_each(chosen: Iterable[list[Any]]) -> None:
    """Fill the cache with whichever of these it lacks."""
    for entry in chosen:
        if reasons:  # the fallback keeps nothing
            return
        found = resolve_name(entry[0])
        try:
            if isinstance(found, Kernel):
                found.dispatcher.compile(signature(entry))
            else:
                found.loop(tuple(entry[1]), entry[2])
        except Exception as error:
            fall_back(error)


def _type(written: Any) -> Any:
    if written is None:
        return types.none
    if isinstance(written, list):
        return types.BaseTuple.from_types(list(map(_type, written)))
    if isinstance(written, dict):
        [(name, fields)] = written.items()
        return types.BaseTuple.from_types(list(map(_type, fields)), resolve_name(name))
    dtype, *more = written.split()
    cell = numba.from_dtype(np.dtype(dtype))
    return types.Array(cell, int(more[0]), more[1], readonly="readonly" in more) if more else cell
