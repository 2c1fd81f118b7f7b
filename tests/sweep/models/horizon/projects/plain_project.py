"""The LP of a project at one node, written row by row from the conventions in the manual.

It shares no code with the product. Purchases and sales are columns of their own, and each vintage's
usable capacity is written out in every row. Time series are given as arrays.
"""

from collections import defaultdict

import highspy
import numpy as np


def annual_cost(keys, rate, capex="capex"):
    annuity = rate / (1 - (1 + rate) ** -keys["lifetime"])
    return 1000 * (keys.get(capex, 0) * annuity + (capex == "capex") * keys.get("fixed_om", 0))


class PlainProject:
    def __init__(self, study, times):
        self.study, self.times = study, times
        self.lp = highspy.Highs()
        self.lp.silent()
        self.first = study["years"]["first"]
        self.years = range(self.first, study["years"]["last"] + 1)
        self.hours = (times[1] - times[0]).total_seconds() / 3600
        self.weight = 8760 / len(times)
        self.rate = study["inputs"]["rate"]
        self.supply = defaultdict(list)
        self.emitted = defaultdict(list)
        for name, keys in study["technologies"].items():
            self.add_plant(name, keys)
        self.add_store(study["storage"]["battery"])
        self.add_market(study["markets"]["grid"])
        for (_, step), terms in self.supply.items():
            self.lp.addConstr(sum(terms) == study["inputs"]["demand"][step])
        if "co2_cap" in study["inputs"]:
            for terms in self.emitted.values():
                self.lp.addConstr(sum(terms) <= study["inputs"]["co2_cap"])

    def total_cost(self):
        self.lp.run()
        assert self.lp.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return self.lp.getObjectiveValue()

    def discount(self, year):
        return (1 + self.rate) ** (self.first - year)

    def at(self, value, step):
        return float(np.broadcast_to(value, len(self.times))[step])

    def flow(self, year, cost, most=np.inf):
        return self.lp.addVariable(ub=most, obj=cost * self.weight * self.discount(year))

    def sizes(self, keys, cost):
        """Return the MW that stand in each year, and the MW that age has left of them."""
        life = keys["lifetime"]
        if "capacity" in keys:
            given = dict.fromkeys(self.years[::life], keys["capacity"])
        else:
            given = keys.get("existing", {})
        sizes = []
        for built in [*given] + ([] if "capacity" in keys else [None]):
            for year in self.years if built is None else [built]:
                paid = cost * sum(self.discount(y) for y in self.years if year <= y < year + life)
                bounds = {} if built is None else {"lb": given[built], "ub": given[built]}
                sizes.append((year, self.lp.addVariable(obj=paid, **bounds)))
        kept = 1 - keys.get("degradation", 0)
        alive = {y: [(y - b, size) for b, size in sizes if b <= y < b + life] for y in self.years}
        standing = {y: sum(size for _, size in alive[y]) for y in self.years}
        return standing, {y: sum(kept**age * size for age, size in alive[y]) for y in self.years}

    def payment(self, name, year, step):
        market = self.study["markets"]["grid"]
        price = self.at(
            market.get("price", market.get("sell_price", market.get("buy_price"))), step
        )
        return sum(
            contract["share"] * (contract["price"] - price)
            for contract in self.study.get("contracts", {}).values()
            if name in contract["technologies"]
            and year - self.first < contract["years"]
            and (price >= 0 or contract["negative_prices"])
        )

    def add_plant(self, name, keys):
        _, usable = self.sizes(keys, annual_cost(keys, self.rate))
        for year in self.years:
            for step in range(len(self.times)):
                output = self.flow(
                    year, keys.get("variable_om", 0) - self.payment(name, year, step)
                )
                self.lp.addConstr(output <= self.at(keys["capacity_factor"], step) * usable[year])
                self.supply[year, step].append(output)

    def add_store(self, keys):
        duration, steps = keys["duration"], range(len(self.times))
        cost = annual_cost(keys, self.rate) + duration * annual_cost(
            keys, self.rate, "energy_capex"
        )
        power, usable = self.sizes(keys, cost)
        for year in self.years:
            charge, discharge, level = ([self.flow(year, 0) for _ in steps] for _ in range(3))
            energy = duration * usable[year]
            for step in steps:
                gain = keys["charge_efficiency"] * charge[step] - discharge[step]
                self.lp.addConstr(level[step] == level[step - 1] + self.hours * gain)
                self.lp.addConstr(charge[step] <= power[year])
                self.lp.addConstr(discharge[step] <= power[year])
                self.lp.addConstr(level[step] <= energy)
                self.lp.addConstr(level[step] >= keys.get("min_level", 0) * energy)
                self.supply[year, step].append(discharge[step] - charge[step])
            if "max_cycles" in keys:
                self.lp.addConstr(self.weight * sum(discharge) <= keys["max_cycles"] * energy)

    def add_market(self, keys):
        buy, sell = (keys.get("price", keys.get(f"{side}_price")) for side in ("buy", "sell"))
        carbon_price = self.study["inputs"].get("carbon_price", 0)
        coverage = defaultdict(float)
        for time in self.times:
            coverage[time.month] += self.hours / (24 * time.days_in_month)
        for year in self.years:
            bills = 12_000 * keys.get("demand_charge", 0) * self.discount(year)
            peak = {
                month: self.lp.addVariable(obj=bills * part / sum(coverage.values()))
                for month, part in coverage.items()
            }
            for step, time in enumerate(self.times):
                factor = self.at(keys.get("emission_factor", 0), step)
                cost = self.at(buy, step) + keys.get("buy_fee", 0) + carbon_price * factor
                bought = self.flow(year, cost, keys.get("buy_capacity", np.inf))
                self.lp.addConstr(bought <= peak[time.month])
                self.supply[year, step].append(bought)
                self.emitted[year].append(self.weight * factor * bought)
                if sell is not None:
                    earned = min(self.at(sell, step), cost)
                    self.supply[year, step].append(-self.flow(year, -earned, keys["sell_capacity"]))
