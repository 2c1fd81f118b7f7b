"""The keys of a table ``[limits.NAME]``."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import (
    BeforeValidator,
    Field,
    PlainValidator,
    TypeAdapter,
    ValidationInfo,
    field_validator,
)

from sweep.errors import did_you_mean
from sweep.spec.forms import Reads, keys_of, read_value
from sweep.spec.section import Section
from sweep.vocabulary import ANY_NUMBER, NUMBER, PATH, SERIES, Quantity

# Each choice, and the other ways in which people write it.
CHOICES: dict[str, Mapping[str, tuple[str, ...]]] = {
    "quantity": {
        "demand": ("load",),
        "consumption": (),
        "bought": ("purchases",),
        "sold": ("sales",),
        "energy_capacity": (),
        "investment": (),
        "share_of_demand": (),
        "capacity": (),
        "built": ("build", "builds"),
        "generation": ("energy", "output"),
        "share": (),
        "emissions": ("co2",),
    },
    "sense": {
        "at most": ("<=", "max", "maximum", "upper"),
        "at least": (">=", "min", "minimum", "lower"),
        "exactly": ("==", "=", "equal"),
    },
    "per": {
        "step": ("each step",),
        "day": ("each day", "daily"),
        "month": ("each month", "monthly"),
        "year": ("each year", "yearly", "annual"),
        "horizon": ("total",),
    },
    "each": {"node": ("bus",)},
}
SHARES = ("share", "share_of_demand")
STOCKS = {"capacity": "MW", "energy_capacity": "MWh"}  # what stands, and is not added up over time
BUILDS = {"built": "MW", "investment": "money"}
TIMED = ("step", "day", "month")
_MONTHS = 12


def choices(key: str) -> str:
    """Return the words that a key takes, for a message."""
    *others, last = (f'"{choice}"' for choice in CHOICES[key])
    return f"{', '.join(others)} or {last}" if others else last


def unit_of(quantity: str, per: str) -> str:
    """Return the unit in which a limit counts a quantity."""
    if quantity in SHARES:
        return "fraction"
    if quantity in STOCKS:
        return STOCKS[quantity]
    if per == "step":
        return "t/hour" if quantity == "emissions" else "MW"
    amount = BUILDS.get(quantity, "t" if quantity == "emissions" else "MWh")
    return amount if per == "horizon" else f"{amount}/{per}"


def bound_quantity(keys: Mapping[str, Any]) -> Quantity:
    """Return the unit and the range of the ``bound`` of a limit that has these other keys."""
    per, may_be_infinite = keys.get("per") or "year", keys.get("sense") in (None, "at most")
    if terms := keys.get("terms"):
        return Quantity(unit_of(dict(terms[0])["quantity"], per), infinite=may_be_infinite)
    if (quantity := keys.get("quantity")) is None:
        return ANY_NUMBER
    if quantity in SHARES:
        return Quantity("fraction", 0, 1)
    lowest = ANY_NUMBER.low if quantity in ("generation", "emissions") else 0
    return Quantity(unit_of(quantity, per), lowest, infinite=may_be_infinite)


def _choice(raw: Any, info: ValidationInfo) -> str:
    key = str(info.field_name)
    word = str(raw).strip().lower().replace("_", " ").replace("-", " ")
    for choice, others in CHOICES[key].items():
        if word == choice.replace("_", " ") or word in others:
            return choice
    hint = ' For each hour of hourly series, write "step".' if word in ("hour", "hourly") else ""
    raise ValueError(
        f"is {raw!r:.80}, but must be {choices(key)}.{hint or did_you_mean(word, CHOICES[key])}"
    )


_Choice = Annotated[str | None, PlainValidator(_choice)]
Names = Annotated[
    tuple[str, ...],
    Field(min_length=1),
    BeforeValidator(lambda raw: (raw,) if isinstance(raw, str) else raw),
]


class TermKeys(keys_of("term")):  # type: ignore[misc]
    """One entry of ``terms``: a quantity, the components in which it counts, and its weight."""

    quantity: _Choice
    technologies: Names | None = None
    nodes: Names | None = None
    carrier: str | None = None


class LimitKeys(Section):
    """A limit has either ``terms``, or the keys of a single term in its own table."""

    technologies: Names | None = None
    nodes: Names | None = None
    carrier: str | None = None
    quantity: _Choice = None
    terms: Annotated[tuple[TermKeys, ...], Field(min_length=1)] | None = None
    each: _Choice = None
    sense: _Choice = None
    per: _Choice = None
    bound: Any

    @field_validator("bound", mode="plain")
    @classmethod
    def _in_its_unit(cls, raw: Any, info: ValidationInfo) -> Any:
        """The other keys settle the bound's unit, its range, and the forms that it can take."""
        quantity, per = bound_quantity(info.data), info.data.get("per")
        if per in TIMED and isinstance(raw, list | tuple) and len(raw) == _MONTHS:
            months = tuple(read_value(month, quantity, info) for month in raw)
            if not all(isinstance(month, float) for month in months):
                raise ValueError("lists twelve months, so each of them must be a plain number.")
            return months
        if isinstance(raw, Mapping) and "file" in raw and per not in TIMED:
            raise ValueError('can be a time series only if per is "step", "day" or "month".')
        form = SERIES if per in TIMED else NUMBER if per == "horizon" else PATH
        kind: Any = Annotated[Any, Reads(quantity, form)]
        return TypeAdapter(kind).validate_python(raw, context=info.context)

    @property
    def series_quantity(self) -> str:
        """The option in whose unit and range a time series for the bound is read."""
        unit = bound_quantity(dict(self)).unit
        if unit.startswith("MWh/"):
            return "bound_on_energy"
        return {"fraction": "capacity_factor", "MW": "bound_on_power"}.get(unit, "bound")
