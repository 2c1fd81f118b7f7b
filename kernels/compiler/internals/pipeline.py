"""A shorter way through Numba's compiler."""

import dis
import functools
import operator
from types import SimpleNamespace
from typing import Any

import numba
import numpy as np
from numba import types

from sweep.kernels.compiler import notice
from sweep.kernels.compiler.fallback import fall_back
from sweep.kernels.compiler.internals import intrinsic
from sweep.kernels.compiler.internals.lowering import apart, lowering_class
from sweep.kernels.compiler.internals.machine_code import cached, library_class, whole_library
from sweep.kernels.compiler.interrupts import interrupts_held
from sweep.kernels.compiler.meanwhile import swapped, uncollected

try:
    from numba.core import cgutils
    from numba.core import typed_passes as late
    from numba.core import untyped_passes as early
    from numba.core.analysis import dead_branch_prune
    from numba.core.compiler import Compiler
    from numba.core.postproc import PostProcessor
    from numba.core.registry import cpu_target
    from numba.core.runtime import rtsys
except Exception as error:
    fall_back(error)


def dispatcher(function: Any, options: dict[str, Any]) -> Any:
    """``function`` for Python to call, under ``njit`` and our cache."""
    return cached(_jitted(function, options, pipeline_class=pipeline_class()), function, options)


def callee(function: Any, options: dict[str, Any]) -> Any:
    """``function`` for kernels to call. It has no machine code but what is made inside theirs."""
    compiled = _jitted(
        function, options, no_cpython_wrapper=True, pipeline_class=pipeline_class(False)
    )
    template = compiled.get_call_template
    loops = any("BACKWARD" in step.opname for step in dis.get_instructions(function))
    if loops and not options.get("forceinline"):
        apart.add(function)

    def without_literals(args: Any, named: Any) -> Any:
        """Numba would compile it again for each constant, and for each counter that starts at 0."""
        return template(tuple(map(types.unliteral, args)), named)

    compiled.get_call_template = without_literals
    return compiled


def _jitted(function: Any, options: dict[str, Any], **more: Any) -> Any:
    """Unless the option ``counted`` holds, it counts no references."""
    options = {"forceinline": False, "no_cfunc_wrapper": True, **options, **more}
    options |= {} if options.pop("counted", True) else {"_nrt": False}
    return numba.njit(nogil=True, **options)(function)


def type_of(callee: Any) -> Any:
    """Numba's type for a dispatcher or an intrinsic."""
    return cpu_target.typing_context.resolve_value_type(callee)


@functools.cache
def pipeline_class(whole: bool = True) -> Any:
    """Numba's compiler, with only the passes that plain loops need.

    A ``whole`` kernel is optimised and made into machine code once, with all that it calls. Numba
    does both for each function, and then again for each caller, with its callees linked in.
    """
    library, lowering = library_class(), lowering_class()

    class Pipeline(Compiler):
        def __init__(self, *args: Any) -> None:
            with uncollected():
                with interrupts_held():  # the first makes the machine code of Numba's allocator
                    rtsys.initialize(cpu_target.target_context)
                from numba.np import linalg

                # Numba would import SciPy's linear algebra only to learn that it is installed.
                with swapped(linalg, "ensure_blas", lambda: None):
                    super().__init__(*args)

        def define_pipelines(self) -> list[Any]:
            return [SimpleNamespace(pipeline_name="", exec_times={}, run=self.run)]

        def run(self, state: Any) -> None:
            def take(*steps: Any) -> None:
                for step in steps:
                    step().run_pass(state)

            unread = PostProcessor, "run", lambda *_, **__: None  # lifetimes, after each pass
            with swapped(*unread):
                take(early.TranslateByteCode, early.FixupArgs)
                dead_branch_prune(state.func_ir, state.args)
                take(early.GenericRewrites, early.ReconstructSSA)
            with swapped(types.Function, "get_call_type", _typer(state.flags.get_mangle_string())):
                take(late.NopythonTypeInference)
                with swapped(*unread):
                    take(late.PreLowerStripPhis)
                take(late.AnnotateTypes, late.NativeLowering, late.NoPythonBackend)

        def compile_extra(self, function: Any) -> Any:
            if not whole:
                return super().compile_extra(function)
            notice.compiling()
            codegen = self.state.targetctx.codegen()
            self.state.library = whole_library(function)
            # Numba's lock is held, so these reach only what the kernel calls.
            with (
                uncollected(),
                swapped(codegen, "_library_class", library),
                swapped(late.NativeLowering, "lowering_class", lowering),
            ):
                result = super().compile_extra(function)
            result.library._ensure_finalized()
            for environment in result._find_referenced_environments():
                codegen.set_env(environment.env_name, environment)
            return result

    return Pipeline


@functools.cache
def _typer(flags: str) -> Any:
    """Numba's search for the version of a function that takes some types, done once for each.

    For a few functions Numba would compile Python for each such version. Those have stand-ins.
    """
    search: Any = types.BaseFunction.get_call_type
    known = {}

    def get_call_type(function: Any, context: Any, args: Any, named: Any) -> Any:
        if (key := (function, *args, *named.items())) not in known:
            stand_in = _STAND_INS.get(function.typing_key)
            try:
                own = type_of(stand_in) if stand_in else function
                signature = search(own, context, args, named)
            except (numba.TypingError, TypeError):
                signature = search(own := function, context, args, named)
            known[key] = signature, own.get_impl_key(signature)
        signature, function._impl_keys[signature.args] = known[key]
        return signature

    return get_call_type


def _choose(beats: Any, typing: Any, a: Any, b: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        second = context.get_function(beats, types.boolean(kind, kind))(builder, args[::-1])
        return builder.select(second, *args[::-1])

    kind = typing.unify_types(types.unliteral(a), types.unliteral(b))
    return (kind(kind, kind), emit) if isinstance(kind, types.Number) else None


def _allocate(zeroed: bool, shape: Any, dtype: Any) -> Any:
    from numba.np import arrayobj

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sizes = arrayobj._parse_empty_args(context, builder, signature, args)
        array = arrayobj._empty_nd_impl(context, builder, *sizes)
        if zeroed:
            cgutils.memset(builder, array.data, builder.mul(array.itemsize, array.nitems), 0)
        return array._getvalue()

    cell = arrayobj.ty_parse_dtype(dtype) if dtype else types.float64
    axes = arrayobj.ty_parse_shape(shape)
    kind = cell and axes and types.Array(cell, axes, "C")
    return (kind(shape, dtype or types.none), emit) if kind else None


_STAND_INS = {
    min: intrinsic(lambda typing, a, b: _choose(operator.lt, typing, a, b)),
    max: intrinsic(lambda typing, a, b: _choose(operator.gt, typing, a, b)),
    np.empty: intrinsic(lambda _, shape, dtype=None: _allocate(False, shape, dtype)),
    np.zeros: intrinsic(lambda _, shape, dtype=None: _allocate(True, shape, dtype)),
}
