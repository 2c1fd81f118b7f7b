"""The key ``solve``, and finding the input that it names."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from numbers import Real
from typing import Annotated, Any

from pydantic import AfterValidator

from sweep.errors import InputError, did_you_mean
from sweep.spec.forms import Axis, Reads, Unknown, Varied
from sweep.spec.section import Section
from sweep.spec.tree import COMPONENT_GROUPS, GROUPS, Input, Place
from sweep.spec.uncertainty import Finite
from sweep.vocabulary import OPTIONS, Quantity

# Where a search starts if the study gives no value, by unit. It only has to be of the right size.
_TYPICAL = {
    **dict.fromkeys(("money/MWh", "money/MWh thermal", "money/t", "money/kW/year"), 50.0),
    **dict.fromkeys(("fraction/year", "fraction of capex/year"), 0.05),
    "money/kW": 1000.0,
    "money/kWh": 200.0,
    "fraction": 0.5,
    "years": 20.0,
    "hours/year": 3000.0,
    "MW": 100.0,
    "MWh": 1e6,
    "t": 1e7,
    "t/year": 1e6,
}
# The keys that lead to an option within its table, by the way its column's name ends.
_OPTION_KEYS = {
    key.replace(".", "_"): tuple(key.split("."))
    for key in (name.replace("endogenous.", "learning.") for name in OPTIONS)
}
_OPTION_KEYS["learning_rate"] = ("learning", "rate")


def _rising(ends: tuple[float, ...]) -> tuple[float, ...]:
    if len(ends) != 2 or not ends[0] < ends[1]:
        raise ValueError(f"is {list(ends)}, but must be a low and a high end, such as [20, 120].")
    return ends


class Solve(Section):
    """The table ``solve``: find the ``input`` at which the ``output`` ``equals`` a target."""

    input: str
    output: str
    equals: Annotated[Any, Reads(Quantity(""), names=True)]
    between: Annotated[tuple[Finite, ...], AfterValidator(_rising)] | None = None


def typical(quantity: Quantity) -> float:
    """Return a value of the usual size for a quantity, within its range."""
    value = _TYPICAL.get(quantity.unit, 1.0)
    if quantity.allows(value):
        return value
    return (quantity.low + quantity.high) / 2 if quantity.high < float("inf") else quantity.low + 1


def unknown_in(raw: Mapping[str, Any], any_name: bool) -> tuple[Place, Unknown] | None:
    """Return the place of the input that ``solve`` names, and what to put there for validation.

    Return None if the study solves for nothing. With ``any_name``, as for a user's function,
    [inputs] may hold keys that are no options.
    """
    solve = raw.get("solve")
    if not (isinstance(solve, Mapping) and isinstance(name := solve.get("input"), str)):
        return None  # validation says what is wrong with it
    # An input may be named by its column, by its dotted key, or by that key without "inputs.".
    places = dict(_places(raw, (), (), any_name))
    places |= {".".join(map(str, place)): place for place in places.values()}
    places |= {
        ".".join(map(str, place[1:])): place for place in places.values() if place[0] == "inputs"
    }
    if "network" in raw:  # whose carriers need no table of their own
        scales = [
            key for key in _OPTION_KEYS if key.endswith("_scale") and name.endswith(f"_{key}")
        ]
        for key in scales:
            places.setdefault(name, ("technologies", name.removesuffix(f"_{key}"), key))
    if any_name:
        places.setdefault(name, ("inputs", name))
    if name not in places:
        raise InputError(
            f"solve.input is {name!r:.80}, but must name an input as its column would, like "
            f'"price" or "wind_capex".{did_you_mean(name, places)}'
        )
    given: Any = raw
    for part in places[name]:
        given = given.get(part) if isinstance(given, Mapping) else None
    if given is not None and (isinstance(given, bool) or not isinstance(given, Real)):
        raise InputError(
            f"solve.input is {name!r}, so {'.'.join(map(str, places[name]))} cannot also be "
            f"{given!r:.60}. Remove it, or give one number for the search to start from."
        )

    number: Any = given

    def start(quantity: Quantity) -> float:
        usable = number is not None and abs(number) < 1e300 and quantity.allows(number)
        return float(number) if usable else typical(quantity)

    return places[name], Unknown(start)


def _places(
    table: Mapping[Any, Any], place: Place, words: tuple[str, ...], any_name: bool
) -> Iterator[tuple[str, Place]]:
    """Yield the column's name and the place of each key that ``table`` has or might have.

    ``place`` is that of the table, and ``words`` are the parts that it adds to a column's name.
    Keys that are written come last, so that they win in a dict.
    """
    is_component = len(place) > 1 and place[-2] in COMPONENT_GROUPS
    if not any_name and (place in ((), ("inputs",)) or is_component):
        owner = place or ("inputs",)
        for column, keys in _OPTION_KEYS.items():
            yield "_".join((*words, column)), (*owner, *keys)
    for key, value in table.items():
        if place or key in GROUPS:
            is_entry_name = bool(place) and place[-1] in GROUPS and place[-1] != "inputs"
            is_left_out = not is_entry_name and key in (*GROUPS, "by_year")
            inner_words = words if is_left_out else (*words, str(key))
            if not is_left_out:
                yield "_".join(inner_words), (*place, key)
            if isinstance(value, Mapping):
                yield from _places(value, (*place, key), inner_words, any_name)


def is_unknown(value: Varied) -> bool:
    """Return whether a varied input is the one that the study solves for."""
    return isinstance(value.form, Axis) and "solved_from" in (value.form.span or ())


def start_of(unknown: Varied) -> float:
    """Return the value from which the search for an unknown input starts."""
    assert isinstance(unknown.form, Axis)
    return float(unknown.form.values[0])


def allowed_range(unknown: Input) -> Quantity:
    """Return the range of an unknown input. A shared one must suit every key that uses it."""
    allowed = unknown.varied.quantity
    for use in unknown.users or ():
        of_key = use.varied.quantity
        factor = use.varied.factor
        if factor > 0 and of_key.low / factor > allowed.low:
            allowed = replace(allowed, low=of_key.low / factor, above=of_key.above)
        if factor > 0 and of_key.high / factor < allowed.high:
            allowed = replace(allowed, high=of_key.high / factor, below=of_key.below)
    return allowed


def take_unknown(solve: Solve, inputs: dict[str, Input]) -> Input:
    """Remove the unknown input from ``inputs``, check it, and return it.

    It is read as an axis, but is no dimension of the cases.
    """
    unknown = inputs.pop(next(name for name, item in inputs.items() if is_unknown(item.varied)))
    if any(use.varied.quantity.whole for use in unknown.uses):
        raise InputError(
            f"solve.input is {solve.input!r}, which takes whole numbers only, so an output would "
            "jump past its target. Give it a list of values instead."
        )
    quantity = allowed_range(unknown)
    for end in solve.between or ():
        if not quantity.allows(end):
            raise InputError(f"solve.between has an end that {quantity.complaint(end)}")
    return unknown
