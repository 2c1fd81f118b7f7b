"""Morris screening (1991), with mu_star from Campolongo, Cariboni and Saltelli (2007).

An elementary effect is the change in the output over the change in one input's *probability*.
So it has the output's unit, inputs of any distribution can be compared, and for a uniform input
it is the usual effect per whole range. mu is the effects' mean, mu_star the mean of their sizes
and sigma their standard deviation. Each sample is one trajectory. An effect counts wherever both
of its runs work, whatever becomes of the rest of the trajectory.

The members of a group, and the years of an input drawn each year, move at once, each up or down
at random. Their effect has no sign, so they have only mu_star, as in Campolongo and others.
"""

from collections.abc import Sequence

import numpy as np

from sweep.analysis.bootstrap import COUNTS, Bootstrapped, interval_columns
from sweep.analysis.statistic import BlockOutputs, Columns, State, StatisticTable
from sweep.cases.sampler import Sampler
from sweep.kernels.statistics.sensitivity import morris_sums
from sweep.spec.schema import StudySchema


class Morris(Bootstrapped):
    """The table ``sensitivity`` of a Morris design.

    Each factor has four terms: the count of its effects, their sum, the sum of their squares, and
    the sum of their sizes.
    """

    def __init__(self, study: StudySchema, samplers: Sequence[Sampler], points: int) -> None:
        names = list(samplers[0].factors)
        super().__init__(study, names, samplers[0].samples)
        self._samplers = samplers  # one for each scenario
        self._points_per_scenario = points // len(samplers)
        self.terms = 4 * len(names)
        self.count_terms = len(names)
        self.rows_per_group = len(names)
        measures = ("mu", *interval_columns("mu_star"), "sigma")
        self.columns = {"sensitivity": ("input", *measures, *COUNTS)}

    def add_up(
        self, outputs: np.ndarray, observed: BlockOutputs, lots: np.ndarray, sums: np.ndarray
    ) -> np.ndarray:
        sampler = self._samplers[observed.first_point // self._points_per_scenario]
        steps = sampler.morris_steps(
            range(observed.first_member, observed.first_member + outputs.shape[1])
        )
        centres = np.zeros((len(outputs), len(self.names)))
        morris_sums(outputs, steps, lots, sums, centres)
        return np.nan_to_num(centres)  # an input without any effect has no centre

    def recentred(self, sums: np.ndarray, by: np.ndarray) -> np.ndarray:
        sums = sums.copy()
        count, effects, squares, _ = np.split(sums, 4, axis=-1)
        squares += by * (2 * effects + count * by)
        effects += count * by
        return sums

    def estimate(self, sums: np.ndarray, centres: np.ndarray) -> Columns:
        count, *totals = np.split(sums, 4, axis=-1)
        mean, mean_square, mean_size = (total / count for total in totals)
        variance = np.maximum(mean_square - mean**2, 0) * count / (count - 1)
        return {"mu": centres + mean, "mu_star": mean_size, "sigma": np.sqrt(variance)}

    def tables(self, rows: State) -> dict[str, StatisticTable]:
        unsigned = np.repeat(
            [each.unsigned for each in self._samplers], self._points_per_scenario, axis=0
        )
        mu, sigma = (np.where(unsigned, np.nan, rows[key]) for key in ("mu", "sigma"))
        columns = {"mu": mu, **self.with_interval(rows, "mu_star"), "sigma": sigma}
        constant = (rows["mu_star"] == 0).all(axis=-1, keepdims=True)
        return {
            "sensitivity": StatisticTable(
                columns | self.counts(rows, constant), {"input": self.names}
            )
        }
