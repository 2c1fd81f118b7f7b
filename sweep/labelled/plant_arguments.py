"""Turns the keyword arguments of a plant's functions into arrays, and those into a Plant."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from sweep.errors import Faults, InputError, did_you_mean
from sweep.kernels.finance.capital import even_shares
from sweep.kernels.plant.costs import MMBTU_PER_MWH
from sweep.kernels.plant.description import Loan, Plant, handles
from sweep.kernels.plant.flows import Path
from sweep.kernels.plant.years import LONGEST
from sweep.labelled.checks import quantity_of, usual_range
from sweep.labelled.plant_options import LOAN, METRICS, YEARLY, mismatches, missing
from sweep.labelled.schedules import SCHEDULES
from sweep.resolver import clashes, read_by_year
from sweep.vocabulary import Quantity

_Range = tuple[str, float, float, bool]  # an argument, its ends, and whether it is whole
_PLAIN = frozenset({float, int, np.float64})
_LARGEST = 1e300  # Python's whole numbers can be too large for a float


class ArgumentError(InputError, TypeError):
    """An argument is unknown or missing, for which Python's own error is a TypeError."""


class OperatingYears(dict[str, Any]):
    """A ``by_year`` table whose years count from 1, even for a plant that has a build_year."""


@dataclass(frozen=True)
class Assembly:
    """The parts of a call that are no arrays, with which its arrays are made into a `Plant`.

    An input by year is broadcast as one array for each of its years, and is put together again
    here.
    """

    paths: Mapping[str, tuple[int, ...]]  # the years at which each input by year is given
    schedules: Mapping[str, Any]  # shares by year, and words
    undated: frozenset[str] = frozenset()  # the paths that are in OperatingYears

    def is_within(self, fast_path: frozenset[str], inputs: Mapping[str, Any]) -> bool:
        """Return whether a fast path, given by the options that it lists, can take this call."""
        settings = [key for key, value in self.schedules.items() if value != "refund"]
        return not self.paths and handles(fast_path, [*inputs, *settings])

    def apply(self, metric: Callable[..., Any], /, **arrays: Any) -> Any:
        """Return ``metric`` of the plant that one block of the arrays describes."""
        others = {name: arrays.pop(name) for name in ("rate", "out") if name in arrays}
        return metric(self.plant(arrays), **others)

    def plant(self, arrays: Mapping[str, Any]) -> Plant:
        """Return the plant that these arrays describe, with its paths and schedules."""
        values = {**arrays, **self.schedules}
        for name, years in self.paths.items():
            points = tuple(values.pop(_point_name(name, year)) for year in years)
            start = 1.0 if name in self.undated else values.get("build_year", 1.0)
            values[name] = Path(years, points, start)
        return plant_of(values)


def plant_of(values: dict[str, Any]) -> Plant:
    """Return a `Plant` from options in any of their forms. This changes ``values``."""
    if "construction_years" in values:
        values["construction_schedule"] = even_shares(values["construction_years"])
    if "loan.rate" in values:
        terms = (term for term in Loan._fields if f"loan.{term}" in values)
        values["loan"] = Loan(**{term: values.pop(f"loan.{term}") for term in terms})
    if values.get("tax_losses") == "refund":
        del values["tax_losses"]  # the default, which the fast paths handle
    return Plant(**values | plain_running_costs(values))


