"""The glossary: each input's unit, and the values that a study may give it."""

from dataclasses import dataclass
from math import inf
from typing import Any


@dataclass(frozen=True)
class Quantity:
    """A unit and a range. Infinity is allowed only where ``infinite`` says so; NaN never."""

    unit: str
    low: float = -inf
    high: float = inf
    above: bool = False  # ``low`` itself is excluded
    below: bool = False  # ``high`` itself is excluded
    infinite: bool = False
    whole: bool = False

    def allows(self, value: Any) -> Any:
        """Whether a number is in range, or a mask for an array."""
        from_low = value > self.low if self.above or self.low == -inf else value >= self.low
        open_top = self.below or (self.high == inf and not self.infinite)
        to_high = value < self.high if open_top else value <= self.high
        inside = from_low & to_high
        return inside & ((value == inf) | (value // 1 == value)) if self.whole else inside

    @property
    def rule(self) -> str:
        """The range in words, to follow "must be"."""
        kind = "a whole number " if self.whole else ""
        low = f"{'above' if self.above else 'at least'} {self.low:g}"
        high = f"{'below' if self.below else 'at most'} {self.high:g}"
        if self.low == -inf:
            return f"{kind}{high}" if self.high < inf else kind.strip() or "a finite number"
        if self.high == inf:
            return f"{kind}{low}" if self.infinite or self.whole else f"finite and {low}"
        if self.above or self.below:
            return f"{kind}{low} and {high}"
        return f"{kind}from {self.low:g} to {self.high:g}"

    def complaint(self, value: float) -> str:
        """What is wrong with a value out of range, to follow the input's name."""
        text = f"is {value:.12g}, but must be {self.rule}."
        if self.unit.startswith("fraction") and abs(value) > 1 and self.allows(value / 100):
            text += f" Did you mean {value / 100:.12g}?"
        return text


ANY_NUMBER = Quantity("", infinite=True)
_FRACTION = Quantity("fraction", 0, 1)
_RATE = Quantity("fraction/year", -1, 1, above=True)
_EFFICIENCY = Quantity("fraction", 0, 1, above=True)
_PRICE = Quantity("money/MWh")
_YEAR = Quantity("year", 1, 9999, whole=True)
_LIMIT_MW = Quantity("MW", 0, infinite=True)

QUANTITIES: dict[str, Quantity] = {
    # A plant
    "rate": _RATE,
    "lifetime": Quantity("years", 0, above=True, infinite=True),
    "capacity": Quantity("MW", 0),
    "capacity_factor": _FRACTION,
    "full_load_hours": Quantity("hours/year", 0, 8760),
    "capex": Quantity("money/kW", 0),
    "decommissioning": Quantity("money/kW"),
    "annual_capex": Quantity("money/kW/year", 0),
    "fixed_om": Quantity("money/kW/year", 0),
    "fixed_om_share": Quantity("fraction of capex/year", 0, 1),
    "price": _PRICE,
    "variable_om": _PRICE,
    "fuel_price": Quantity("money/MWh thermal"),
    "efficiency": _EFFICIENCY,
    "fuel_price_mmbtu": Quantity("money/MMBtu"),
    "heat_rate": Quantity("MMBtu/MWh", 0),
    "emission_factor": Quantity("t/MWh"),
    "co2_intensity": Quantity("t/MWh thermal"),
    "carbon_price": Quantity("money/t"),
    # Its cash flows and finance
    "construction_years": Quantity("years", 0, 100, whole=True),
    "build_year": _YEAR,
    "replacement_cost": Quantity("money/kW", 0),
    "replacement_interval": Quantity("years", 1, 1000, whole=True),
    "degradation": Quantity("fraction/year", 0, 1, below=True),
    "price_escalation": _RATE,
    "fuel_escalation": _RATE,
    "om_escalation": _RATE,
    "inflation": _RATE,
    "debt_share": _FRACTION,
    "debt_rate": _RATE,
    "equity_rate": _RATE,
    "tax_rate": Quantity("fraction", 0, 1, below=True),
    "investment_credit": _FRACTION,
    "production_credit": _PRICE,
    "construction_factor": Quantity("factor", 0, above=True),
    # Learning
    "learning_rate": Quantity("fraction", -1, 1, above=True, below=True),
    "experience": Quantity("MW", 0, above=True),
    # A power system
    "demand": Quantity("MW", 0),
    "demand_scale": Quantity("factor", 0),
    "demand_growth": _RATE,
    "value_of_lost_load": Quantity("money/MWh", 0),
    "co2_budget": Quantity("t", infinite=True),
    "co2_cap": Quantity("t/year", infinite=True),
    "weather_year": _YEAR,
    "existing": Quantity("MW", 0),
    "min_capacity": Quantity("MW", 0),
    "max_capacity": _LIMIT_MW,
    "max_build_rate": Quantity("MW/year", 0, infinite=True),
    "resource_limit": Quantity("MWh", 0, infinite=True),
    "last_build_year": _YEAR,
    "last_run_year": _YEAR,
    "energy_capex": Quantity("money/kWh", 0),
    "annual_energy_capex": Quantity("money/kWh/year", 0),
    "duration": Quantity("hours", 0, above=True),
    "charge_efficiency": _EFFICIENCY,
    "discharge_efficiency": _EFFICIENCY,
    "length": Quantity("km", 0, above=True),
    "losses": Quantity("fraction", 0, 1, below=True),
}
