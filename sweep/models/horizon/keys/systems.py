"""Compiles a study's keys to the tables of a system, for all the cases of a batch at once."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sweep.kernels.finance.discounting import discount_factor
from sweep.kernels.plant.costs import HOURS_PER_YEAR, marginal_cost
from sweep.models.horizon.keys.assets import asset_columns, running_share
from sweep.models.horizon.keys.group_limits import GroupLimit
from sweep.models.horizon.keys.inventory import Entry, Inventory
from sweep.models.horizon.keys.numbers import squeezed
from sweep.models.horizon.keys.periods import Calendar
from sweep.models.horizon.keys.timeline import Weather
from sweep.models.horizon.schema import Inputs
from sweep.scenarios.assembly import SystemBuilder
from sweep.scenarios.series import Series
from sweep.scenarios.system import System


def build_system(
    inputs: Inputs,
    inventory: Inventory,
    limits: Sequence[GroupLimit],
    calendar: Calendar,
    weather: Weather,
) -> System:
    """Its components are ``inventory.parts``, and its buses ``inventory.buses``, in order."""
    compiler = _Compiler(calendar, weather, inventory.parts)
    compiler.add_buses(inventory.buses)
    for add, entries in (
        (compiler.add_generators, inventory.generators),
        (compiler.add_stores, inventory.stores),
        (compiler.add_lines, inventory.lines),
        (compiler.add_converters, inventory.converters),
        (compiler.add_markets, inventory.markets),
    ):
        if entries:
            add(entries)
    for key, (most, users) in inventory.resources.items():
        compiler.count_generation(compiler.add_limit(key, most), users)
    plants = [at for at, e in enumerate(inventory.parts) if e.kind in ("generator", "converter")]
    for key in ("co2_cap", "co2_budget"):
        if (most := getattr(inputs, key)) is not None:
            row = compiler.add_limit(key, most, co2=True, yearly=key == "co2_cap")
            compiler.count_emissions(row, plants)
    for limit in limits:
        compiler.add_group_limit(limit)
    foresight = squeezed(np.atleast_1d(calendar.read.batch[inputs.foresight_years or 1.0]))
    return compiler.finish(foresight=np.asarray(foresight))


class _Compiler(SystemBuilder):
    def __init__(self, calendar: Calendar, weather: Weather, entries: Sequence[Entry]) -> None:
        super().__init__(calendar.periods, weather.steps)
        self._calendar, self._read, self._weather = calendar, calendar.read, weather
        self._entries = entries
        self._buses: dict[tuple[str, str], int] = {}  # by node and carrier
        # Of each component: the asset that rates its power, and the flow that it generates with.
        self._asset, self._flow = np.full((2, len(entries)), -1)

    def add_buses(self, entries: Sequence[Entry]) -> None:
        read = self._read
        growth = discount_factor(read.each(entries, "demand_growth"), read.years[0] - read.years)
        factor = growth * read.each(entries, "demand_scale", 1.0)
        self.add(
            "buses",
            node=[entry.node for entry in entries],
            carrier=[entry.carrier for entry in entries],
            demand=self._hourly(entries, "demand", 0.0, factor),
            sheds=["value_of_lost_load" in entry for entry in entries],
            value_of_lost_load=self._each(entries, "value_of_lost_load", np.inf, money=True),
        )
        self._buses = {(entry.node, entry.carrier): at for at, entry in enumerate(entries)}

    def add_generators(self, entries: Sequence[Entry]) -> None:
        limited = ["capacity_factor" in e or "full_load_hours" in e for e in entries]
        self.add("ports", column=self._add_plants(entries, curtails=limited), row=self._at(entries))

    def add_converters(self, entries: Sequence[Entry]) -> None:
        """The flow is the input. Of the other ports, that of the main product comes first."""
        flows = self._add_plants(entries)
        self.add("ports", column=flows, row=self._at(entries), value=-1.0)
        for flow, entry in zip(flows, entries, strict=True):
            for key in dict.fromkeys([*entry.products.values(), *entry.table("to")]):
                bus = self._buses[entry.node, key.removeprefix("to.")]
                self.add("ports", column=[flow], row=bus, value=self._hourly([entry], key))

    def add_stores(self, entries: Sequence[Entry]) -> None:
        """Charge and discharge are measured at the grid, and have one power rating."""
        calendar, own = self._calendar, self._add_sized(entries)
        energy = self.add(
            "assets",
            component=own["component"],
            follows=np.where(["duration" in entry for entry in entries], own["asset"], -1),
            ratio=calendar.at_build.each(entries, "duration"),
            **asset_columns(entries, True, calendar),
        )
        levels = self.add(
            "levels",
            component=own["component"],
            asset=energy,
            decay=self._each(entries, "standing_loss"),
            inflow=self._hourly(entries, "inflow"),
            opens=np.array(["initial_level" in entry for entry in entries])[:, None],
            start_share=self._each(entries, "initial_level"),
        )
        kept = self._each(entries, "charge_efficiency", 1.0)
        drawn = 1 / self._each(entries, "discharge_efficiency", 1.0)
        cost = self._hourly(entries, "variable_om", money=True)
        for role, sign, fed, more in (
            ("charge", -1.0, kept, {} if kept.all() else {"upper": kept > 0}),
            ("discharge", 1.0, -drawn, {"cost": cost}),
        ):
            flows = self.add("flows", **own, role=role, sign=sign, **more)
            self.add("ports", column=flows, row=self._at(entries), value=sign)
            self.add("feeds", column=flows, row=levels, value=fed)
        self._flow[own["component"]] = flows
        if wet := [at for at, entry in enumerate(entries) if "inflow" in entry]:
            most = self._hourly([entries[at] for at in wet], "inflow")
            owners = own["component"][wet]
            spills = self.add("flows", component=owners, role="spill", sign=0.0, upper=most)
            self.add("feeds", column=spills, row=levels[wet], value=-1.0)

    def add_lines(self, entries: Sequence[Entry]) -> None:
        """The two directions share the capacity, and each loses a part of what it sends."""
        own, kept = self._add_sized(entries), 1 - self._each(entries, "losses")
        start = self._at(entries)
        end = [self._buses[entry.values["to"], entry.carrier] for entry in entries]
        forward = self.add("flows", **own, role="forward")
        backward = self.add("flows", **own, role="backward", sign=-1.0, shares=forward)
        for flows, sender, receiver in ((forward, start, end), (backward, end, start)):
            self.add("ports", column=flows, row=sender, value=-1.0)
            self.add("ports", column=flows, row=receiver, value=kept)

    def add_markets(self, entries: Sequence[Entry]) -> None:
        """The flow is what is bought, less what is sold. Without a capacity it has no asset."""
        own, sized = self._add_components(entries), np.array(["capacity" in e for e in entries])
        if some := [entry for entry in entries if "capacity" in entry]:
            columns = asset_columns(some, False, self._calendar)
            self._asset[own[sized]] = self.add("assets", component=own[sized], **columns)
        most = np.where(sized, 1.0, np.inf)[:, None]
        cost = self._hourly(entries, "price", money=True)
        self._flow[own] = flows = self.add(
            "flows", component=own, asset=self._asset[own], lower=-most, upper=most, cost=cost
        )
        self.add("ports", column=flows, row=self._at(entries))

    def add_limit(self, key: str, bound: Any, sense: str = "at most", **kind: bool) -> np.ndarray:
        value = self._calendar.mean(self._path(bound))
        sides = {"at most": ["upper"], "at least": ["lower"], "exactly": ["lower", "upper"]}[sense]
        return self.add("limits", name=[key], **dict.fromkeys(sides, value), **kind)

    def add_group_limit(self, limit: GroupLimit) -> None:
        """A share s bounds (1 - s) × the members' generation - s × the others' by zero."""
        what, members = limit.quantity, limit.members
        bound = 0.0 if what == "share" else limit.bound
        row = self.add_limit(limit.key, bound, limit.sense, yearly=limit.yearly)
        if what == "capacity":
            self.add("limited_capacities", column=self._asset[members], row=row)
        elif what == "built":
            each = 1 / self.periods.length if limit.yearly else 1.0
            self.add("limited_builds", column=self._asset[members], row=row, value=each)
        elif what == "emissions":
            self.count_emissions(row, members)
        else:
            share = self._path(limit.bound) if what == "share" else 0.0
            self.count_generation(row, members, limit.carrier, 1 - share)
            self.count_generation(row, limit.others, limit.carrier, -share)

    def count_generation(
        self, row: np.ndarray, members: Sequence[int], carrier: str = "", each: Any = 1.0
    ) -> None:
        for kind, key in ((False, ""), (True, f"to.{carrier}")):
            if own := [at for at in members if (self._entries[at].kind == "converter") == kind]:
                value = self._hourly([self._entries[at] for at in own], key, 1.0, each)
                self.add("limited_flows", column=self._flow[own], row=row, value=value)

    def count_emissions(self, row: np.ndarray, members: list[int]) -> None:
        if members:
            factor = self._calendar.mean(self._emissions([self._entries[at] for at in members]))
            self.add("limited_flows", column=self._flow[members], row=row, value=factor)

    def _add_plants(self, entries: Sequence[Entry], **more: Any) -> np.ndarray:
        """The flows of generators or converters."""
        read, calendar, own = self._read, self._calendar, self._add_sized(entries, **more)
        efficiency, factor = read.each(entries, "efficiency", 1.0), self._emissions(entries)
        running = (read.level(entries, key) for key in ("variable_om", "fuel_price"))
        cost = Series(
            marginal_cost(*running, efficiency, read.each(entries, "carbon_price"), factor),
            read.shapes(self._weather, entries, {"variable_om": 1.0, "fuel_price": 1 / efficiency}),
        )
        open_for = running_share(entries, calendar)
        share = open_for * read.each(entries, "full_load_hours", HOURS_PER_YEAR) / HOURS_PER_YEAR
        # Only the last step can be shorter than the first, and no ramp follows it.
        ramp = self._each(entries, "max_ramp", np.inf) * self._weather.hours[0]
        self._flow[own["component"]] = flows = self.add(
            "flows",
            **own,
            lower=self._hourly(entries, "min_output", 0.0, open_for),
            upper=self._hourly(entries, "capacity_factor", 1.0, share),
            running=self.periods.year <= calendar.at_build.each(entries, "last_run_year", np.inf),
            cost=calendar.mean_series(cost, money=True),
            emission_factor=calendar.mean(factor),
            ramp_up=ramp,
            ramp_down=ramp,
        )
        return flows

    def _add_components(self, entries: Sequence[Entry], **more: Any) -> np.ndarray:
        names, nodes = [entry.name for entry in entries], [entry.node for entry in entries]
        return self.add("components", technology=names, node=nodes, kind=entries[0].kind, **more)

    def _add_sized(self, entries: Sequence[Entry], **more: Any) -> dict[str, Any]:
        """Components, each with the asset that rates its power."""
        own = self._add_components(entries, **more)
        columns = asset_columns(entries, False, self._calendar)
        self._asset[own] = assets = self.add("assets", component=own, **columns)
        return {"component": own, "asset": assets}

    def _at(self, entries: Sequence[Entry]) -> list[int]:
        return [self._buses[entry.node, entry.carrier] for entry in entries]

    def _emissions(self, entries: Sequence[Entry]) -> np.ndarray:
        """In t/MWh, in each year that is read."""
        read = self._read
        of_fuel = read.each(entries, "co2_intensity")
        if of_fuel.any():
            of_fuel = of_fuel / read.each(entries, "efficiency", 1.0)
        return read.each(entries, "emission_factor") + of_fuel

    def _path(self, value: Any) -> np.ndarray:
        return self._read.stack([self._read.batch.by_year(value, self._read.years)])

    def _each(
        self, entries: Sequence[Entry], key: str, default: float = 0.0, money: bool = False
    ) -> np.ndarray:
        return self._calendar.mean(self._read.each(entries, key, default), money)

    def _hourly(
        self,
        entries: Sequence[Entry],
        key: str,
        default: float = 0.0,
        factor: np.ndarray | float = 1.0,
        money: bool = False,
    ) -> Series:
        """A number or a time series for each entry, times ``factor`` (..., entry, year)."""
        base = self._read.level(entries, key, default) * factor
        series = Series(base, self._read.shapes(self._weather, entries, {key: factor}))
        return self._calendar.mean_series(series, money)
