"""Arithmetic that Numba has no word for: on the bits of a float, fused, and on `lanes`."""

import functools
import operator
from typing import Any

from numba import extending, types

from sweep.kernels.compiler.fallback import fall_back
from sweep.kernels.compiler.internals import intrinsic

try:
    from llvmlite import ir
    from numba.core import cgutils
    from numba.core.registry import cpu_target
except Exception as error:
    fall_back(error)


LANES = 16  # two of the widest registers: enough to hide the cost of finding their address
_ARITHMETIC = {
    operator.add: "fadd",
    operator.sub: "fsub",
    operator.mul: "fmul",
    operator.truediv: "fdiv",
}


@intrinsic
def fused_multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    return types.float64(*[types.float64] * 3), lambda _, builder, __, args: builder.fma(*args)


@intrinsic
def float_to_bits(_: Any, value: Any) -> Any:
    return types.int64(types.float64), _bitcast


@intrinsic
def bits_to_float(_: Any, bits: Any) -> Any:
    return types.float64(types.int64), _bitcast


def _bitcast(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.bitcast(args[0], context.get_value_type(signature.return_type))


@functools.cache
def _lanes() -> Any:
    """Numba's type for so many float64 in registers. They mix with scalars in + - * and /."""

    class Lanes(types.Type):
        pass

    lanes, vector = Lanes("lanes"), ir.VectorType(ir.DoubleType(), LANES)
    extending.register_model(Lanes)(
        lambda manager, kind: extending.models.PrimitiveModel(manager, kind, vector)
    )

    def teach(operation: Any, name: str) -> None:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return getattr(builder, name)(*_vectors(builder, args), flags=("contract",))

        pairs = [(lanes, lanes), (lanes, types.float64), (types.float64, lanes)]
        extending.type_callable(operation)(
            lambda _: lambda a, b: lanes if (a, b) in pairs else None
        )
        for pair in pairs:
            extending.lower_builtin(operation, *pair)(emit)

    for operation, name in _ARITHMETIC.items():
        teach(operation, name)
    cpu_target.typing_context.refresh()
    cpu_target.target_context.refresh()
    return lanes


def _vectors(builder: Any, values: Any) -> list[Any]:
    """With each scalar copied to all lanes."""
    empty = ir.VectorType(ir.DoubleType(), LANES)(ir.Undefined)
    first = ir.VectorType(ir.IntType(32), LANES)(None)
    return [
        builder.shuffle_vector(
            builder.insert_element(empty, value, ir.IntType(32)(0)), empty, first
        )
        if value.type != empty.type
        else value
        for value in values
    ]


def _row(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """The address of a row of a C-contiguous array that has LANES columns."""
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, args[0])
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, args[1], builder.extract_value(array.shape, 0))
    row = ir.VectorType(context.get_value_type(kind.dtype), LANES)
    return builder.gep(builder.bitcast(array.data, row.as_pointer()), [args[1]])


@intrinsic
def load_lanes(_: Any, array: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        found = builder.load(_row(context, builder, signature, args), align=4)
        return builder.fpext(found, context.get_value_type(signature.return_type))

    return _lanes()(array.dtype[:, ::1], types.intp), emit


@intrinsic
def store_lanes(_: Any, array: Any, row: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _row(context, builder, signature, args)
        row = ir.VectorType(context.get_value_type(array.dtype), LANES)
        builder.store(builder.fptrunc(args[2], row), address, align=4)
        return context.get_dummy_value()

    return types.none(array.dtype[:, ::1], types.intp, _lanes()), emit


@intrinsic
def prefetch_lanes(_: Any, array: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data, word = (
            context.make_array(signature.args[0])(context, builder, args[0]).data,
            ir.IntType(32),
        )
        start = builder.gep(data, [builder.mul(args[1], args[1].type(LANES))])
        start = builder.bitcast(start, cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [start.type, word, word, word])
        fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for line in range(0, LANES * array.dtype.bitwidth // 8, 64):
            builder.call(fetch, [builder.gep(start, [word(line)]), word(0), word(2), word(1)])
        return context.get_dummy_value()

    return types.none(array.dtype[:, ::1], types.intp), emit


@intrinsic
def fill_lanes(_: Any, value: Any) -> Any:
    return _lanes()(types.float64), lambda _, builder, __, args: _vectors(builder, args)[0]


@intrinsic
def larger_lanes(_: Any, a: Any, b: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *args), *args)

    return _lanes()(_lanes(), _lanes()), emit
