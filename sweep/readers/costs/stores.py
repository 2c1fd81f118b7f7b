"""A store's inputs, assembled from the rows of its parts in a cost table."""

import math

from sweep.readers.costs.lookup import Lookup
from sweep.readers.costs.store_rows import StoreRows, store_rows
from sweep.readers.costs.units import conversion
from sweep.readers.names import listed

_STANDING_LOSS = "standing losses"


class StoreLookup(Lookup):
    """Gathers a store's values from one table."""

    def store(self, name: str, row: str | None, energy_row: str | None) -> None:
        """Gather the costs, lifetime and losses of a store's power and energy."""
        energy = None if energy_row is None else self._technology_rows(name, energy_row)
        rows = store_rows(self.table, row or name, energy, priced="capex" in self.settled)
        has_power = store_rows(self.table, row or name, None, priced=False).power
        if not has_power and (row is not None or not rows.energy):
            self._technology_rows(name, row)  # raises if the study needs the missing rows
        priced = [part for part in rows.power if self.table.has(part, "investment")]
        if priced and "capex" not in self.settled:
            with self.faults.at():
                self.values["capex"] = sum(self._value(p, "investment", "capex") for p in priced)
        self._take(rows.energy, "investment", "energy_capex")
        self._take_store_lifetime(rows)
        if "fixed_om" not in self.settled:
            self._take_store_fixed_om(priced or list(rows.power), rows.energy)
        self._take_store_efficiencies(name, rows)
        other_parts = (rows.energy, rows.charger, rows.discharger)
        parts = list(filter(None, dict.fromkeys((*rows.power, *other_parts))))
        leaking = next((part for part in reversed(parts) if self._has_hourly_loss(part)), None)
        self._take(leaking, _STANDING_LOSS, "standing_loss")
        for part in parts:
            self._mention_unused(part, _STANDING_LOSS if part == leaking else "")
        if rows.charger or rows.discharger:
            note = f"The store {name!r} is assembled from {listed(parts)}."
            if len(priced) > 1 and "capex" in self.values:
                note += " Its power pays for both ways."
            self.note(note)

    def _take_store_lifetime(self, rows: StoreRows) -> None:
        """Take the lifetime of the parts, which must all have the same."""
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

    def _take_store_fixed_om(self, power: list[str], energy: str | None) -> None:
        """Make the store's one fixed O&M from those that the table gives for its parts."""
        parts = [*power, *filter(None, [energy])]
        stated = {p: self._fixed_om(p) for p in parts if self.table.has(p, "FOM")}
        paying = [part for part in power if part in stated]
        alike = len(stated) == len(parts) and len(set(stated.values())) == 1
        if stated and alike and (len(power) < 2 or stated[parts[0]][0] == "fixed_om_share"):
            self.values.update([stated[parts[0]]])
            return
        if not any(self.table.has(part, "investment") for part in power):
            self.values.update(list(stated.values())[:1])
            return
        if paying:  # in money, since a share would be charged on the energy's capex too
            self.values["fixed_om"] = sum(self._in_money(part, *stated[part]) for part in paying)
        if energy in stated and stated[energy][1]:
            self.note(
                f"The fixed O&M of {listed(power)} is used, but not that of {energy!r}. "
                "Give fixed_om_share for one share of both."
            )

    def _in_money(self, part: str, key: str, value: float) -> float:
        """Return a part's fixed O&M in money per kW and year, also where it is a share of capex."""
        return value if key == "fixed_om" else value * self._value(part, "investment", "capex")

    def _take_store_efficiencies(self, name: str, rows: StoreRows) -> None:
        """Take the efficiency of each way, from its own part or from a part for both ways."""
        self._take(rows.charger, "efficiency", "charge_efficiency", "efficiency")
        self._take(rows.discharger, "efficiency", "discharge_efficiency", "efficiency")
        ways = {"charge_efficiency", "discharge_efficiency"}
        two_way_parts = [
            p for p in (*rows.power, rows.energy) if p and self.table.has(p, "efficiency")
        ]
        if two_way_parts and ways - self.settled and not (rows.charger or rows.discharger):
            value = self._value(two_way_parts[0], "efficiency", "efficiency")
            # A bicharger's efficiency is for one way; that of any other row for the round trip.
            one_way = value if two_way_parts[0].lower().endswith("bicharger") else math.sqrt(value)
            self.values |= dict.fromkeys(sorted(ways - self.settled), one_way)
        lossless = sorted(ways - self.settled - self.values.keys())
        if lossless and (rows.power or rows.energy) and not ways & self.settled:
            self.note(
                f"{self.table.name} gives the store {name!r} no {' or '.join(lossless)}, so it "
                "has no such losses."
            )

    def _has_hourly_loss(self, row: str) -> bool:
        """Return whether a part states a standing loss per hour. No other unit is converted."""
        stated = _STANDING_LOSS in self.table.parameters(row)
        return stated and bool(conversion(self.table.unit(row, _STANDING_LOSS), "standing_loss"))
