"""Points in the open unit interval, computed from their numbers alone.

No kernel has a state, so any range of samples can be made anywhere, in any order.
Random points are counter-based, on SplitMix64 (Steele, Lea and Flood, 2014). Sobol points (1967)
come in Gray-code order (Antonov and Saleev, 1979). The Latin hypercube (McKay, Beckman and Conover,
1979) is shuffled by a Feistel network with cycle walking (Black and Rogaway, 2002).
"""

import numpy as np

from sweep.kernels.compiler.jit import inline, kernel

BITS = 52
_HALF_STEP = 2.0 ** -(BITS + 1)
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_ROUNDS = 6
_TILE = 256


@inline
def mix(z: np.uint64) -> np.uint64:
    """SplitMix64's finaliser: a bijection in which each bit flips half of the others."""
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inline
def random_bits(key: np.uint64, number: int) -> np.uint64:
    """Word ``number`` of a stream. The second round keeps two keys' streams from overlapping."""
    return mix(mix(key + np.uint64(number) * _GOLDEN) ^ key)


@inline
def _unit(bits: int) -> float:
    return (2 * bits + 1) * _HALF_STEP


@kernel
def random_points(key: np.uint64, first: int, out: np.ndarray) -> None:
    for i in range(len(out)):
        out[i] = _unit(np.int64(random_bits(key, first + i) >> np.uint64(64 - BITS)))


@kernel
def _sobol_bits(directions: np.ndarray, number: int) -> int:
    gray, bits, place = number ^ (number >> 1), 0, 0
    while gray:
        bits ^= directions[place] * (gray & 1)
        gray >>= 1
        place += 1
    return bits


@kernel
def sobol_points(directions: np.ndarray, shift: int, first: int, out: np.ndarray) -> None:
    """One coordinate of a Sobol sequence in Gray-code order.

    A point is linear in the bits of its number, so each tile is one table and one XOR.
    """
    table = np.empty(_TILE, np.int64)
    for i in range(_TILE):
        table[i] = _sobol_bits(directions, i)
    done = 0
    while done < len(out):
        within = (first + done) % _TILE
        base = shift ^ _sobol_bits(directions, first + done - within)
        source, target = table[within:], out[done : done + _TILE - within]
        for i in range(len(target)):
            target[i] = _unit(base ^ source[i])
        done += len(target)


@inline
def _shuffled(key: np.uint64, number: int, rows: int, bits: int) -> np.int64:
    """A Feistel network on ``rows`` × 2^``bits`` numbers: a permutation that needs no table."""
    mask = (1 << bits) - 1
    row, column = np.int64(number >> bits), np.int64(number & mask)
    for turn in range(_ROUNDS // 2):
        salt = key + np.uint64(turn) * _GOLDEN
        row += (np.int64(mix(salt ^ np.uint64(column)) >> np.uint64(32)) * rows) >> 32
        row -= rows if row >= rows else 0
        column ^= np.int64(mix(~salt ^ np.uint64(row)) >> np.uint64(32)) & mask
    return (row << bits) | column


@kernel
def latin_points(key: np.uint64, samples: int, first: int, out: np.ndarray) -> None:
    """One coordinate of a Latin hypercube: each of ``samples`` equal strata gets one point."""
    bits = 2
    while 4**bits < samples:
        bits += 1
    rows = max(4, ((samples - 1) >> bits) + 1)
    order = mix(key)
    for i in range(len(out)):
        out[i] = _shuffled(order, first + i, rows, bits)
    for i in range(len(out)):
        while out[i] >= samples:  # following the cycle gives a permutation of the smaller range
            out[i] = _shuffled(order, np.int64(out[i]), rows, bits)
    # The jitter has few enough digits that rounding cannot move a point to the next stratum.
    spare = BITS - 2 * bits - 2
    step = 0.5**spare
    for i in range(len(out)):
        jitter = np.int64(random_bits(key, first + i) >> np.uint64(64 - spare))
        out[i] = (out[i] + (jitter + 0.5) * step) / samples


@kernel
def interleave(plain: np.ndarray, other: np.ndarray, moved: np.ndarray, out: np.ndarray) -> None:
    """Lay out a design, ``out[sample, run]``: the runs in ``moved`` take the other value."""
    for sample in range(len(plain)):
        first, second = plain[sample], other[sample]
        for run in range(len(moved)):
            out[sample, run] = second if moved[run] else first
