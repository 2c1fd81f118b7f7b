"""The forms that a number in a study can take: fixed, varied, by year, or a time series.

A schema gets its keys from the table of options, through `keys_of`.
"""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Annotated, Any

import numpy as np
from pydantic import Field, GetCoreSchemaHandler, StrictInt, ValidationInfo, create_model
from pydantic_core import CoreSchema, core_schema

from sweep import limits
from sweep.labelled.schedules import SCHEDULES
from sweep.resolver import read_by_year, read_years
from sweep.spec.distributions import Distribution
from sweep.spec.in_memory import InMemory, dimension_of, is_dataset, runs_along_time
from sweep.spec.section import Section
from sweep.spec.shared import Use, is_use, look_up
from sweep.spec.sources import SeriesSource
from sweep.vocabulary import ANY_NUMBER, OPTIONS, Form, Quantity, options_in


@dataclass(frozen=True, eq=False)
class Axis:
    """A dimension of the grid."""

    values: np.ndarray
    span: Mapping[str, float] | None = None  # from, to and steps, if it was written so
    dimension: str | None = None  # the name of the dimension, if pandas or xarray gave the values


@dataclass(frozen=True)
class Unknown:
    """What stands, during validation, in place of the input that a study solves for.

    It is read as an axis with one value: the start of the search, which ``start`` gives for a
    range.
    """

    start: Callable[[Quantity], float]


class Column(Section):
    """A column of the study's table of cases, times ``scale``; several columns are added up."""

    column: str | Annotated[tuple[str, ...], Field(min_length=1)]
    scale: Annotated[float, Field(strict=True, allow_inf_nan=False)] = 1.0


@dataclass(frozen=True, eq=False)
class Varied:
    """An input that differs between cases.

    ``name`` is its column in the result, and is set when the study loads.
    """

    form: Axis | Distribution | Column
    quantity: Quantity
    name: str = ""
    shared: bool = False  # whether it uses the column of an entry of [shared], times ``scale``
    scale: float | None = None

    @property
    def factor(self) -> float:
        """The ``scale`` on a shared value, or 1 if there is none."""
        return 1.0 if self.scale is None else self.scale

    @property
    def each_year(self) -> bool:
        """Whether the input is drawn anew in each year."""
        return isinstance(self.form, Distribution) and bool(self.form.each_year)


Value = float | Varied

# The keys of a series that can be varied, with the range that each then has.
SERIES_NUMBERS = {"scale": Quantity("factor", 0), "year": OPTIONS["weather_year"].quantity}


@dataclass(frozen=True, eq=False)
class ByYear:
    """Values at rising years: linear between them, flat outside."""

    by_year: Mapping[int, Value]


class _Range(Section):
    """An axis of even steps, as a study writes it."""

    start: Annotated[float, Field(alias="from", strict=True, allow_inf_nan=False)]
    to: Annotated[float, Field(strict=True, allow_inf_nan=False)]
    steps: Annotated[StrictInt, Field(ge=2, le=limits.AXIS_STEPS)]


