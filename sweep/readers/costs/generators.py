"""A generator's inputs from a cost table, with those of its fuel."""

import re

from sweep.readers.costs.lookup import Lookup
from sweep.readers.names import folded

# A table does not say what burns fuel, so its names and efficiencies have to tell.
_UNFUELLED = re.compile(r"\b(hydro(power)?|ror|phs|run.of.river|solar|pv|csp|geothermal)\b|wind")
_FUELLED = re.compile(
    r"[co]cgt|\b(ng|gas|coal|lignite|oil|diesel|nuclear|biomass|biogas|waste|fuels?|chp|allam|smr"
    r"|turbine|engine|peaker)\b"
)


class PlantLookup(Lookup):
    """Gathers a generator's values from one table."""

    def generator(self, name: str, row: str | None, fuel: str | None) -> None:
        """Gather a generator's costs, and its fuel's from the rows ``fuel`` or its own."""
        technology = self._technology_rows(name, row)
        self._take(technology, "investment", "capex")
        self._take_lifetime_and_fixed_om(technology)
        self._take(technology, "VOM", "variable_om")
        fuel_rows = technology if fuel is None else self._fuel_rows(fuel)
        self._take(fuel_rows, "fuel", "fuel_price")
        self._take(fuel_rows, "CO2 intensity", "co2_intensity")
        if self._is_priced_per_output(fuel_rows):
            self._price_fuel_per_heat(str(fuel_rows))
        self._take(technology, "efficiency", "efficiency")
        self._mention_unused(technology, "vom", "fuel", "co2 intensity")
        has_fuel_price = "fuel_price" in self.settled or self.table.has(fuel_rows, "fuel")
        has_efficiency = "efficiency" in self.settled or self.table.has(technology, "efficiency")
        if fuel is None and technology is not None:
            self._check_unnamed_fuel(technology, has_fuel_price, has_efficiency)
        elif fuel is not None and not has_fuel_price:
            self.faults.add(f"{self.table.name} has no fuel price for {fuel!r}. Give fuel_price.")
        elif fuel is not None and not has_efficiency:
            self.faults.add(
                f"{self.table.name} has no efficiency for {row or name!r}, and the price of "
                f"{fuel!r} is per thermal MWh. Give efficiency."
            )

    def _fuel_rows(self, fuel: str) -> str:
        technology = self.table.technology(fuel)
        if technology is None:
            raise self.table.lacks(fuel, "Correct fuel, or give fuel_price in its place.")
        return technology

    def _check_unnamed_fuel(
        self, technology: str, has_fuel_price: bool, has_efficiency: bool
    ) -> None:
        """Refuse or note a plant that names no fuel, and so would burn for free or emit nothing."""
        named_as_burner = _FUELLED.search(folded(technology))
        if _UNFUELLED.search(folded(technology)) or not (named_as_burner or has_efficiency):
            return
        lacks = f"{self.table.name} has no fuel price for {technology!r}"
        remedy = 'Name the fuel\'s row, as in fuel = "gas", or give fuel_price (0 if it uses none).'
        if not has_fuel_price and named_as_burner:
            self.faults.add(f"{lacks}, which seems to burn fuel. {remedy}")
        elif not has_fuel_price:
            self.note(f"{lacks}, so what it converts is free. {remedy}")
        elif not self.table.has(technology, "fuel") and not (
            "co2_intensity" in self.settled or self.table.has(technology, "CO2 intensity")
        ):
            self.note(
                f"{self.table.name} has no CO2 intensity for {technology!r}, so it emits nothing. "
                "Give it a fuel or an emission_factor if it does."
            )

    def _is_priced_per_output(self, fuel_rows: str | None) -> bool:
        """Return whether a fuel cost is per MWh of electricity, and not of heat.

        The US tables copy such costs from NREL's Annual Technology Baseline (ATB).
        """
        return (
            fuel_rows is not None
            and "fuel_price" in self.values
            and self.table.unit(fuel_rows, "fuel").lower() == "usd/mwh"
            and self.table.origin(fuel_rows, "fuel").upper().startswith("NREL/ATB")
            and self.table.has(fuel_rows, "efficiency")
        )

    def _price_fuel_per_heat(self, fuel_rows: str) -> None:
        self.values["fuel_price"] *= self._value(fuel_rows, "efficiency", "efficiency")
        self.note(
            f"The fuel cost of {fuel_rows!r} comes from the ATB, per MWh of electricity. "
            "It is converted to a price per thermal MWh with the table's efficiency."
        )
