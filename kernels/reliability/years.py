"""Simulates whole years.

`trace_year` dispatches every step of one year. `simulate_years` gives the same shortfalls for many
years, but dispatches few steps. It compares each year with the *calm* year, in which nothing fails:
while the stores are as full as they are then, and the outages take only what was spare, a step must
end as it does in the calm year.
"""

from typing import Any, NamedTuple

import numpy as np

from sweep.kernels.compiler.jit import kernel, uncounted
from sweep.kernels.reliability.dispatch import State, dispatch, total
from sweep.kernels.reliability.grid import (
    ARC_POOL,
    CAPACITY,
    NEGLIGIBLE,
    SHORT_MW,
    STORE_POOL,
    Fleet,
    Grid,
)
from sweep.kernels.reliability.outages import (
    BLOCK_BITS,
    BLOCK_STEPS,
    Outages,
    draw_outages,
    spread_block,
)
from sweep.kernels.reliability.transfers import Routes
from sweep.kernels.statistics.sequences import random_bits

HOURS, ENERGY = 0, 1  # the two measures of a shortfall, in hours a year and MWh a year
# The entries of ``Tally.worst``. An *event* is a run of short steps.
EVENT_ENERGY, EVENT_DRAW, EVENT_START, EVENT_END = range(4)


class Trace(NamedTuple):
    """One year, step by step."""

    level: np.ndarray  # (step + 1, store): before the step
    missing: np.ndarray  # (step, bus)
    on_outage: np.ndarray  # (step,): MW that plants would give, were they not down
    from_stores: np.ndarray  # (step,): MW discharged, less those charged
    # (step, pool): how much more could be lost without changing the step. For plants, it is in MW
    # and holds for all the pools of the bus together. It is -inf in a step that is short.
    slack: np.ndarray


class Calm(NamedTuple):
    """The year without outages. The last two fields hold for every step of a block."""

    level: np.ndarray  # as in a ``Trace``
    slack: np.ndarray
    least_slack: np.ndarray  # (pool, block)
    most_share: np.ndarray  # (pool, block): of ``Grid.pool_share``


class Tally(NamedTuple):
    """Sums over simulated years. After the last node comes a row for the whole system."""

    sums: np.ndarray  # (node + 1, measure)
    squares: np.ndarray  # (node + 1, measure): of each year's sum
    by_step: np.ndarray  # (step, measure), of the whole system
    short_years: np.ndarray  # (1,): the number of years that have an event
    worst: np.ndarray  # the event with the most MWh missing


@uncounted
def _screen_blocks(
    grid: Grid,
    calm: Calm,
    outages: Outages,
    before: np.ndarray,
    lost: np.ndarray,
    risky: np.ndarray,
) -> None:
    """Mark as ``risky`` each block in which the outages may, at worst, take more than the slack.

    ``before`` (pool, block) gets what is out when each block starts. ``lost`` is working space.
    """
    risky.fill(False)
    for pool in range(len(grid.pool_bus)):
        out = 0.0
        for block in range(len(risky)):
            before[pool, block] = out
            out += outages.net[pool, block]
        bus = grid.pool_bus[pool]
        if pool == 0 or bus < 0 or bus != grid.pool_bus[pool - 1]:
            lost.fill(0.0)
        for block in range(len(risky)):
            most_out = before[pool, block] + outages.failed[pool, block]
            lost[block] += most_out * calm.most_share[pool, block]
        for block in range(len(risky)):
            risky[block] |= lost[block] > calm.least_slack[pool, block] + NEGLIGIBLE


@uncounted
def _next_marked(marks: np.ndarray, start: int) -> Any:
    """Return the first marked place from ``start`` on, or the number of places."""
    place = np.uint32(start)
    while place < len(marks) and not marks[place]:
        place = np.uint32(place + 1)
    return np.int64(place)


@uncounted
def _is_harmless(grid: Grid, calm: Calm, step: int, out: np.ndarray) -> bool:
    """Return whether the outages ``out`` are within a step's slack."""
    pool_bus = grid.pool_bus
    lost = 0.0
    bus = -1
    for pool in range(len(pool_bus)):
        if pool_bus[pool] != bus or bus < 0:
            lost = 0.0
        bus = pool_bus[pool]
        lost += out[pool] * grid.pool_share[step, pool]
        if lost > calm.slack[step, pool] + NEGLIGIBLE:
            return False
    return True


@uncounted
def _record_slack(grid: Grid, step: int, state: State, routes: Routes, slack: np.ndarray) -> None:
    """Fill one step's row of ``Trace.slack``."""
    for pool in range(len(grid.pool_bus)):
        bus = grid.pool_bus[pool]
        slack[step, pool] = state.spare[bus] if bus >= 0 else 1.0
    for arc in range(len(grid.arc_links)):
        pool, capacity = grid.arc_links[arc, ARC_POOL], grid.arcs[step, arc, CAPACITY]
        if pool >= 0 and capacity > 0:
            slack[step, pool] = min(slack[step, pool], routes.room[2 * arc] / capacity)
    stores_move = False
    for store in range(len(grid.start)):
        stores_move |= state.output[store] != 0.0
    for store in range(len(grid.start)):  # an outage of any store may change the order of all
        pool = grid.store_links[store, STORE_POOL]
        if stores_move and pool >= 0:
            slack[step, pool] = 0.0
    if total(state.missing) > SHORT_MW:
        for pool in range(len(grid.pool_bus)):
            slack[step, pool] = -np.inf