def plain_running_costs(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the efficiency, fuel price and emission factor that other forms imply.

    Those forms are ``heat_rate``, ``fuel_price_mmbtu`` and ``co2_intensity``.
    """
    plain = {}
    if "heat_rate" in values:
        plain["efficiency"] = MMBTU_PER_MWH / values["heat_rate"]
    if isinstance(price := values.get("fuel_price_mmbtu"), Path):
        plain["fuel_price"] = replace(price, values=tuple(MMBTU_PER_MWH * v for v in price.values))
    elif price is not None:
        plain["fuel_price"] = MMBTU_PER_MWH * price
    if "co2_intensity" in values:
        efficiency = plain.get("efficiency", values.get("efficiency", 1.0))
        plain["emission_factor"] = values["co2_intensity"] / efficiency
    return plain


def read_arguments(
    function: str, arguments: Mapping[str, Any], like: str | None = None
) -> tuple[dict[str, Any], dict[str, Quantity], Assembly]:
    """Check a call's arguments, and return the inputs to broadcast, their ranges and the rest.

    ``function`` is the name for messages. It takes the arguments of the metric ``like``, or else of
    the metric of its own name.
    """
    metric = METRICS[like or function]
    given = {name: value for name, value in arguments.items() if value is not None}
    faults = Faults()
    if "loan" in given and "loan" in metric.accepts:
        given |= _loan_options(given["loan"])
    for conflict in _check_names(function, like or function, tuple(arguments), tuple(given)):
        faults.add(conflict)

    given.pop("loan", None)
    inputs = {}
    ranges = {}
    paths = {}
    schedules = {}
    undated = frozenset(name for name, v in given.items() if isinstance(v, OperatingYears))
    for name, value in given.items():
        quantity = quantity_of(name)
        try:
            if read := SCHEDULES.get(name.removeprefix("loan.")):
                schedules[name] = read(value)
            elif isinstance(value, Mapping) and not hasattr(value, "data_vars"):  # no Dataset
                if name not in (*YEARLY, "loan.weights") or not metric.needs:
                    raise ValueError(f"cannot change by year in {function}().")
                points = read_by_year(value)
                fault = year_fault(list(points), "build_year" in given)
                if fault and name not in undated:
                    raise ValueError(fault)
                paths[name] = tuple(points)
                for year, point in points.items():
                    inputs[_point_name(name, year)] = point
                    ranges[_point_name(name, year)] = quantity
            else:
                inputs[name] = value
                ranges[name] = quantity
        except ValueError as error:
            faults.add(f"{name} {error}")
    faults.raise_any()
    return inputs, ranges, Assembly(paths, schedules, undated)


def plain_values(name: str, arguments: Mapping[str, Any]) -> dict[str, Any] | None:
    """Return the arguments as floats and schedules, if all are single and in their usual range.

    This is the quick way for a call with plain numbers. It returns None for any other call, which
    `read_arguments` must then check.
    """
    ranges = _usual_ranges(name, tuple(arguments))
    if ranges is None:
        return None
    values = {}
    for key, low, high, whole in ranges:
        value = arguments[key]
        if type(value) in _PLAIN and low <= value <= high and not (whole and value % 1):
            values[key] = float(value)
        elif key in SCHEDULES:
            try:
                values[key] = SCHEDULES[key](value)
            except ValueError:
                return None
        else:
            return None
    return values


@lru_cache(maxsize=256)
def _usual_ranges(name: str, keys: tuple[str, ...]) -> list[_Range] | None:
    """Return the usual range of each argument, or None if the quick way cannot take them.

    An argument that is no number gets an empty range.
    """
    try:
        if "loan" in keys or _check_names(name, name, keys, keys):
            return None
    except ArgumentError:
        return None
    ranges = []
    for key in keys:
        low, high = (1.0, 0.0) if key in SCHEDULES else usual_range(quantity_of(key))
        ranges.append((key, max(low, -_LARGEST), min(high, _LARGEST), quantity_of(key).whole))
    return ranges


def _loan_options(loan: Any) -> dict[str, Any]:
    """Return the entries of the argument ``loan`` as options, such as ``loan.rate``."""
    keys = [name.removeprefix("loan.") for name in LOAN if name != "loan.sized"]
    if not isinstance(loan, Mapping) or all(value is None for value in loan.values()):
        raise InputError(
            f'loan is {loan!r:.80}, but must be like {{"rate": 0.05, "years": 18, "share": 0.7}}.'
        )
    if "sized" in loan:
        raise InputError(
            "loan.sized is a key of a study, which knows the medians of its draws. To give every "
            "case of a function the same debt, give loan.amount."
        )
    known = f" It takes {', '.join(keys)}."
    if faults := [
        f"loan has no key {key!r}.{did_you_mean(str(key), keys) or known}"
        for key in loan
        # Only a study gives weights, for the payments of a loan that it has sized once.
        if key not in keys and not (key == "weights" and isinstance(loan[key], OperatingYears))
    ]:
        raise InputError(*faults)
    return {f"loan.{key}": value for key, value in loan.items() if value is not None}


def year_fault(years: list[int], has_build_year: bool) -> str | None:
    """Return what is wrong with the years of an input by year, or None if nothing is.

    Calendar years need a build year, and years of operation must have none.
    """
    if has_build_year and max(years) < LONGEST:
        return (
            f"is given for the year {max(years)}, but with a build_year its years must be "
            "calendar years."
        )
    if not has_build_year and max(years) >= LONGEST:
        return (
            "is given for calendar years, so it needs build_year, the first year of operation. "
            "Or count the years of operation from 1."
        )
    return None


def _point_name(name: str, year: int) -> str:
    """Return the name under which one year's value of an input is broadcast and reported."""
    return f"{name} in year {year}"


@lru_cache(maxsize=256)
def _check_names(
    function: str, name: str, arguments: tuple[str, ...], given: tuple[str, ...]
) -> tuple[str, ...]:
    """Refuse unknown and missing arguments, and return a sentence for each conflict.

    ``arguments`` are all the names in the call, and ``given`` those whose value is not None.
    """
    metric = METRICS[name]
    faults = [
        f"{function}() takes no argument {key!r}.{did_you_mean(key, metric.accepts)}"
        for key in arguments
        if key not in metric.accepts
    ]
    faults += [f"{function}() needs {names}." for names in missing(metric.needs, given)]
    if faults:
        raise ArgumentError(*faults)
    said_twice = "{} and {} say the same thing in different ways. Give only one."
    return (*(said_twice.format(*pair) for pair in clashes(given)), *mismatches(given))
