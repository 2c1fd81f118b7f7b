"""The three samplers: points in the unit cube, one coordinate at a time.

Sobol points use the direction numbers of Joe and Kuo (2008), scrambled after Matoušek (1998).
"""

import hashlib
from functools import cache
from importlib.resources import files

import numpy as np

from sweep.kernels.statistics import sequences
from sweep.kernels.statistics.sequences import BITS

SOBOL_DIMENSIONS = 21_201


def stream_key(seed: int, purpose: str) -> np.uint64:
    """Return the key of the stream of random bits that a study uses for one ``purpose``.

    No library's generator is involved, so no new release of one can change the draws.
    """
    return np.uint64(_words(seed, purpose, 1)[0])


def _words(seed: int, purpose: str, count: int) -> np.ndarray:
    """Return ``count`` 64-bit words that are a hash of the seed and the purpose."""
    return np.frombuffer(hashlib.shake_128(f"{seed} {purpose}".encode()).digest(8 * count), "<u8")


class Points:
    """A sample of points in the unit cube, by the method that ``sampler`` names.

    A coordinate is the same however many other dimensions there are.
    """

    def __init__(self, sampler: str, seed: int, samples: int, dimensions: int) -> None:
        self._sampler = sampler
        self._samples = samples
        self._keys = [stream_key(seed, f"coordinate {k}") for k in range(dimensions)]
        if sampler == "sobol":
            self._scrambled = [_scrambled(seed, k) for k in range(dimensions)]

    def coordinate(self, dimension: int, samples: range) -> np.ndarray:
        """Return one coordinate of these samples, as a new array strictly between 0 and 1."""
        out = np.empty(len(samples))
        if self._sampler == "sobol":
            sequences.sobol_points(*self._scrambled[dimension], samples.start, out)
        elif self._sampler == "lhs":
            sequences.latin_points(self._keys[dimension], self._samples, samples.start, out)
        else:
            sequences.random_points(self._keys[dimension], samples.start, out)
        return out


def _scrambled(seed: int, dimension: int) -> tuple[np.ndarray, int]:
    """Return the scrambled direction numbers of one dimension, and its digital shift.

    This is Matoušek's scrambling: a random lower-triangular matrix acts on the binary digits.
    """
    words = (_words(seed, f"scramble {dimension}", BITS + 1) >> np.uint64(64 - BITS)).astype("i8")
    digit = np.int64(1) << np.arange(BITS, dtype=np.int64)
    columns = digit | (words[:BITS] & (digit - 1))
    used = (directions(dimension)[:, None] & digit) != 0
    return np.bitwise_xor.reduce(columns * used, axis=1), int(words[BITS])


@cache
def directions(dimension: int) -> np.ndarray:
    """Return the direction numbers of one dimension of Sobol's sequence, in ``BITS`` bits."""
    odd = [1] * BITS
    if dimension:
        polynomials, starts = _joe_kuo()
        polynomial = int(polynomials[dimension])
        degree = polynomial.bit_length() - 1
        odd[:degree] = starts[dimension, :degree].tolist()
        lags = [lag for lag in range(1, degree + 1) if (polynomial >> (degree - lag)) & 1]
        for k in range(degree, BITS):
            odd[k] = odd[k - degree]
            for lag in lags:
                odd[k] ^= odd[k - lag] << lag
    return np.array([m << (BITS - 1 - k) for k, m in enumerate(odd)], dtype=np.int64)


@cache
def _joe_kuo() -> tuple[np.ndarray, np.ndarray]:
    """Return Joe and Kuo's polynomials and starting numbers. joe_kuo.txt has their licence.

    scipy.stats.qmc.Sobol has the same numbers, but is slow to import and slow to reach a late
    point.
    """
    source = files(__package__) / "joe_kuo.npz"
    with source.open("rb") as file, np.load(file) as table:
        return table["polynomials"], table["starts"]
