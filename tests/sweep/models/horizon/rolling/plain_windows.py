"""Rolling dispatch the slow way: each window is a dense LP of its own, written out by hand."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

NAMES = "market", "gas", "online", "started", "charge", "discharge", "level", "waits", "made_up"
NAMES += "owed", "peak"


@dataclass
class Site:
    """An hourly demand with a market, a gas plant of 80 MW and a battery of 20 MW and 60 MWh."""

    demand: np.ndarray
    price: np.ndarray
    gas_cost: np.ndarray  # It differs by the hour, so that no window has several optima.
    initial_level: float = 0.0
    standing_loss: float = 0.0
    max_ramp: float = np.inf
    start_cost: float = 0.0
    min_stable: float = 0.0
    min_up_hours: int = 1
    min_down_hours: int = 1
    unit_size: float = 0.0
    flexible_share: float = 0.0  # of the demand, which can wait for 4 hours
    gas_limit: float = np.inf  # MWh in all the steps
    demand_charge: float = 0.0  # money/MW on the highest purchase of all the steps

    def rolled(self, look_ahead, keep):
        """Return the cost of a year, and the kept values and prices of each step by name."""
        steps, kept, start = len(self.demand), defaultdict(list), 0
        while start < steps:
            end = min(start + look_ahead, steps)
            count = end - start if end == steps else keep
            for name, values in self._window(start, end, kept).items():
                kept[name] += list(values[:count])
            start += count
        cost = sum(np.dot(self._cost(name), kept[name]) for name in NAMES)
        cost += self.demand_charge * max(kept["market"])
        return cost * 8760 / steps, {name: np.array(values) for name, values in kept.items()}

    def _cost(self, name):
        costs = {"market": self.price, "gas": self.gas_cost, "started": self.start_cost}
        costs["waits"] = 1.5
        return costs.get(name, 0.0) * np.ones(len(self.demand))

    def _window(self, start, end, kept):
        hours, steps = end - start, len(self.demand)
        unit = self.unit_size or 1.0

        def value(name, step):
            """A linear expression: a coefficient for each column, and then a constant."""
            terms = np.zeros(len(NAMES) * hours + 1)
            if step >= start:
                terms[NAMES.index(name) * hours + step - start] = unit if name == "online" else 1
            elif step >= 0:
                terms[-1] = kept[name][step]
            return terms

        one = np.append(np.zeros(len(NAMES) * hours), 1.0)
        balances, equal, at_most = [], [], []
        for t in range(start, end):
            now = {name: value(name, t) for name in NAMES}
            supply = now["market"] + now["gas"] + now["discharge"] - now["charge"]
            balances.append(supply + now["waits"] - now["made_up"] - self.demand[t] * one)
            before = value("level", t - 1) * (1 - self.standing_loss)
            before = before if t else 60 * self.initial_level * one
            equal.append(now["level"] - before - 0.9 * now["charge"] + now["discharge"] / 0.9)
            equal.append(now["owed"] - value("owed", t - 1) - now["waits"] + now["made_up"])
            most_owed = self.flexible_share * self.demand[np.arange(t - 3, t + 1)].sum()
            at_most.append(now["owed"] - (most_owed if t < steps - 1 else 0.0) * one)
            at_most.append(now["waits"] - self.flexible_share * self.demand[t] * one)
            at_most += [now["gas"] - now["online"], self.min_stable * now["online"] - now["gas"]]
            at_most.append(now["market"] - value("peak", start))
            if t == 0:
                equal.append(now["started"])
                continue
            at_most.append(now["online"] - value("online", t - 1) - now["started"])
            if np.isfinite(self.max_ramp):
                change = now["gas"] - value("gas", t - 1)
                at_most += [way * change - 80 * self.max_ramp * one for way in (1, -1)]
            recent = range(max(t - self.min_up_hours + 1, 1), t + 1)
            at_most.append(sum(value("started", step) for step in recent) - now["online"])
            recent = range(max(t - self.min_down_hours + 1, 1), t + 1)
            started = sum(value("started", step) for step in recent)
            at_most.append(started + value("online", recent[0] - 1) - 80 * one)
        if np.isfinite(self.gas_limit):
            share = (self.gas_limit - sum(kept["gas"])) * hours / (steps - start)
            at_most.append(sum(value("gas", t) for t in range(start, end)) - share * one)

        most = {"market": 200, "online": 80 / unit, "charge": 20, "discharge": 20, "level": 60}
        upper = np.repeat([most.get(name, np.inf) for name in NAMES], hours)
        lower = np.repeat([-200.0 if name == "market" else 0 for name in NAMES], hours)
        cost = np.concatenate([self._cost(name)[start:end] for name in NAMES])
        peak = NAMES.index("peak") * hours
        cost[peak], lower[peak] = self.demand_charge, max(kept["market"], default=0)
        equal, at_most = np.array(balances + equal), np.array(at_most)
        if self.unit_size:
            rows = [
                LinearConstraint(equal[:, :-1], -equal[:, -1], -equal[:, -1]),
                LinearConstraint(at_most[:, :-1], ub=-at_most[:, -1]),
            ]
            whole = np.repeat([name == "online" for name in NAMES], hours)
            bounds, exact = Bounds(lower, upper), {"mip_rel_gap": 0}
            best = milp(cost, integrality=whole, bounds=bounds, constraints=rows, options=exact)
            prices = np.full(hours, np.nan)
        else:
            rows = at_most[:, :-1], -at_most[:, -1], equal[:, :-1], -equal[:, -1]
            best = linprog(cost, *rows, bounds=np.column_stack([lower, upper]))
            prices = best.eqlin.marginals[:hours]
        assert best.success
        values = dict(zip(NAMES, best.x.reshape(len(NAMES), hours), strict=True))
        return values | {"online": values["online"] * unit, "price": prices}
