"""The innermost loop of an elementwise kernel, written as LLVM instructions.

A logarithm followed by an exponential is one long chain of dependent operations, on which the
processor mostly waits. LLVM can weave the chains of several vectors together, but does not for a
long loop body unless the loop asks for it, and Numba has no way to ask.

The loop is called through its address, so that only it is compiled anew for each formula.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from kernels.jit import callback, instructions

_VECTORS_AT_ONCE = 4
_SIGNATURE = types.void(types.int64, types.int64, types.int64)


def compile_tile_loop(formula: Any, arity: int) -> Any:
    """A function of ``(target, count, table)``, at the result's ``address``.

    ``table`` is the address of the operands' addresses. For each i below ``count``, the i-th
    float64 after ``target`` is set to the formula of the i-th after each of those.
    """

    @instructions
    def emitted(typing: Any, target: Any, count: Any, table: Any) -> Any:
        callee = typing.resolve_value_type(formula)
        signature = callee.get_call_type(typing, (types.float64,) * arity, {})

        def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
            target, count, table = args
            table = builder.inttoptr(table, table.type.as_pointer())
            sources = [builder.load(cgutils.gep(builder, table, k)) for k in range(arity)]
            call = context.get_function(callee, signature)
            with cgutils.for_range(builder, count) as loop:
                cells = [builder.load(_float_at(builder, at, loop.index)) for at in sources]
                value = call(builder, cells)
                value = context.cast(builder, value, signature.return_type, types.float64)
                builder.store(value, _float_at(builder, target, loop.index))
                latch = builder.block
            latch.terminator.set_metadata("llvm.loop", _interleaving(builder.module))

        return _SIGNATURE, emit

    def loop(target: int, count: int, table: int) -> None:
        emitted(target, count, table)

    # Numba names the machine code after the function, and two formulas must not share a name.
    loop.__module__ = formula.py_func.__module__
    loop.__name__ = loop.__qualname__ = f"{formula.py_func.__name__}_loop"
    return callback(loop, _SIGNATURE)


@instructions
def call_tile_loop(_: Any, address: Any, target: Any, count: Any, table: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, args: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in args[1:]])
        builder.call(builder.inttoptr(args[0], kind.as_pointer()), args[1:])

    return types.void(types.int64, *_SIGNATURE.args), emit


@instructions
def load(_: Any, address: Any, index: Any) -> Any:
    """The float64 that lies ``index`` places after ``address``."""

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        return builder.load(_float_at(builder, *args))

    return types.float64(types.int64, types.int64), emit


@instructions
def prefetch(_: Any, address: Any) -> Any:
    """Start to bring a line of memory into the cache. Any address is safe."""

    def emit(_: Any, builder: Any, __: Any, args: Any) -> None:
        pointer, flag = builder.inttoptr(args[0], cgutils.voidptr_t), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, flag, flag, flag])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [pointer, flag(0), flag(3), flag(1)])  # to read, and keep, as data

    return types.void(types.int64), emit


def _float_at(builder: Any, address: Any, index: Any) -> Any:
    return builder.gep(builder.inttoptr(address, ir.DoubleType().as_pointer()), [index])


def _interleaving(module: Any) -> Any:
    """A loop's metadata, which by LLVM's rules names itself first."""
    hint = module.add_metadata(["llvm.loop.interleave.count", ir.IntType(32)(_VECTORS_AT_ONCE)])
    node = ir.MDValue(module, [hint], name=str(len(module.metadata)))
    node.operands = (node, hint)
    return node
