"""The study keys that name a file, with the options that say how to read it."""

import codecs
import datetime
import os
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    Field,
    PlainValidator,
    PrivateAttr,
    StrictBool,
    ValidationInfo,
    model_validator,
)

from sweep.resolver import read_year
from sweep.spec.in_memory import InMemory, is_data
from sweep.spec.section import Section, existing_path

_Year = Annotated[int, Field(strict=True, ge=1, le=9999)]
_Positive = Annotated[float, Field(strict=True, gt=0, allow_inf_nan=False)]


def _check_encoding(name: str) -> str:
    try:
        "".encode(name)
        codecs.lookup(name)
    except (LookupError, ValueError):
        raise ValueError(f'is {name!r}, but must be an encoding such as "cp1252".') from None
    return name


def _check_separator(mark: str) -> str:
    if len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"\r\n\0':
        raise ValueError(f'is {mark!r}, but must be one character, such as ";" or "\\t".')
    return mark


def _check_timezone(name: str) -> str:
    if not is_zone(name):
        raise ValueError(
            f'is {name!r:.80}, but must be a zone such as "UTC", "Europe/Berlin" or "+01:00".'
        )
    return name


def is_zone(name: str) -> bool:
    """Return whether a name is an IANA time zone, or a fixed offset such as "+01:00"."""
    try:
        return fixed_offset(name) is not None or bool(ZoneInfo(name))
    except (KeyError, ValueError, OSError):
        return False


def fixed_offset(zone: str) -> int | None:
    """Return the seconds ahead of UTC of a zone such as "+01:00", or None for a named zone."""
    if zone == "UTC":
        return 0
    try:
        offset = datetime.datetime.strptime(zone, "%z").utcoffset()
    except ValueError:
        return None
    return int(offset.total_seconds()) if offset is not None else None


def _read_fill(raw: Any) -> str | float:
    if isinstance(raw, str) and raw in ("interpolate", "previous"):
        return raw
    if isinstance(raw, int | float) and not isinstance(raw, bool) and abs(raw) < 1e300:
        return float(raw)
    raise ValueError(f'is {raw!r:.80}, but must be "interpolate", "previous" or a number.')


def _read_day(raw: Any) -> datetime.date:
    if isinstance(raw, datetime.date) and not isinstance(raw, datetime.datetime):
        return raw
    try:
        return datetime.date.fromisoformat(raw)
    except (TypeError, ValueError):
        raise ValueError(f'is {raw!r:.80}, but must be a day such as "2011-04-01".') from None


def _read_wanted_values(raw: Any) -> tuple[str, ...]:
    """Return the value or values that ``where`` asks of one column, as text."""
    values = raw if isinstance(raw, list | tuple) else [raw]
    if not values or not all(isinstance(value, str | int | float) for value in values):
        raise ValueError(f'is {raw!r:.80}, but must be a value such as "DE", or a list of them.')
    return tuple(map(str, values))


def _read_file(raw: Any, info: ValidationInfo) -> Path | InMemory:
    """Return the path of a file, or the data that stand in its place."""
    if isinstance(raw, InMemory):
        return raw
    return InMemory.of(raw, info.field_name) if is_data(raw) else existing_path(raw, info)


_File = Annotated[Any, PlainValidator(_read_file)]  # a Path, or an InMemory


class TableOptions(Section):
    """The keys that say how to read a table, for files that do not show it themselves."""

    sheet: str | None = None
    encoding: Annotated[str, AfterValidator(_check_encoding)] | None = None
    separator: Annotated[str, AfterValidator(_check_separator)] | None = None
    decimal: Literal[".", ","] | None = None
    header_row: Annotated[int, Field(strict=True, ge=1)] | None = None
    where: dict[str, Annotated[tuple[str, ...], PlainValidator(_read_wanted_values)]] | None = None

    @model_validator(mode="before")
    @classmethod
    def _bare_name(cls, raw: Any, info: ValidationInfo) -> Any:
        """Let a bare file name, or a DataFrame, stand for ``{ file = name }``."""
        if is_data(raw):
            return {"file": InMemory.of(raw, info.field_name)}
        return {"file": raw} if isinstance(raw, str | os.PathLike) else raw


