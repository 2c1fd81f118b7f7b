"""The passes over an LP's entries that prepare it for the interior point method.

The matrix comes as a list of entries, in the three arrays ``rows``, ``columns`` and ``values``.
Indices are cast to unsigned, which saves each look-up the test for a negative index.
"""

import numpy as np

from sweep.kernels.compiler.jit import kernel
from sweep.kernels.compiler.lanes import LANES, load, store


@kernel
def add_activity_bounds(
    rows: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    least: np.ndarray,
    most: np.ndarray,
) -> None:
    """Add to ``least`` and ``most`` the range of each row's activity within the columns' bounds."""
    for entry in range(len(values)):
        row, column = np.uint32(rows[entry]), np.uint32(columns[entry])
        value = values[entry]
        if value != 0:
            least[row] += value * (lower[column] if value > 0 else upper[column])
            most[row] += value * (upper[column] if value > 0 else lower[column])


@kernel
def scatter_scaled(
    rows: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    row_factors: np.ndarray,
    column_factors: np.ndarray,
    places: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add each entry, times the factors of its row and its column, to ``sums`` at its place."""
    for entry in range(len(values)):
        factor = row_factors[np.uint32(rows[entry])] * column_factors[np.uint32(columns[entry])]
        sums[np.uint32(places[entry])] += values[entry] * factor


@kernel
def append_changed_rows(
    tiles: np.ndarray, numbers: np.ndarray, count: int, number_row: np.ndarray
) -> int:
    """Compress ``tiles``, shaped (tile, row, lane), by storing only rows that change between tiles.

    Those rows are appended to the ``count`` rows that ``numbers`` holds already, and the new count
    is returned. ``number_row``, shaped (tile, row), is filled with each row's index in ``numbers``.
    """
    for tile in range(len(tiles)):
        previous = max(tile - 1, 0)
        for row in range(tiles.shape[1]):
            differs = tile == 0
            for lane in range(LANES):
                differs |= tiles[tile, row, lane] != tiles[previous, row, lane]
            number_row[tile, row] = count if differs else number_row[previous, row]
            if differs:
                store(numbers, count, load(tiles[tile], row))
                count += 1
    return count