@dataclass(frozen=True)
class Reads:
    """A pydantic annotation that reads a key: as a `Value`, a `ByYear`, a series or a name.

    ``quantity`` is the range of the key's numbers, and ``form`` says which forms the key may take.
    """

    quantity: Quantity
    form: Form = Form.NUMBER
    names: bool = False  # whether any name will do, in place of a number

    @property
    def takes_names(self) -> bool:
        """Whether text is a valid value, so that a list of names is a named option."""
        return self.names or self.form in (Form.SHARES, Form.WORD)

    def __get_pydantic_core_schema__(self, _: Any, __: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.with_info_plain_validator_function(self._read)

    def _read(self, raw: Any, info: ValidationInfo) -> Any:
        """Return the typed value of what the user wrote, or raise a ValueError."""
        if self.form in (Form.SHARES, Form.WORD):
            if is_use(raw) and look_up(raw, info)[1] is None:
                return None  # [shared] is faulty, and has its own message
            return SCHEDULES[str(info.field_name)](raw)
        if self.names and isinstance(raw, str) and not _NUMBER_IN_QUOTES.match(raw):
            return raw
        if self.form is Form.VINTAGES:
            if not isinstance(raw, Mapping):
                raise ValueError(
                    f"is {raw!r:.80}, but must give MW by build year, like {{ 2001 = 500 }}. "
                    "For a capacity that never changes, use the key capacity."
                )
            return _read_points(read_years(raw), self.quantity, info)
        if isinstance(raw, Mapping) and "by_year" in raw:
            self._allow(ByYear)
            return ByYear(_read_points(read_by_year(raw), self.quantity, info))
        if is_dataset(raw):
            raise ValueError('is a Dataset. Give one of its variables, as in weather["wind"].')
        if runs_along_time(raw, self._takes_series):
            raw = {"file": InMemory.of(raw, info.field_name)}
        if isinstance(raw, Mapping) and "file" in raw:
            self._allow(SeriesSource)
            value = _read_series(raw, info)
        else:
            value = read_value(raw, self.quantity, info)
            self._allow(type(value))
        if is_yearly(value) and self.form not in (Form.PATH, Form.SERIES):
            if self.names:
                why = "is given to a function, which has no years"
            elif self.form is Form.BY_YEAR:
                why = "holds for a plant's whole life"
            elif info.field_name == "weather_year":
                return value
            else:
                why = "has one value"
            raise ValueError(f"{why}, so it cannot be drawn each year. Remove each_year.")
        return value

    @property
    def _takes_series(self) -> bool:
        """Whether the key may be a time series, as any argument of a user's function may."""
        return self.form is Form.SERIES or self.names

    def _allow(self, kind: type) -> None:
        """Raise a ValueError if this key cannot take a value of the type ``kind``."""
        if kind is ByYear and self.form not in (Form.BY_YEAR, Form.PATH, Form.SERIES):
            raise ValueError("cannot change by year.")
        if kind is SeriesSource and not self._takes_series:
            raise ValueError("cannot be a time series.")


# Text such as "5%" or "80 EUR", which was surely meant as a number and not as a name.
_NUMBER_IN_QUOTES = re.compile(r"\s*[-+]?[.,]?\d[\d.,_ ]*(e[-+]?\d+)?\s*(%|\s\S+)?\s*$")

Argument = Annotated[Any, Reads(ANY_NUMBER, names=True)]  # of a user's function
SharedValue = Annotated[Any, Reads(ANY_NUMBER, Form.SERIES, names=True)]


def is_yearly(value: Any) -> bool:
    """Return whether a value, or the scale or year of a series, is drawn anew in each year."""
    if isinstance(value, SeriesSource):
        return is_yearly(value.scale) or is_yearly(value.year)
    return isinstance(value, Varied) and value.each_year


def keys_of(*groups: str, required: Collection[str] = ()) -> Any:
    """Return a base class for a `Section`, with a key for each option of these groups."""
    fields: dict[str, Any] = {}
    for name, form in options_in(*groups).items():
        kind: Any = Annotated[Any, Reads(OPTIONS[name].quantity, form)]
        kind = dict[str, kind] if form is Form.BY_NAME else kind
        key = name.rpartition(".")[2]
        fields[key] = (kind, ...) if key in required else (kind | None, None)
    return create_model("Keys", __base__=Section, **fields)


def read_value(raw: Any, quantity: Quantity, info: ValidationInfo) -> Any:
    """Read a fixed number, a grid axis, a table's column, a random input or a shared value."""
    if is_use(raw):
        use, value = look_up(raw, info)
        try:
            return 0.0 if value is None else _shared_value(value, use.use, use, quantity)
        except ValueError as error:
            scaled = f" times {use.scale:g}" if use.scale is not None else ""
            raise ValueError(f"uses shared.{use.use}{scaled}, which {error}") from None
    if isinstance(raw, Unknown):
        start = raw.start(quantity)
        return Varied(Axis(np.array([start]), {"solved_from": start}), quantity)
    if runs_along_time(raw, may_be_series=False):
        raise ValueError("cannot be a time series.")
    dimension = dimension_of(raw)
    if hasattr(raw, "__array__"):  # NumPy, pandas or xarray
        raw = np.asanyarray(raw).tolist()
    if isinstance(raw, Mapping) and raw.keys() & {"from", "to", "steps"}:
        span = _Range.model_validate(raw, context=info.context)
        values = _checked_axis(_even_steps(span.start, span.to, span.steps), quantity)
        return Varied(Axis(values, span.model_dump(by_alias=True)), quantity)
    if isinstance(raw, Mapping) and "column" in raw:
        return Varied(Column.model_validate(raw, context=info.context), quantity)
    if isinstance(raw, Mapping) or hasattr(raw, "ppf") or hasattr(raw, "icdf"):
        distribution = Distribution.model_validate(raw, context=info.context)
        distribution.check(quantity)
        return Varied(distribution, quantity)
    if isinstance(raw, list | tuple | range):
        if len(raw) > limits.AXIS_STEPS:
            raise ValueError(f"has {len(raw):,} values; the limit is {limits.AXIS_STEPS:,}.")
        values = _checked_axis(np.array([_float(item) for item in raw]), quantity)
        return Varied(Axis(values, dimension=dimension), quantity)
    value = _float(raw)
    if not quantity.allows(value):
        raise ValueError(quantity.complaint(value))
    return value


def _read_series(raw: Mapping[str, Any], info: ValidationInfo) -> SeriesSource:
    """Read a time series, whose ``scale`` and ``year`` may be varied like any number."""
    varied = [key for key in SERIES_NUMBERS if not isinstance(raw.get(key), Real | str | None)]
    fixed = {key: value for key, value in raw.items() if key not in varied}
    if is_dataset(dataset := fixed["file"]):
        if (variable := fixed.pop("variable", None)) not in list(dataset.data_vars):
            raise ValueError(f"needs variable to be one of {list(dataset.data_vars)!r:.200}.")
        fixed["file"] = dataset[variable]
    source = SeriesSource.model_validate(fixed, context=info.context)
    numbers = {}
    for key in varied:
        try:
            if isinstance(raw[key], Mapping) and "by_year" in raw[key]:
                raise ValueError("cannot change by year.")
            number = read_value(raw[key], SERIES_NUMBERS[key], info)
            if not isinstance(number, float | Varied):
                raise ValueError("must be a number, which may be varied.")
        except ValueError as error:
            if hasattr(error, "errors"):  # a pydantic error, which already names its key
                raise
            raise ValueError(f"has a {key} that {error}") from None
        numbers[key] = int(number) if key == "year" and isinstance(number, float) else number
    return source.model_copy(update=numbers)


def _shared_series(source: SeriesSource, column: str, use: Use) -> SeriesSource:
    """Return a series of [shared] as one key uses it. A varied scale or year keeps one column."""
    numbers = {}
    if isinstance(source.scale, Varied):
        numbers["scale"] = _shared_value(
            source.scale, f"{column}_scale", use, source.scale.quantity
        )
    elif use.scale is not None:
        numbers["scale"] = source.scale * use.scale
    if isinstance(source.year, Varied):
        numbers["year"] = replace(source.year, name=f"{column}_year", shared=True)
    return source.model_copy(update=numbers)


def _shared_value(value: Any, column: str, use: Use, quantity: Quantity) -> Any:
    """Return a value of [shared] as one key uses it: scaled, and checked against its range."""
    factor = 1.0 if use.scale is None else use.scale
    if isinstance(value, ByYear):
        points = value.by_year.items()
        return ByYear(
            {
                year: _shared_value(point, f"{column}_{year}", use, quantity)
                for year, point in points
            }
        )
    if isinstance(value, SeriesSource):
        return _shared_series(value, column, use)
    if not isinstance(value, Varied):
        if not quantity.allows(number := factor * _float(value)):
            raise ValueError(quantity.complaint(number))
        return number
    form = value.form
    if isinstance(form, Axis):
        form = Axis(form.values * factor)
        _checked_axis(np.unique(form.values), quantity)
    elif isinstance(form, Distribution):
        form.check(quantity, use.scale)
    return Varied(form, quantity, column, shared=True, scale=use.scale)


def _float(raw: Any) -> float:
    if isinstance(raw, bool) or not isinstance(raw, Real):
        hint = " Write it without quotes or units." if isinstance(raw, str) else ""
        raise ValueError(f"is {raw!r:.80}, but must be a number.{hint}")
    try:
        return float(raw)
    except OverflowError:
        raise ValueError("is too large a number.") from None


def _even_steps(start: float, stop: float, steps: int) -> np.ndarray:
    """Return even steps without rounding noise, so that ``rate == 0.05`` finds its rows."""
    with np.errstate(all="ignore"):
        values = np.linspace(start, stop, steps)
        digits = 14 - np.ceil(np.log10(max(abs(start), abs(stop))))
    if 0 <= digits <= 22:
        rounded = values.round(int(digits))
        is_noise = np.abs(rounded - values) <= 4 * np.spacing(np.abs(values).max())
        values[1:-1] = np.where(is_noise, rounded + 0.0, values)[1:-1]
    return values


def _checked_axis(values: np.ndarray, quantity: Quantity) -> np.ndarray:
    """Return an axis's values, unless there are none, or one is repeated or out of range."""
    if values.size == 0:
        raise ValueError("is an empty list, but an axis needs at least one value.")
    with np.errstate(invalid="ignore"):
        refused = values[~quantity.allows(values)]
    if refused.size:
        raise ValueError(f"has a value that {quantity.complaint(refused[-1])}")
    distinct, counts = np.unique(values, return_counts=True)
    if counts.max() > 1:
        raise ValueError(f"has the value {distinct[counts.argmax()]:g} more than once.")
    return values


def _read_points(raw: dict[int, Any], quantity: Quantity, info: ValidationInfo) -> dict[int, Value]:
    """Read the value of each year of a table by year."""
    values = {}
    for year, item in raw.items():
        try:
            values[year] = value = read_value(item, quantity, info)
            if is_yearly(value) or not isinstance(value, float | Varied):
                raise ValueError("changes by year itself, but must be the value of that one year.")
        except ValueError as error:
            if hasattr(error, "errors"):  # a pydantic error, which already names its key
                raise
            raise ValueError(f"in {year} {error}") from None
    return values
