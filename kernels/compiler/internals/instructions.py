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
def _lanes(width: int) -> Any:
    """Numba's type for so many float64 in registers. They mix with scalars in + - * and /."""

    class Lanes(types.Type):
        pass

    lanes, vector = Lanes(f"lanes{width}"), ir.VectorType(ir.DoubleType(), width)
    extending.register_model(Lanes)(
        lambda manager, kind: extending.models.PrimitiveModel(manager, kind, vector)
    )

    def teach(operation: Any, name: str) -> None:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return getattr(builder, name)(*_vectors(builder, args, width), flags=("contract",))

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


def _vectors(builder: Any, values: Any, width: int) -> list[Any]:
    """With each scalar copied to all lanes."""
    empty = ir.VectorType(ir.DoubleType(), width)(ir.Undefined)
    first = ir.VectorType(ir.IntType(32), width)(None)
    return [
        builder.shuffle_vector(
            builder.insert_element(empty, value, ir.IntType(32)(0)), empty, first
        )
        if value.type != empty.type
        else value
        for value in values
    ]


def _place(context: Any, builder: Any, signature: Any, args: Any, width: int) -> Any:
    """The address of so many numbers in a C-contiguous array that has LANES columns."""
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, args[0])
    if context.enable_boundscheck:
        row = builder.sdiv(args[1], args[1].type(LANES // width))
        cgutils.do_boundscheck(context, builder, row, builder.extract_value(array.shape, 0))
    vector = ir.VectorType(context.get_value_type(kind.dtype), width)
    return builder.gep(builder.bitcast(array.data, vector.as_pointer()), [args[1]])


def load_lanes(width: int) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        found = builder.load(_place(context, builder, signature, args, width), align=4)
        return builder.fpext(found, context.get_value_type(signature.return_type))

    return intrinsic(lambda _, array, at: (_lanes(width)(array.dtype[:, ::1], types.intp), emit))


def store_lanes(width: int) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _place(context, builder, signature, args, width)
        vector = ir.VectorType(context.get_value_type(signature.args[0].dtype), width)
        builder.store(builder.fptrunc(args[2], vector), address, align=4)
        return context.get_dummy_value()

    def typed(_: Any, array: Any, at: Any, value: Any) -> Any:
        return types.none(array.dtype[:, ::1], types.intp, _lanes(width)), emit

    return intrinsic(typed)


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


def fill_lanes(width: int) -> Any:
    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        return _vectors(builder, args, width)[0]

    return intrinsic(lambda _, value: (_lanes(width)(types.float64), emit))


@intrinsic
def larger_lanes(_: Any, a: Any, b: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *args), *args)

    return _lanes(LANES)(_lanes(LANES), _lanes(LANES)), emit
