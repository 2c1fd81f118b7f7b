"""Fast quantile functions: each turns an array of probabilities into values, in place."""

from collections.abc import Callable
from functools import partial

import numpy as np

from sweep.kernels.statistics.inversion import DEGREE, OCTAVES, PIECES, invert_smooth, invert_steps
from sweep.spec import laws

Inverse = Callable[[np.ndarray], None]

# A table costs about 7,000 exact quantiles, so smaller studies do without one.
TABLE_FROM = 2**15
# A piece's error may be this share of its own range, which is under 2e-10 in probability.
TOLERANCE = 1e-8


def inverse(law: laws.Law, samples: int) -> Inverse:
    """Return the quantile function that is quickest for drawing ``samples`` values of a law."""
    if isinstance(law, laws.Uniform):
        return partial(_uniform, law)
    if samples < TABLE_FROM:
        return partial(_exact, law)
    if isinstance(law, laws.Discrete):
        # The guide says where to start the search for each of ``size`` equal steps of probability.
        # About eight steps for each value leave little to search.
        size = 1 << min(22, max(10, len(law.values).bit_length() + 3))
        guide = np.searchsorted(law.cumulative, np.arange(size) / size).astype(np.uint32)
        return partial(_by_steps, law, guide)
    return partial(_exact, law) if law.whole else partial(_by_table, law, tabulate(law))


def _uniform(law: laws.Uniform, values: np.ndarray) -> None:
    values *= law.high - law.low
    values += law.low


def _exact(law: laws.Law, values: np.ndarray) -> None:
    values[:] = law.quantile(values)


def _by_steps(law: laws.Discrete, guide: np.ndarray, values: np.ndarray) -> None:
    # A kernel inside a partial would be pickled by value, and compiled again on each worker.
    invert_steps(law.values, law.cumulative, guide, values)


def _by_table(law: laws.Law, table: np.ndarray, values: np.ndarray) -> None:
    """Invert by the polynomials of `tabulate`, and exactly wherever the table has none."""
    missed = np.empty(len(values), np.intp)
    missed = missed[: invert_smooth(table, values, missed)]
    if len(missed):
        values[missed] = law.quantile(values[missed])


def tabulate(law: laws.Law) -> np.ndarray:
    """Return polynomials that approximate a law's quantile function, piece by piece.

    Each half of the probabilities is cut into octaves that shrink towards its tail, and each octave
    into equal pieces. A piece's polynomial goes through every second Chebyshev point, and is
    checked at the others. Where it fails that check, as at a kink, its coefficients are NaN.
    """
    nodes = -0.5 * np.cos(np.linspace(0, np.pi, 2 * DEGREE + 1))
    octave, piece = np.divmod(np.arange(OCTAVES * PIECES)[:, None], PIECES)
    tail = np.ldexp(1 + (piece + 0.5 + nodes) / PIECES, octave - OCTAVES - 1)
    with np.errstate(all="ignore"):
        exact = law.quantile(np.stack([tail, 1 - tail]).ravel()).reshape(2, len(tail), -1)
        start = exact[..., :1]
        powers = np.vander(nodes, DEGREE + 1, increasing=True)
        table = (exact - start)[..., ::2] @ np.linalg.inv(powers[::2]).T
        error = np.abs(table @ powers.T - (exact - start)).max(axis=-1)
        allowed = TOLERANCE * np.ptp(exact, axis=-1) + 4 * np.spacing(np.abs(exact).max(axis=-1))
        table[..., :1] += start
        table[~(error <= allowed)] = np.nan
    return table
