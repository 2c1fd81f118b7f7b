"""The innermost loop of an elementwise kernel, written as LLVM instructions."""

from collections.abc import Callable
from itertools import compress
from typing import Any

from numba import types

from sweep.kernels.compiler.fallback import fall_back
from sweep.kernels.compiler.internals import intrinsic
from sweep.kernels.compiler.internals.machine_code import cached
from sweep.kernels.compiler.internals.pipeline import pipeline_class

try:
    from llvmlite import ir
    from numba.core import cgutils
    from numba.core.ccallback import CFunc
except Exception as error:
    fall_back(error)


_SIGNATURE = types.int64(*[types.int64] * 4)

# The rows of a loop's table, which has a column for each operand.
ADDRESS, ROW_STEP, LOW, HIGH = range(4)


def compile_tile_loop(formula: Any, woven: int, varying: tuple[bool, ...], checked: bool) -> Any:
    """A function of ``(target, rows, count, table)``, at the result's ``address``.

    It fills ``rows`` rows of ``count`` float64 from ``target`` on. An operand's row starts at its
    ADDRESS, plus ROW_STEP bytes for each row before. One that is ``varying`` runs along the row;
    any other has one value for it, so that LLVM computes what depends on those alone once a row.

    If ``checked``, it returns 1 if a varying value lay outside LOW to HIGH, which are the bits of
    floats; it may do so for NaN, infinity and -0.0 too. ``woven`` vectors are computed at once.

    A logarithm followed by an exponential is one long chain of dependent operations, on which the
    processor mostly waits. LLVM can weave the chains of several vectors together, but does not for
    a long loop body unless the loop asks for it, and Numba has no way to ask. The loop is called
    through its address, so that only it is compiled anew for each formula.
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

            return _emit_rows(builder, value_of, woven, varying, checked, *args)

        return _SIGNATURE, emit

    def loop(target: int, rows: int, count: int, table: int) -> int:
        return emitted(target, rows, count, table)

    # Numba names the machine code after the function, and two loops must not share a name.
    pattern = "".join(str(int(flag)) for flag in (*varying, checked))
    loop.__module__ = formula.__module__
    loop.__name__ = loop.__qualname__ = f"{formula.__name__}_loop_{pattern}"
    options = {**formula.options, "forceinline": False}
    signature = _SIGNATURE.args, _SIGNATURE.return_type
    compiled = cached(CFunc(loop, signature, {}, options, pipeline_class()), loop, options)
    compiled.compile()
    return compiled


def _emit_rows(
    builder: Any,
    value_of: Callable[[list[Any]], Any],
    woven: int,
    varying: tuple[bool, ...],
    checked: bool,
    *args: Any,
) -> Any:
    target, rows, count, table = args
    arity, whole = len(varying), table.type
    table = builder.inttoptr(table, whole.as_pointer())

    def entries(row: int) -> list[Any]:
        return [builder.load(cgutils.gep(builder, table, row * arity + k)) for k in range(arity)]

    addresses, steps = entries(ADDRESS), entries(ROW_STEP)
    low, high = ([builder.bitcast(e, ir.DoubleType()) for e in entries(r)] for r in (LOW, HIGH))
    signs = cgutils.alloca_once_value(builder, whole(0))  # these are cheaper than comparisons
    with cgutils.for_range(builder, rows) as row:
        starts = [builder.add(addresses[k], builder.mul(steps[k], row.index)) for k in range(arity)]
        cells = [builder.load(_float_at(builder, start, whole(0))) for start in starts]
        done = builder.mul(row.index, count)
        with cgutils.for_range(builder, count) as loop:
            for k in compress(range(arity), varying):
                cells[k] = builder.load(_float_at(builder, starts[k], loop.index))
                for pair in ((cells[k], low[k]), (high[k], cells[k])) if checked else ():
                    margin = builder.bitcast(builder.fsub(*pair), whole)
                    builder.store(builder.or_(builder.load(signs), margin), signs)
            builder.store(
                value_of(cells), _float_at(builder, target, builder.add(done, loop.index))
            )
            latch = builder.block
        latch.terminator.set_metadata("llvm.loop", _interleaving(builder.module, woven))
    return builder.lshr(builder.load(signs), whole(63))


@intrinsic
def call_tile_loop(_: Any, address: Any, target: Any, rows: Any, count: Any, table: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        kind = ir.FunctionType(args[0].type, [argument.type for argument in args[1:]])
        return builder.call(builder.inttoptr(args[0], kind.as_pointer()), args[1:])

    return types.int64(types.int64, *_SIGNATURE.args), emit


@intrinsic
def load(_: Any, address: Any, index: Any) -> Any:
    """The float64 that lies ``index`` places after ``address``."""

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        return builder.load(_float_at(builder, *args))

    return types.float64(types.int64, types.int64), emit


def _float_at(builder: Any, address: Any, index: Any) -> Any:
    return builder.gep(builder.inttoptr(address, ir.DoubleType().as_pointer()), [index])


def _interleaving(module: Any, woven: int) -> Any:
    """A loop's metadata, which by LLVM's rules names itself first."""
    hint = module.add_metadata(["llvm.loop.interleave.count", ir.IntType(32)(woven)])
    node = ir.MDValue(module, [hint], name=str(len(module.metadata)))
    node.operands = (node, hint)
    return node
