"""One technology's inputs from one cost table: what plants, stores and lines share."""

from contextlib import suppress
from typing import Protocol

from sweep.errors import Faults, InputError
from sweep.readers.costs.table import CostTable
from sweep.readers.costs.units import conversion
from sweep.readers.names import listed

_ALWAYS_USED = ("investment", "fom", "lifetime", "efficiency")
_OF_NO_EFFECT = ("c b", "c v")  # coefficients of combined heat and power, which is not modelled


class CostRecord(Protocol):
    """The object that collects the notes and currencies of all look-ups."""

    def note(self, note: str) -> None: ...

    def exchange_rate(self, currency: str, use: str) -> float: ...


class Lookup:
    """Gathers one technology's inputs from one table into ``values``.

    ``settled`` holds the keys that the study sets itself. The table's values for those keys go into
    ``unused``, each with the name of its rows.
    """

    def __init__(self, record: CostRecord, table: CostTable, settled: set[str]) -> None:
        self.record = record
        self.table = table
        self.settled = settled
        self.note = record.note
        self.values: dict[str, float] = {}
        self.unused: dict[str, tuple[str, float]] = {}
        self.faults = Faults()

    def line(self, name: str, row: str | None, length: float | None) -> None:
        """Gather a line's costs. An investment per km is multiplied by ``length``."""
        technology = self._technology_rows(name, row)
        self._take_lifetime_and_fixed_om(technology)
        if (
            technology is None
            or "capex" in self.settled
            or not self.table.has(technology, "investment")
        ):
            return
        if not conversion(self.table.unit(technology, "investment"), "capex_per_km"):
            self._take(technology, "investment", "capex")
        elif length is None:
            self.faults.add(
                f"{self.table.name} prices {technology!r} by the km. Give length, in km."
            )
        else:
            self.values["capex"] = length * self._value(technology, "investment", "capex_per_km")

    def _technology_rows(self, name: str, row: str | None) -> str | None:
        """Return the table's name for a component, or None if it has none and needs none."""
        technology = self.table.technology(name if row is None else row)
        if technology is None and row is not None:
            raise self.table.lacks(row, "")
        if technology is None and "capex" not in self.settled:
            raise self.table.lacks(name, "Name its rows with costs_row, or give its capex.")
        return technology

    def _mention_unused(self, row: str | None, *used: str) -> None:
        """Note the parameters of ``row`` that are neither always used nor among ``used``."""
        known = (*_ALWAYS_USED, *_OF_NO_EFFECT, *used)
        if row and (unused := [name for name in self.table.parameters(row) if name not in known]):
            self.note(f"{self.table.name}: no use is made of {listed(unused)} of {row!r}.")

    def _fixed_om(self, row: str) -> tuple[str, float]:
        """Return the key that a row's fixed O&M sets, and its value."""
        key = self._fixed_om_key(row)
        return key, self._value(row, "FOM", key)

    def _fixed_om_key(self, row: str) -> str:
        in_money = conversion(self.table.unit(row, "FOM"), "fixed_om")
        return "fixed_om" if in_money else "fixed_om_share"

    def _take_lifetime_and_fixed_om(self, technology: str | None) -> None:
        self._take(technology, "lifetime", "lifetime")
        if technology is not None and self.table.has(technology, "FOM"):
            self._take(technology, "FOM", self._fixed_om_key(technology))

    def _take(self, technology: str | None, parameter: str, key: str, like: str = "") -> None:
        """Set the input ``key`` from a parameter, unless the study sets it or the table lacks it.

        ``like`` names the input whose unit the value has, if that is not ``key``.
        """
        if technology and key not in self.settled and self.table.has(technology, parameter):
            with self.faults.at():
                self.values[key] = self._value(technology, parameter, like or key)
        elif technology and self.table.has(technology, parameter):
            with suppress(InputError):  # a study may set a key because its row cannot be read
                figure = self.table.entry(technology, parameter, like or key)
                self.unused[key] = technology, figure.value

    def _value(self, technology: str, parameter: str, key: str) -> float:
        """Return a parameter in the unit of the input ``key``, and in the study's currency."""
        value, currency = self.table.entry(technology, parameter, key)
        if currency is None or value == 0:
            return value
        return value * self.record.exchange_rate(currency, f"the {parameter} of {technology!r}")
