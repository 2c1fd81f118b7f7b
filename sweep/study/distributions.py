"""Random inputs, as a study describes them.

A new distribution is a key of ``Distribution`` and an entry of ``_FAMILIES``.
"""

import hashlib
from collections.abc import Callable, Mapping, Sized
from dataclasses import dataclass
from math import inf, isfinite, log, log1p, sqrt
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    AfterValidator,
    Field,
    PlainValidator,
    PrivateAttr,
    ValidationInfo,
    model_validator,
)

from sweep.study import laws
from sweep.study.section import Section
from sweep.study.sources import TableSource
from sweep.study.uncertainty import Finite
from sweep.vocabulary import Quantity


def _not_nan(value: float) -> float:
    if value != value:
        raise ValueError("is nan, but must be a number.")
    return value


_Number = Annotated[float, Field(strict=True), AfterValidator(_not_nan)]
_Parameters = tuple[Finite, ...] | None
_LISTED_VALUES = 2**14


class Lognormal(Section):
    """The parameters have names, because a bare pair is read differently by different tools."""

    mean: Annotated[Finite, Field(gt=0)] | None = None
    sd: Annotated[Finite, Field(ge=0)] | None = None
    median: Annotated[Finite, Field(gt=0)] | None = None
    mu: Annotated[Finite, Field(ge=-700, le=700)] | None = None
    sigma: Annotated[Finite, Field(ge=0)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _one_pair(cls, raw: Any) -> Any:
        pairs = ({"mean", "sd"}, {"median", "sigma"}, {"mu", "sigma"})
        named = raw if isinstance(raw, Mapping) else {}
        if {key for key, value in named.items() if value is not None} not in pairs:
            raise ValueError(
                "must name its parameters: { mean = 80, sd = 15 } for those of the value, "
                "{ mu = 4.4, sigma = 0.2 } for those of its logarithm, "
                "or { median = 80, sigma = 0.2 }."
            )
        return raw


class ObservedColumn(TableSource):
    """A column of observations in a file, times ``scale``."""

    column: str
    scale: Finite = 1.0


@dataclass(frozen=True, eq=False)
class Observations:
    values: np.ndarray  # sorted
    source: ObservedColumn | None

    def describe(self) -> dict[str, Any]:
        source = self.source.model_dump(exclude_defaults=True) if self.source else {}
        digest = hashlib.sha256(self.values.astype("<f8").tobytes()).hexdigest()
        return source | {"count": len(self.values), "sha256": digest}

    def check_unit(self, unit: str) -> None:
        """Refuse a column that states another unit, unless ``scale`` shows that the user knows."""
        if self.source is not None and "scale" not in self.source.model_fields_set:
            from sweep.readers.tables import read_table

            read_table(self.source).check_unit(self.source.column, unit)


def _observations(raw: Any, info: ValidationInfo) -> Observations:
    source = None
    if isinstance(raw, Mapping):
        from sweep.readers.tables import read_table

        source = ObservedColumn.model_validate(raw, context=info.context)
        raw = read_table(source).numbers(source.column) * source.scale
    if np.ma.isMaskedArray(raw):
        raw = raw.compressed()
    mixed = isinstance(raw, list | tuple) and any(isinstance(x, bool | Sized) for x in raw)
    values = np.asarray(None if mixed else raw)
    if values.ndim != 1 or values.dtype.kind not in "iuf" or values.size == 0:
        raise ValueError('must be a list of numbers, or { file = "x.csv", column = "name" }.')
    if np.isnan(values).any():
        raise ValueError(f"has NaN as value number {np.isnan(values).argmax() + 1}. Leave it out.")
    return Observations(np.sort(values.astype(float)), source)


def _unpack(parameters: tuple[float, ...], *names: str) -> tuple[float, ...]:
    if len(parameters) != len(names):
        raise ValueError(f"must be [{', '.join(names)}]")
    return parameters


def _spanning(parameters: tuple[float, ...], *names: str) -> bool:
    """Check that the parameters rise, and tell whether they leave any room."""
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


def _lognormal(given: Any) -> laws.Law:
    if given.mean is not None:
        spread = given.sd / given.mean
        sigma = sqrt(log1p(spread * spread))
        mu = log(given.mean) - sigma**2 / 2
    else:
        mu, sigma = given.mu if given.median is None else log(given.median), given.sigma
    if not isfinite(mu):
        raise ValueError("must have a smaller sd")
    if sigma == 0:
        return laws.Discrete.of([given.mean or given.median or np.exp(mu)])
    return laws.Exponentiated(laws.Normal(mu, sigma))


def _triangular(points: tuple[float, ...]) -> laws.Law:
    spanning = _spanning(points, "low", "mode", "high")
    return laws.Triangular(*points) if spanning else laws.Discrete.of(points)


def _pert(points: tuple[float, ...]) -> laws.Law:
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
    listed = getattr(source, "dist", source)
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
    if hasattr(listed, "xk"):  # rv_discrete(values=...), whose values need not be whole
        shift = law.quantile(np.array(1.0)) - listed.xk[-1]
        return laws.Discrete.of(listed.xk + shift, listed.pk)
    if law.whole and hasattr(source, "pmf"):  # SciPy's discrete quantiles take microseconds each
        values = median + np.arange(-_LISTED_VALUES // 2, _LISTED_VALUES // 2)
        weights = source.pmf(values)
        if abs(weights.sum() - 1) < 1e-12:
            return laws.Discrete.of(values, weights)
    return law


_FAMILIES: dict[str, Callable[..., laws.Law]] = {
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


class Distribution(Section):
    """One family's key with its parameters. ``min`` and ``max`` truncate it."""

    uniform: _Parameters = None
    loguniform: _Parameters = None
    normal: _Parameters = None
    lognormal: Lognormal | None = None
    triangular: _Parameters = None
    pert: _Parameters = None
    beta: _Parameters = None
    choice: tuple[_Number, ...] | None = None
    weights: tuple[Annotated[Finite, Field(ge=0)], ...] | None = None
    empirical: Annotated[Observations, PlainValidator(_observations)] | None = None
    scipy: Any = None
    min: _Number | None = None
    max: _Number | None = None
    _law: laws.Law = PrivateAttr()

    @model_validator(mode="before")
    @classmethod
    def _as_table(cls, raw: Any) -> Any:
        if isinstance(raw, Mapping) and any(isinstance(v, set | frozenset) for v in raw.values()):
            raise ValueError("has a set, which keeps no order. Write a list.")
        return {"scipy": raw} if hasattr(raw, "ppf") or hasattr(raw, "icdf") else raw

    @model_validator(mode="after")
    def _one_family(self) -> Self:
        given = [name for name in _FAMILIES if getattr(self, name) is not None]
        if len(given) != 1:
            found = " and ".join(given) or "no distribution"
            raise ValueError(f"has {found}, but needs one of {', '.join(list(_FAMILIES)[:-1])}.")
        if self.weights is not None and self.choice is None:
            raise ValueError("has weights, which go only with choice.")
        self._law = self._checked_law()
        return self

    @property
    def family(self) -> str:
        return next(name for name in _FAMILIES if getattr(self, name) is not None)

    @property
    def law(self) -> laws.Law:
        return self._law

    def _checked_law(self) -> laws.Law:
        given = getattr(self, self.family)
        try:
            law = _FAMILIES[self.family](given, *([] if self.weights is None else [self.weights]))
        except ValueError as error:
            shown = list(given) if isinstance(given, tuple) else type(given).__name__
            raise ValueError(f"has {self.family} = {shown!s:.80}, which {error}.") from None
        if self.min is None and self.max is None:
            return law
        low, high = -inf if self.min is None else self.min, inf if self.max is None else self.max
        truncated = law.between(low, high) if low <= high else None
        if truncated is None:
            raise ValueError(f"never has a value from min = {low:g} to max = {high:g}.")
        return truncated

    def check(self, quantity: Quantity) -> None:
        """Raise ValueError if a stated value or the median is outside the quantity's range.

        An open tail may reach outside it; the engine counts such draws as ``out_of_range``.
        """
        if self.empirical is not None:
            self.empirical.check_unit(quantity.unit)
        if quantity.whole and not self.law.whole:
            raise ValueError(f"must be {quantity.rule}. List its values in {{ choice = [...] }}.")
        stated = [("bound", bound) for bound in (self.min, self.max) if bound not in (inf, -inf)]
        if self.family in ("uniform", "loguniform", "triangular", "pert", "beta", "choice"):
            word = "value" if self.choice else "bound"
            stated += [(word, end) for end in self.law.quantile(np.array([0.0, 1.0]))]
        for word, value in stated:
            # A continuous law never draws its ends, so they may touch an excluded limit.
            touches = value in (quantity.low, quantity.high) and word == "bound"
            if value is not None and not touches and not quantity.allows(value):
                raise ValueError(f"has a {word} that {quantity.complaint(value)}")
        median = float(self.law.quantile(np.array(0.5)))
        if not quantity.allows(median):
            raise ValueError(f"has a median that {quantity.complaint(median)}")

    def describe(self) -> dict[str, Any]:
        """Data that identifies it for the manifest: JSON, but for a file, which is a Path."""
        told: dict[str, Any] = {}
        for key, value in self:
            if isinstance(value, Observations):
                told[key] = value.describe()
            elif key == "scipy" and value is not None:
                told[key] = _describe_scipy(value)
            elif isinstance(value, Lognormal):
                told[key] = value.model_dump(exclude_none=True)
            elif value is not None:
                told[key] = [_json(x) for x in value] if isinstance(value, tuple) else _json(value)
        return told

    def __str__(self) -> str:
        told = self.describe()
        given = told.pop(self.family)
        if self.family == "scipy":
            text = given["name"]
        elif self.family == "empirical":
            text = f"empirical({given['count']:,} values)"
        else:
            text = f"{self.family}({_listed(given)})"
        return ", ".join([text, *(f"{key} {_listed(value)}" for key, value in told.items())])


def _json(value: float) -> float | str:
    return value if isfinite(value) else str(value)


def _listed(given: Any) -> str:
    if isinstance(given, dict):
        return ", ".join(f"{key} {_listed(value)}" for key, value in given.items())
    return ", ".join(f"{float(value):.10g}" for value in np.atleast_1d(given))


def _describe_scipy(source: Any) -> dict[str, str]:
    """Its quantiles identify even a distribution that has no name, such as a histogram."""
    if hasattr(source, "dist"):
        arguments = [*map(str, source.args), *(f"{k}={v}" for k, v in source.kwds.items())]
        name = f"{source.dist.name}({', '.join(arguments)})"
    else:
        name = type(source).__name__ if " at 0x" in str(source) else str(source)
    probes = laws.FromScipy(source).quantile(np.linspace(0.001, 0.999, 101))
    digits = " ".join(f"{value:.11g}" for value in probes)
    return {"name": " ".join(name.split()), "sha256": hashlib.sha256(digits.encode()).hexdigest()}
