"""The kernels that are compiled ahead of any run, each with the types of its arguments.

``signatures.txt`` has one entry on each line, as a JSON list: a name, and then the argument types.

- A number's type is its dtype, and that of None is null.
- An array's type is its dtype, number of axes, layout and any "readonly", in one string.
- A tuple's type is a list, and a named tuple's is an object from its class to such a list.

The entry of an elementwise formula has the arguments of `Elementwise.loop` instead.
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

from sweep.kernels.compiler import tile_loop
from sweep.kernels.compiler.interpreter import INTERPRETED
from sweep.kernels.compiler.jit import Kernel
from sweep.kernels.compiler.machine_code import is_cached

FILE = Path(__file__).with_name("signatures.txt")


class NotCompiledError(RuntimeError):
    """Kernels could not be compiled for later runs. The message gives the cause and the remedy."""


def entries() -> list[Any]:
    """Return every entry of the file."""
    return [json.loads(line) for line in FILE.read_text(encoding="utf-8").splitlines()]


def signature(entry: list[Any]) -> tuple[Any, ...]:
    """Return the Numba types of the arguments in a kernel's entry."""
    return tuple(map(_numba_type, entry[1:]))


def compile_each(chosen: Iterable[list[Any]]) -> None:
    """Compile the chosen entries that the cache lacks, and check that it then holds them."""
    if INTERPRETED:
        raise NotCompiledError("No kernel was compiled, since NUMBA_DISABLE_JIT is set. Unset it.")
    for entry in chosen:
        function = resolve_name(entry[0])
        if isinstance(function, Kernel):
            function.dispatcher.compile(signature(entry))
            stored = is_cached(function.dispatcher, signature(entry))
        else:
            _, varying, checked = entry
            stored = is_cached(function.loop(tuple(varying), checked), tile_loop.SIGNATURE)
        if not stored:
            raise NotCompiledError(
                "The kernels cannot be kept, since no cache folder can be written. "
                "Set NUMBA_CACHE_DIR to a folder that can."
            )


def _numba_type(written: Any) -> Any:
    """Return the type that is written in an entry."""
    if written is None:
        return types.none
    if isinstance(written, list):
        return types.BaseTuple.from_types(list(map(_numba_type, written)))
    if isinstance(written, dict):
        [(class_name, fields)] = written.items()
        return types.BaseTuple.from_types(list(map(_numba_type, fields)), resolve_name(class_name))
    dtype, *array_words = written.split()
    number_type = numba.from_dtype(np.dtype(dtype))
    if not array_words:
        return number_type
    axes, layout, *flags = array_words
    return types.Array(number_type, int(axes), layout, readonly="readonly" in flags)
