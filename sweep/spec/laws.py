"""The mathematics of random inputs: each law turns a probability into a value.

SciPy is imported only by the laws that need it.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from math import inf, log
from typing import Any

import numpy as np


class Law(ABC):
    """A distribution, known by its quantile function."""

    @abstractmethod
    def quantile(self, probability: np.ndarray) -> np.ndarray:
        """Return the value that is not exceeded with this probability."""

    @abstractmethod
    def between(self, low: float, high: float) -> "Law | None":
        """Return the law truncated to this range, or None if no value ever lies in it."""

    @property
    def whole(self) -> bool:
        """Whether every value is a whole number."""
        return False


@dataclass(frozen=True, eq=False)
class Discrete(Law):
    """A law with a finite number of values.

    ``values`` rise, and ``cumulative`` has the probability of each value or a smaller one.
    """

    values: np.ndarray
    cumulative: np.ndarray

    @classmethod
    def of(cls, values: Any, weights: Any = None) -> "Discrete":
        """Return the law of values in any order, which may repeat, with equal or given weights."""
        weights = np.ones(len(values)) if weights is None else weights / np.max(weights)
        possible = weights > 0
        distinct, index = np.unique(np.asarray(values, float)[possible], return_inverse=True)
        cumulative = np.bincount(index, weights[possible]).cumsum()
        return cls(distinct, cumulative / cumulative[-1])

    def quantile(self, probability: np.ndarray) -> np.ndarray:
        return self.values[np.searchsorted(self.cumulative, probability)]

    def between(self, low: float, high: float) -> Law | None:
        weights = np.diff(self.cumulative, prepend=0) * (low <= self.values) * (self.values <= high)
        return Discrete.of(self.values, weights) if weights.any() else None

    @property
    def whole(self) -> bool:
        return bool((self.values == np.floor(self.values)).all())


@dataclass(frozen=True)
class Uniform(Law):
    low: float
    high: float

    def quantile(self, probability: np.ndarray) -> np.ndarray:
        return self.low + probability * (self.high - self.low)

    def between(self, low: float, high: float) -> Law | None:
        low, high = max(low, self.low), min(high, self.high)
        return Uniform(low, high) if low < high else None


class Curve(Law):
    """A law that has a distribution function, through which it can be truncated."""

    @abstractmethod
    def cdf(self, value: float) -> float:
        """Return the probability of a smaller value."""

    def sf(self, value: float) -> float:
        """Return the probability of a larger value (the survival function)."""
        return 1 - self.cdf(value)

    def isf(self, probability: np.ndarray) -> np.ndarray:
        """Return the value that is exceeded with this probability."""
        return self.quantile(1 - probability)

    def between(self, low: float, high: float) -> Law | None:
        # Far up the tail, probabilities keep their digits only if counted from the top.
        # A whole value at a bound counts too, hence the step of 1 past it.
        from_top = self.cdf(low) > 0.5
        if from_top:
            start, stop = self.sf(high), self.sf(low - self.whole)
        else:
            start, stop = self.cdf(low), self.cdf(high + self.whole)
        return Truncated(self, low, high, start, stop, from_top) if start < stop else None


@dataclass(frozen=True)
class Truncated(Law):
    """The part of ``law`` from ``low`` to ``high``.

    ``start`` and ``stop`` are the probabilities of the two ends under ``law``: of a smaller value
    or, with ``from_top``, of a larger one.
    """

    law: Curve
    low: float
    high: float
    start: float
    stop: float
    from_top: bool

    def quantile(self, probability: np.ndarray) -> np.ndarray:
        if self.from_top:
            values = self.law.isf(self.start + (1 - probability) * (self.stop - self.start))
        else:
            values = self.law.quantile(self.start + probability * (self.stop - self.start))
        return np.clip(values, self.low, self.high)  # moves a value by its rounding error at most

    def between(self, low: float, high: float) -> Law | None:
        return self.law.between(max(low, self.low), min(high, self.high))

    @property
    def whole(self) -> bool:
        return self.law.whole


@dataclass(frozen=True)
class Normal(Curve):
    mean: float
    sd: float

    def quantile(self, probability: np.ndarray) -> np.ndarray:
        from scipy.special import ndtri

        return self.mean + self.sd * ndtri(probability)

    def isf(self, probability: np.ndarray) -> np.ndarray:
        return Normal(self.mean, -self.sd).quantile(probability)  # a negative sd mirrors the law

    def cdf(self, value: float) -> float:
        from scipy.special import ndtr

        return float(ndtr((value - self.mean) / self.sd))

    def sf(self, value: float) -> float:
        return Normal(self.mean, -self.sd).cdf(value)


@dataclass(frozen=True)
class Exponentiated(Law):
    """The law of a value whose logarithm has the law ``logarithm``."""

    logarithm: Law
    low: float = 0.0
    high: float = inf

    def quantile(self, probability: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            return np.clip(np.exp(self.logarithm.quantile(probability)), self.low, self.high)

    def between(self, low: float, high: float) -> Law | None:
        inner = self.logarithm.between(*(log(end) if end > 0 else -inf for end in (low, high)))
        return inner and Exponentiated(inner, max(low, self.low), min(high, self.high))


@dataclass(frozen=True)
class Triangular(Curve):
    low: float
    mode: float
    high: float

    def quantile(self, probability: np.ndarray) -> np.ndarray:
        width = self.high - self.low
        peak = (self.mode - self.low) / width
        rising = self.low + width * np.sqrt(probability * peak)
        falling = self.high - width * np.sqrt((1 - probability) * (1 - peak))
        return np.where(probability < peak, rising, falling)

    def cdf(self, value: float) -> float:
        if not self.low < value < self.high:
            return float(value >= self.high)
        end = self.low if value < self.mode else self.high
        corner = (value - end) / (self.high - self.low) * (value - end) / abs(self.mode - end)
        return corner if value < self.mode else 1 - corner


@dataclass(frozen=True)
class Beta(Curve):
    """A beta law, stretched to the range from ``low`` to ``high``."""

    alpha: float
    beta: float
    low: float = 0.0
    high: float = 1.0

    def quantile(self, probability: np.ndarray) -> np.ndarray:
        from scipy.special import betaincinv

        share = betaincinv(self.alpha, self.beta, probability)
        return np.minimum(self.low + (self.high - self.low) * share, self.high)

    def cdf(self, value: float) -> float:
        from scipy.special import betainc

        share = np.clip((value - self.low) / (self.high - self.low), 0, 1)
        return float(betainc(self.alpha, self.beta, share))


@dataclass(frozen=True, eq=False)
class FromScipy(Curve):
    """A scipy.stats distribution: a frozen one, or a random variable of the newer kind."""

    source: Any

    def _call(self, frozen: str, newer: str, argument: Any) -> np.ndarray:
        """Call the method that a ``frozen`` distribution, or one of the ``newer`` kind, has."""
        method = getattr(self.source, frozen if hasattr(self.source, "ppf") else newer)
        return np.asarray(method(argument), dtype=float)

    def quantile(self, probability: np.ndarray) -> np.ndarray:
        return self._call("ppf", "icdf", probability)

    def isf(self, probability: np.ndarray) -> np.ndarray:
        return self._call("isf", "iccdf", probability)

    def cdf(self, value: float) -> float:
        return float(self._call("cdf", "cdf", np.ceil(value) - 1 if self.whole else value))

    def sf(self, value: float) -> float:
        return float(self._call("sf", "ccdf", np.floor(value) if self.whole else value))

    def between(self, low: float, high: float) -> Law | None:
        if self.whole:
            low, high = np.ceil(low), np.floor(high)
        return super().between(low, high)

    @property
    def whole(self) -> bool:
        # Continuous distributions have no whole quantiles at these irrational probabilities.
        probes = self.quantile(np.sqrt(np.linspace(0.001, 0.999, 8)))
        return bool((probes == np.floor(probes)).all() and np.abs(probes).max() < 2**45)
