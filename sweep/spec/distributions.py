"""Random inputs, as a study describes them.

A new distribution is a key of ``Distribution`` and an entry of ``families.FAMILIES``.
"""

import hashlib
from collections.abc import Callable, Mapping, Sized
from dataclasses import dataclass
from math import inf, isfinite
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    AfterValidator,
    Field,
    PlainValidator,
    PrivateAttr,
    StrictBool,
    ValidationInfo,
    model_validator,
)

from sweep.spec import laws
from sweep.spec.families import FAMILIES
from sweep.spec.section import Section
from sweep.spec.sources import TableSource
from sweep.spec.uncertainty import Finite
from sweep.vocabulary import Quantity


def _not_nan(value: float) -> float:
    if value != value:
        raise ValueError("is nan, but must be a number.")
    return value


_Number = Annotated[float, Field(strict=True), AfterValidator(_not_nan)]
_Parameters = tuple[Finite, ...] | None


class Lognormal(Section):
    """The parameters of a lognormal distribution.

    They have names, because different tools read a bare pair in different ways.
    """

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
    """The values of an empirical distribution, and the file that they came from, if any."""

    values: np.ndarray  # sorted
    source: ObservedColumn | None
    read_table: Callable | None

    def describe(self) -> dict[str, Any]:
        """Return what identifies the observations in a manifest, without listing them."""
        source = (
            self.source.model_dump(exclude_defaults=True, exclude={"file"}) if self.source else {}
        )
        if self.source:
            source = {"file": self.source.file, **source}
        digest = hashlib.sha256(self.values.astype("<f8").tobytes()).hexdigest()
        return source | {"count": len(self.values), "sha256": digest}

    def check_unit(self, unit: str) -> None:
        """Refuse a column that states another unit, unless ``scale`` shows that the user knows."""
        if self.source and self.read_table and "scale" not in self.source.model_fields_set:
            self.read_table(self.source).check_unit(self.source.column, unit)


def _observations(raw: Any, info: ValidationInfo) -> Observations:
    """Read ``empirical``: a list or an array of numbers, or a column of a file."""
    source = None
    read_table = (info.context or {}).get("read_table")
    if isinstance(raw, Mapping) and read_table:
        source = ObservedColumn.model_validate(raw, context=info.context)
        raw = read_table(source).numbers(source.column) * source.scale
    if np.ma.isMaskedArray(raw):
        raw = raw.compressed()
    has_non_numbers = isinstance(raw, list | tuple) and any(
        isinstance(x, bool | Sized) for x in raw
    )
    values = np.asarray(None if has_non_numbers else raw)
    if values.ndim != 1 or values.dtype.kind not in "iuf" or values.size == 0:
        raise ValueError('must be a list of numbers, or { file = "x.csv", column = "name" }.')
    if np.isnan(values).any():
        raise ValueError(f"has NaN as value number {np.isnan(values).argmax() + 1}. Leave it out.")
    return Observations(np.sort(values.astype(float)), source, read_table)


