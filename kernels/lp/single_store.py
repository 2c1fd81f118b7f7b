"""The least-cost operation of one store on one bus, by exact dynamic programming.

The least cost of reaching a level at the end of a step is a convex, piecewise linear function of
that level. It is held as a list of segments in the order of their slopes. A step merges its own
segments into the list, and cuts the list to the store's size. A backward pass then reads off the
levels, and the *water values*: what one more MWh in the store is worth.
"""

from typing import NamedTuple

import numpy as np

from sweep.kernels.compiler.jit import inline, kernel

CHARGE, DISCHARGE = range(2)


class Offers(NamedTuple):
    """What can supply the bus in each step, beside the store."""

    price: np.ndarray  # (step, offer)
    size: np.ndarray  # (step, offer): the MW by which it can rise above its least output
    demand: np.ndarray  # (step,): the MW that are needed beyond all the least outputs


class Store(NamedTuple):
    """A store that ends where it began. Arrays of (step, 2) have its charge and its discharge."""

    power: np.ndarray  # (step, 2) in MW
    cost: np.ndarray  # (step, 2)
    energy: np.ndarray  # (step, 2): the MWh by which one MW moves the level, both positive
    retained: np.ndarray  # (step,): the share of the level that lasts through the step
    least: np.ndarray  # (step,) in MWh
    most: np.ndarray  # (step,) in MWh


class Operation(NamedTuple):
    """The answer, which ``operate`` fills in."""

    output: np.ndarray  # (step, offer): MW above the least output
    power: np.ndarray  # (step, 2)
    level: np.ndarray  # (step,)
    price: np.ndarray  # (step,)
    water_value: np.ndarray  # (step,)


class _Curves(NamedTuple):
    """For each step, the least cost of changing the level, as a line through some corners."""

    segments: np.ndarray  # (step,): one fewer than the corners
    power: np.ndarray  # (step, corner, 2)
    change: np.ndarray  # (step, corner) in MWh, rising
    slope: np.ndarray  # (step, segment), rising


@kernel
def operate(offers: Offers, store: Store, overlap: int, operation: Operation) -> None:
    """Fill in the operation of one period.

    The period is extended at each end by ``overlap`` of its own steps, which is at most all of
    them. A store that runs full or empty forgets its past, so the middle part then closes the
    cycle. The caller must check that it does, and that the demand is met.
    """
    curves = _curves(offers, store)
    _follow_levels(curves, store, overlap, operation)
    for step in range(len(offers.demand)):
        _dispatch(offers, store, step, operation)


@inline
def _cheaper(offers: Offers, step: int, price: float) -> float:
    """Return the MW that are on offer below a price."""
    total = 0.0
    for offer in range(offers.price.shape[1]):
        total += offers.size[step, offer] if offers.price[step, offer] < price else 0.0
    return total


@inline
def _bid_and_ask(store: Store, step: int, water_value: float) -> tuple[float, float]:
    """Return the price below which the store charges, and the one above which it discharges."""
    bid = water_value * store.energy[step, CHARGE] - store.cost[step, CHARGE]
    ask = water_value * store.energy[step, DISCHARGE] + store.cost[step, DISCHARGE]
    return bid, ask


@inline
def _response(offers: Offers, store: Store, step: int, water_value: float) -> tuple[float, float]:
    """Return the charge and the discharge at a water value.

    Full charging is added to the demand, so that charging less is one more offer in a merit order.
    """
    bid, ask = _bid_and_ask(store, step, water_value)
    most_in, most_out = store.power[step, CHARGE], store.power[step, DISCHARGE]
    demand = offers.demand[step] + most_in
    below_bid = _cheaper(offers, step, bid) + (most_out if ask < bid else 0.0)
    below_ask = _cheaper(offers, step, ask) + (0.0 if ask < bid else most_in)
    charge = most_in - min(max(demand - below_bid, 0.0), most_in)
    return charge, min(max(demand - below_ask, 0.0), most_out)


