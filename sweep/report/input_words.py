"""Puts one input of a stored study into words: a number, an axis, a distribution or a path."""

import json
from collections.abc import Callable
from typing import Any

from sweep.results.wording import amount, in_prose, listed, number

_MOST_VALUES = 12  # of a list
_DIGITS = 7  # enough to give most inputs exactly as they were written
_DESCRIBED_ELSEWHERE = ("min", "max", "each_year", "persistence")  # keys of a distribution
_SERIES_DEFAULTS = (("scale", 1), ("clip", False))
_DISTRIBUTIONS = {
    "uniform": "uniform from {} to {}",
    "loguniform": "log-uniform from {} to {}",
    "normal": "normal with mean {} and standard deviation {}",
    "triangular": "triangular from {0} to {2}, most likely {1}",
    "pert": "PERT from {0} to {2}, most likely {1}",
}


def as_written(value: Any) -> str:
    """Return any stored value without units, much as the study wrote it."""
    if isinstance(value, dict):
        return ", ".join(
            as_written(item) if key == "file" else f"{key} {as_written(item)}"
            for key, item in value.items()
            if item not in ({}, [], None)
        )
    if isinstance(value, list):
        return listed([as_written(item) for item in value], _MOST_VALUES)
    if isinstance(value, float):
        return number(value, _DIGITS)
    return value if isinstance(value, str) else json.dumps(value)


def phrase(stored: Any, unit: str) -> str:
    """Return an input in words, with its unit, whatever form the study gave it in."""
    # A list gives its unit once, at the end. Percentages, and units with prefixes, go on each item.
    on_each = unit.startswith("fraction") or unit.partition("/")[0] in ("MW", "MWh", "t")
    shared_unit = "" if on_each else in_prose(unit)
    suffix = f" {shared_unit}" if shared_unit else ""

    def with_unit(value: Any) -> str:
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        if not is_number and value not in ("inf", "-inf"):
            return as_written(value)
        return amount(float(value), unit, _DIGITS) if unit else number(float(value), _DIGITS)

    def bare(value: Any) -> str:
        return with_unit(value).removesuffix(suffix)

    match stored:
        case {"use": name, **options}:
            return f"the shared {name}" + (f" × {options['scale']:g}" if options else "")
        case [first, *rest] if len(rest) > 2 and all(value == first for value in rest):
            return f"{with_unit(first)}, {len(stored)} times"
        case [*values]:
            return listed([bare(value) for value in values], _MOST_VALUES) + suffix
        case {"solved_from": _}:
            return "solved for in each case"
        case {"from": start, "to": stop, "steps": steps}:
            return f"{bare(start)} to {with_unit(stop)}, {steps} values"
        case {"by_year": dict(points)}:
            parts = [
                f"{phrase(value, unit)} in {year if len(year) >= 4 else f'year {year}'}"
                for year, value in points.items()
            ]
            return listed(parts, _MOST_VALUES)
        case {"file": file, **options}:
            changed = dict(item for item in options.items() if item not in _SERIES_DEFAULTS)
            return _with_bracket(f"time series from {file}", as_written(changed))
        case {"column": column, **options}:
            names = " + ".join(map(str, column)) if isinstance(column, list) else column
            scale = f" × {options['scale']}" if options.get("scale", 1) != 1 else ""
            shown_unit = unit if in_prose(unit) or unit == "money" else ""
            return _with_bracket(f"the table's column {names}{scale}", shown_unit)
        case dict():
            ends = (("min", "least"), ("max", "most"))
            bounds = [f", at {end} {bare(stored[key])}" for key, end in ends if key in stored]
            return _with_bracket(_distribution(stored, bare) + "".join(bounds), shared_unit)
    return with_unit(stored)


def _with_bracket(text: str, aside: str) -> str:
    return f"{text} ({aside})" if aside else text


def _distribution(keys: dict[str, Any], words: Callable[[Any], str]) -> str:
    """Return a distribution without its bounds. ``words`` formats one of its numbers."""
    for family, template in _DISTRIBUTIONS.items():
        if isinstance(keys.get(family), list) and len(keys[family]) == template.count("{"):
            return template.format(*map(words, keys[family]))
    match keys:
        case {"choice": [*values]}:
            weights = f", weighted {as_written(keys['weights'])}" if "weights" in keys else ""
            return f"one of {listed([words(value) for value in values], _MOST_VALUES)}{weights}"
        case {"empirical": {"count": count}}:
            return f"one of {count} observed values"
        case {"scipy": {"name": name}}:
            return str(name)
    return as_written({key: keys[key] for key in keys if key not in _DESCRIBED_ELSEWHERE})