class TableSource(TableOptions):
    """A file that holds a table."""

    file: _File


class SeriesSource(TableSource):
    """A column of values over time, or a stack of them along further dimensions.

    In a study, ``scale`` and ``year`` may hold a varied input in place of a number. The readers
    are given one year at a time, and leave a varied scale for the model to apply.
    """

    column: str | None = None
    variable: str | None = None
    each_column: Annotated[str, Field(min_length=1)] | None = None
    time_column: str | None = None
    timezone: Annotated[str, AfterValidator(_check_timezone)] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    time_marks: Literal["start", "middle", "end"] | None = None
    step_hours: Annotated[float, Field(strict=True, ge=1 / 3600, le=8784)] | None = None
    year: _Year | None = None
    unit: str | None = None
    scale: Annotated[float, Field(strict=True, allow_inf_nan=False)] = 1.0
    fill: Annotated[str | float, PlainValidator(_read_fill)] | None = None
    clip: StrictBool = False
    _stack: Any = PrivateAttr(None)

    @model_validator(mode="after")
    def _one_choice_of_values(self) -> Self:
        keys = [key for key in ("column", "variable", "each_column") if getattr(self, key)]
        if len(keys) > 1:
            raise ValueError(f"has {' and '.join(keys)}, which each pick the values. Keep one.")
        return self

    @property
    def scale_varies(self) -> bool:
        return not isinstance(self.scale, float)

    @property
    def stack(self) -> Any:
        """The readers' ``Stack``, once the study has opened it; None for a single column."""
        return self._stack

    @property
    def axes(self) -> tuple[Any, ...]:
        """The ``SeriesAxis`` of each dimension of the stack, other than time."""
        return () if self._stack is None else self._stack.axes

    def with_stack(self, stack: Any) -> Self:
        source = self.model_copy()
        source._stack = stack
        return source


class CostSource(TableOptions):
    """A technology-data table, or one for each of several years."""

    file: _File | None = None
    by_year: dict[Annotated[int, PlainValidator(read_year)], _File] | None = None
    scenario: str | None = None
    financial_case: str | None = None
    exchange_rates: dict[str, _Positive] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.file is None) == (not self.by_year):
            raise ValueError('needs either file = "costs.csv" or by_year = { 2030 = "a.csv" }.')
        return self


class FleetColumns(Section):
    """The headers of a fleet's table, where they are not the usual ones."""

    technology: str | None = None
    capacity: str | None = None
    build_year: str | None = None
    node: str | None = None
    closing_year: str | None = None
    lifetime: str | None = None
    status: str | None = None


def _read_missing_year(raw: Any) -> int | str:
    if raw == "skip" or (type(raw) is int and 1 <= raw <= 9999):
        return raw
    raise ValueError(f'is {raw!r:.80}, but must be a year or "skip".')


class FleetSource(TableSource):
    """A table of existing plants: technology, capacity, build year and perhaps node.

    ``technology`` names the technology of every plant, for a table that has no column for it.
    """

    columns: FleetColumns = Field(default_factory=FleetColumns)
    technology: str | None = None
    unit: Literal["kW", "MW", "GW"] | None = None
    rename: dict[str, str] = Field(default_factory=dict)
    ignore: tuple[str, ...] = ()
    missing_year: Annotated[int | str, PlainValidator(_read_missing_year)] | None = None
    missing_capacity: Literal["skip"] | None = None


class CostKeys(Section):
    """The keys by which a technology picks its rows of the cost table."""

    costs_row: str | None = None
    fuel: str | None = None


class StorageCostKeys(Section):
    """The keys by which a store picks its rows of the cost table: for power, and for energy."""

    costs_row: str | None = None
    energy_costs_row: str | None = None


class Window(Section):
    """The days of the time series that a study uses, both included."""

    start: Annotated[datetime.date, PlainValidator(_read_day), Field(alias="from")]
    to: Annotated[datetime.date, PlainValidator(_read_day)]

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.to < self.start:
            raise ValueError(f"ends on {self.to}, before it starts on {self.start}.")
        return self
