"""The tables that the simulation reads: one year of one plan, in MW, MWh and hours.

An *arc* moves power one way between two buses: it is a converter, or one direction of a line. A
*pool* is a set of units whose outages can be added up. An index of -1 stands for none.
"""

from typing import NamedTuple

import numpy as np

SHORT_MW = 1e-6  # a step is short if more than this is missing at any bus
NEGLIGIBLE = 1e-9  # MW or MWh that are only rounding

# The columns of ``Grid.arc_links`` and of ``Grid.arcs``.
SENDER, RECEIVER, ARC_POOL = range(3)
CAPACITY = 0  # MW that can be sent
GAIN = 1  # MW that arrive for each MW sent

# The columns of ``Grid.store_links``.
STORE_BUS = 0
STORE_POOL = 1
RESERVOIR = 2  # the store whose level it draws on, which is itself unless several share a budget
IS_DEBT = 3  # 1 for flexible demand, whose level is minus what is owed
IS_LONG = 4  # 1 if it lasts over a day when full, or is a stock of fuel

# The columns of ``Grid.stores``.
DISCHARGE, CHARGE = 0, 1  # the most MW at the bus
DRAWN, STORED = 2, 3  # MWh by which the level moves for each MWh at the bus
FLOOR, CEILING = 4, 5  # of the level
RETAINED = 6  # the share of the level that outlasts the step
INFLOW = 7  # MWh in the step
STORE_COLUMNS = 8


class Grid(NamedTuple):
    """What a system offers and demands in each step, while all its units are up."""

    hours: np.ndarray  # (step,): the real duration
    weight: np.ndarray  # (step,): the hours a year for which the step stands
    demand: np.ndarray  # (step, bus)
    supply: np.ndarray  # (step, bus): what the plants at the bus can give
    node: np.ndarray  # (bus,): the number of the bus's node, from 0
    arc_links: np.ndarray  # (arc, column)
    arcs: np.ndarray  # (step, arc, column)
    amplifies: bool  # whether any arc has a gain above 1, as a heat pump does
    store_links: np.ndarray  # (store, column)
    stores: np.ndarray  # (step, store, column)
    spares_long_stores: bool  # whether those discharge only when the others cannot do enough
    start: np.ndarray  # (store,): the level before the first step
    # (pool,): the bus of a pool of plants, or -1 for the pool of a line, converter or store. The
    # pools of one bus are next to each other, and there is at least one pool.
    pool_bus: np.ndarray
    # (step, pool): for plants, the MW lost for each MW on outage. It is 1 for any other pool.
    pool_share: np.ndarray


class Fleet(NamedTuple):
    """The units that can fail. Each is a Markov chain whose clock advances in *ticks*."""

    key: np.ndarray  # (unit,) uint64: names the unit's random numbers
    pool: np.ndarray  # (unit,)
    size: np.ndarray  # (unit,): MW of a plant; of anything else, a share of its capacity
    outage_rate: np.ndarray  # (unit,)
    # (unit,): a spell lasts 1 + floor(scale × an exponential number) ticks.
    up_scale: np.ndarray
    down_scale: np.ndarray
    step_at: np.ndarray  # (tick + 1,): the first step that starts at this tick or later
