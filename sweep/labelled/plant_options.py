"""The options that describe a plant: which there are, and which of them go together.

The labelled functions and the plant study both follow these rules.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

MARGINAL = (
    "variable_om",
    "fuel_price",
    "efficiency",
    "fuel_price_mmbtu",
    "heat_rate",
    "carbon_price",
    "emission_factor",
    "co2_intensity",
)
OPTIONS = (
    "capex",
    "annual_capex",
    "capacity_factor",
    "full_load_hours",
    "capacity",
    "fixed_om",
    "fixed_om_share",
    *MARGINAL,
    "decommissioning",
    "construction_years",
    "construction_schedule",
    "construction_factor",
    "replacement_cost",
    "replacement_interval",
    "degradation",
    "price_escalation",
    "fuel_escalation",
    "om_escalation",
    "build_year",
    "tax_rate",
    "inflation",
    "depreciation",
    "investment_credit",
    "production_credit",
)
# These may change in the course of a plant's life.
YEARLY = (
    "price",
    "capacity_factor",
    "full_load_hours",
    "fixed_om",
    "variable_om",
    "fuel_price",
    "fuel_price_mmbtu",
    "carbon_price",
)

# Ways of saying the same thing: a plant takes one of each at most.
ALTERNATIVES = (
    ("capex", "annual_capex"),
    ("capacity_factor", "full_load_hours"),
    ("fixed_om", "fixed_om_share"),
    ("efficiency", "heat_rate"),
    ("fuel_price", "fuel_price_mmbtu"),
    ("emission_factor", "co2_intensity"),
    ("construction_years", "construction_schedule", "construction_factor"),
)
# An option that would do nothing without one of some others.
ACTS_ON = {
    "fixed_om_share": ("capex",),
    "construction_years": ("capex",),
    "construction_schedule": ("capex",),
    "construction_factor": ("capex",),
    "investment_credit": ("capex",),
    "depreciation": ("capex",),
    "fuel_escalation": ("fuel_price", "fuel_price_mmbtu"),
    "om_escalation": ("fixed_om", "fixed_om_share", "variable_om"),
    "replacement_interval": ("replacement_cost",),
}
# An option that has no meaning without one of some others.
_NEEDS = {
    "replacement_cost": ("replacement_interval",),
    "fuel_price_mmbtu": ("heat_rate", "efficiency"),
}


@dataclass(frozen=True)
class Metric:
    """A number that follows from a plant's options."""

    unit: str
    needs: tuple[tuple[str, ...], ...]  # one name from each group
    options: tuple[str, ...] = OPTIONS

    @property
    def accepts(self) -> tuple[str, ...]:
        return tuple(
            dict.fromkeys((*(name for any_of in self.needs for name in any_of), *self.options))
        )


_PLANT = (*ALTERNATIVES[:2], ("lifetime",))
_RATE, _PRICE = ("rate",), ("price",)

METRICS = {
    "lcoe": Metric("money/MWh", (*_PLANT, _RATE)),
    "nominal_lcoe": Metric(
        "money/MWh, nominal",
        (*_PLANT, _RATE, ("inflation",)),
        tuple(name for name in OPTIONS if name != "price_escalation"),
    ),
    "npv": Metric("money", (*_PLANT, _RATE, _PRICE)),
    "roi": Metric("fraction/year", (*_PLANT, _PRICE)),
    "payback": Metric("years", (*_PLANT, _PRICE)),
    "discounted_payback": Metric("years", (*_PLANT, _RATE, _PRICE)),
    "marginal_cost": Metric("money/MWh", (), MARGINAL),
}


def missing(needs: tuple[tuple[str, ...], ...], given: Collection[str]) -> list[str]:
    """Each group of which nothing is given, as "a or b"."""
    return [" or ".join(names) for names in needs if not any(name in given for name in names)]


def conflicts(given: Collection[str]) -> Iterator[str]:
    """A sentence for each way in which these options do not go together."""
    for names in ALTERNATIVES:
        if len(both := [name for name in names if name in given]) > 1:
            yield f"{' and '.join(both)} say the same thing in different ways. Give only one."
    yield from mismatches(given)


def mismatches(given: Collection[str]) -> Iterator[str]:
    """A sentence for each option that lacks its partner, or has the wrong one."""
    for name, others in (ACTS_ON | _NEEDS).items():
        if name in given and missing((others,), given):
            yield f"{name} needs {' or '.join(others)}."
    if "heat_rate" in given and "fuel_price" in given:
        yield (
            "heat_rate is in MMBtu/MWh, but fuel_price is per MWh thermal. "
            "Give fuel_price_mmbtu with heat_rate, or efficiency with fuel_price."
        )
