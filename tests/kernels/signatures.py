"""Finds what kernels/compiler/signatures.txt should list. Run as a module, it writes that file."""

import json
import pkgutil
import sys
from importlib import import_module

from numba import types

import sweep
import sweep.kernels
from sweep.examples import paths
from sweep.kernels.compiler import manifest
from sweep.kernels.compiler.elementwise import Elementwise
from sweep.kernels.compiler.jit import Kernel
from sweep.kernels.compiler.plain import always_compiled


def written(kind):
    if kind == types.none:
        return None
    if isinstance(kind, types.BaseNamedTuple):
        return {manifest.name_of(kind.instance_class): list(map(written, kind))}
    if isinstance(kind, types.BaseTuple):
        return list(map(written, kind))
    if isinstance(kind, types.Array):
        return f"{kind.dtype} {kind.ndim} {kind.layout}" + ("" if kind.mutable else " readonly")
    return str(kind)


def used():
    """What this process has called, and for every formula the loop that takes any arrays."""
    for module in pkgutil.walk_packages(sweep.kernels.__path__, "sweep.kernels."):
        for found in vars(import_module(module.name)).values():
            kernel = found.scalar if isinstance(found, Elementwise) else found
            if not isinstance(kernel, Kernel):
                continue
            name = manifest.name_of(kernel)
            if isinstance(found, Elementwise):
                general = (True,) * kernel.py_func.__code__.co_argcount, False
                yield from ([name, *loop] for loop in {general, *found._loops})
                name += ".scalar"
            for signature in getattr(kernel._made.get(True), "signatures", ()):
                yield [name, *map(written, signature)]


def listing():
    with always_compiled():
        for study in paths():
            sweep.run(study, workers=1)
    return "".join(sorted({json.dumps(entry) + "\n" for entry in used()}))


if __name__ == "__main__":
    with open(sys.argv[1], "w", encoding="utf-8") as file:
        file.write(listing())