@inline
def _insert(values: np.ndarray, count: int, value: float) -> int:
    """Insert a value among the first ``count``, which are sorted, and return the new count."""
    place = count
    while place > 0 and values[place - 1] > value:
        values[place] = values[place - 1]
        place -= 1
    values[place] = value
    return count + 1


@inline
def _find_turns(offers: Offers, store: Store, step: int, turns: np.ndarray) -> int:
    """List the water values at which the merit order changes, and return their number."""
    stored, drawn = store.energy[step, CHARGE], store.energy[step, DISCHARGE]
    cost_in, cost_out = store.cost[step, CHARGE], store.cost[step, DISCHARGE]
    count = 0
    for offer in range(offers.price.shape[1]):
        if offers.size[step, offer] > 0:
            count = _insert(turns, count, (offers.price[step, offer] + cost_in) / stored)
            count = _insert(turns, count, (offers.price[step, offer] - cost_out) / drawn)
    if stored != drawn:  # Below this value, it pays to burn energy by doing both at once.
        count = _insert(turns, count, (cost_in + cost_out) / (stored - drawn))
    return count


@kernel
def _curves(offers: Offers, store: Store) -> _Curves:
    """Return each step's curve. Its corners are the responses between one turn and the next."""
    steps, most_turns = len(offers.demand), 2 * offers.price.shape[1] + 1
    segments = np.empty(steps, np.int64)
    power = np.empty((steps, most_turns + 1, 2))
    change = np.empty((steps, most_turns + 1))
    slope = np.empty((steps, most_turns))
    turns = np.zeros(most_turns)
    for step in range(steps):
        count = _find_turns(offers, store, step, turns)
        corner = -1
        for turn in range(-1, count):
            if turn < 0:
                water_value = turns[0] - abs(turns[0]) - 1
            elif turn == count - 1:
                water_value = turns[turn] + abs(turns[turn]) + 1
            elif turns[turn] < turns[turn + 1]:
                water_value = (turns[turn] + turns[turn + 1]) / 2
            else:
                continue
            charge, discharge = _response(offers, store, step, water_value)
            gain = charge * store.energy[step, CHARGE] - discharge * store.energy[step, DISCHARGE]
            if corner >= 0:
                if not gain > change[step, corner]:
                    continue
                slope[step, corner] = turns[turn]
            corner += 1
            power[step, corner, CHARGE] = charge
            power[step, corner, DISCHARGE] = discharge
            change[step, corner] = gain
        segments[step] = corner
    return _Curves(segments, power, change, slope)


@kernel
def _follow_levels(curves: _Curves, store: Store, overlap: int, operation: Operation) -> None:
    """Fill in the store's power, level and water value. A *stage* is a step or a repeat of one."""
    steps = len(store.most)
    stages = steps + 2 * overlap
    starts = np.empty((stages, curves.slope.shape[1]))
    water_range = np.empty((stages, 2))
    level = _forward(curves, store, overlap, starts, water_range)
    water_value = 0.0
    for stage in range(stages - 1, overlap - 1, -1):
        step = (stage - overlap) % steps
        water_value = min(max(water_value, water_range[stage, 0]), water_range[stage, 1])
        charge, discharge = curves.power[step, 0, CHARGE], curves.power[step, 0, DISCHARGE]
        for segment in range(curves.segments[step]):
            length = curves.change[step, segment + 1] - curves.change[step, segment]
            share = min((level - starts[stage, segment]) / length, 1.0)
            if share > 0:
                charge += share * (curves.power[step, segment + 1, CHARGE] - charge)
                discharge += share * (curves.power[step, segment + 1, DISCHARGE] - discharge)
        # A repeat after the period is overwritten by the step itself, which comes later here.
        operation.power[step, CHARGE] = charge
        operation.power[step, DISCHARGE] = discharge
        operation.level[step] = min(max(level, store.least[step]), store.most[step])
        operation.water_value[step] = water_value
        level -= charge * store.energy[step, CHARGE] - discharge * store.energy[step, DISCHARGE]
        level /= store.retained[step]
        water_value *= store.retained[step]


