"""Serves the demand of one step, without foresight and without costs.

Plants serve all that the arcs allow. Stores then discharge against what is missing, those that can
last longest first (Evans, Tindemans and Angeli 2019). Last, any surplus recharges them.
"""

from typing import NamedTuple

import numpy as np

from sweep.kernels.compiler.jit import uncounted
from sweep.kernels.reliability.grid import (
    ARC_POOL,
    CAPACITY,
    CEILING,
    CHARGE,
    DISCHARGE,
    DRAWN,
    FLOOR,
    GAIN,
    INFLOW,
    IS_DEBT,
    IS_LONG,
    NEGLIGIBLE,
    RECEIVER,
    RESERVOIR,
    RETAINED,
    SENDER,
    STORE_BUS,
    STORE_POOL,
    STORED,
    Grid,
)
from sweep.kernels.reliability.transfers import Routes, transfer

_FOREVER = 1e6  # hours, in place of the time for which an infinite store lasts


class State(NamedTuple):
    """A system after one step's dispatch. Only ``level`` carries over to the next step."""

    out: np.ndarray  # (pool,): the sum of the sizes of the units that are down
    spare: np.ndarray  # (bus,): MW that plants could still give
    missing: np.ndarray  # (bus,): MW of demand that are not served
    level: np.ndarray  # (store,)
    output: np.ndarray  # (store,): MW discharged, or minus the MW charged
    # Working space
    one_bus: np.ndarray  # (bus,): zero, but for one store's offer or want
    overdue: np.ndarray  # (store,): MW of flexible demand that can wait no longer
    power: np.ndarray  # (store,): MW that it can discharge, with its units that are up
    lasts: np.ndarray  # (store,): hours for which it could keep that up
    order: np.ndarray  # the stores, with the one that lasts longest first


def empty_state(grid: Grid) -> tuple[State, Routes]:
    """Return the space in which a grid is dispatched."""
    buses, stores = len(grid.node), len(grid.start)
    state = State(
        out=np.zeros(len(grid.pool_bus)),
        spare=np.zeros(buses),
        missing=np.zeros(buses),
        level=np.zeros(stores),
        output=np.zeros(stores),
        one_bus=np.zeros(buses),
        overdue=np.zeros(stores),
        power=np.zeros(stores),
        lasts=np.zeros(stores),
        order=np.arange(stores),
    )
    origin = grid.arc_links[:, [SENDER, RECEIVER]].ravel()
    room, gain = np.zeros((2, len(origin)))
    return state, Routes(origin, room, gain, np.zeros(buses), np.zeros(buses, np.int64))


@uncounted
def total(values: np.ndarray) -> float:
    """Return the sum of a few values, more quickly than NumPy's."""
    result = 0.0
    for place in range(len(values)):
        result += values[place]
    return result


@uncounted
def _working(state: State, pool: int) -> float:
    """Return the share of a line, converter or store that is up."""
    return 1.0 if pool < 0 else max(1.0 - state.out[pool], 0.0)


@uncounted
def _open_step(grid: Grid, step: int, state: State, routes: Routes) -> None:
    """Set what each bus has and wants, what each arc can carry, and what each store holds."""
    for bus in range(len(grid.node)):
        state.spare[bus] = grid.supply[step, bus]
        state.missing[bus] = grid.demand[step, bus]
    for pool in range(len(grid.pool_bus)):
        bus = grid.pool_bus[pool]
        if bus >= 0:
            lost = state.out[pool] * grid.pool_share[step, pool]
            state.spare[bus] = max(state.spare[bus] - lost, 0.0)
    for arc in range(len(grid.arc_links)):
        working = _working(state, grid.arc_links[arc, ARC_POOL])
        routes.room[2 * arc] = grid.arcs[step, arc, CAPACITY] * working
        routes.room[2 * arc + 1] = 0.0
        routes.gain[2 * arc] = grid.arcs[step, arc, GAIN]
        routes.gain[2 * arc + 1] = 1.0 / grid.arcs[step, arc, GAIN]
    for store in range(len(grid.start)):
        level = state.level[store] * grid.stores[step, store, RETAINED]
        level += grid.stores[step, store, INFLOW]
        state.output[store] = 0.0
        state.overdue[store] = 0.0
        if grid.store_links[store, IS_DEBT] and level < grid.stores[step, store, FLOOR]:
            due = (grid.stores[step, store, FLOOR] - level) / grid.hours[step]
            made_up = min(due, grid.stores[step, store, CHARGE])
            state.missing[grid.store_links[store, STORE_BUS]] += made_up
            state.output[store] = -made_up
            state.overdue[store] = due - made_up
            level = grid.stores[step, store, FLOOR]
        state.level[store] = level


@uncounted
def _usable(grid: Grid, step: int, state: State, store: int) -> float:
    """Return the MWh that a store could deliver before it is empty."""
    reservoir = grid.store_links[store, RESERVOIR]
    above_floor = state.level[reservoir] - grid.stores[step, reservoir, FLOOR]
    return max(above_floor, 0.0) / grid.stores[step, store, DRAWN]


