"""From the parameters that a study gives each family of distributions to its law.

A ValueError reads on from "has uniform = [3, 1], which".
"""

from collections.abc import Callable
from math import isfinite, log, log1p, sqrt
from typing import Any

import numpy as np

from sweep.spec import laws

_LISTED_VALUES = 2**14  # around its median, within which a discrete SciPy law is tabulated


def _unpack(parameters: tuple[float, ...], *names: str) -> tuple[float, ...]:
    """Return the parameters, if there is one for each of ``names``."""
    if len(parameters) != len(names):
        raise ValueError(f"must be [{', '.join(names)}]")
    return parameters


def _spanning(parameters: tuple[float, ...], *names: str) -> bool:
    """Check that the parameters never fall, and return whether the last exceeds the first.

    If it does not, the distribution is a constant.
    """
    if list(_unpack(parameters, *names)) != sorted(parameters):
        raise ValueError(f"must be [{', '.join(names)}], in rising order")
    if not isfinite(parameters[-1] - parameters[0]):
        raise ValueError("must span a smaller range")
    return parameters[0] < parameters[-1]


def _uniform(ends: tuple[float, ...]) -> laws.Law:
    return laws.Uniform(*ends) if _spanning(ends, "low", "high") else laws.Discrete.of(ends)


def _loguniform(ends: tuple[float, ...]) -> laws.Law:
    if not _spanning(ends, "low", "high"):
        return laws.Discrete.of(ends)
    if ends[0] <= 0:
        raise ValueError("must have both ends above 0: they are values, not logarithms")
    return laws.Exponentiated(laws.Uniform(log(ends[0]), log(ends[1])), *ends)


def _normal(parameters: tuple[float, ...]) -> laws.Law:
    mean, sd = _unpack(parameters, "mean", "sd")
    if sd < 0:
        raise ValueError("must be [mean, sd], with an sd of at least 0")
    return laws.Normal(mean, sd) if sd else laws.Discrete.of([mean])


def _lognormal(parameters: Any) -> laws.Law:
    if parameters.mean is not None:
        relative_sd = parameters.sd / parameters.mean
        sigma = sqrt(log1p(relative_sd * relative_sd))
        mu = log(parameters.mean) - sigma**2 / 2
    else:
        mu, sigma = (
            parameters.mu if parameters.median is None else log(parameters.median),
            parameters.sigma,
        )
    if not isfinite(mu):
        raise ValueError("must have a smaller sd")
    if sigma == 0:
        return laws.Discrete.of([parameters.mean or parameters.median or np.exp(mu)])
    return laws.Exponentiated(laws.Normal(mu, sigma))


def _triangular(points: tuple[float, ...]) -> laws.Law:
    spanning = _spanning(points, "low", "mode", "high")
    return laws.Triangular(*points) if spanning else laws.Discrete.of(points)


def _pert(points: tuple[float, ...]) -> laws.Law:
    """Return the PERT law: the beta law whose mean is (low + 4 × mode + high) / 6."""
    if not _spanning(points, "low", "mode", "high"):
        return laws.Discrete.of(points)
    low, mode, high = points
    peak = (mode - low) / (high - low)
    return laws.Beta(1 + 4 * peak, 5 - 4 * peak, low, high)


def _beta(parameters: tuple[float, ...]) -> laws.Law:
    if len(parameters) not in (2, 4) or min(parameters[:2]) <= 0:
        raise ValueError("must be [alpha, beta] or [alpha, beta, low, high], both shapes above 0")
    ends = parameters[2:] or (0.0, 1.0)
    return laws.Beta(*parameters) if _spanning(ends, "low", "high") else laws.Discrete.of(ends)


def _choice(values: tuple[float, ...], weights: tuple[float, ...] | None = None) -> laws.Law:
    if not values:
        raise ValueError("must have at least one value")
    if weights is not None and (len(weights) != len(values) or not any(weights)):
        raise ValueError("must have one weight for each value, not all of them 0")
    return laws.Discrete.of(values, weights)


def _scipy(source: Any) -> laws.Law:
    """Return the law of a scipy.stats distribution. A discrete one is tabulated if it can be."""
    family = getattr(source, "dist", source)
    law = laws.FromScipy(source)
    try:
        median = law.quantile(np.array(0.5))
    except (AttributeError, TypeError, ValueError):
        median = np.array(np.nan)
    if median.ndim or np.isnan(median):
        raise ValueError(
            "must be one scipy.stats distribution with valid parameters, "
            "such as scipy.stats.weibull_min(2, scale=8)"
        )
    if hasattr(family, "xk"):  # rv_discrete(values=...), whose values need not be whole
        shift = law.quantile(np.array(1.0)) - family.xk[-1]
        return laws.Discrete.of(family.xk + shift, family.pk)
    if law.whole and hasattr(source, "pmf"):  # SciPy's discrete quantiles take microseconds each
        values = median + np.arange(-_LISTED_VALUES // 2, _LISTED_VALUES // 2)
        weights = source.pmf(values)
        if abs(weights.sum() - 1) < 1e-12:
            return laws.Discrete.of(values, weights)
    return law


FAMILIES: dict[str, Callable[..., laws.Law]] = {
    "uniform": _uniform,
    "loguniform": _loguniform,
    "normal": _normal,
    "lognormal": _lognormal,
    "triangular": _triangular,
    "pert": _pert,
    "beta": _beta,
    "choice": _choice,
    "empirical": lambda observed: laws.Discrete.of(observed.values),
    "scipy": _scipy,
}
