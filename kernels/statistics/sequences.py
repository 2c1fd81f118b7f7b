"""Points in the open unit interval, computed from their numbers alone.

No kernel has a state, so any range of samples can be made anywhere, in any order.
Random points are counter-based, on SplitMix64 (Steele, Lea and Flood, 2014). Sobol points (1967)
come in Gray-code order (Antonov and Saleev, 1979). The Latin hypercube (McKay, Beckman and Conover,
1979) is shuffled by a Feistel network with cycle walking (Black and Rogaway, 2002).
"""

import numpy as np

from sweep.kernels.compiler.jit import inline, kernel

BITS = 52  # of each coordinate
_HALF_STEP = 2.0 ** -(BITS + 1)
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # SplitMix64's increment
_ROUNDS = 6  # of the Feistel network
_TILE = 256  # Sobol points that share one table


@inline
def mix(z: np.uint64) -> np.uint64:
    """Apply SplitMix64's finaliser: a bijection in which each bit flips half of the others."""
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inline
def random_bits(key: np.uint64, number: int) -> np.uint64:
    """Return word ``number`` of a key's stream. Mixing twice keeps streams from overlapping."""
    return mix(mix(key + np.uint64(number) * _GOLDEN) ^ key)


@inline
def _unit(bits: int) -> float:
    """Return the middle of step number ``bits``, of the 2^BITS steps in the unit interval."""
    return (2 * bits + 1) * _HALF_STEP


@kernel
def random_points(key: np.uint64, first: int, out: np.ndarray) -> None:
    """Fill ``out`` with a key's uniform random numbers, from the number ``first`` on."""
    for i in range(len(out)):
        out[i] = _unit(np.int64(random_bits(key, first + i) >> np.uint64(64 - BITS)))


@kernel
def _sobol_bits(directions: np.ndarray, number: int) -> int:
    """Return the bits of one Sobol point: the XOR of the directions that its Gray code selects."""
    gray = number ^ (number >> 1)
    bits = 0
    digit = 0
    while gray:
        bits ^= directions[digit] * (gray & 1)
        gray >>= 1
        digit += 1
    return bits


@kernel
def sobol_points(directions: np.ndarray, shift: int, first: int, out: np.ndarray) -> None:
    """Fill ``out`` with one coordinate of a Sobol sequence, from the point ``first`` on.

    ``shift`` is XORed to every point. A point is linear in the bits of its number, so each tile of
    points takes one table and one XOR.
    """
    table = np.empty(_TILE, np.int64)
    for i in range(_TILE):
        table[i] = _sobol_bits(directions, i)
    done = 0
    while done < len(out):
        within = (first + done) % _TILE
        base = shift ^ _sobol_bits(directions, first + done - within)
        source = table[within:]
        target = out[done : done + _TILE - within]
        for i in range(len(target)):
            target[i] = _unit(base ^ source[i])
        done += len(target)


@inline
def _shuffled(key: np.uint64, number: int, rows: int, bits: int) -> np.int64:
    """Return the image of ``number`` in a permutation of ``rows`` × 2^``bits`` numbers.

    The permutation is a Feistel network, which needs no table.
    """
    mask = (1 << bits) - 1
    row, column = np.int64(number >> bits), np.int64(number & mask)
    for turn in range(_ROUNDS // 2):
        salt = key + np.uint64(turn) * _GOLDEN
        column_hash = np.int64(mix(salt ^ np.uint64(column)) >> np.uint64(32))
        row += (column_hash * rows) >> 32  # scales the 32 bits of the hash to below ``rows``
        row -= rows if row >= rows else 0
        row_hash = np.int64(mix(~salt ^ np.uint64(row)) >> np.uint64(32))
        column ^= row_hash & mask
    return (row << bits) | column


@kernel
def latin_points(key: np.uint64, samples: int, first: int, out: np.ndarray) -> None:
    """Fill ``out`` with one coordinate of a Latin hypercube, from the point ``first`` on.

    Each of ``samples`` equal strata gets one point.
    """
    bits = 2
    while 4**bits < samples:
        bits += 1
    rows = max(4, ((samples - 1) >> bits) + 1)
    shuffle_key = mix(key)
    for i in range(len(out)):
        out[i] = _shuffled(shuffle_key, first + i, rows, bits)
    for i in range(len(out)):
        while out[i] >= samples:  # following the cycle gives a permutation of the smaller range
            out[i] = _shuffled(shuffle_key, np.int64(out[i]), rows, bits)
    # The jitter has few enough digits that rounding cannot move a point to the next stratum.
    jitter_bits = BITS - 2 * bits - 2
    step = 0.5**jitter_bits
    for i in range(len(out)):
        jitter = np.int64(random_bits(key, first + i) >> np.uint64(64 - jitter_bits))
        out[i] = (out[i] + (jitter + 0.5) * step) / samples


@kernel
def interleave(plain: np.ndarray, other: np.ndarray, moved: np.ndarray, out: np.ndarray) -> None:
    """Fill ``out[sample, run]`` from ``other`` in the runs that are ``moved``, else ``plain``."""
    for sample in range(len(plain)):
        plain_value, other_value = plain[sample], other[sample]
        for run in range(len(moved)):
            out[sample, run] = other_value if moved[run] else plain_value