@uncounted
def _rank_stores(grid: Grid, step: int, state: State, with_long: bool) -> None:
    """Sort the stores by how long they last. Equals keep the order of their numbers.

    Unless ``with_long``, the long stores are given no power.
    """
    for store in range(len(grid.start)):
        working = _working(state, grid.store_links[store, STORE_POOL])
        power = grid.stores[step, store, DISCHARGE] * working
        if grid.store_links[store, IS_LONG] and not with_long:
            power = 0.0
        lasts = min(_usable(grid, step, state, store) / power, _FOREVER) if power > 0 else 0.0
        state.power[store] = power
        state.lasts[store] = lasts
        place = store
        while place and state.lasts[state.order[place - 1]] < lasts:
            state.order[place] = state.order[place - 1]
            place -= 1
        state.order[place] = store


@uncounted
def _output_down_to(state: State, store: int, threshold: float, hours: float) -> float:
    """Return the MW at which a store would, after the step, last for ``threshold`` hours."""
    return state.power[store] * min(max(state.lasts[store] - threshold, 0.0) / hours, 1.0)


@uncounted
def _threshold(state: State, needed: float, hours: float) -> float:
    """Return the hours down to which the stores must all be drawn, to give ``needed`` MW.

    Their output is linear in that threshold, between the points at which a store starts or reaches
    its full power.
    """
    upper = state.lasts[state.order[0]]
    upper_output = 0.0
    while upper > 0.0:
        lower = 0.0
        for store in range(len(state.lasts)):
            for point in (state.lasts[store], state.lasts[store] - hours):
                if lower < point < upper:
                    lower = point
        output = 0.0
        for store in range(len(state.lasts)):
            output += _output_down_to(state, store, lower, hours)
        if output >= needed:
            return upper - (upper - lower) * (needed - upper_output) / (output - upper_output)
        upper = lower
        upper_output = output
    return 0.0


@uncounted
def _discharge(grid: Grid, step: int, state: State, routes: Routes, with_long: bool) -> None:
    """Discharge the stores against what is missing: all, or only the short ones.

    The first pass draws them down evenly. The second makes up for any whose share was lost or
    blocked on its way.
    """
    hours = grid.hours[step]
    _rank_stores(grid, step, state, with_long)
    threshold = _threshold(state, total(state.missing), hours) if len(grid.start) > 1 else 0.0
    for turn in range(2 * len(grid.start)):
        if turn == len(grid.start):
            threshold = 0.0
        store = state.order[turn if turn < len(grid.start) else turn - len(grid.start)]
        offer = _output_down_to(state, store, threshold, hours) - max(state.output[store], 0.0)
        offer = min(offer, _usable(grid, step, state, store) / hours)
        if offer <= NEGLIGIBLE:
            continue
        bus = grid.store_links[store, STORE_BUS]
        given = 0.0 if grid.amplifies else min(offer, state.missing[bus])
        state.missing[bus] -= given
        if len(routes.origin) and offer - given > NEGLIGIBLE:
            state.one_bus[bus] = offer - given
            transfer(routes, state.one_bus, state.missing)
            given = offer - state.one_bus[bus]
            state.one_bus[bus] = 0.0
        state.output[store] += given
        drawn = given * hours * grid.stores[step, store, DRAWN]
        state.level[grid.store_links[store, RESERVOIR]] -= drawn
        if total(state.missing) <= NEGLIGIBLE:
            return


@uncounted
def _charge(grid: Grid, step: int, state: State, routes: Routes) -> None:
    """Charge the stores from what plants have to spare, the one that lasts least first."""
    _rank_stores(grid, step, state, True)
    for place in range(len(grid.start) - 1, -1, -1):
        store = state.order[place]
        working = _working(state, grid.store_links[store, STORE_POOL])
        power = grid.stores[step, store, CHARGE] * working + min(state.output[store], 0.0)
        room = grid.stores[step, store, CEILING] - state.level[store]
        if power <= NEGLIGIBLE or room <= 0.0:
            continue
        stored_per_mw = grid.stores[step, store, STORED] * grid.hours[step]
        want = min(power, room / stored_per_mw)
        bus = grid.store_links[store, STORE_BUS]
        taken = min(want, state.spare[bus])
        state.spare[bus] -= taken
        if len(routes.origin) and want - taken > NEGLIGIBLE:
            state.one_bus[bus] = want - taken
            transfer(routes, state.spare, state.one_bus)
            taken = want - state.one_bus[bus]
            state.one_bus[bus] = 0.0
        state.output[store] -= taken
        state.level[store] += taken * stored_per_mw


@uncounted
def dispatch(grid: Grid, step: int, state: State, routes: Routes) -> None:
    """Run one step, with the outages and the levels that ``state`` holds."""
    _open_step(grid, step, state, routes)
    if not grid.amplifies:  # then no power does more good than at its own bus
        for bus in range(len(grid.node)):
            served = min(state.spare[bus], state.missing[bus])
            state.spare[bus] -= served
            state.missing[bus] -= served
    if len(routes.origin) and total(state.missing) > NEGLIGIBLE:
        transfer(routes, state.spare, state.missing)
    if not len(grid.start):
        return
    for turn in range(0 if grid.spares_long_stores else 1, 2):
        if total(state.missing) > NEGLIGIBLE:
            _discharge(grid, step, state, routes, turn == 1)
    if total(state.spare) > NEGLIGIBLE:
        _charge(grid, step, state, routes)
    for store in range(len(grid.start)):
        state.level[store] = min(state.level[store], grid.stores[step, store, CEILING])
        state.missing[grid.store_links[store, STORE_BUS]] += state.overdue[store]
