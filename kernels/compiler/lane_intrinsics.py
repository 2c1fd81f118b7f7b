"""The Numba type and the LLVM instructions behind `lanes`, written on `numba.extending`.

Each intrinsic returns its signature, and a function that emits its instructions.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from sweep.kernels.compiler.floats import intrinsic

LANES = 16  # two of the widest registers: enough to hide the cost of finding their address
CACHE_LINE = 64  # bytes

_INT32 = ir.IntType(32)
_ALIGNMENT = 4  # bytes: no more is promised than an array of float32 has


class LanesType(types.Type):
    """Numba's type for ``width`` float64 that are held in vector registers."""

    def __init__(self, width: int) -> None:
        super().__init__(f"lanes{width}")
        self.width = width


@extending.register_model(LanesType)
class _LanesModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        super().__init__(manager, lanes, ir.VectorType(ir.DoubleType(), lanes.width))


def _define_operator(operation: Any, llvm_name: str) -> None:
    """Let a binary operator take two rows of lanes, or a row and a float."""

    def result_type(left: Any, right: Any) -> Any:
        lanes = left if isinstance(left, LanesType) else right
        if isinstance(lanes, LanesType) and {left, right} <= {lanes, types.float64}:
            return lanes
        return None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vectors = [_as_vector(builder, value, signature.return_type.width) for value in args]
        return getattr(builder, llvm_name)(*vectors, flags=("contract",))

    extending.type_callable(operation)(lambda _: result_type)
    extending.lower_builtin(operation, LanesType, LanesType)(emit)
    extending.lower_builtin(operation, LanesType, types.float64)(emit)
    extending.lower_builtin(operation, types.float64, LanesType)(emit)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")


def _as_vector(builder: Any, value: Any, width: int) -> Any:
    """Return a vector as it is, and a scalar copied to every lane."""
    if isinstance(value.type, ir.VectorType):
        return value
    undefined = ir.VectorType(ir.DoubleType(), width)(ir.Undefined)
    in_first_lane = builder.insert_element(undefined, value, _INT32(0))
    all_zeros = ir.VectorType(_INT32, width)(None)
    return builder.shuffle_vector(in_first_lane, undefined, all_zeros)


def _vector_address(context: Any, builder: Any, signature: Any, args: Any, width: int) -> Any:
    """Return the address of a vector, for arguments that begin with an array and an index.

    The array is C-contiguous with LANES columns, and the index counts vectors of ``width`` numbers.
    """
    array_type = signature.args[0]
    array = context.make_array(array_type)(context, builder, args[0])
    index = args[1]
    if context.enable_boundscheck:
        row = builder.sdiv(index, index.type(LANES // width))
        cgutils.do_boundscheck(context, builder, row, builder.extract_value(array.shape, 0))
    vector_type = ir.VectorType(context.get_value_type(array_type.dtype), width)
    return builder.gep(builder.bitcast(array.data, vector_type.as_pointer()), [index])


def load_lanes(width: int) -> Any:
    """Return the intrinsic that loads ``width`` numbers from an array, as float64."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _vector_address(context, builder, signature, args, width)
        stored = builder.load(address, align=_ALIGNMENT)
        return builder.fpext(stored, context.get_value_type(signature.return_type))

    def load(_: Any, array: Any, index: Any) -> Any:
        return LanesType(width)(array.dtype[:, ::1], types.intp), emit

    return intrinsic(load)


def store_lanes(width: int) -> Any:
    """Return the intrinsic that stores ``width`` numbers, rounded to the array's dtype."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _vector_address(context, builder, signature, args, width)
        stored_type = ir.VectorType(context.get_value_type(signature.args[0].dtype), width)
        builder.store(builder.fptrunc(args[2], stored_type), address, align=_ALIGNMENT)
        return context.get_dummy_value()

    def store(_: Any, array: Any, index: Any, value: Any) -> Any:
        return types.none(array.dtype[:, ::1], types.intp, LanesType(width)), emit

    return intrinsic(store)


def fill_lanes(width: int) -> Any:
    """Return the intrinsic that copies a float to ``width`` lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _as_vector(builder, args[0], width)

    def fill(_: Any, value: Any) -> Any:
        return LanesType(width)(types.float64), emit

    return intrinsic(fill)


@intrinsic
def prefetch_lanes(_: Any, array: Any, row: Any) -> Any:
    """Prefetch each cache line of an array's row."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        start = builder.gep(data, [builder.mul(args[1], args[1].type(LANES))])
        start = builder.bitcast(start, cgutils.voidptr_t)
        prefetch_type = ir.FunctionType(ir.VoidType(), [start.type, _INT32, _INT32, _INT32])
        prefetch = cgutils.get_or_insert_function(builder.module, prefetch_type, "llvm.prefetch.p0")
        hints = _INT32(0), _INT32(2), _INT32(1)  # for reading; into the second-level cache; data
        for offset in range(0, LANES * array.dtype.bitwidth // 8, CACHE_LINE):
            builder.call(prefetch, [builder.gep(start, [_INT32(offset)]), *hints])
        return context.get_dummy_value()

    return types.none(array.dtype[:, ::1], types.intp), emit


@intrinsic
def larger_lanes(_: Any, a: Any, b: Any) -> Any:
    """Select the larger of two numbers in each lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *args), *args)

    lanes = LanesType(LANES)
    return lanes(lanes, lanes), emit
