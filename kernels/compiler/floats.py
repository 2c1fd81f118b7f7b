"""Operations on one float that Numba lacks: reading its bits, and the fused multiply-add."""

import math
from typing import Any

import numpy as np
from numba import extending, types

from sweep.kernels.compiler.jit import instruction

intrinsic: Any = extending.intrinsic  # its type stubs count the typing context as an argument

_SPLITTER = 2.0**27 + 1  # cuts a float into two halves whose products are exact


def _emit_bitcast(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.bitcast(args[0], context.get_value_type(signature.return_type))


def _emit_fma(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.fma(*args)


@instruction(intrinsic(lambda _, value: (types.int64(types.float64), _emit_bitcast)))
def bits_of(value: float) -> np.int64:
    """Return the 64 bits of a float, as an integer."""
    return np.float64(value).view(np.int64)


@instruction(intrinsic(lambda _, bits: (types.float64(types.int64), _emit_bitcast)))
def from_bits(bits: int) -> np.float64:
    """Return the float that has these 64 bits."""
    return np.int64(bits).view(np.float64)


@instruction(intrinsic(lambda _, a, b, c: (types.float64(*[types.float64] * 3), _emit_fma)))
def fma(a: float, b: float, c: float) -> float:
    """Return a × b + c, rounded once.

    The Python version is Dekker's product, which is exact where c cancels a × b.
    """
    a_high = a * _SPLITTER - (a * _SPLITTER - a)
    b_high = b * _SPLITTER - (b * _SPLITTER - b)
    a_low, b_low = a - a_high, b - b_high
    error = ((a_high * b_high - a * b) + a_high * b_low + a_low * b_high) + a_low * b_low
    return (a * b + c) + (error if math.isfinite(error) else 0.0)
