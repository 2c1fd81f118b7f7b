"""A network's global constraints, and its other bounds on sums, as rows of the table of limits."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sweep.errors import Faults, did_you_mean
from sweep.models.horizon.keys.numbers import squeezed
from sweep.models.horizon.network.compiler import Compiler, of_carrier, series
from sweep.models.horizon.network.components import per_output, ramp_limits
from sweep.models.horizon.network.storage import ENDS
from sweep.readers.pypsa.attributes import BUS_LIMIT
from sweep.readers.pypsa.network import Hourly, Parts
from sweep.scenarios.series import Series


@dataclass
class _Sum:
    """Terms, each as a table of the system, its rows and their coefficients; and a constant."""

    terms: list[tuple[str, np.ndarray, Any]] = field(default_factory=list)
    constant: float = 0.0

    def add(self, table: str, rows: np.ndarray, value: Any) -> None:
        if len(rows):
            self.terms.append((table, rows, value))


class Limits:
    """Adds them all. ``bounds`` replace the constants of global constraints."""

    def __init__(self, compiler: Compiler, bounds: Mapping[str, Any]) -> None:
        self._to, self._network, self._time = compiler, compiler.network, compiler.network.calendar
        self.faults, self.notes = Faults(), list[str]()
        self.boundable: list[str] = []  # the global constraints that count something
        for at in range(len(constraints := self._network["global_constraints"])):
            own = {key: column[at] for key, column in constraints.columns.items()}
            self._add_constraint(constraints.names[at], own, bounds)
        self._add_bus_limits()
        if self._time.has_periods:
            self._add_growth_limits()
        for parts in self._network.assets:
            if "e_sum_max" in parts.columns:
                self._add_energy_sums(parts)
            if "p_init" in parts.columns:
                self._add_first_ramps(parts)

    def _add_constraint(self, name: str, own: dict[str, Any], bounds: Mapping[str, Any]) -> None:
        year, kind, what = own["investment_period"], own["type"], own["carrier_attribute"]
        when = np.isnan(year) | ((self._time.year == year) & self._time.has_periods)
        if not when.any():
            self.notes.append(
                f"The constraint {name!r} is for {year:g}, which is no period of the "
                "network, so it has no effect."
            )
            return
        over_time = kind in ("primary_energy", "operational_limit")
        if over_time:
            total = self._energy(name, kind == "primary_energy", what, when)
        elif kind == "tech_capacity_expansion_limit":
            total = self._sizes(self._network.assets, what, own["bus"], when)
        else:
            total = self._transmission(kind, what, when, np.isnan(year))
        if not total.terms:
            self.notes.append(f"The constraint {name!r} counts no component, so it has no effect.")
            return
        self.boundable.append(name)
        if kind == "tech_capacity_expansion_limit" and np.isnan(year):
            asked = name in bounds
            self.notes.append(
                f"The constraint {name!r} is a {kind} with no investment_period, which PyPSA 1.2.4 "
                "passes over. "
                + (
                    "It holds here, as the study gives its bound."
                    if asked
                    else f"It has no effect here either, unless [limits.{name}] gives its bound."
                )
            )
            if not asked:
                return
        bound = self._to.batch[bounds.get(name, own["constant"])]
        co2 = (kind, what) == ("primary_energy", "co2_emissions")
        period = when if over_time and not np.isnan(year) else None
        self._add(f"limits.{name}", total, own["sense"], bound, period, co2=co2)

    def _add(
        self, name: str, total: _Sum, sense: str, bound: Any, period: Any = None, co2: bool = False
    ) -> None:
        """A limit on one ``period`` holds in each of its years, for their share of the bound."""
        side = squeezed(np.reshape(bound - total.constant, (-1, 1, 1)))
        holds, side = (True, side) if period is None else (period, side / self._time.years)
        limit = self._to.add(
            "limits",
            name=[name],
            yearly=period is not None,
            co2=co2,
            lower=np.where(holds & (sense != "<="), side, -np.inf),
            upper=np.where(holds & (sense != ">="), side, np.inf),
        )
        for table, rows, value in total.terms:
            self._to.add(table, column=rows, row=limit, value=value)

    def _energy(self, name: str, primary: bool, what: str, when: np.ndarray) -> _Sum:
        """What generators give, and what stores that are not cyclic are drawn down by."""
        total, known = _Sum(), self._network["carriers"].columns
        if primary and what not in known:
            self.faults.add(
                f"The constraint {name!r} counts {what!r:.80}, which the network's carriers lack."
                + did_you_mean(what, known)
            )
            return total
        for parts in self._network.assets:
            if parts.kind != "generators" and parts.kind not in ENDS:
                continue
            each = (
                of_carrier(self._network, parts, what)
                if primary
                else 1.0 * (parts["carrier"] == what)
            )
            counted, rows = (
                (each != 0) & (parts["alive"] & when).any(axis=1),
                self._to.rows[parts.kind],
            )
            if rows.level is not None:
                counted &= ~parts[ENDS[parts.kind][1]]
                self._drawn(
                    name, total, parts.where(counted), rows.level[counted], each[counted], when
                )
                continue
            share = per_output(parts, each) if primary else Hourly.level(each)
            if (endless := share.any(np.isinf) & counted).any():
                self.faults.add(f"{parts.named(endless)} have an efficiency of 0, but burn {what}.")
            factor = np.ones((counted.sum(), 1)) * when
            total.add("limited_flows", rows.flow[counted], series(share[counted], factor))
        return total

    def _drawn(
        self,
        name: str,
        total: _Sum,
        parts: Parts,
        levels: np.ndarray,
        each: np.ndarray,
        when: np.ndarray,
    ) -> None:
        """The starting level less the last; in each period, for a store that starts anew."""
        initial, alive = ENDS[parts.kind][0], parts["alive"] & when
        restarts = parts[f"{initial}_per_period"]
        if not restarts.all() and (self._time.years != 1).any():
            self.faults.add(
                f"The constraint {name!r} counts {parts.named(~restarts)}, whose level carries on "
                f"through periods that stand for several years. PyPSA refuses that too. Set "
                f"{initial}_per_period, or make them cyclic."
            )
        last = alive & (alive[:, ::-1].cumsum(axis=1)[:, ::-1] == 1)
        counts = each[:, None] * np.where(restarts[:, None], alive, last)
        total.add("limited_levels", levels, -counts)
        total.constant += float(parts[initial] @ counts @ self._time.years)

    def _sizes(self, kinds: list[Parts], carrier: str, bus: int, when: np.ndarray) -> _Sum:
        total = _Sum()
        for parts in kinds:
            chosen = _extendable(parts, when) & (parts["carrier"] == carrier)
            chosen &= (bus < 0) | (parts.bus == bus)
            total.add("limited_builds", self._to.rows[parts.kind].asset[chosen], 1.0)
        return total

    def _transmission(self, kind: str, listed: str, when: np.ndarray, always: bool) -> _Sum:
        """The whole size of each extendable line and link, times its length or its capital_cost."""
        carriers = [re.sub(r"[][()]", "", name.strip()) for name in listed.split(",")]
        total = _Sum()
        for parts in (own for own in self._network.assets if own.kind in ("lines", "links")):
            chosen = _extendable(parts, when) & np.isin(parts["carrier"], carriers)
            each = parts["length"][:, None]
            if kind == "transmission_expansion_cost_limit":
                each = parts["capital_cost"][:, None] * self._to.at_build(parts, "capex_scale")
                if always:
                    each = each * (parts["alive"] @ self._time.discount)[:, None]
            assets = self._to.rows[parts.kind].asset
            total.add("limited_builds", assets[chosen], each[..., chosen, :])
        return total

    def _add_bus_limits(self) -> None:
        """From columns of the buses such as nom_max_wind and nom_min_wind_2030."""
        buses, kinds = (
            self._network["buses"],
            [p for p in self._network.assets if "bus" in p.columns],
        )
        for key, sense, carrier, when in self._bus_columns(buses):
            for bus in np.flatnonzero(~np.isnan(buses[key])).tolist():
                if (total := self._sizes(kinds, carrier, bus, when)).terms:
                    self._add(f"{key} at {buses.names[bus]}", total, sense, buses[key][bus])

    def _bus_columns(self, buses: Parts) -> Iterator[tuple[str, str, str, np.ndarray]]:
        carriers, year = self._network["carriers"].names, self._time.year
        for found in filter(None, map(BUS_LIMIT.fullmatch, buses.columns)):
            sense, (carrier, _, end) = ">=" if found[1] == "min" else "<=", found[2].rpartition("_")
            if found[2] in carriers:
                yield found[0], sense, found[2], np.ones(len(year), bool)
            elif self._time.has_periods and carrier in carriers and end in year.astype(str):
                yield found[0], sense, carrier, year == int(end)
            else:
                self.notes.append(
                    f"buses.{found[0]} names none of the network's carriers, so it has no effect."
                )

    def _add_growth_limits(self) -> None:
        """What is new in a period <= max_growth + max_relative_growth × what was new before."""
        carriers = self._network["carriers"]
        for at in np.flatnonzero(carriers["max_growth"] != np.inf):
            name, relative = carriers.names[at], max(carriers["max_relative_growth"][at], 0.0)
            totals = [_Sum() for _ in self._time.year]
            for parts in self._network.assets:
                chosen = parts.size("_extendable") & (parts["carrier"] == name)
                # As in PyPSA, what is active in just one period stays new in all later ones.
                new = (parts["alive"].cumsum(axis=1) == 1) & chosen[:, None]
                if (stale := (new & ~parts["alive"]).any(axis=1)).any():
                    self.notes.append(
                        f"{parts.named(stale)} are active in one period alone. As in PyPSA 1.2.4, "
                        "they count against max_growth in each later period too."
                    )
                counts = 1.0 * new
                counts[:, 1:] -= relative * new[:, :-1]
                for total, own in zip(totals, counts.T, strict=True):
                    assets = self._to.rows[parts.kind].asset[own != 0]
                    total.add("limited_builds", assets, own[own != 0, None])
            for total, year in zip(totals, self._time.year, strict=True):
                if total.terms:
                    self._add(
                        f"max_growth of {name} in {year}", total, "<=", carriers["max_growth"][at]
                    )

    def _add_energy_sums(self, parts: Parts) -> None:
        """Over all snapshots, in which each period counts once, whatever its years."""
        least, most = parts["e_sum_min"], parts["e_sum_max"]
        for key, own in (("e_sum_min", least > -np.inf), ("e_sum_max", most < np.inf)):
            side = {"lower" if key == "e_sum_min" else "upper": parts[key][own, None]}
            limit = self._to.add("limits", name=f"{key} of " + parts.names[own], **side)
            flows = self._to.rows[parts.kind].flow[own]
            self._to.add("limited_flows", column=flows, row=limit, value=1 / self._time.years)

    def _add_first_ramps(self, parts: Parts) -> None:
        """From p_init to the first snapshot. One with no up_time_before starts from a stop."""
        running, rows = parts["up_time_before"] >= 1, self._to.rows[parts.kind]
        before = np.where(running, parts["p_init"], 0.0)
        if not (known := ~np.isnan(before) & parts["alive"][:, 0]).any():
            return
        first = np.arange(len(self._time.year)) == 0
        counted = self._time.weights["generators"]
        for way, limit in zip((1.0, -1.0), ramp_limits(parts), strict=True):
            if not (own := known & np.isfinite(share := limit.first())).any():
                continue
            if not counted[0]:
                self.faults.add(
                    f"{parts.named(own)} ramp from p_init, so the first snapshot needs a "
                    "generators weighting above 0."
                )
                return
            names, upper = "the ramp from p_init of " + parts.names[own], way * before[own, None]
            limits = self._to.add(
                "limits", name=names, yearly=True, upper=np.where(first, upper, np.inf)
            )
            opening = np.eye(1, len(counted)) / counted[0]
            step = Series.following(
                opening, [0] * len(limits), np.full((len(limits), len(first)), way)
            )
            self._to.add("limited_flows", column=rows.flow[own], row=limits, value=step)
            allowed = np.where(running | (way < 0), share, 0.0)[own, None]
            self._to.add(
                "limited_capacities", column=rows.asset[own], row=limits, value=-allowed * first
            )


def _extendable(parts: Parts, when: np.ndarray) -> np.ndarray:
    return parts.size("_extendable") & (parts["alive"] & when).any(axis=1)
