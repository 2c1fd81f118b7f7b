"""Dense LDLᵀ elimination in square blocks, which runs near the processor's full speed.

A *panel* is the rows of some pivots, with all their columns. The pivots' own columns come first.
It is stored in *strips* of BLOCK columns, as (strip, pivot, column in the strip), so that a product
of two strips reads both straight through. Its *depth*, the number of pivots, is a multiple of
BLOCK. One pivot's part of a strip is half a row of lanes, so arrays are indexed by such halves, and
a ``flat`` view of one gives its single numbers.

BLAS would do the same sums. This kernel takes pivots of both signs, needs no library's threads to
be held back, and gives the same bits on any number of cores.
"""

import numpy as np

from sweep.kernels.compiler.jit import inline, kernel
from sweep.kernels.compiler.lanes import LANES, fill_half, load_half, prefetch, store_half
from sweep.kernels.compiler.machine_code import has_avx512
from sweep.kernels.lp.interior import settings

BLOCK = LANES // 2
# The number of a block's rows whose running sums are kept in registers at once. Eight rows do not
# fit in the registers of AVX2. With only four, AVX-512 has too few independent sums to hide the
# latency of an addition. Either number gives the same result, to the last bit.
_ROWS_IN_REGISTERS = BLOCK if has_avx512() else BLOCK // 2

FourRows = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]  # each is half a row of lanes


@inline
def whole_blocks(count: int) -> int:
    """Return the least multiple of BLOCK that is not below ``count``."""
    return (count + BLOCK - 1) // BLOCK * BLOCK


@inline
def pivot_growth(sign: float) -> float:
    """Return the factor by which a pivot of this sign is enlarged."""
    return settings.POSITIVE_PIVOT_GROWTH if sign > 0 else settings.NEGATIVE_PIVOT_GROWTH


@inline
def inverse_pivot(pivot: float, sign: float, min_pivots: np.ndarray) -> float:
    """Return one over a pivot, which is first given its known sign and at least its least size."""
    least = min_pivots[0] if sign > 0 else min_pivots[1]
    return sign / ((abs(pivot) if abs(pivot) > least else least) * pivot_growth(sign))


@kernel
def factorise_panel(
    panel: np.ndarray, factor: np.ndarray, sign: np.ndarray, strips: int, min_pivots: np.ndarray
) -> None:
    """Turn ``panel`` into D Lᵀ, and write Lᵀ to ``factor``, with D⁻¹ on its diagonal.

    ``sign`` has the sign of each pivot. Entries below the diagonal have no meaning.
    """
    depth = len(sign)
    flat_panel, flat_factor = panel.reshape(-1), factor.reshape(-1)
    for start in range(0, depth, BLOCK):
        own_strip = start // BLOCK * depth
        diagonal = own_strip + start
        for strip in range(own_strip, strips * depth, depth):
            subtract_product(panel, strip + start, flat_factor, own_strip, panel, strip, start)
        for i in range(BLOCK):
            on_diagonal = (diagonal + i) * BLOCK + i
            inverse = inverse_pivot(flat_panel[on_diagonal], sign[start + i], min_pivots)
            row = load_half(panel, diagonal + i)
            store_half(factor, diagonal + i, row * inverse)
            flat_factor[on_diagonal] = inverse
            _update_later_rows(panel, diagonal, i, row, flat_factor, diagonal)
        for block in range(diagonal + depth, strips * depth, depth):
            for i in range(BLOCK):
                row = load_half(panel, block + i)
                store_half(factor, block + i, row * flat_factor[_index(diagonal + i, i)])
                _update_later_rows(panel, block, i, row, flat_factor, diagonal)


@inline
def _update_later_rows(
    panel: np.ndarray, block: int, i: int, row: np.ndarray, flat_factor: np.ndarray, diagonal: int
) -> None:
    """Subtract multiples of a block's ``row`` number ``i`` from its later rows."""
    for later in range(BLOCK):
        if later > i:
            multiplier = flat_factor[_index(diagonal + i, later)]
            store_half(panel, block + later, load_half(panel, block + later) - multiplier * row)


@inline
def _index(half: int, column: int) -> int:
    """Return an index into a flat view. It is unsigned, which saves the test for a negative one."""
    return np.uint64(half * BLOCK + column)  # type: ignore[return-value]


