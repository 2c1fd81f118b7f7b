"""Turns one period of a system, with the sizes of a plan, into the tables of the simulation."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sweep.kernels.plant.costs import HOURS_PER_YEAR
from sweep.kernels.reliability import grid as columns
from sweep.kernels.reliability.grid import Fleet, Grid
from sweep.scenarios.reliability.fleets import CannotSimulate, Pool, fleet_of, simulated_step
from sweep.scenarios.reliability.parts import Exchange, SimulatedParts
from sweep.scenarios.system import System

_DAY_HOURS = 24.0  # a store that lasts longer is a long one, which a study may spare
_WEEK_HOURS = 168.0  # a store that lasts longer starts at the plan's level, and not full
_UNLIMITED = 1e3  # times the peak demand: the MW of whatever has no limit


class Sizes(NamedTuple):
    """What the simulation takes from a plan, in one period."""

    capacity: np.ndarray  # (asset,)
    unworn: np.ndarray  # (asset,): the share of the capacity that age has left
    opening: np.ndarray  # (level,): MWh at the period's start; NaN if only an LP could tell
    without: str | None = None  # a technology that is taken out


def one_period(system: System, period: int) -> System:
    """Return one period of a case. A year that is a single step is cut into its hours."""
    chosen = np.flatnonzero(system.steps.period == period)
    if not ((system.steps.duration[chosen] > 0).all() and system.steps.counted[chosen].any()):
        raise CannotSimulate("reliability needs snapshots whose weightings are above 0.")
    hours = system.steps.duration[chosen[0]]
    pieces = round(hours / simulated_step(hours)) if len(chosen) == 1 else 1
    system = replace(system, learning=None)
    system = system.take(period=np.array([period]), step=chosen.repeat(pieces))
    steps = replace(
        system.steps,
        period=np.zeros_like(system.steps.period),
        duration=system.steps.duration / pieces,
        counted=system.steps.counted / pieces,
    )
    return replace(system, steps=steps)


def tables_of(system: System, parts: SimulatedParts, sizes: Sizes) -> tuple[Grid, Fleet]:
    """Return the tables of a system of one period."""
    return _GridBuilder(system, parts, sizes).finish()


class _GridBuilder:
    """Collects a grid's plants, arcs and stores. Its arrays are (row, step) until it finishes."""

    def __init__(self, system: System, parts: SimulatedParts, sizes: Sizes) -> None:
        self._system = system
        self._parts = parts
        self._sizes = sizes
        steps = system.steps
        self._hours = steps.duration.astype(float)
        self._port_value = system.ports.value.by_step(steps)
        self._demand = np.maximum(system.demand, 0.0)
        self._supply = np.maximum(-system.demand, 0.0)
        self._unlimited = _UNLIMITED * max(self._demand.sum(axis=0).max(), 1.0)
        self._rating = np.append(np.maximum(sizes.capacity, 0.0), 1.0)  # the last for no asset
        self._usable = self._rating * np.append(sizes.unworn, 1.0)

        self._outage_of: dict[int, int] = {}  # by asset
        # The LP's bounds allow for the mean outage, which the simulation draws for itself.
        up_share = np.ones(len(self._rating))
        if (outages := system.outages) is not None:
            up_share[outages.asset] = 1 - outages.rate[:, 0]
            fails = (outages.rate[:, 0] > 0) & (self._rating[outages.asset] > 0)
            self._outage_of = {outages.asset[row]: row for row in np.flatnonzero(fails).tolist()}
        flows = system.flows
        size = (self._usable / up_share)[flows.asset]
        size *= system.technology_of(flows) != sizes.without
        self._most = self._in_mw(system.availability, size)
        self._least = self._in_mw(system.while_running(flows, flows.lower), size)

        # The first pool of each bus takes all plants whose availability is constant.
        self._pool_bus: list[int] = []
        self._pool_share: list[np.ndarray] = []
        self._pools: list[Pool] = []
        self._pool_of_asset: dict[int, int] = {}
        self._arc_links: list[tuple[int, int, int]] = []
        self._arcs: list[np.ndarray] = []
        self._store_links: list[tuple[int, int, int, int, int]] = []
        self._stores: list[np.ndarray] = []
        self._start: list[float] = []

    def finish(self) -> tuple[Grid, Fleet]:
        system, steps = self._system, len(self._hours)
        on_a_budget = self._budgeted_flows()
        ports = system.ports
        self._add_plants([p for p in self._parts.plants if ports.column[p] not in on_a_budget])
        self._add_arcs()
        for level, exchanges in self._parts.stores.items():
            self._add_store(level, exchanges)
        for limit, terms in self._parts.budgets.items():
            if system.limited_flows.column[terms[0]] in on_a_budget:
                self._add_budget(limit, terms)
        if not self._pool_bus:
            self._new_pool(-1, np.ones(steps))

        def by_step(rows: list[np.ndarray], *shape: int) -> np.ndarray:
            return np.moveaxis(np.reshape(rows, (len(rows), *shape, steps)), -1, 0).copy()

        arcs = by_step(self._arcs, 2)
        counted = system.steps.counted
        grid = Grid(
            hours=self._hours,
            weight=counted * (HOURS_PER_YEAR / counted.sum()),
            demand=self._demand.T.copy(),
            supply=self._supply.T.copy(),
            node=node_numbers(system)[1],
            arc_links=np.array(self._arc_links, np.int64).reshape(-1, 3),
            arcs=arcs,
            amplifies=bool((arcs[..., columns.GAIN] > 1).any()),
            store_links=np.array(self._store_links, np.int64).reshape(-1, 5),
            stores=by_step(self._stores, columns.STORE_COLUMNS),
            spares_long_stores=False,
            start=np.array(self._start, float),
            pool_bus=np.array(self._pool_bus, np.int64),
            pool_share=by_step(self._pool_share),
        )
        return grid, fleet_of(system, self._rating, self._pools, self._hours)

    def _in_mw(self, share: np.ndarray, size: np.ndarray) -> np.ndarray:
        """Return each flow's bound in MW, which is finite, from its share of a size."""
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(
                share * size[:, None], posinf=self._unlimited, neginf=-self._unlimited
            )

    def _new_pool(self, bus: int, share: np.ndarray) -> int:
        self._pool_bus.append(bus)
        self._pool_share.append(share)
        return len(self._pool_bus) - 1

    def _own_pool(self, flow: int) -> int:
        """Return the pool of the line, converter or store that has a flow, or -1 if it is firm."""
        asset = self._system.flows.asset[flow]
        if asset in self._outage_of and asset not in self._pool_of_asset:
            pool = self._pool_of_asset[asset] = self._new_pool(-1, np.ones(len(self._hours)))
            self._pools.append(Pool(self._outage_of[asset], pool, 1 / self._rating[asset]))
        return self._pool_of_asset.get(asset, -1)

    def _add_plants(self, ports: list[int]) -> None:
        """Add the most that each port can give to its bus. What it must take is demand."""
        system = self._system
        steady_pools: dict[int, int] = {}
        for port in sorted(ports, key=system.ports.row.__getitem__):
            bus, flow = system.ports.row[port], system.ports.column[port]
            value = self._port_value[port]
            power = np.maximum(value * self._most[flow], value * self._least[flow])
            self._demand[bus] += np.maximum(-power, 0.0)
            power = np.maximum(power, 0.0)
            self._supply[bus] += power
            asset = system.flows.asset[flow]
            if asset not in self._outage_of or not power.any():
                continue
            share = power / self._rating[asset]
            if np.ptp(share) > 0:
                self._pools.append(Pool(self._outage_of[asset], self._new_pool(bus, share), 1.0))
                continue
            if bus not in steady_pools:
                steady_pools[bus] = self._new_pool(bus, np.ones(len(share)))
            self._pools.append(Pool(self._outage_of[asset], steady_pools[bus], share[0]))

    def _add_arcs(self) -> None:
        bus = self._system.ports.row
        for flow, inlet, outlet, backwards in self._parts.arcs:
            sign = -1.0 if backwards else 1.0
            taken, given = -sign * self._port_value[inlet], sign * self._port_value[outlet]
            works = (taken > 0) & (given > 0)
            bound = -self._least[flow] if backwards else self._most[flow]
            capacity = np.where(works, np.maximum(bound, 0.0) * taken, 0.0)
            if capacity.any():
                gain = np.divide(given, taken, out=np.ones(len(works)), where=works)
                self._arc_links.append((bus[inlet], bus[outlet], self._own_pool(flow)))
                self._arcs.append(np.stack([capacity, gain]))

    def _new_store(self) -> np.ndarray:
        """Return the columns of a new store, which has no power and no losses yet."""
        store = np.zeros((columns.STORE_COLUMNS, len(self._hours)))
        store[[columns.DRAWN, columns.STORED, columns.RETAINED]] = 1.0
        self._stores.append(store)
        return store

    def _add_store(self, level: int, exchanges: list[Exchange]) -> None:
        system, levels = self._system, self._system.levels
        chosen = np.array([level])

        def of_level(name: str) -> np.ndarray:
            return getattr(levels, name).select(chosen).by_step(system.steps)[0]

        store = self._new_store()
        for flow, port, feed in exchanges:
            value = self._port_value[port]
            moved = np.abs(system.feeds.value.select(np.array([feed])).by_step(system.steps)[0])
            for bound in (np.maximum(self._most[flow], 0.0), np.minimum(self._least[flow], 0.0)):
                power = np.where(moved > 0, bound * value, 0.0)
                for side, rate, where in (
                    (columns.DISCHARGE, columns.DRAWN, power > 0),
                    (columns.CHARGE, columns.STORED, power < 0),
                ):
                    store[side, where] = np.abs(power[where])
                    store[rate, where] = moved[where] / np.abs(value[where])
        bus = system.ports.row[exchanges[0].port]
        if store[columns.DISCHARGE].max() >= self._unlimited:  # its converters set its power
            store[columns.DISCHARGE] = np.minimum(store[columns.DISCHARGE], self._most_used(bus))
        size = self._usable[levels.asset[level]] * levels.running[level, 0]
        floor, ceiling = (of_level(name) * size if size else 0.0 for name in ("lower", "upper"))
        is_debt = system.kind_of(levels)[level] == "flexibility"
        store[columns.FLOOR] = np.negative(ceiling) if is_debt else floor
        store[columns.CEILING] = 0.0 if is_debt else ceiling
        store[columns.RETAINED] = (1 - of_level("decay")) ** self._hours
        store[columns.INFLOW] = of_level("inflow") * self._hours

        full = store[columns.CEILING, 0]
        drawn_an_hour = (store[columns.DISCHARGE] * store[columns.DRAWN]).max()
        lasts = full / drawn_an_hour * (1 - 1e-9) if drawn_an_hour > 0 else 0.0
        pool = self._own_pool(exchanges[0].flow)
        self._store_links.append((bus, pool, len(self._start), is_debt, lasts > _DAY_HOURS))
        if lasts > _WEEK_HOURS or np.isinf(full):
            self._start.append(np.minimum(self._sizes.opening[level], full))
        else:
            self._start.append(full)

    def _most_used(self, bus: int) -> float:
        """Return the MW that a bus can use or pass on."""
        leaving = zip(self._arc_links, self._arcs, strict=True)
        passed_on = sum(arc[columns.CAPACITY].max() for link, arc in leaving if link[0] == bus)
        return float(self._demand[bus].max() + passed_on)

    def _budget(self, limit: int) -> float:
        """Return what a limit allows within the real hours of the steps."""
        system = self._system
        years = 1 if system.limits.yearly[limit] else system.periods.length[0]
        real_share = self._hours.sum() / system.steps.counted.sum()
        return float(system.limits.upper[limit, 0] / years * real_share)

    def _budgeted_flows(self) -> set[int]:
        """Return the flows of the plants that could use up their limit."""
        terms = self._system.limited_flows
        flows: set[int] = set()
        for limit, rows in self._parts.budgets.items():
            counts = terms.value.select(rows).by_step(self._system.steps)
            if (counts * self._most[terms.column[rows]] * self._hours).sum() > self._budget(limit):
                flows.update(terms.column[rows].tolist())
        return flows

    def _add_budget(self, limit: int, rows: np.ndarray) -> None:
        """Add the plants under a limit, as stores that share one level and never charge."""
        system = self._system
        terms = system.limited_flows
        reservoir = len(self._start)
        counts = terms.value.select(rows).by_step(system.steps)
        for flow, count in zip(terms.column[rows], counts, strict=True):
            port = np.argmax(system.ports.column == flow)
            store = self._new_store()
            store[columns.DISCHARGE] = np.maximum(self._most[flow] * self._port_value[port], 0.0)
            store[columns.DRAWN] = count / np.abs(self._port_value[port])
            store[columns.CEILING] = self._budget(limit)
            bus = system.ports.row[port]
            self._store_links.append((bus, self._own_pool(flow), reservoir, False, True))
            self._start.append(self._budget(limit))


def node_numbers(system: System) -> tuple[list[str], np.ndarray]:
    """Return the names of a system's nodes, and the number of each bus's node among them."""
    number = {name: place for place, name in enumerate(dict.fromkeys(system.buses.node))}
    return list(number), np.array([number[name] for name in system.buses.node], np.int64)
