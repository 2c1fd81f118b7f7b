"""Compiles a study's keys to the tables of a system, for all the cases of a batch at once."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sweep.kernels.finance.discounting import discount_factor
from sweep.kernels.plant.costs import HOURS_PER_YEAR, marginal_cost
from sweep.models.horizon.keys.assets import asset_columns, running_share
from sweep.models.horizon.keys.inventory import Entry, Inventory
from sweep.models.horizon.keys.markets import MarketRows
from sweep.models.horizon.keys.numbers import squeezed
from sweep.models.horizon.keys.periods import BatchCalendar
from sweep.models.horizon.keys.schema import Inputs
from sweep.models.horizon.keys.timeline import Weather
from sweep.scenarios.assembly import SystemBuilder
from sweep.scenarios.series import Series
from sweep.scenarios.system import System


def build_system(
    inputs: Inputs,
    inventory: Inventory,
    calendar: BatchCalendar,
    weather: Weather,
) -> System:
    """Return the system of a batch of cases.

    Its components are ``inventory.parts`` and its buses ``inventory.buses``, in the same order.
    """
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
    for key, (bound, users) in inventory.resources.items():
        compiler.count_generation(compiler.add_limit(key, bound), users)
    plants = [
        index for index, e in enumerate(inventory.parts) if e.kind in ("generator", "converter")
    ]
    for key in ("co2_cap", "co2_budget"):
        if (bound := getattr(inputs, key)) is not None:
            row = compiler.add_limit(key, bound, co2=True, yearly=key == "co2_cap")
            compiler.count_emissions(row, plants)
    foresight = squeezed(np.atleast_1d(calendar.read.batch[inputs.foresight_years or 1.0]))
    system = compiler.finish(foresight=np.asarray(foresight))
    return _with_project_keys(system, inventory, calendar, weather)


def _with_project_keys(
    system: System, inventory: Inventory, calendar: BatchCalendar, weather: Weather
) -> System:
    """Add what few studies have. Only those import its code, so that the others start sooner."""
    if system.peaks is not None:
        system = replace(system, steps=replace(system.steps, dates=weather.dates))
    if any("degradation" in entry or "max_cycles" in entry for entry in inventory.assets):
        from sweep.models.horizon.projects.ageing import with_ageing

        system = with_ageing(system, inventory.parts, calendar)
    if inventory.contracts:
        from sweep.models.horizon.projects.contracts import with_contracts

        system = with_contracts(system, inventory, calendar, weather)
    return system


class _Compiler(SystemBuilder):
    """A builder that adds a study's entries to the tables of a system, one kind at a time."""

    def __init__(self, calendar: BatchCalendar, weather: Weather, entries: Sequence[Entry]) -> None:
        super().__init__(calendar.periods, weather.steps)
        self._calendar = calendar
        self._read = calendar.read
        self._weather = weather
        self._entries = entries
        self._by_period = calendar.by_period
        self._hourly = partial(calendar.hourly, weather)
        self._markets = MarketRows(self, calendar, weather)
        self._buses: dict[tuple[str, str], int] = {}  # by node and carrier
        # For each component: the asset that rates its power, and the flow that counts as output.
        self._asset, self._flow = np.full((2, len(entries)), -1)

    def add_buses(self, entries: Sequence[Entry]) -> None:
        """Add a bus for each carrier at each node, with its demand and its value of lost load."""
        read = self._read
        growth = discount_factor(read.each(entries, "demand_growth"), read.years[0] - read.years)
        factor = growth * read.each(entries, "demand_scale", 1.0)
        self.add(
            "buses",
            node=[entry.node for entry in entries],
            carrier=[entry.carrier for entry in entries],
            demand=self._hourly(entries, "demand", 0.0, factor),
            sheds=["value_of_lost_load" in entry for entry in entries],
            value_of_lost_load=self._by_period(entries, "value_of_lost_load", np.inf, money=True),
        )
        self._buses = {(entry.node, entry.carrier): index for index, entry in enumerate(entries)}

    def add_generators(self, entries: Sequence[Entry]) -> None:
        """Add generators, each with one flow into its bus."""
        limited = ["capacity_factor" in e or "full_load_hours" in e for e in entries]
        self.add(
            "ports", column=self._add_plants(entries, curtails=limited), row=self._bus_rows(entries)
        )

    def add_converters(self, entries: Sequence[Entry]) -> None:
        """Add converters. The flow is the input, and the first output port the main product."""
        flows = self._add_plants(entries)
        self.add("ports", column=flows, row=self._bus_rows(entries), value=-1.0)
        for flow, entry in zip(flows, entries, strict=True):
            for key in dict.fromkeys([*entry.products.values(), *entry.table("to")]):
                bus = self._buses[entry.node, key.removeprefix("to.")]
                self.add("ports", column=[flow], row=bus, value=self._hourly([entry], key))

    def add_stores(self, entries: Sequence[Entry]) -> None:
        """Add stores. Charge and discharge are measured at the grid, and share one rating."""
        calendar = self._calendar
        owner = self._add_sized(entries)
        energy = self.add(
            "assets",
            component=owner["component"],
            follows=np.where(["duration" in entry for entry in entries], owner["asset"], -1),
            ratio=calendar.at_build.each(entries, "duration"),
            **asset_columns(entries, True, calendar),
        )
        levels = self.add(
            "levels",
            component=owner["component"],
            asset=energy,
            lower=self._by_period(entries, "min_level"),
            decay=self._by_period(entries, "standing_loss"),
            inflow=self._hourly(entries, "inflow"),
            opens=np.array(["initial_level" in entry for entry in entries])[:, None],
            start_share=self._by_period(entries, "initial_level"),
        )
        stored = self._by_period(entries, "charge_efficiency", 1.0)
        drawn = 1 / self._by_period(entries, "discharge_efficiency", 1.0)
        cost = self._hourly(entries, "variable_om", money=True)
        for role, sign, to_level, bounds in (
            ("charge", -1.0, stored, {} if stored.all() else {"upper": stored > 0}),
            ("discharge", 1.0, -drawn, {"cost": cost}),
        ):
            flows = self.add("flows", **owner, role=role, sign=sign, **bounds)
            self.add("ports", column=flows, row=self._bus_rows(entries), value=sign)
            self.add("feeds", column=flows, row=levels, value=to_level)
        self._flow[owner["component"]] = flows
        if with_inflow := [index for index, entry in enumerate(entries) if "inflow" in entry]:
            inflow = self._hourly([entries[index] for index in with_inflow], "inflow")
            owners = owner["component"][with_inflow]
            spills = self.add("flows", component=owners, role="spill", sign=0.0, upper=inflow)
            self.add("feeds", column=spills, row=levels[with_inflow], value=-1.0)

    def add_lines(self, entries: Sequence[Entry]) -> None:
        """Add lines. Both directions share the capacity, and lose a part of what they send."""
        owner = self._add_sized(entries)
        delivered = 1 - self._by_period(entries, "losses")
        start = self._bus_rows(entries)
        end = [self._buses[entry.values["to"], entry.carrier] for entry in entries]
        forward = self.add("flows", **owner, role="forward")
        backward = self.add("flows", **owner, role="backward", sign=-1.0, shares=forward)
        for flows, sender, receiver in ((forward, start, end), (backward, end, start)):
            self.add("ports", column=flows, row=sender, value=-1.0)
            self.add("ports", column=flows, row=receiver, value=delivered)

    def add_markets(self, entries: Sequence[Entry]) -> None:
        """Add markets, in which the system buys and sells at given prices."""
        self._markets.add(entries, self._add_components(entries), self._bus_rows(entries))

    def add_limit(self, key: str, bound: Any, **kind: bool) -> np.ndarray:
        """Add an upper bound to the table of limits, with no terms yet, and return its index."""
        return self.add("limits", name=[key], upper=self._calendar.mean(self._path(bound)), **kind)

    def count_generation(self, row: np.ndarray, generators: list[int]) -> None:
        """Add the output of some generators to the limit in ``row``."""
        self.add("limited_flows", column=self._flow[generators], row=row)

    def count_emissions(self, row: np.ndarray, members: list[int]) -> None:
        """Add the emissions of some plants, and those of all purchases, to the limit in ``row``."""
        for flow, emission_factor in self._markets.emitters:
            self.add("limited_flows", column=flow, row=row, value=emission_factor)
        if members:
            factor = self._calendar.mean(
                self._emissions([self._entries[index] for index in members])
            )
            self.add("limited_flows", column=self._flow[members], row=row, value=factor)

    def _add_plants(self, entries: Sequence[Entry], **columns: Any) -> np.ndarray:
        """Add generators or converters without their ports, and return their flows."""
        read = self._read
        calendar = self._calendar
        owner = self._add_sized(entries, **columns)
        efficiency = read.each(entries, "efficiency", 1.0)
        factor = self._emissions(entries)
        running = (read.without_series(entries, key) for key in ("variable_om", "fuel_price"))
        cost = Series(
            marginal_cost(*running, efficiency, read.each(entries, "carbon_price"), factor),
            read.shapes(self._weather, entries, {"variable_om": 1.0, "fuel_price": 1 / efficiency}),
        )
        open_share = running_share(entries, calendar)
        share = open_share * read.each(entries, "full_load_hours", HOURS_PER_YEAR) / HOURS_PER_YEAR
        # Only the last step can be shorter than the first, and no ramp follows it.
        ramp = self._by_period(entries, "max_ramp", np.inf) * self._weather.hours[0]
        self._flow[owner["component"]] = flows = self.add(
            "flows",
            **owner,
            lower=self._hourly(entries, "min_output", 0.0, open_share),
            upper=self._hourly(entries, "capacity_factor", 1.0, share),
            running=self.periods.year <= calendar.at_build.each(entries, "last_run_year", np.inf),
            cost=calendar.mean_series(cost, money=True),
            emission_factor=calendar.mean(factor),
            ramp_up=ramp,
            ramp_down=ramp,
        )
        return flows

    def _add_components(self, entries: Sequence[Entry], **columns: Any) -> np.ndarray:
        names = [entry.name for entry in entries]
        nodes = [entry.node for entry in entries]
        return self.add("components", technology=names, node=nodes, kind=entries[0].kind, **columns)

    def _add_sized(self, entries: Sequence[Entry], **columns: Any) -> dict[str, Any]:
        """Add components, each with the asset that rates its power.

        Return the columns "component" and "asset", which name the owner of a flow.
        """
        components = self._add_components(entries, **columns)
        columns = asset_columns(entries, False, self._calendar)
        self._asset[components] = assets = self.add("assets", component=components, **columns)
        return {"component": components, "asset": assets}

    def _bus_rows(self, entries: Sequence[Entry]) -> list[int]:
        """Return the bus to which each entry is connected."""
        return [self._buses[entry.node, entry.carrier] for entry in entries]

    def _emissions(self, entries: Sequence[Entry]) -> np.ndarray:
        """Return the tonnes of CO2 per MWh of each entry's flow, as (..., entry, year)."""
        read = self._read
        of_fuel = read.each(entries, "co2_intensity")
        if of_fuel.any():
            of_fuel = of_fuel / read.each(entries, "efficiency", 1.0)
        return read.each(entries, "emission_factor") + of_fuel

    def _path(self, value: Any) -> np.ndarray:
        """Return a number or a path of the study as (..., 1, year)."""
        return self._read.stack([self._read.batch.by_year(value, self._read.years)])
