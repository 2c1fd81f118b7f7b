"""Variance-based sensitivity indices (Sobol, 2001), from the design of Saltelli (2002).

With a = f(A), b = f(B), V their pooled variance and m their mean, d_k = f(A with k from B) - a
and e_k = f(B with k from A) - b:

    first order    mean((b - m) · d_k) / V                Saltelli and others, 2010
    total order    mean(d_k²) / 2V                        Jansen, 1999
    second order   mean(e_j · d_k + e_k · d_j) / 2V

The last is the closed index of j and k less their first orders, with all three on the same runs.
So every index of an input that has no effect is exactly 0.

Samples with a failed run are left out. The rest describe the cases that work only if the inputs
are still independent among those cases. That holds when every mix of the inputs of two working
cases also works. Otherwise the indices are withheld.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from sweep.analysis.bootstrap import COUNTS, Bootstrapped, interval_columns
from sweep.analysis.statistic import BlockOutputs, Columns, State, StatisticTable
from sweep.kernels.statistics.sensitivity import ROUNDING, SOBOL_HEAD, sobol_sums
from sweep.spec.schema import StudySchema

# A *mix* is a run with some inputs from A and the rest from B. Indices are withheld if more mixes
# than this fail for each sample that counts. Fewer failures hardly change which cases are studied.
_FEW_FAILED_MIXES = 1e-3


class Sobol(Bootstrapped):
    """The table ``sensitivity`` of a Sobol design, and ``interactions`` for second order."""

    def __init__(self, study: StudySchema, names: Sequence[str], samples: int) -> None:
        super().__init__(study, names, samples)
        self._pairs = list(combinations(names, 2)) if study.second_order else []
        self.terms = SOBOL_HEAD + 3 * len(names) + len(self._pairs)
        self.rows_per_group = max(len(names), len(self._pairs))
        orders = interval_columns("first_order", "total_order")
        self.columns = {"sensitivity": ("input", *orders, *COUNTS)}
        if self._pairs:
            pairs = interval_columns("second_order")
            self.columns["interactions"] = ("input", "other", *pairs, *COUNTS)

    def add_up(
        self, outputs: np.ndarray, observed: BlockOutputs, lots: np.ndarray, sums: np.ndarray
    ) -> np.ndarray:
        centres = np.zeros(len(outputs))
        sobol_sums(outputs, len(self.names), lots, sums, centres)
        return centres[:, None]

    def _terms(self, sums: np.ndarray) -> list[np.ndarray]:
        """Split ``sums`` into views of each kind of term, named as in the module's docstring.

        They are the count, a, b, a² + b², the failed mixes, d, b·d, d², and the terms of the pairs.
        """
        ends = SOBOL_HEAD + len(self.names) * np.arange(4)
        return np.split(sums, [1, 2, 3, 4, *ends], axis=-1)

    def recentred(self, sums: np.ndarray, by: np.ndarray) -> np.ndarray:
        sums = sums.copy()
        count, a, b, squares, _, d, bd, _, _ = self._terms(sums)
        squares += 2 * by * (a + b + count * by)
        a += count * by
        b += count * by
        bd += by * d
        return sums

    def estimate(self, sums: np.ndarray, centres: np.ndarray) -> Columns:
        _, a, b, squares, mixes, d, bd, dd, pairs = self._terms(sums / sums[..., :1])
        mean = (a + b) / 2
        variance = squares / 2 - mean**2
        varies = variance > ROUNDING * mean**2 + (ROUNDING * (centres + mean)) ** 2
        withheld = mixes[:, :1] > _FEW_FAILED_MIXES  # row 0 is the sample, and no resample
        variance = np.where(varies & ~withheld, variance, np.nan)
        return {
            "varies": 1.0 * varies,
            "first_order": (bd - mean * d) / variance,
            "total_order": dd / (2 * variance),
            "second_order": pairs / variance,
        }

    def tables(self, rows: State) -> dict[str, StatisticTable]:
        counts = self.counts(rows, constant=rows["varies"] == 0)
        orders = self.with_interval(rows, "first_order") | self.with_interval(rows, "total_order")
        tables = {"sensitivity": StatisticTable(orders | counts, {"input": self.names})}
        if self._pairs:
            firsts, seconds = zip(*self._pairs, strict=True)
            labels = {"input": firsts, "other": seconds}
            tables["interactions"] = StatisticTable(
                self.with_interval(rows, "second_order") | counts, labels
            )
        return tables
