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
    def generator(self, name: str, row: str | None, fuel: str | None) -> None:
        own = self._own_rows(name, row)
        self._take(own, "investment", "capex")
        self._take_upkeep(own)
        self._take(own, "VOM", "variable_om")
        burnt = own if fuel is None else self._fuel_rows(fuel)
        self._take(burnt, "fuel", "fuel_price")
        self._take(burnt, "CO2 intensity", "co2_intensity")
        if self._is_priced_per_output(burnt):
            self._price_fuel_per_heat(str(burnt))
        self._take(own, "efficiency", "efficiency")
        self._mention_unused(own, "vom", "fuel", "co2 intensity")
        priced = "fuel_price" in self.settled or self.table.has(burnt, "fuel")
        efficient = "efficiency" in self.settled or self.table.has(own, "efficiency")
        if fuel is None and own is not None:
            self._check_unnamed_fuel(own, priced, efficient)
        elif fuel is not None and not priced:
            self.faults.add(f"{self.table.name} has no fuel price for {fuel!r}. Give fuel_price.")
        elif fuel is not None and not efficient:
            self.faults.add(
                f"{self.table.name} has no efficiency for {row or name!r}, and the price of "
                f"{fuel!r} is per thermal MWh. Give efficiency."
            )

    def _fuel_rows(self, fuel: str) -> str:
        found = self.table.technology(fuel)
        if found is None:
            raise self.table.lacks(fuel, "Correct fuel, or give fuel_price in its place.")
        return found

    def _check_unnamed_fuel(self, own: str, priced: bool, efficient: bool) -> None:
        """Nothing burns free or clean fuel in silence."""
        named_so = _FUELLED.search(folded(own))
        if _UNFUELLED.search(folded(own)) or not (named_so or efficient):
            return
        lacks = f"{self.table.name} has no fuel price for {own!r}"
        remedy = 'Name the fuel\'s row, as in fuel = "gas", or give fuel_price (0 if it uses none).'
        if not priced and named_so:
            self.faults.add(f"{lacks}, which seems to burn fuel. {remedy}")
        elif not priced:
            self.note(f"{lacks}, so what it converts is free. {remedy}")
        elif not self.table.has(own, "fuel") and not (
            "co2_intensity" in self.settled or self.table.has(own, "CO2 intensity")
        ):
            self.note(
                f"{self.table.name} has no CO2 intensity for {own!r}, so it emits nothing. "
                "Give it a fuel or an emission_factor if it does."
            )

    def _is_priced_per_output(self, burnt: str | None) -> bool:
        """The US tables copy fuel costs from NREL's ATB, which gives them per MWh generated."""
        return (
            burnt is not None
            and "fuel_price" in self.values
            and self.table.unit(burnt, "fuel").lower() == "usd/mwh"
            and self.table.origin(burnt, "fuel").upper().startswith("NREL/ATB")
            and self.table.has(burnt, "efficiency")
        )

    def _price_fuel_per_heat(self, burnt: str) -> None:
        self.values["fuel_price"] *= self._value(burnt, "efficiency", "efficiency")
        self.note(
            f"The fuel cost of {burnt!r} comes from the ATB, per MWh of electricity. "
            "It is converted to a price per thermal MWh with the table's efficiency."
        )