@kernel
def trace_year(
    grid: Grid,
    fleet: Fleet,
    key: np.uint64,
    draw: int,
    outages: Outages,
    state: State,
    routes: Routes,
    trace: Trace,
) -> bool:
    """Fill ``trace`` with one draw of a key's years. Return False if ``outages`` is too small."""
    if not draw_outages(fleet, random_bits(key, draw), outages):
        return False
    changes = np.empty((BLOCK_STEPS, len(grid.pool_bus)))
    state.out.fill(0.0)
    for store in range(len(grid.start)):
        state.level[store] = trace.level[0, store] = grid.start[store]
    for step in range(len(grid.hours)):
        if step % BLOCK_STEPS == 0:
            spread_block(fleet, outages, step >> BLOCK_BITS, changes)
        trace.on_outage[step] = 0.0
        for pool in range(len(grid.pool_bus)):
            state.out[pool] += changes[step % BLOCK_STEPS, pool]
            if grid.pool_bus[pool] >= 0:
                trace.on_outage[step] += state.out[pool] * grid.pool_share[step, pool]
        dispatch(grid, step, state, routes)
        for store in range(len(grid.start)):
            trace.level[step + 1, store] = state.level[store]
        for bus in range(len(grid.node)):
            trace.missing[step, bus] = state.missing[bus]
        trace.from_stores[step] = total(state.output)
        _record_slack(grid, step, state, routes, trace.slack)
    return True


@uncounted
def _count_shortfall(
    grid: Grid, step: int, state: State, counted_at: np.ndarray, year: np.ndarray, tally: Tally
) -> float:
    """Add a step's shortfall to the sums of its ``year``, and return the MW that are missing.

    ``counted_at`` holds each node's latest short step, as several buses may share a node.
    """
    weight = grid.weight[step]
    missing = 0.0
    for bus in range(len(grid.node)):
        if state.missing[bus] > SHORT_MW:
            node = grid.node[bus]
            missing += state.missing[bus]
            year[node, ENERGY] += state.missing[bus] * weight
            if counted_at[node] != step:
                year[node, HOURS] += weight
                counted_at[node] = step
    if missing > 0.0:
        year[-1, HOURS] += weight
        year[-1, ENERGY] += missing * weight
        tally.by_step[step, HOURS] += weight
        tally.by_step[step, ENERGY] += missing * weight
    return missing


@uncounted
def _keep_if_worst(tally: Tally, energy: float, draw: int, start: int, end: int) -> None:
    if energy > tally.worst[EVENT_ENERGY]:
        tally.worst[EVENT_ENERGY] = energy
        tally.worst[EVENT_DRAW] = draw
        tally.worst[EVENT_START] = start
        tally.worst[EVENT_END] = end


@uncounted
def _close_year(year: np.ndarray, tally: Tally) -> None:
    """Move the sums of a year that had an event into the tally."""
    tally.short_years[0] += 1
    for node in range(len(year)):
        for measure in (HOURS, ENERGY):
            tally.sums[node, measure] += year[node, measure]
            tally.squares[node, measure] += year[node, measure] ** 2
            year[node, measure] = 0.0


@kernel
def simulate_years(
    grid: Grid,
    fleet: Fleet,
    calm: Calm,
    key: np.uint64,
    first_draw: int,
    draws: int,
    outages: Outages,
    state: State,
    routes: Routes,
    tally: Tally,
) -> bool:
    """Add some draws of a key's years to ``tally``. Return False if ``outages`` is too small."""
    pools, blocks = calm.least_slack.shape
    stores = len(grid.start)
    changes = np.empty((BLOCK_STEPS, pools))
    before = np.empty((pools, blocks))
    lost = np.empty(blocks)
    risky = np.empty(blocks, np.bool_)
    year = np.zeros(tally.sums.shape)
    counted_at = np.empty(len(year), np.int64)
    for draw in range(first_draw, first_draw + draws):
        if not draw_outages(fleet, random_bits(key, draw), outages):
            return False
        _screen_blocks(grid, calm, outages, before, lost, risky)
        counted_at.fill(-1)
        as_calm = True  # whether the stores' levels are those of the calm year
        event_energy = 0.0
        event_start = event_end = -1
        block = _next_marked(risky, 0)
        while block < blocks:
            for pool in range(pools):
                state.out[pool] = before[pool, block]
            spread_block(fleet, outages, block, changes)
            first_step = block << BLOCK_BITS
            for step in range(first_step, min(first_step + BLOCK_STEPS, len(grid.hours))):
                for pool in range(pools):
                    state.out[pool] += changes[step - first_step, pool]
                if as_calm:
                    if _is_harmless(grid, calm, step, state.out):
                        continue
                    for store in range(stores):
                        state.level[store] = calm.level[step, store]
                dispatch(grid, step, state, routes)
                as_calm = True
                for store in range(stores):
                    differs = abs(state.level[store] - calm.level[step + 1, store]) > NEGLIGIBLE
                    as_calm &= not differs
                missing = _count_shortfall(grid, step, state, counted_at, year, tally)
                if missing == 0.0:
                    continue
                if step != event_end:
                    event_energy = 0.0
                    event_start = step
                event_energy += missing * grid.hours[step]
                event_end = step + 1
                _keep_if_worst(tally, event_energy, draw, event_start, event_end)
            block = _next_marked(risky, block + 1) if as_calm else block + 1
        if event_end >= 0:
            _close_year(year, tally)
    return True