@kernel
def _forward(
    curves: _Curves, store: Store, overlap: int, starts: np.ndarray, water_range: np.ndarray
) -> float:
    """Run through the stages, and return the cheapest level at the end of the last.

    ``starts`` gets the level from which each of a stage's segments is used. ``water_range`` gets
    the water values beyond which the stage ends with the store at its least or its most.
    """
    steps, stages = len(store.most), len(starts)
    # The list of segments lies in [first, last). It is copied between two buffers as it is merged.
    slope = np.empty((2, stages * curves.slope.shape[1] + 1))
    length = np.empty(slope.shape)
    lowest = store.least[-overlap % steps]  # the level at which the list begins
    slope[0, 0] = 0.0
    length[0, 0] = store.most[-overlap % steps] - lowest
    first, last = 0, 1
    for stage in range(stages):
        step = (stage - overlap) % steps
        old, new = stage % 2, 1 - stage % 2
        retained = store.retained[step]
        lowest = lowest * retained + curves.change[step, 0]
        highest = lowest
        count = segment = 0
        while first < last or segment < curves.segments[step]:
            carried = slope[old, first] / retained if first < last else np.inf
            if segment < curves.segments[step] and not carried < curves.slope[step, segment]:
                starts[stage, segment] = highest
                slope[new, count] = curves.slope[step, segment]
                length[new, count] = curves.change[step, segment + 1] - curves.change[step, segment]
                segment += 1
            else:
                slope[new, count] = carried
                length[new, count] = length[old, first] * retained
                first += 1
            highest += length[new, count]
            count += 1

        first, last = 0, count
        water_range[stage, 0], water_range[stage, 1] = -np.inf, np.inf
        excess = store.least[step] - lowest
        while excess > 0 and first < last:
            water_range[stage, 0] = slope[new, first]
            length[new, first], excess = length[new, first] - excess, excess - length[new, first]
            first += excess >= 0
        excess = highest - store.most[step]
        while excess > 0 and first < last:
            water_range[stage, 1] = slope[new, last - 1]
            left = length[new, last - 1] - excess
            length[new, last - 1], excess = left, -left
            last -= excess >= 0
        lowest = max(lowest, store.least[step])

    for place in range(first, last):
        lowest += length[stages % 2, place] if slope[stages % 2, place] < 0 else 0.0
    return lowest


@inline
def _dispatch(offers: Offers, store: Store, step: int, operation: Operation) -> None:
    """Fill in a step's outputs in merit order, given the store's power, and its price."""
    count = offers.price.shape[1]
    demand = offers.demand[step] + operation.power[step, CHARGE] - operation.power[step, DISCHARGE]
    for offer in range(count):
        price = offers.price[step, offer]
        before = _cheaper(offers, step, price)
        for other in range(offer):
            before += offers.size[step, other] if offers.price[step, other] == price else 0.0
        operation.output[step, offer] = min(max(demand - before, 0.0), offers.size[step, offer])

    # The price is the highest at which the cheaper offers, the store's among them, fall short.
    bid, ask = _bid_and_ask(store, step, operation.water_value[step])
    demand = offers.demand[step] + store.power[step, CHARGE]
    marginal = -np.inf
    for offer in range(count + 2):
        price = bid if offer == count else ask if offer > count else offers.price[step, offer]
        cheaper = _cheaper(offers, step, price)
        cheaper += store.power[step, CHARGE] if bid < price else 0.0
        cheaper += store.power[step, DISCHARGE] if ask < price else 0.0
        if cheaper <= max(demand, 0.0):
            marginal = max(marginal, price)
    operation.price[step] = marginal
