"""A horizon study, as a dict of plain numbers and series, modelled and solved in PyPSA.

It shares no code with the project, so it also serves as an independent check of the model.
"""

import logging
from functools import cache

import numpy as np
import pandas as pd
import pypsa

for name in ("pypsa", "linopy"):
    logging.getLogger(name).setLevel(logging.ERROR)


@cache
def _table(file):
    return pd.read_csv(file, index_col=0, parse_dates=True)


class Peer:
    """The PyPSA network of a study, with a component for each vintage of each technology."""

    def __init__(self, study):
        self.study = study
        self.inputs = study["inputs"]
        first, last = study["years"]["first"], study["years"]["last"]
        self.periods = np.array(study.get("periods", range(first, last + 1)))
        self.lengths = np.diff([*self.periods, last + 1])
        factors = (1 + self.inputs["rate"]) ** -np.arange(last + 1.0 - first)
        self.discount = np.add.reduceat(factors, self.periods - first)
        self.has_periods = len(self.periods) > 1
        self.network = pypsa.Network()
        self.pairs = []  # two links whose sizes are tied, and the ratio of the sizes

        nodes = study.get("nodes", {"system": {}})
        demands = {name: (self.inputs | node)["demand"] for name, node in nodes.items()}
        self._set_time(len(self._series(next(iter(demands.values())))) // len(self.periods))
        for name, node in nodes.items():
            self._add_node(name, node, demands[name])
        for name, line in study.get("lines", {}).items():
            self._add_line(name, line)
        if "co2_budget" in self.inputs:
            self.network.add(
                "GlobalConstraint",
                "co2",
                carrier_attribute="co2_emissions",
                sense="<=",
                constant=self.inputs["co2_budget"],
            )

    def solve(self, **options):
        """Return the least total cost."""
        status = self.network.optimize(
            solver_name="highs",
            io_api="direct",
            multi_investment_periods=self.has_periods,
            extra_functionality=self._tie_pairs,
            include_objective_constant=False,
            log_to_console=False,
            solver_options=options,
        )
        assert status == ("ok", "optimal")
        return self.network.objective * (1.0 if self.has_periods else self.discount[0])

    def _series(self, source):
        """Return a number as it is, or a file's series in the window, once for each period."""
        if not isinstance(source, dict):
            return source
        window = self.study["window"]
        values = _table(source["file"]).loc[window["from"] : window["to"], source["column"]]
        return np.tile(values.to_numpy(), len(self.periods))

    def _set_time(self, hours):
        """Give each period so many hourly snapshots, which together stand for a year."""
        network = self.network
        self.hours = hours
        network.set_snapshots(pd.date_range("2001", periods=hours, freq="h"))
        if self.has_periods:
            network.investment_periods = self.periods.tolist()
            network.investment_period_weightings["objective"] = self.discount
            network.investment_period_weightings["years"] = self.lengths
        network.snapshot_weightings["objective"] = 8760 / hours
        network.snapshot_weightings["generators"] = (
            8760 / hours * (1 if self.has_periods else self.lengths[0])
        )

    def _vintages(self, name, keys, capex="capex"):
        """Yield the name of each vintage of a technology, and its attributes of investment."""
        rate, lifetime = self.inputs["rate"], keys["lifetime"]
        cost = keys[capex] * rate / (1 - (1 + rate) ** -lifetime)
        cost += keys.get("fixed_om", 0) if capex == "capex" else 0
        for year in self.periods:
            yield (
                f"{name} {year}",
                {"capital_cost": 1e3 * cost, "build_year": year, "lifetime": lifetime},
            )

    def _add_node(self, bus, node, demand):
        add = self.network.add
        growth = (1 + self.inputs.get("demand_growth", 0)) ** (self.periods - self.periods[0])
        load = self._series(demand) * np.repeat(growth, self.hours)
        add("Bus", bus)
        add("Load", bus, bus=bus, p_set=load)
        if "value_of_lost_load" in self.inputs:
            shedding = {"marginal_cost": self.inputs["value_of_lost_load"], "p_nom": load.max()}
            add("Generator", f"{bus} lost", bus=bus, p_max_pu=load / load.max(), **shedding)
        for kind, common in self.study["technologies"].items():
            keys = common | node.get("technologies", {}).get(kind, {})
            if kind not in self.network.carriers.index:
                add("Carrier", kind, co2_emissions=keys.get("emission_factor", 0))
            fuel = keys.get("fuel_price", 0) / keys.get("efficiency", 1)
            for name, investment in self._vintages(f"{bus} {kind}", keys):
                add(
                    "Generator",
                    name,
                    bus=bus,
                    carrier=kind,
                    p_nom_extendable=True,
                    p_max_pu=self._series(keys.get("capacity_factor", 1.0)),
                    marginal_cost=keys.get("variable_om", 0) + fuel,
                    **investment,
                )
        for kind, keys in self.study.get("storage", {}).items():
            add_store = self._add_tied_store if "duration" in keys else self._add_free_store
            add_store(f"{bus} {kind}", bus, keys)

    def _add_tied_store(self, label, bus, keys):
        """Add storage of a fixed duration as storage units."""
        both = keys | {"capex": keys["capex"] + keys["duration"] * keys["energy_capex"]}
        for name, investment in self._vintages(label, both):
            self.network.add(
                "StorageUnit",
                name,
                bus=bus,
                p_nom_extendable=True,
                max_hours=keys["duration"],
                efficiency_store=keys["charge_efficiency"],
                efficiency_dispatch=keys["discharge_efficiency"],
                cyclic_state_of_charge=True,
                cyclic_state_of_charge_per_period=True,
                **investment,
            )

    def _add_free_store(self, label, bus, keys):
        """Add storage whose energy is sized apart from its power, as stores behind links."""
        self.network.add("Bus", label)
        for name, investment in self._vintages(label, keys, "energy_capex"):
            cyclic = {"e_cyclic": True, "e_cyclic_per_period": True}
            self.network.add(
                "Store", name, bus=label, e_nom_extendable=True, **cyclic, **investment
            )
        efficiencies = keys["charge_efficiency"], keys["discharge_efficiency"]
        self._add_pair(label, keys, (bus, label), efficiencies, ratio=efficiencies[1])

    def _add_line(self, label, keys):
        ends = (keys["from"], keys["to"])
        efficiency = 1 - keys.get("losses", 0)
        if efficiency < 1:
            self._add_pair(label, keys, ends, (efficiency, efficiency), ratio=1.0)
            return
        for name, investment in self._vintages(label, keys):
            link = {"bus0": ends[0], "bus1": ends[1], "p_nom_extendable": True}
            self.network.add("Link", name, p_min_pu=-1, **link, **investment)

    def _add_pair(self, label, keys, ends, efficiencies, ratio):
        """Add a link each way. The first pays, and is ``ratio`` times as large as the second."""
        for name, investment in self._vintages(label, keys):
            names = (f"{name} there", f"{name} back")
            free = investment | {"capital_cost": 0.0}
            for way, costs in enumerate((investment, free)):
                link = {"bus0": ends[way], "bus1": ends[1 - way], "efficiency": efficiencies[way]}
                self.network.add("Link", names[way], p_nom_extendable=True, **link, **costs)
            self.pairs.append((*names, ratio))

    def _tie_pairs(self, network, snapshots):
        for there, back, ratio in self.pairs:
            size = network.model["Link-p_nom"]
            tie = size.sel(name=there, drop=True) - ratio * size.sel(name=back, drop=True) == 0
            network.model.add_constraints(tie, name=there)
