"""The method for one bus with one store and given sizes, such as a hybrid plant or a battery.

The periods are then independent, and dynamic programming solves each in one pass over its steps.
The answer is certified against the whole LP, and another method takes any case that fails.
"""

from collections.abc import Callable

import numpy as np

from sweep.kernels.lp.single_store import CHARGE, Offers, Operation, Store, operate
from sweep.scenarios.certificate import certify
from sweep.scenarios.constraints import active, formulate
from sweep.scenarios.constraints.balance import Balance, LostLoad
from sweep.scenarios.constraints.capacity import Capacity
from sweep.scenarios.constraints.flows import Dispatch
from sweep.scenarios.constraints.levels import Storage
from sweep.scenarios.constraints.purchases import Purchases
from sweep.scenarios.highs import refusal
from sweep.scenarios.plan import Plan
from sweep.scenarios.programme import Programme
from sweep.scenarios.solution import Status
from sweep.scenarios.system import System

_FAMILIES = (Capacity, Balance, Dispatch, LostLoad, Storage, Purchases)
_ROWS = {"vintages", "ties", "balance", "continuity", "bought"}
_MOST_FLOWS = 30  # The work grows with their square.
_MOST_STEPS_TO_FILL = 200  # at full power. The work of each step grows with this number.
_OVERLAP = 200  # steps, within which most stores run both full and empty
# Charging is made dearer by this share of the mean price. That is far too little for the
# certificate to notice, but among equal plans it picks one that burns no energy in the store.
_TIE_BREAK = 1e-11


def suits(system: System) -> bool:
    """Return whether a system, which may be a batch, has the shape that the method needs."""
    levels = system.levels
    return (
        len(system.buses) == len(levels) == 1
        and len(system.flows) <= _MOST_FLOWS
        and list(system.flows.role[system.feeds.column]) == ["charge", "discharge"]
        and bool(system.fixed.all())
        and not (levels.opens.any() or levels.lag.any() or levels.inflow.nonzero.any())
        and all(isinstance(family, _FAMILIES) for family in active(system))
    )


class SingleStore:
    """Solves cases by dynamic programming. ``otherwise`` takes over once one is not certified."""

    def __init__(self, otherwise: Callable[[System, float], Plan]) -> None:
        self.otherwise = otherwise
        self._has_failed = False

    def __call__(self, system: System, deadline: float = np.inf) -> Plan:
        if not self._has_failed:
            lp = formulate(system).finish()
            if lp.rows.keys() <= _ROWS and _fills_soon(system) and not refusal(lp):
                problem = _Problem(system, lp)
                for overlap in (_OVERLAP, len(system.steps)):
                    values, duals = problem.solve(overlap)
                    if certify(lp, values, duals).holds:
                        return Plan.read(system, lp, Status.OK, values, duals)
            self._has_failed = True  # The other cases of a batch are alike.
        return self.otherwise(system, deadline)


def _fills_soon(system: System) -> bool:
    """Return whether one case's store is small enough for the method to be the quicker one."""
    size = _capacity(system)
    energy = size[system.levels.asset]
    power = size[system.flows.asset[system.feeds.column[CHARGE]]]
    return bool((energy <= _MOST_STEPS_TO_FILL * system.steps.duration.mean() * power).all())


def _capacity(system: System) -> np.ndarray:
    """Return (asset, period): the given sizes of one case."""
    assets = system.assets
    return assets.existing + np.einsum("av,avp->ap", assets.min_build, system.alive)