@kernel
def subtract_product(
    target: np.ndarray,
    block: int,
    flat_factor: np.ndarray,
    left: int,
    panel: np.ndarray,
    right: int,
    pivots: int,
) -> None:
    """Subtract what so many ``pivots`` contribute to the block of ``target`` that starts there.

    The block's rows are the columns of the factor's strip that starts at ``left``. Its columns are
    those of the panel's strip that starts at ``right``. The sums stay in registers.
    """
    for row in range(BLOCK // 2):
        prefetch(target, block // 2 + row)
    for top in range(0, BLOCK, _ROWS_IN_REGISTERS):
        upper = lower = (fill_half(0.0), fill_half(0.0), fill_half(0.0), fill_half(0.0))
        for pivot in range(pivots):
            entries = load_half(panel, right + pivot)
            upper = _multiply_add(upper, flat_factor, left + pivot, top, entries)
            if _ROWS_IN_REGISTERS == BLOCK:
                lower = _multiply_add(lower, flat_factor, left + pivot, 4, entries)
        _subtract_rows(target, block + top, upper)
        if _ROWS_IN_REGISTERS == BLOCK:
            _subtract_rows(target, block + 4, lower)


@inline
def _multiply_add(
    sums: FourRows, flat_factor: np.ndarray, half: int, column: int, entries: np.ndarray
) -> FourRows:
    """Add ``entries`` to each sum, times one of the factor's four numbers from ``column`` on."""
    return (
        sums[0] + flat_factor[_index(half, column)] * entries,
        sums[1] + flat_factor[_index(half, column + 1)] * entries,
        sums[2] + flat_factor[_index(half, column + 2)] * entries,
        sums[3] + flat_factor[_index(half, column + 3)] * entries,
    )


@inline
def _subtract_rows(target: np.ndarray, half: int, amounts: FourRows) -> None:
    _subtract(target, half, amounts[0])
    _subtract(target, half + 1, amounts[1])
    _subtract(target, half + 2, amounts[2])
    _subtract(target, half + 3, amounts[3])


@inline
def _subtract(target: np.ndarray, half: int, amount: np.ndarray) -> None:
    store_half(target, half, load_half(target, half) - amount)


@kernel
def solve_forward(factor: np.ndarray, depth: int, vector: np.ndarray) -> None:
    """Replace ``vector``, which has a number for each column of the panel, by L⁻¹ ``vector``."""
    flat_factor, flat_vector = factor.reshape(-1), vector.reshape(-1)
    for strip in range(len(factor) * 2 // depth):
        first, start = strip * depth, strip * BLOCK
        even = odd = fill_half(0.0)  # Two sums hide the time that an addition takes.
        for pivot in range(0, min(start, depth), 2):
            prefetch(factor, (first + pivot + 2 * depth) // 2)
            even = even + load_half(factor, first + pivot) * flat_vector[_index(0, pivot)]
            odd = odd + load_half(factor, first + pivot + 1) * flat_vector[_index(0, pivot + 1)]
        _subtract(vector, strip, even + odd)
        if start < depth:
            for i in range(BLOCK):
                for later in range(i + 1, BLOCK):
                    multiplier = flat_factor[_index(first + start + i, later)]
                    flat_vector[start + later] -= multiplier * flat_vector[start + i]


@kernel
def solve_backward(factor: np.ndarray, depth: int, vector: np.ndarray, sums: np.ndarray) -> None:
    """Solve Lᵀ x = ``vector`` for the pivots, given the x of the other columns in ``vector``.

    ``sums`` is room for half a row for each pivot.
    """
    flat_factor, flat_vector, flat_sums = factor.reshape(-1), vector.reshape(-1), sums.reshape(-1)
    for pivot in range(depth):
        store_half(sums, pivot, fill_half(0.0))
    for strip in range(len(factor) * 2 // depth - 1, -1, -1):
        first, start = strip * depth, strip * BLOCK
        if start < depth:
            for i in range(BLOCK - 1, -1, -1):
                value = flat_vector[start + i]
                for column in range(BLOCK):
                    value -= flat_sums[_index(start + i, column)]
                for later in range(i + 1, BLOCK):
                    multiplier = flat_factor[_index(first + start + i, later)]
                    value -= multiplier * flat_vector[start + later]
                flat_vector[start + i] = value
        known = load_half(vector, strip)
        for pivot in range(min(start, depth)):
            prefetch(factor, (first + pivot - 2 * depth) // 2)
            product = load_half(factor, first + pivot) * known
            store_half(sums, pivot, load_half(sums, pivot) + product)
