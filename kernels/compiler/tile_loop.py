"""The innermost loop of an elementwise formula, written as a Numba intrinsic.

A logarithm followed by an exponential is one long chain of dependent operations, on which the
processor mostly waits. LLVM can interleave the chains of several vectors, but for a long loop body
it does so only if the loop asks for it, and a loop written in Python has no way to ask.

The loop is called through its address, so that only the loop is compiled anew for each formula.
"""

from collections.abc import Callable
from itertools import compress
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from sweep.kernels.compiler.floats import intrinsic
from sweep.kernels.compiler.machine_code import cached_callback

SIGNATURE = types.int64(*[types.int64] * 4)

# The rows of a loop's table, which has a column for each operand.
ADDRESS, ROW_STEP, LOW, HIGH = range(4)


def compile_tile_loop(
    formula: Any, interleave: int, varying: tuple[bool, ...], checked: bool
) -> Any:
    """Return a C function of ``(target, rows, count, table)`` that evaluates ``formula``.

    The function fills ``rows`` rows of ``count`` float64, from the address ``target`` on. ``table``
    is the address of the table of operands. An operand's row starts at its ADDRESS, plus ROW_STEP
    bytes for each row before. An operand that is ``varying`` runs along the row. Any other has one
    value for the whole row, so that LLVM computes what depends on such operands once for each row.

    If ``checked``, the function returns 1 if a varying value lay outside LOW to HIGH, which hold
    the bits of floats. It may also do so for NaN, infinity and -0.0.

    ``interleave`` is the number of vectors that are computed at once.
    """

    @intrinsic
    def emitted(typing: Any, target: Any, rows: Any, count: Any, table: Any) -> Any:
        callee = typing.resolve_value_type(formula)
        signature = callee.get_call_type(typing, (types.float64,) * len(varying), {})

        def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
            call = context.get_function(callee, signature)

            def value_of(cells: list[Any]) -> Any:
                value = call(builder, cells)
                return context.cast(builder, value, signature.return_type, types.float64)

            return _emit_rows(builder, value_of, interleave, varying, checked, *args)

        return SIGNATURE, emit

    def loop(target: int, rows: int, count: int, table: int) -> int:
        return emitted(target, rows, count, table)

    # Numba names the machine code after the function, and two loops must not share a name.
    pattern = "".join(str(int(flag)) for flag in (*varying, checked))
    loop.__module__ = formula.__module__
    loop.__name__ = loop.__qualname__ = f"{formula.__name__}_loop_{pattern}"
    return cached_callback(loop, SIGNATURE, formula.options | {"forceinline": False})


def _emit_rows(
    builder: Any,
    value_of: Callable[[list[Any]], Any],
    interleave: int,
    varying: tuple[bool, ...],
    checked: bool,
    *args: Any,
) -> Any:
    """Emit the body of a tile loop. ``value_of`` emits the formula for one cell."""
    target, rows, count, table = args
    arity = len(varying)
    int64 = table.type
    table = builder.inttoptr(table, int64.as_pointer())

    def entries(row: int) -> list[Any]:
        return [builder.load(cgutils.gep(builder, table, row * arity + k)) for k in range(arity)]

    addresses, steps = entries(ADDRESS), entries(ROW_STEP)
    low, high = ([builder.bitcast(e, ir.DoubleType()) for e in entries(r)] for r in (LOW, HIGH))
    # A value is out of range if its margin to a bound is negative. Collecting the sign bits of the
    # margins is cheaper than comparing.
    signs = cgutils.alloca_once_value(builder, int64(0))
    with cgutils.for_range(builder, rows) as row:
        starts = [builder.add(addresses[k], builder.mul(steps[k], row.index)) for k in range(arity)]
        cells = [builder.load(_float_at(builder, start, int64(0))) for start in starts]
        row_offset = builder.mul(row.index, count)
        with cgutils.for_range(builder, count) as loop:
            for k in compress(range(arity), varying):
                cells[k] = builder.load(_float_at(builder, starts[k], loop.index))
                if not checked:
                    continue
                for pair in (cells[k], low[k]), (high[k], cells[k]):
                    margin = builder.bitcast(builder.fsub(*pair), int64)
                    builder.store(builder.or_(builder.load(signs), margin), signs)
            builder.store(
                value_of(cells), _float_at(builder, target, builder.add(row_offset, loop.index))
            )
            latch = builder.block
        latch.terminator.set_metadata("llvm.loop", _interleaving(builder.module, interleave))
    return builder.lshr(builder.load(signs), int64(63))


@intrinsic
def call_tile_loop(_: Any, address: Any, target: Any, rows: Any, count: Any, table: Any) -> Any:
    """Call the loop that `compile_tile_loop` has put at ``address``."""

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        loop_type = ir.FunctionType(args[0].type, [argument.type for argument in args[1:]])
        return builder.call(builder.inttoptr(args[0], loop_type.as_pointer()), args[1:])

    return types.int64(types.int64, *SIGNATURE.args), emit


@intrinsic
def load_float(_: Any, address: Any, index: Any) -> Any:
    """Load the float64 that lies ``index`` places after ``address``."""

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        return builder.load(_float_at(builder, *args))

    return types.float64(types.int64, types.int64), emit


def _float_at(builder: Any, address: Any, index: Any) -> Any:
    """Emit a pointer to the float64 that lies ``index`` places after ``address``."""
    return builder.gep(builder.inttoptr(address, ir.DoubleType().as_pointer()), [index])


def _interleaving(module: Any, interleave: int) -> Any:
    """Return the metadata that asks to interleave a loop. By LLVM's rules it names itself first."""
    hint = module.add_metadata(["llvm.loop.interleave.count", ir.IntType(32)(interleave)])
    node = ir.MDValue(module, [hint], name=str(len(module.metadata)))
    node.operands = (node, hint)
    return node
