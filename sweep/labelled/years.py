"""Reads the year of each entry of a series from its labels."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from sweep.errors import InputError
from sweep.labelled.broadcast import Values, core_labels

YEAR = ("year",)
# Labels from here on are calendar years; smaller ones count from year 0.
FIRST_CALENDAR_YEAR = 1000
MOST_YEARS = 100_000

_REMEDY = 'Label it with whole years under the name "year", or pass a plain array, year by year.'


def years_of(series: Mapping[str, Values]) -> np.ndarray | None:
    """Return the years that label the series, in their order; None to go by position.

    Labels count as years if their index is named so, or if they look like calendar years.
    """
    for name, value in series.items():
        if (index := _labels(value)) is not None:
            _refuse_transposed(name, value, index)
            years = _as_years(name, index)
            if _is_named(index) or _is_calendar(years):
                return years
            if (np.diff(years) != 1).any():
                raise InputError(
                    f"{name} has an index with gaps or out of order, which may be years or mere "
                    'row numbers. Use .rename_axis("year") for years, or .to_numpy() for rows.'
                )
    return None


def counted_from(years: np.ndarray | None, base_year: int | None) -> int:
    """Return how many years after the base year the earliest entry falls."""
    first = 0 if years is None else int(years.min())
    if base_year is None:
        return 0 if first >= FIRST_CALENDAR_YEAR else first
    if isinstance(base_year, bool) or not isinstance(base_year, Real) or base_year % 1:
        raise InputError(f"base_year is {base_year!r:.80}, but must be one whole year.")
    if (base_year >= FIRST_CALENDAR_YEAR) != (first >= FIRST_CALENDAR_YEAR):
        raise InputError(
            f"base_year is {base_year}, but the flows begin in year {first}. "
            "Use calendar years for both, or count both from year 0."
        )
    return first - int(base_year)


def year_by_year(values: np.ndarray, years: np.ndarray | None) -> np.ndarray:
    """Return ``values`` with one entry for each year in turn, and zeros for missing years."""
    if years is None or (np.diff(years) == 1).all():
        return values
    dense = np.zeros((*values.shape[:-1], int(np.ptp(years)) + 1))
    dense[..., years - years.min()] = values
    return dense


def _labels(value: Values) -> Any:
    """Return a series' labels along its years, or None if it has none."""
    coordinate = getattr(value, "coords", {}).get("year") if hasattr(value, "dims") else None
    if coordinate is not None and coordinate.dims == YEAR:
        return coordinate.variable.to_index_variable().to_index()  # With or without an index.
    return core_labels(value, "year")


def _is_named(index: Any) -> bool:
    return str(index.name).casefold() in ("year", "years")


def _is_calendar(labels: Any) -> bool:
    return labels.dtype.kind in "iuf" and bool(((labels >= 1900) & (labels <= 2300)).all())


def _refuse_transposed(name: str, value: Values, index: Any) -> None:
    """Refuse a DataFrame whose years seem to lie on the other axis than ``index``."""
    if _is_named(index) or _is_calendar(index) or not value.size:
        return
    for other in getattr(value, "axes", ()):
        if other is not index and (_is_named(other) or _is_calendar(other)):
            raise InputError(
                f"{name} seems to have its years in the index, but they are read from the columns. "
                'Name the axis that holds them "year", with .rename_axis().'
            )


def _as_years(name: str, index: Any) -> np.ndarray:
    """Return an index of numbers, text or yearly dates as distinct whole years."""
    if not len(index):
        raise InputError(f"{name} is empty, but needs at least one year.")
    labels = index
    if hasattr(index, "year"):
        if np.ptp(index.month) > 0 or np.ptp(index.day) > 1:
            raise InputError(f"{name} has dates that are not whole years apart. {_REMEDY}")
        labels = index.year
    years = np.array([_as_year(name, label) for label in labels])
    distinct, counts = np.unique(years, return_counts=True)
    if counts.max() > 1:
        raise InputError(
            f"{name} has the year {distinct[counts.argmax()]} more than once. Add those up first."
        )
    if np.ptp(years) > max(MOST_YEARS, len(years)):
        raise InputError(f"{name} spans {np.ptp(years):,} years; the most is {MOST_YEARS:,}.")
    return years


def _as_year(name: str, label: Any) -> int:
    try:
        if float(label).is_integer() and abs(float(label)) < 1e15:
            return int(float(label))
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} has the label {label!r:.80} where a year should be. {_REMEDY}")
