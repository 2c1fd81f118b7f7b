"""The innermost loop of an elementwise kernel, written as LLVM instructions.

A logarithm followed by an exponential is one long chain of dependent operations, on which the
processor mostly waits. LLVM can weave the chains of several vectors together, but does not for a
long loop body unless the loop asks for it, and Numba has no way to ask.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_VECTORS_AT_ONCE = 4


def tile_loop(formula: Any, arity: int) -> Any:
    """``fill(out, start, count, addresses)`` for kernels to call.

    It sets ``out[start + i]`` to the formula of the i-th float64 after each of the addresses.
    """

    @intrinsic
    def fill(typing: Any, out: Any, start: Any, count: Any, addresses: Any) -> Any:
        callee = typing.resolve_value_type(formula)
        signature = callee.get_call_type(typing, (types.float64,) * arity, {})

        def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
            target = builder.gep(context.make_array(out)(context, builder, args[0]).data, [args[1]])
            table = context.make_array(addresses)(context, builder, args[3]).data
            sources = [builder.load(cgutils.gep(builder, table, k)) for k in range(arity)]
            call = context.get_function(callee, signature)
            with cgutils.for_range(builder, args[2]) as loop:
                value = call(builder, [_load(builder, source, loop.index) for source in sources])
                value = context.cast(builder, value, signature.return_type, types.float64)
                builder.store(value, builder.gep(target, [loop.index]))
                latch = builder.block
            latch.terminator.set_metadata("llvm.loop", _interleaving(builder.module))

        return types.void(out, types.int64, types.int64, addresses), emit

    return fill


@intrinsic
def load(_: Any, address: Any, index: Any) -> Any:
    """The float64 that lies ``index`` places after ``address``."""

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        return _load(builder, *args)

    return types.float64(types.int64, types.int64), emit


def _load(builder: Any, address: Any, index: Any) -> Any:
    first = builder.inttoptr(address, ir.DoubleType().as_pointer())
    return builder.load(builder.gep(first, [index]))


def _interleaving(module: Any) -> Any:
    """A loop's metadata, which by LLVM's rules names itself first."""
    hint = module.add_metadata(["llvm.loop.interleave.count", ir.IntType(32)(_VECTORS_AT_ONCE)])
    node = ir.MDValue(module, [hint], name=str(len(module.metadata)))
    node.operands = (node, hint)
    return node
