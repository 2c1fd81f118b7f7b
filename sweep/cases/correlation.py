"""Rank correlations between random inputs, by a Gaussian copula."""

from collections.abc import Sequence

import numpy as np

from sweep.cases.inversion import Inverse
from sweep.errors import Faults, InputError, did_you_mean

_ROUNDING = 1e-9  # a smaller remainder in the Cholesky factorisation counts as zero


class Copula:
    """Ties together the inputs that ``pairs`` name. Pairs that are not listed are independent."""

    def __init__(self, pairs: Sequence[tuple[str, str, float]], names: Sequence[str]) -> None:
        check_pairs(pairs, names)
        tied = {name for first, second, rank in pairs if rank for name in (first, second)}
        self.names = [name for name in names if name in tied]
        index = {name: k for k, name in enumerate(self.names)}
        matrix = np.eye(len(index))
        for first, second, rank in pairs:
            if rank:
                # Normal scores with this correlation have Spearman's correlation ``rank``.
                linear = rank if abs(rank) == 1 else 2 * np.sin(np.pi * rank / 6)
                matrix[index[first], index[second]] = matrix[index[second], index[first]] = linear
        self._factor = self._cholesky(matrix)

    def _cholesky(self, matrix: np.ndarray) -> np.ndarray:
        """Return the Cholesky factor of the correlation matrix, or refuse the correlations.

        Unlike LAPACK's routine, this allows a correlation of 1, and can name the inputs that
        conflict.
        """
        factor = np.zeros_like(matrix)
        for k in range(len(matrix)):
            remainder = matrix[k:, k] - factor[k:, :k] @ factor[k, :k]
            if remainder[0] > _ROUNDING:
                factor[k:, k] = remainder / np.sqrt(remainder[0])
            elif (clash := np.flatnonzero(np.abs(remainder) > _ROUNDING)).size:
                raise InputError(
                    f"correlations between {', '.join(self.names[: k + clash[0] + 1])} cannot "
                    "all hold at once. Pairs that are not listed count as 0: list them too, "
                    "or weaken the others."
                )
        return factor

    def mix(self, name: str) -> dict[str, float]:
        """Return the weights of the independent normal scores in the score of ``name``."""
        if name not in self.names:
            return {name: 1.0}
        weights = self._factor[self.names.index(name)]
        return {self.names[k]: float(weights[k]) for k in np.flatnonzero(weights)}

    def tie(self, probabilities: dict[str, np.ndarray], to_normal: Inverse) -> None:
        """Replace independent ``probabilities`` by correlated ones, in the dict.

        The first of the tied inputs keeps its probabilities.
        """
        from scipy.special import ndtr

        scores = [probabilities[name].copy() for name in self.names]
        for score in scores:
            to_normal(score)
        for name, weights in zip(self.names[1:], self._factor[1:], strict=True):
            # Not a matrix product, whose rounding would depend on the length of the range.
            mixed = sum(weights[k] * scores[k] for k in np.flatnonzero(weights))
            probabilities[name] = np.clip(ndtr(mixed), 2.0**-53, 1 - 2.0**-53)


def check_pairs(pairs: Sequence[tuple[str, str, float]], names: Sequence[str]) -> None:
    """Refuse pairs that name no random input, pair an input with itself, or come twice."""
    faults = Faults()
    seen = set()
    for first, second, _ in pairs:
        for name in (first, second):
            if name not in names:
                hint = did_you_mean(name, names) or f" They are: {', '.join(names) or 'none'}."
                faults.add(f"correlations names {name!r}, which is not a random input.{hint}")
        if first == second:
            faults.add(f"correlations pairs {first!r} with itself. Name two different inputs.")
        elif frozenset((first, second)) in seen:
            faults.add(f"correlations has the pair {first!r} and {second!r} more than once.")
        seen.add(frozenset((first, second)))
    faults.raise_any()
