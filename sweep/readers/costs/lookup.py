"""One technology's inputs from one cost table: what plants, stores and lines share."""

from contextlib import suppress
from typing import Protocol

from sweep.errors import Faults, InputError
from sweep.readers.costs.table import CostTable
from sweep.readers.costs.units import conversion
from sweep.readers.names import listed

_ALWAYS_USED = ("investment", "fom", "lifetime", "efficiency")
_OF_NO_EFFECT = ("c b", "c v")  # on a plant that makes no heat


class Ledger(Protocol):
    """What keeps the notes and the currencies of all look-ups."""

    def note(self, note: str) -> None: ...

    def exchange_rate(self, currency: str, use: str) -> float: ...


class Lookup:
    """Gathers one technology's values from one table."""

    def __init__(self, ledger: Ledger, table: CostTable, settled: set[str]) -> None:
        self.ledger, self.table, self.settled, self.note = ledger, table, settled, ledger.note
        self.values: dict[str, float] = {}
        self.unused: dict[str, tuple[str, float]] = {}  # as the study sets them
        self.faults = Faults()

    def line(self, name: str, row: str | None, length: float | None) -> None:
        own = self._own_rows(name, row)
        self._take_upkeep(own)
        if own is None or "capex" in self.settled or not self.table.has(own, "investment"):
            return
        if not conversion(self.table.unit(own, "investment"), "capex_per_km"):
            self._take(own, "investment", "capex")
        elif length is None:
            self.faults.add(f"{self.table.name} prices {own!r} by the km. Give length, in km.")
        else:
            self.values["capex"] = length * self._value(own, "investment", "capex_per_km")

    def _own_rows(self, name: str, row: str | None) -> str | None:
        own = self.table.technology(name if row is None else row)
        if own is None and row is not None:
            raise self.table.lacks(row, "")
        if own is None and "capex" not in self.settled:
            raise self.table.lacks(name, "Name its rows with costs_row, or give its capex.")
        return own

    def _mention_unused(self, row: str | None, *used: str) -> None:
        known = (*_ALWAYS_USED, *_OF_NO_EFFECT, *used)
        if row and (unused := [name for name in self.table.parameters(row) if name not in known]):
            self.note(f"{self.table.name}: no use is made of {listed(unused)} of {row!r}.")

    def _upkeep(self, row: str) -> tuple[str, float]:
        """A row's fixed O&M, and the input that it is."""
        return (key := self._upkeep_key(row)), self._value(row, "FOM", key)

    def _upkeep_key(self, row: str) -> str:
        in_money = conversion(self.table.unit(row, "FOM"), "fixed_om")
        return "fixed_om" if in_money else "fixed_om_share"

    def _take_upkeep(self, own: str | None) -> None:
        self._take(own, "lifetime", "lifetime")
        if own is not None and self.table.has(own, "FOM"):
            self._take(own, "FOM", self._upkeep_key(own))

    def _take(self, technology: str | None, parameter: str, key: str, like: str = "") -> None:
        """``like`` names the input whose units the value has, if that is not ``key``."""
        if technology and key not in self.settled and self.table.has(technology, parameter):
            with self.faults.at():
                self.values[key] = self._value(technology, parameter, like or key)
        elif technology and self.table.has(technology, parameter):
            with suppress(InputError):  # a study may set a key because its row cannot be read
                found = self.table.entry(technology, parameter, like or key)
                self.unused[key] = technology, found.value

    def _value(self, technology: str, parameter: str, key: str) -> float:
        value, currency = self.table.entry(technology, parameter, key)
        if currency is None or value == 0:
            return value
        return value * self.ledger.exchange_rate(currency, f"the {parameter} of {technology!r}")
