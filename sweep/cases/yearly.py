"""Inputs that are drawn anew in each year.

The normal scores follow a stationary AR(1) process (Box and Jenkins, 1970), with persistence p:

    z[0] = e[0],    z[t] = p · z[t - 1] + sqrt(1 - p²) · e[t]

and year t has the distribution's quantile at Φ(z[t]). Each e[t] comes from a random stream of its
own, which the seed, the input's name and t pick; so nothing else in a study changes a draw.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from sweep.cases.inversion import TABLE_FROM, Inverse, inverse
from sweep.cases.points import stream_key
from sweep.kernels.statistics.sequences import random_points
from sweep.spec.distributions import Distribution
from sweep.spec.laws import Normal

EDGE = 2.0**-53  # no probability is nearer to 0 or 1


class Process:
    """The yearly draws of one input.

    ``mix`` has the weight of each random stream in this input's scores: its own, and those of the
    inputs that it is correlated with. ``design`` is the study's ``sensitivity``.
    """

    def __init__(
        self, distribution: Distribution, seed: int, mix: Mapping[str, float], design: str | None
    ) -> None:
        self.law = distribution.law
        self._persistence = distribution.persistence or 0.0
        self._seed = seed
        self._mix = mix
        self._design = design

    @cached_property
    def _inverse(self) -> Inverse:
        return inverse(self.law, TABLE_FROM)

    def draw(self, samples: range, years: int) -> np.ndarray:
        """Return the values of the first ``years``, shaped (years, samples).

        With a sensitivity design there are twice as many columns: the plain draws, then the second
        ones.
        """
        from scipy.special import ndtr, ndtri

        scores = sum(
            weight * ndtri(self._uniform(name, samples, years))
            for name, weight in self._mix.items()
        )
        assert isinstance(scores, np.ndarray)
        innovation_weight = np.sqrt(1 - self._persistence**2)
        for year in range(1, years):
            scores[year] = self._persistence * scores[year - 1] + innovation_weight * scores[year]
        if isinstance(self.law, Normal):
            return self.law.mean + self.law.sd * scores
        values = np.clip(ndtr(scores), EDGE, 1 - EDGE)
        self._inverse(values.reshape(-1))
        return values

    def _uniform(self, name: str, samples: range, years: int) -> np.ndarray:
        """Return the probabilities of the stream ``name``, laid out as `draw` lays out values."""
        out = np.empty((years, 2 if self._design else 1, len(samples)))
        independent_draws = 2 if self._design == "sobol" else 1
        for year, rows in enumerate(out):
            for second, row in enumerate(rows[:independent_draws]):
                key = stream_key(self._seed, f"year {year} draw {second} of {name}")
                random_points(key, samples.start, row)
        if self._design == "morris":
            out[:, 1] = np.clip((out[:, 0] + 0.5) % 1, EDGE, 1 - EDGE)
        return out.reshape(years, -1)


class PathTable:
    """One input's yearly draws for a range of samples. Later years are drawn on demand."""

    def __init__(self, process: Process, samples: range) -> None:
        self._process = process
        self._samples = samples
        self._table = process.draw(samples, 1)

    def table(self, years: int) -> np.ndarray:
        """Return the first ``years``, with one column for each path."""
        if years > len(self._table):
            self._table = self._process.draw(self._samples, years)
        return self._table[:years]


class ValuesByYear(Protocol):
    """A ``PathTable``, or values that a model derives from yearly draws."""

    def table(self, years: int) -> np.ndarray: ...


@dataclass(frozen=True)
class Paths:
    """The yearly draws of one input in the cases of a batch. Several cases may share a path."""

    drawn: ValuesByYear
    columns: np.ndarray  # for each case, its path's column in the table

    def first(self, years: int) -> np.ndarray:
        """Return each case's first ``years``, shaped (cases, years)."""
        return self.drawn.table(years).take(self.columns, axis=1).T

    def select(self, rows: np.ndarray | slice) -> "Paths":
        """Return the paths of only the cases in ``rows``."""
        return replace(self, columns=self.columns[rows])

    def tiled(self, times: int) -> "Paths":
        """Return the paths of ``times`` copies of all the cases, one copy after another."""
        return replace(self, columns=np.tile(self.columns, times))