class _Problem:
    """One case's LP as offers and a store. Arrays of the LP's columns are (column, step).

    Each flow with a port is an offer, and so is lost load. A two-way market whose purchases cost
    extra is two offers: its trade up to zero, and its purchases from there.
    """

    def __init__(self, system: System, lp: Programme) -> None:
        self._system = system
        self._lp = lp
        dispatch = lp.columns["dispatch"].index
        self._store_columns = dispatch[system.feeds.column]
        offered = np.setdiff1d(np.arange(len(dispatch)), system.feeds.column)
        self._columns = dispatch[offered]
        if lost_load := lp.columns.get("lost_load"):
            self._columns = np.concatenate([self._columns, lost_load.index])
        price, least, most = (array[self._columns] for array in (lp.cost, lp.lower, lp.upper))

        self._trades = self._purchases = np.zeros(0, int)  # as places among the offers
        if system.purchases is not None:
            self._trades = offered.searchsorted(system.purchases.column)
            self._purchases = offered.searchsorted(system.purchases.row)
            price[self._purchases] += price[self._trades]
            most[self._purchases] = most[self._trades]
            most[self._trades] = 0.0

        self._store = self._read_store(_TIE_BREAK * np.abs(price).mean(axis=0))
        demand = system.demand[0]
        if np.isinf(least).any() or np.isinf(most).any():
            # No optimum trades more than all else can give or take, unless the LP is unbounded.
            finite = np.nan_to_num(np.abs([least, most]), posinf=0.0).sum(axis=(0, 1))
            ample = 2 * (finite + np.abs(demand) + self._store.power.sum(axis=1)) + lp.power
            least, most = np.maximum(least, -ample), np.minimum(most, ample)
        self._least = least
        self._offers = Offers(_by_step(price), _by_step(most - least), demand - least.sum(axis=0))

    def _read_store(self, tie_break: np.ndarray) -> Store:
        system, lp, steps = self._system, self._lp, self._system.steps
        cost = _by_step(lp.cost[self._store_columns])
        cost[:, CHARGE] += steps.spread(steps.mean(tie_break))
        return Store(
            power=_by_step(lp.upper[self._store_columns]),
            cost=cost,
            energy=_by_step(np.abs(system.feeds.value.by_step(steps)) * steps.duration),
            retained=(1 - system.levels.decay.by_step(steps)[0]) ** steps.duration,
            least=lp.columns["level"].of(lp.lower)[0].copy(),
            most=lp.columns["level"].of(lp.upper)[0].copy(),
        )

    def solve(self, overlap: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the LP's values and duals, with each period extended by ``overlap`` steps."""
        steps = self._system.steps
        by_offer, by_direction = np.empty_like(self._offers.size), np.empty_like(self._store.power)
        operation = Operation(by_offer, by_direction, *np.empty((3, len(steps))))
        for start, count in zip(steps.starts.tolist(), steps.counts.tolist(), strict=True):
            period = slice(start, start + count)
            operate(
                Offers(*(array[period] for array in self._offers)),
                Store(*(array[period] for array in self._store)),
                min(overlap, count),
                Operation(*(array[period] for array in operation)),
            )
        return self._values(operation), self._duals(operation)

    def _values(self, operation: Operation) -> np.ndarray:
        system, lp = self._system, self._lp
        output = self._least + operation.output.T
        output[self._trades] += output[self._purchases]
        values = np.zeros(lp.columns.count)
        values[self._columns] = output
        values[self._store_columns] = operation.power.T
        lp.columns["built"].of(values)[...] = system.assets.min_build
        lp.columns["capacity"].of(values)[...] = _capacity(system)
        lp.columns["level"].of(values)[...] = operation.level
        return values

    def _duals(self, operation: Operation) -> np.ndarray:
        lp = self._lp
        duals = np.zeros(lp.rows.count)
        lp.rows["balance"].of(duals)[...] = operation.price
        lp.rows["continuity"].of(duals)[...] = -operation.water_value
        if bought := lp.rows.get("bought"):
            above_sell_price = operation.price - lp.cost[self._columns[self._trades]]
            spread = lp.cost[self._columns[self._purchases]]
            bought.of(duals)[...] = np.clip(above_sell_price, 0.0, spread)
        return duals


def _by_step(values: np.ndarray) -> np.ndarray:
    """Turn (column, step) into (step, column), as the kernel reads it."""
    return np.ascontiguousarray(values.T)