class Distribution(Section):
    """A random input: the key of one family, with its parameters.

    ``min`` and ``max`` truncate the distribution.
    """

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
    each_year: StrictBool | None = None
    persistence: Annotated[Finite, Field(ge=-1, le=1)] | None = None
    _law: laws.Law = PrivateAttr()

    @model_validator(mode="before")
    @classmethod
    def _as_table(cls, raw: Any) -> Any:
        """Take a bare scipy.stats distribution as if it were ``{"scipy": ...}``."""
        if isinstance(raw, Mapping) and any(isinstance(v, set | frozenset) for v in raw.values()):
            raise ValueError("has a set, which keeps no order. Write a list.")
        return {"scipy": raw} if hasattr(raw, "ppf") or hasattr(raw, "icdf") else raw

    @model_validator(mode="after")
    def _one_family(self) -> Self:
        families = [name for name in FAMILIES if getattr(self, name) is not None]
        if len(families) != 1:
            listed = " and ".join(families) or "no distribution"
            raise ValueError(f"has {listed}, but needs one of {', '.join(list(FAMILIES)[:-1])}.")
        if self.weights is not None and self.choice is None:
            raise ValueError("has weights, which go only with choice.")
        if self.persistence is not None and self.each_year is None:
            raise ValueError("has persistence, which goes only with each_year = true.")
        self._law = self._checked_law()
        return self

    @property
    def family(self) -> str:
        """The key that gives the distribution, such as ``"normal"``."""
        return next(name for name in FAMILIES if getattr(self, name) is not None)

    @property
    def law(self) -> laws.Law:
        return self._law

    def _checked_law(self) -> laws.Law:
        """Return the family's law, truncated to ``min`` and ``max``, or raise a ValueError."""
        parameters = getattr(self, self.family)
        try:
            law = FAMILIES[self.family](
                parameters, *([] if self.weights is None else [self.weights])
            )
        except ValueError as error:
            shown = list(parameters) if isinstance(parameters, tuple) else type(parameters).__name__
            raise ValueError(f"has {self.family} = {shown!s:.80}, which {error}.") from None
        if self.min is None and self.max is None:
            return law
        low = -inf if self.min is None else self.min
        high = inf if self.max is None else self.max
        truncated = law.between(low, high) if low <= high else None
        if truncated is None:
            raise ValueError(f"never has a value from min = {low:g} to max = {high:g}.")
        return truncated

    def check(self, quantity: Quantity, scale: float | None = None) -> None:
        """Raise ValueError if a stated value or the median is outside the quantity's range.

        An open tail may reach outside it; the engine counts such draws as ``out_of_range``.
        """
        if self.empirical is not None and scale is None:
            self.empirical.check_unit(quantity.unit)
        scale = 1.0 if scale is None else scale
        if quantity.whole and not self.law.whole:
            raise ValueError(f"must be {quantity.rule}. List its values in {{ choice = [...] }}.")
        stated = [("bound", bound) for bound in (self.min, self.max) if bound not in (inf, -inf)]
        if self.family in ("uniform", "loguniform", "triangular", "pert", "beta", "choice"):
            word = "value" if self.choice else "bound"
            stated += [(word, end) for end in self.law.quantile(np.array([0.0, 1.0]))]
        for word, unscaled in stated:
            value = None if unscaled is None else unscaled * scale
            # A continuous law never draws its ends, so they may touch an excluded limit.
            touches = value in (quantity.low, quantity.high) and word == "bound"
            if value is not None and not touches and not quantity.allows(value):
                raise ValueError(f"has a {word} that {quantity.complaint(value)}")
        median = scale * float(self.law.quantile(np.array(0.5)))
        if not quantity.allows(median):
            raise ValueError(f"has a median that {quantity.complaint(median)}")

    def describe(self) -> dict[str, Any]:
        """Return what identifies the distribution in a manifest.

        All of it is JSON data, except that a file is a Path.
        """
        description: dict[str, Any] = {}
        for key, value in self:
            if isinstance(value, Observations):
                description[key] = value.describe()
            elif key == "scipy" and value is not None:
                description[key] = _describe_scipy(value)
            elif isinstance(value, Lognormal):
                description[key] = value.model_dump(exclude_none=True)
            elif value is not None:
                description[key] = (
                    [_json(x) for x in value] if isinstance(value, tuple) else _json(value)
                )
        return description

    def __str__(self) -> str:
        description = self.describe()
        parameters = description.pop(self.family)
        yearly = ["each year"] if description.pop("each_year", False) else []
        if self.family == "scipy":
            text = parameters["name"]
        elif self.family == "empirical":
            text = f"empirical({parameters['count']:,} values)"
        else:
            text = f"{self.family}({_listed(parameters)})"
        return ", ".join(
            [text, *yearly, *(f"{key} {_listed(value)}" for key, value in description.items())]
        )


def _json(value: float) -> float | str:
    """Return a number as JSON can hold it: infinity becomes text."""
    return value if isfinite(value) else str(value)


def _listed(parameters: Any) -> str:
    """Return a number, a list or a table of parameters as text, separated by commas."""
    if isinstance(parameters, dict):
        return ", ".join(f"{key} {_listed(value)}" for key, value in parameters.items())
    return ", ".join(f"{float(value):.10g}" for value in np.atleast_1d(parameters))


def _describe_scipy(source: Any) -> dict[str, str]:
    """Return the name of a scipy.stats distribution, and a hash of its quantiles.

    The quantiles identify even a distribution that has no name, such as a histogram.
    """
    if hasattr(source, "dist"):
        arguments = [*map(str, source.args), *(f"{k}={v}" for k, v in source.kwds.items())]
        name = f"{source.dist.name}({', '.join(arguments)})"
    else:
        name = type(source).__name__ if " at 0x" in str(source) else str(source)
    probes = laws.FromScipy(source).quantile(np.linspace(0.001, 0.999, 101))
    digits = " ".join(f"{value:.11g}" for value in probes)
    return {"name": " ".join(name.split()), "sha256": hashlib.sha256(digits.encode()).hexdigest()}
