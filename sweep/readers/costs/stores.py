"""A store's inputs, assembled from the rows of its parts in a cost table."""

import math

from sweep.readers.costs.lookup import Lookup
from sweep.readers.costs.store_rows import StoreRows, store_rows
from sweep.readers.costs.units import conversion
from sweep.readers.names import listed

_LEAK = "standing losses"


class StoreLookup(Lookup):
    def store(self, name: str, row: str | None, energy_row: str | None) -> None:
        energy = None if energy_row is None else self._own_rows(name, energy_row)
        rows = store_rows(self.table, row or name, energy, priced="capex" in self.settled)
        if not store_rows(self.table, row or name, None, priced=False).power and (
            row is not None or not rows.energy
        ):
            self._own_rows(name, row)  # says what is lacking, if anything is needed
        priced = [part for part in rows.power if self.table.has(part, "investment")]
        if priced and "capex" not in self.settled:
            with self.faults.at():
                self.values["capex"] = sum(self._value(p, "investment", "capex") for p in priced)
        self._take(rows.energy, "investment", "energy_capex")
        self._take_store_lifetime(rows)
        if "fixed_om" not in self.settled:
            self._take_store_upkeep(priced or list(rows.power), rows.energy)
        self._take_store_efficiencies(name, rows)
        parts = list(filter(None, dict.fromkeys((*rows.power, *rows[1:]))))
        leaking = next((part for part in reversed(parts) if self._leaks(part)), None)
        self._take(leaking, _LEAK, "standing_loss")
        for part in parts:
            self._mention_unused(part, _LEAK * (part == leaking))
        if rows.charger or rows.discharger:
            both = " Its power pays for both ways." * (len(priced) > 1 and "capex" in self.values)
            self.note(f"The store {name!r} is assembled from {listed(parts)}.{both}")

    def _take_store_lifetime(self, rows: StoreRows) -> None:
        parts = [p for p in (*rows.power, rows.energy) if p and self.table.has(p, "lifetime")]
        self._take(next(iter(parts), None), "lifetime", "lifetime")
        if "lifetime" not in self.values:
            return
        lives = {part: self._value(part, "lifetime", "lifetime") for part in parts}
        if len(set(lives.values())) > 1:
            each = " and ".join(f"{part!r} {life:g} years" for part, life in lives.items())
            self.faults.add(
                f"{self.table.name} gives {each}, but a store has one lifetime. Give lifetime."
            )

    def _take_store_upkeep(self, power: list[str], energy: str | None) -> None:
        """A store has one fixed O&M, where the table has one for each part."""
        parts = [*power, *filter(None, [energy])]
        stated = {p: self._upkeep(p) for p in parts if self.table.has(p, "FOM")}
        paying = [part for part in power if part in stated]
        alike = len(stated) == len(parts) and len(set(stated.values())) == 1
        if stated and alike and (len(power) < 2 or stated[parts[0]][0] == "fixed_om_share"):
            self.values.update([stated[parts[0]]])
            return
        if not any(self.table.has(part, "investment") for part in power):
            self.values.update(list(stated.values())[:1])
            return
        if paying:  # in money, since a share would be charged on the energy's capex too
            self.values["fixed_om"] = sum(
                value * (1 if key == "fixed_om" else self._value(part, "investment", "capex"))
                for part in paying
                for key, value in [stated[part]]
            )
        if energy in stated and stated[energy][1]:
            self.note(
                f"The fixed O&M of {listed(power)} is used, but not that of {energy!r}. "
                "Give fixed_om_share for one share of both."
            )

    def _take_store_efficiencies(self, name: str, rows: StoreRows) -> None:
        self._take(rows.charger, "efficiency", "charge_efficiency", "efficiency")
        self._take(rows.discharger, "efficiency", "discharge_efficiency", "efficiency")
        ways = {"charge_efficiency", "discharge_efficiency"}
        whole = [p for p in (*rows.power, rows.energy) if p and self.table.has(p, "efficiency")]
        if whole and ways - self.settled and not (rows.charger or rows.discharger):
            value = self._value(whole[0], "efficiency", "efficiency")
            # A bicharger's efficiency is for one way; that of any other row for the round trip.
            one_way = value if whole[0].lower().endswith("bicharger") else math.sqrt(value)
            self.values |= dict.fromkeys(sorted(ways - self.settled), one_way)
        lossless = sorted(ways - self.settled - self.values.keys())
        if lossless and (rows.power or rows.energy) and not ways & self.settled:
            self.note(
                f"{self.table.name} gives the store {name!r} no {' or '.join(lossless)}, so it "
                "has no such losses."
            )

    def _leaks(self, row: str) -> bool:
        """A loss in another unit than by the hour is only mentioned."""
        stated = _LEAK in self.table.parameters(row)
        return stated and bool(conversion(self.table.unit(row, _LEAK), "standing_loss"))
