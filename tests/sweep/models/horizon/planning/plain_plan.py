"""A one-node resource plan for one year, written out with plain loops as the reference."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import dok_array


class Plain:
    """Series in ``study`` are looked up by ``values(key)``, and each step lasts ``hours``."""

    def __init__(self, study, values, hours):
        self.number, self.cost, self.upper, self.whole, self.rows = {}, [], [], [], []
        self.study, self.values, self.hours = study, values, hours
        self.demand = values(study["inputs"]["demand"])
        self.steps = range(len(self.demand))
        self.weight = 8760 / len(self.demand)
        self.supply = [[] for _ in self.steps]
        for name, keys in study["technologies"].items():
            self.add_plant(name, keys)
        for name, keys in study["storage"].items():
            self.add_store(name, keys)
        for name, keys in study.get("flexibility", {}).items():
            self.add_flexibility(name, keys)
        for t in self.steps:
            self.row(self.supply[t], self.demand[t], self.demand[t])
        self.add_reserves()
        if margin := study["inputs"].get("reserve_margin"):
            parts = study["technologies"] | study["storage"]
            firm = [
                ((name, "size"), keys.get("capacity_credit", 1)) for name, keys in parts.items()
            ]
            self.row(firm, lower=(1 + margin) * max(self.demand))

    def column(self, key, cost=0.0, upper=np.inf, whole=False):
        self.number[key] = len(self.cost)
        self.cost.append(cost)
        self.upper.append(upper)
        self.whole.append(whole)

    def row(self, terms, lower=-np.inf, upper=np.inf):
        self.rows.append((terms, lower, upper))

    def in_units(self, key, keys):
        if self.study.get("unit_commitment") == "integer" and "unit_size" in keys:
            self.column((*key, "units"), whole=True)
            self.row([(key, 1), ((*key, "units"), -keys["unit_size"])], 0, 0)

    def add_plant(self, name, keys):
        size = name, "size"
        self.column(size, 1000 * keys["annual_capex"])
        self.in_units(size, keys)
        available = self.values(keys.get("capacity_factor", 1.0))
        committed = "start_cost" in keys
        for t in self.steps:
            out, online = (name, "out", t), (name, "online", t)
            self.column(out, self.weight * keys.get("variable_om", 0))
            self.column(online)
            self.supply[t].append((out, 1))
            self.row([(online, 1), (size, -1)], -np.inf if committed else 0, 0)
            self.row([(out, 1), (online, -available[t])], upper=0)
            self.row([(out, 1), (online, -keys.get("min_stable", 0))], lower=0)
            if committed:
                self.in_units(online, keys)
        for t in self.steps[1:] if committed else ():
            start, stop = (name, "start", t), (name, "stop", t)
            self.column(start, keys["start_cost"] * self.weight / self.hours)
            self.column(stop)
            online, before = (name, "online", t), (name, "online", t - 1)
            self.row([(start, 1), (stop, -1), (online, -1), (before, 1)], 0, 0)

            def recent(what, key, t=t):
                within = (
                    s for s in self.steps[1 : t + 1] if (t - s) * self.hours < keys.get(key, 0)
                )
                return [((name, what, s), 1) for s in within]

            self.row([*recent("start", "min_up_hours"), (online, -1)], upper=0)
            self.row([*recent("stop", "min_down_hours"), (online, 1), (size, -1)], upper=0)

    def add_store(self, name, keys):
        size = name, "size"
        self.column(size, 1000 * keys["annual_capex"])
        for t in self.steps:
            for what, most in ("in", 1), ("out", 1), ("level", keys["duration"]):
                self.column((name, what, t))
                self.row([((name, what, t), 1), (size, -most)], upper=0)
            self.supply[t] += [((name, "out", t), 1), ((name, "in", t), -1)]
        self.cycle(name, keys["charge_efficiency"], 1 / keys["discharge_efficiency"])

    def cycle(self, name, gained, drawn):
        for t in self.steps:
            change = [((name, "level", t), 1), ((name, "level", self.steps[t - 1]), -1)]
            moved = [
                ((name, "in", t), -self.hours * gained),
                ((name, "out", t), self.hours * drawn),
            ]
            self.row(change + moved, 0, 0)

    def add_flexibility(self, name, keys):
        flexible = keys["share"] * self.demand
        for t in self.steps:
            owed = sum(flexible[t - lag] for lag in range(keys["hours"] // self.hours))
            self.column((name, "in", t), self.weight * keys["variable_om"], flexible[t])
            self.column((name, "out", t), upper=keys["capacity"])
            self.column((name, "level", t), upper=owed * self.hours)
            self.supply[t] += [((name, "in", t), 1), ((name, "out", t), -1)]
        self.cycle(name, 1, 1)

    def add_reserves(self):
        reserves = self.study.get("reserves", {})
        for t in self.steps if reserves else ():
            held = {}
            for name, keys in reserves.items():
                for provider in keys["providers"]:
                    self.column((name, provider, t))
                    way = keys.get("direction", "up")
                    held.setdefault((provider, way), []).append(
                        ((name, provider, t), keys["hours"])
                    )
                terms = [((name, provider, t), 1) for provider in keys["providers"]]
                terms += [((plant, "out", t), -x) for plant, x in keys["generation_share"].items()]
                self.row(terms, lower=keys["amount"] + keys["demand_share"] * self.demand[t])
            for (provider, way), parts in held.items():
                self.add_room(provider, 1 if way == "up" else -1, parts, t)

    def add_room(self, name, sign, parts, t):
        room = [*((key, 1) for key, _ in parts), ((name, "out", t), sign)]
        if (keys := self.study["technologies"].get(name)) is not None:
            top = self.values(keys.get("capacity_factor", 1.0))[t]
            share = top if sign > 0 else -keys.get("min_stable", 0)
            self.row([*room, ((name, "online", t), -share)], upper=0)
            return
        keys = self.study["storage"][name]
        self.row([*room, ((name, "in", t), -sign), ((name, "size"), -1)], upper=0)
        each = 1 / keys["discharge_efficiency"] if sign > 0 else keys["charge_efficiency"]
        energy = [*((key, hours * each) for key, hours in parts), ((name, "level", t), -sign)]
        self.row([*energy, ((name, "size"), -keys["duration"] * (sign < 0))], upper=0)

    def optimum(self):
        matrix = dok_array((len(self.rows), len(self.cost)))
        for row, (terms, _, _) in enumerate(self.rows):
            for key, value in terms:
                matrix[row, self.number[key]] += value
        _, lower, upper = zip(*self.rows, strict=True)
        solved = milp(
            self.cost,
            integrality=self.whole,
            bounds=Bounds(0, self.upper),
            constraints=LinearConstraint(matrix.tocsr(), lower, upper),
            options={"mip_rel_gap": 1e-9},
        )
        assert solved.success
        return solved.fun
