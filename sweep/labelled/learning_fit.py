"""Fits a one-factor learning curve to observed costs."""

from dataclasses import dataclass
from numbers import Real

import numpy as np

from sweep.errors import InputError
from sweep.kernels.plant.learning import learning_rate
from sweep.labelled.broadcast import FormulaOutput, Values, broadcast
from sweep.vocabulary import Quantity

_POSITIVE = Quantity("", 0, above=True)
_OUTPUTS = (
    FormulaOutput("exponent", "factor"),
    FormulaOutput("exponent_low", "factor"),
    FormulaOutput("exponent_high", "factor"),
    FormulaOutput("learning_rate", "fraction"),
    FormulaOutput("learning_rate_low", "fraction"),
    FormulaOutput("learning_rate_high", "fraction"),
    FormulaOutput("cost", "as cost"),
    FormulaOutput("initial_experience", "as experience"),
    FormulaOutput("r_squared", "fraction"),
    FormulaOutput("observations", "count", dtype=np.int64),
)


@dataclass(frozen=True)
class LearningFit:
    """A fitted curve. ``cost`` is its value at ``initial_experience``, the largest observed."""

    exponent: Values
    exponent_interval: tuple[Values, Values]
    learning_rate: Values
    learning_rate_interval: tuple[Values, Values]
    cost: Values
    initial_experience: Values
    r_squared: Values
    observations: Values


def fit_learning_curve(
    *, experience: Values, cost: Values, confidence: float = 0.95
) -> LearningFit:
    """The least-squares line through log ``cost`` against log ``experience``.

    Observations lie on the last axis, the index in pandas, or the dimension "year". Pairs with a
    NaN are left out, and ``observations`` counts the rest. The intervals are Student's, which take
    the errors to be independent: where costs stay above or below the line for years, they are too
    narrow. They are NaN with two observations; the curve is NaN without two different experiences.

    >>> import sweep
    >>> fit = sweep.fit_learning_curve(experience=[1, 2, 4, 8], cost=[100, 82, 63, 51])
    >>> round(fit.learning_rate, 3), [round(end, 3) for end in fit.learning_rate_interval]
    (0.204, [0.174, 0.233])
    """
    if not isinstance(confidence, Real) or not 0 < confidence < 1:
        raise InputError(f"confidence is {confidence!r}, but must lie between 0 and 1, as 0.95.")
    series = {"experience": _years_down(experience), "cost": _years_down(cost)}
    exponent, low, high, rate, slow, fast, *rest = broadcast(
        _fit,
        {**series, "confidence": confidence},
        *_OUTPUTS,
        core=dict.fromkeys(series, ("year",)),
        quantities=dict.fromkeys(series, _POSITIVE),
    )
    return LearningFit(exponent, (low, high), rate, (slow, fast), *rest)


def _years_down(value: Values) -> Values:
    """Return a DataFrame with its rows named "year", unless its columns have that name."""
    if hasattr(value, "axes") and value.ndim == 2 and value.columns.name != "year":
        return value.set_axis(value.index.to_flat_index().rename("year"))
    return value


def _fit(experience: np.ndarray, cost: np.ndarray, confidence: np.ndarray) -> list[np.ndarray]:
    """Return the values of _OUTPUTS, by least squares along the last axis."""
    from scipy.special import stdtrit

    used = ~np.isnan(experience * cost)
    count = used.sum(axis=-1)
    latest = np.where(used, experience, 0).max(axis=-1, initial=0)
    # Dividing by the largest experience gives equal experiences a spread of exactly zero.
    x, mean_x = _centred(np.log(experience / latest[..., None]), used)
    y, mean_y = _centred(np.log(cost), used)
    spread = (x * x).sum(axis=-1)
    exponent = -(x * y).sum(axis=-1) / spread
    residual = np.square(y + exponent[..., None] * x).sum(axis=-1)
    margin = stdtrit(count - 2, (1 + confidence) / 2) * np.sqrt(residual / (count - 2) / spread)
    exponents = exponent, exponent - margin, exponent + margin
    fitted = np.exp(mean_y + exponent * mean_x)
    r_squared = 1 - residual / (y * y).sum(axis=-1)
    latest = np.where(count > 0, latest, np.nan)
    return [*exponents, *map(learning_rate, exponents), fitted, latest, r_squared, count]


def _centred(values: np.ndarray, used: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the ``used`` values less their mean, with zeros for the others; and that mean."""
    mean = np.where(used, values, 0).sum(axis=-1) / used.sum(axis=-1)
    return np.where(used, values - mean[..., None], 0), mean
