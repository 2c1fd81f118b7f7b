"""Seeded synthetic networks that mix all that PyPSA's LP has, each with some scales of a study.

random_optima.csv holds the optimum of each in a release of PyPSA. After any change here, write it
again with ``python -m benchmarks.network_optima``, once with each of those releases installed.
"""

import copy
import random
from math import inf, nan

import numpy as np

SIZED = {"generators": "p", "storage_units": "p", "stores": "e", "links": "p", "processes": "p"}
SIZED |= {"lines": "s", "transformers": "s"}
LINE_TYPES = ["Al/St 240/40 4-bundle 380.0", "490-AL1/64-ST1A 220.0", "own line"]
TRANSFORMER_TYPES = ["160 MVA 380/110 kV", "40 MVA 110/20 kV", "own transformer"]
FUELS = ["gas", "coal", "wind", "solar"]
FIRST_WITH_UNITS = 1000  # the seeds from here on have committable and modular components
STORED = ["battery", "hydro", "gas"]


class Draw:
    """Every fifth network is long, and has only what lets its steps be merged."""

    def __init__(self, seed):
        self.unit = random.Random(seed).random  # the one stream that Python promises to keep
        self.plain = seed % 5 == 4 and seed < FIRST_WITH_UNITS
        self.years = [2030, 2035, 2045][: self.whole(1, 3)] if self.chance(0.4) else []
        self.each = self.whole(100, 120) if self.plain else self.whole(3, 7)
        self.steps = self.each * max(len(self.years), 1)
        self.net = {
            kind: {} for kind in ("buses", "carriers", "loads", "global_constraints", *SIZED)
        }
        for add in (self.calendar, self.buses, self.plants, self.stores, self.links, self.grid):
            add()
        self.constraints()
        for component in list(self.net["stores"].values())[:1]:
            component.pop(
                "active", None
            )  # PyPSA raises an error if it has stores, and none is active

    def number(self, low, high):
        return round(low + (high - low) * self.unit(), 3)

    def whole(self, low, high):
        return low + int(self.unit() * (high - low + 1))

    def chance(self, share):
        return self.unit() < share

    def pick(self, choices):
        return choices[self.whole(0, len(choices) - 1)]

    def series(self, low, high):
        return [self.number(low, high) for _ in range(self.steps)]

    def either(self, low, high):
        return (
            self.series(low, high)
            if self.chance(0.3) and not self.plain
            else self.number(low, high)
        )

    def sparse(self, low, high):
        return [self.number(low, high) if self.chance(0.15) else nan for _ in range(self.steps)]

    def maybe(self, share, **attributes):
        return {key: value for key, value in attributes.items() if self.chance(share)}

    def rare(self, share, **attributes):
        return {} if self.plain else self.maybe(share, **attributes)

    def add(self, kind, **attributes):
        self.net[kind][str(len(self.net[kind]))] = attributes  # so names repeat between kinds

    def calendar(self):
        uneven = self.chance(0.6) and not self.plain
        hours = self.series(1, 4)[: self.each] * (self.steps // self.each)
        weights = {"objective": hours, "stores": self.series(0.5, 3)}
        weights["generators"] = self.series(1, 4) if uneven else hours
        if self.years:
            weights["period"] = [year for year in self.years for _ in range(self.each)]
            weights["timestep"] = list(range(self.each)) * len(self.years)
            self.single = self.chance(0.5)  # each period stands for one year
            self.net["investment_periods"] = {
                "period": self.years,
                "objective": [self.number(0.5, 6) for _ in self.years],
                "years": [1 if self.single else self.whole(2, 10) for _ in self.years],
            }
        self.net["snapshots"] = weights

    def buses(self):
        kind = self.pick(["AC", "AC", "AC", "DC"])
        self.electric = [f"bus {number}" for number in range(self.whole(1, 3 if self.plain else 5))]
        self.other = ["heat", "H2"][: self.whole(0, 2)]
        for name in self.electric + self.other:
            carrier = name if name in self.other else kind
            self.net["buses"][name] = {"carrier": carrier, "v_nom": self.pick([110, 220, 380])}
            for _ in range(self.whole(0 if self.net["loads"] else 1, 2)):
                demand = self.series(10, 90) if self.chance(0.8) else self.number(10, 50)
                self.add(
                    "loads", bus=name, p_set=demand, **self.maybe(0.08, sign=0.3, active=False)
                )
            # These keep most networks feasible.
            self.add("generators", bus=name, carrier="shed", p_nom=2e3, marginal_cost=300.0)
            self.add(
                "generators", bus=name, carrier="dump", p_nom=2e3, marginal_cost=20.0, sign=-1.0
            )
        for name in (*FUELS, "battery", "hydro", "AC", "DC", "heat", "H2", "shed", "dump", "pump"):
            co2 = {"gas": 0.2, "coal": 0.35}.get(name, 0.0)
            self.net["carriers"][name] = {
                "co2_emissions": co2,
                "land": self.number(0, 1) * (name in FUELS),
            }

    def size(self, letter, typical):
        component = {f"{letter}_nom": self.number(0.2, 1) * typical}
        component["capital_cost"] = self.number(0.3, 4) * self.each * (0.3 if letter == "e" else 3)
        component |= self.maybe(0.15, fom_cost=self.number(1, 9))
        if self.chance(0.15):
            component |= {
                "overnight_cost": self.number(1e4, 3e5),
                "lifetime": self.pick([20.0, 35.5]),
            }
            component["discount_rate"] = self.pick([0.0, 0.07])
        if self.chance(0.6):
            component[f"{letter}_nom_extendable"] = True
            least, most = self.number(0, 0.2) * typical, self.number(0.4, 2) * typical
            component |= self.maybe(0.4, **{f"{letter}_nom_min": least, f"{letter}_nom_max": most})
            component |= self.maybe(0.08, **{f"{letter}_nom_set": 0.3 * typical})
        elif self.chance(0.1):
            component["active"] = False
        if self.chance(0.5):  # without periods, these count for nothing
            component["build_year"] = self.pick([2020, *self.years])
            component["lifetime"] = self.pick([12.0, 15.0, 30.0, inf])
        return component

    def operation(self):
        component = self.rare(
            0.2, ramp_limit_up=self.either(0.1, 0.6), ramp_limit_down=self.either(0.1, 0.6)
        )
        component |= self.rare(0.08, p_set=self.sparse(2, 5), ramp_limit_start_up=0.5)
        if component.keys() & {"ramp_limit_up", "ramp_limit_down"} and self.chance(0.5):
            component |= (
                {"p_init": self.number(0, 8)} if self.chance(0.7) else {"up_time_before": 0}
            )
        return component

    def plants(self):
        for _ in range(self.whole(2, 7)):
            component = {"carrier": self.pick(FUELS), "bus": self.pick(self.electric + self.other)}
            if component["carrier"] in ("wind", "solar"):
                component |= {
                    "p_max_pu": self.series(0.1, 1.05),
                    "marginal_cost": self.number(-1, 2),
                }
            else:
                component |= {
                    "marginal_cost": self.either(10, 60),
                    "efficiency": self.either(0.3, 0.6),
                }
                component |= self.maybe(0.25, p_min_pu=self.either(0.02, 0.2), p_max_pu=0.9)
            component |= self.maybe(0.1, sign=0.5, e_sum_max=self.number(30, 60) * self.steps)
            component |= self.maybe(0.1, e_sum_min=self.number(1, 4) * self.each)
            self.add("generators", **component, **self.size("p", 120), **self.operation())

    def storing(self, initial, cyclic):
        component = {"carrier": self.pick(STORED), "bus": self.pick(self.electric + self.other)}
        component |= self.maybe(0.5, **{initial: self.number(0, 5), cyclic: True})
        component |= self.maybe(
            0.25, **{f"{initial}_per_period": True, f"{cyclic}_per_period": True}
        )
        component |= self.rare(
            0.3, standing_loss=self.either(0, 0.1), marginal_cost_storage=self.either(0, 1)
        )
        component |= self.maybe(0.3, marginal_cost=self.either(0, 5)) | self.maybe(0.08, sign=0.5)
        return component | self.rare(0.1, p_set=self.sparse(-1, 0))

    def stores(self):
        for _ in range(self.whole(0, 2)):
            component = self.storing("state_of_charge_initial", "cyclic_state_of_charge")
            component |= self.maybe(
                0.6, max_hours=self.number(1, 8), efficiency_dispatch=self.either(0.6, 1)
            )
            component |= self.maybe(0.6, efficiency_store=self.either(0.6, 1))
            component |= self.maybe(0.35, inflow=self.series(0, 40), spill_cost=self.either(0, 30))
            component |= self.maybe(
                0.2, p_min_pu=self.either(-1, -0.2), p_max_pu=self.either(0.4, 1)
            )
            component |= self.rare(
                0.08, state_of_charge_set=self.sparse(1, 3), p_store_set=self.sparse(0, 2)
            )
            component |= self.rare(0.05, p_dispatch_set=self.sparse(0, 1))
            self.add("storage_units", **component, **self.size("p", 50))
        for _ in range(self.whole(0, 2)):
            component = self.storing("e_initial", "e_cyclic") | self.size("e", 200)
            component |= self.maybe(
                0.2, e_min_pu=self.either(-0.3, 0.1), e_max_pu=self.either(0.6, 1)
            )
            component |= self.rare(0.1, e_set=self.sparse(20, 30)) | self.maybe(0.15, carrier="")
            if not component.get("e_nom_extendable") and self.chance(0.2):
                component |= {"e_nom": inf, "e_min_pu": 0.0}
            self.add("stores", **component)

    def links(self):
        buses = self.electric + self.other
        for _ in range(self.whole(0, 4) * (len(buses) > 1)):
            start = self.pick(buses)
            component = {"bus0": start, "bus1": self.pick([bus for bus in buses if bus != start])}
            component |= {
                "carrier": self.pick(["", "DC", "pump"]),
                "marginal_cost": self.either(0, 4),
            }
            component |= self.maybe(
                0.3, p_min_pu=self.either(-1, -0.5), p_max_pu=self.either(0.5, 1)
            )
            is_link = self.chance(0.7)
            share = "efficiency" if is_link else "rate"
            if is_link:
                component |= {"efficiency": self.either(0.5, 1), "length": self.number(10, 90)}
            else:
                component |= {"rate0": self.either(-2, -1), "rate1": self.either(0.4, 0.9)}
            for port in range(2, self.whole(1, 3) + 1):
                component |= {
                    f"bus{port}": self.pick(buses),
                    f"{share}{port}": self.either(-0.3, 0.1),
                }
            component |= self.size("p", 60) | self.operation()
            self.add("links" if is_link else "processes", **component)

    def grid(self):
        self.net["line_types"] = {"own line": {"x_per_length": 0.4, "r_per_length": 0.07}}
        self.net["transformer_types"] = {
            "own transformer": {
                "s_nom": 30.0,
                "vsc": 9.0,
                "vscr": 2.0,
                "tap_step": 2.0,
                "tap_neutral": 1,
            }
        }
        for _ in range(self.whole(0, 3 * (len(self.electric) - 1))):
            start = self.pick(self.electric)
            component = {
                "bus0": start,
                "bus1": self.pick([bus for bus in self.electric if bus != start]),
            }
            component |= self.maybe(
                0.3, s_max_pu=self.either(0.5, 1), num_parallel=self.pick([0.5, 2.0])
            )
            if self.chance(0.75):
                component |= {
                    "x": self.number(2, 30),
                    "r": self.number(1, 5),
                    "length": self.number(10, 90),
                }
                component |= self.maybe(0.4, type=self.pick(LINE_TYPES))
                self.add("lines", **component, **self.size("s", 40))
            else:
                component |= {"x": self.number(0.01, 0.1), "r": self.number(0.001, 0.01)}
                component |= self.maybe(
                    0.4, type=self.pick(TRANSFORMER_TYPES), tap_ratio=1.1, tap_position=3
                )
                self.add("transformers", **component, **self.size("s", 40))

    def constraints(self):
        hours = 2.5 * self.each
        for kind, what, typical in (
            ("primary_energy", "co2_emissions", 15 * hours),
            ("primary_energy", "land", 60 * hours),
            ("operational_limit", self.pick(["gas", "wind", "hydro"]), 20 * hours),
            ("tech_capacity_expansion_limit", self.pick([*FUELS, "AC", "pump"]), 70),
            ("transmission_volume_expansion_limit", self.pick(["AC", "AC, DC", "[DC]"]), 2500),
            ("transmission_expansion_cost_limit", "AC,DC", 400 * self.each),
        ):
            if not self.chance(0.35):
                continue
            component = {"type": kind, "carrier_attribute": what}
            component |= {
                "sense": self.pick(["<="] * 6 + [">=", "=="]),
                "constant": self.number(0.5, 2) * typical,
            }
            if self.years and self.chance(0.5):
                component["investment_period"] = self.pick(self.years)
            if "energy" in kind or "operational" in kind:
                component["constant"] *= (
                    0.3 if component["sense"] != "<=" else 1 + 4 * bool(self.years)
                )
                self.counted_stores("investment_period" in component)
            self.add("global_constraints", **component)
        if self.chance(0.25):
            key = f"nom_{self.pick(['max', 'max', 'min'])}_{self.pick(FUELS)}"
            key += f"_{self.pick(self.years)}" if self.years and self.chance(0.5) else ""
            for bus in self.net["buses"].values():
                bus[key] = self.number(25, 45) if self.chance(0.7) else nan
        for name in FUELS:
            if self.years and self.chance(0.25):
                self.net["carriers"][name] |= {"max_growth": self.number(25, 70)}
                self.net["carriers"][name] |= self.maybe(0.5, max_relative_growth=0.4)

    def angles(self):
        """Add phase shifts and limits on angles, and transformers that close more loops."""
        self.net["transformer_types"]["own transformer"]["phase_shift"] = 0.5
        for _ in range(self.whole(1, 2) * (len(self.electric) > 1)):
            ends = {"bus0": self.electric[0], "bus1": self.pick(self.electric[1:])}
            impedance = {"x": self.number(0.01, 0.1), "r": self.number(0.005, 0.02)}
            self.add("transformers", **ends, **impedance, **self.size("s", 40))
        for transformer in self.net["transformers"].values():
            # This type shifts by 150 degrees, which no loop bears unless something replaces it.
            turned = transformer.get("type") == "40 MVA 110/20 kV"
            if self.chance(0.4):
                transformer["phase_shift_min"] = self.number(-4, 0.2)
                transformer["phase_shift_max"] = self.number(0.3, 4)
            elif turned:
                transformer["phase_shift"] = self.series(-0.2, 0.2)
            transformer.update(self.maybe(0.6 * (not turned), phase_shift=self.either(-0.4, 0.4)))
            transformer.update(self.maybe(0.4, v_ang_max=self.number(0.5, 4)))
        for line in self.net["lines"].values():
            line.update(self.maybe(0.4, v_ang_max=self.number(0.2, 1), v_ang_min=-0.01))

    def units(self, linear, release):
        """Make plants and links committable, and give some assets a modular size."""
        room = inf if linear else 30 // self.steps  # more integers can take minutes to prove
        for kind, letter in SIZED.items():
            for component in self.net[kind].values():
                if component.get("carrier") in ("shed", "dump") or not is_on(component):
                    continue
                extendable = component.get(f"{letter}_nom_extendable")
                modular = self.chance(0.25) and f"{letter}_nom_set" not in component
                if kind in ("generators", "links", "processes") and self.chance(0.7) and room:
                    room -= 1
                    modular &= not linear and bool(extendable or release >= "1.4")
                    # PyPSA 1.2.4 tightens an extendable unit as if it had its p_nom.
                    self.commit(component, modular, may_tighten=release >= "1.3" or not extendable)
                if modular and extendable:
                    component[f"{letter}_nom_mod"] = self.number(5, 15)
                elif modular and component.get("committable"):
                    component["p_nom_mod"] = component["p_nom"] / self.whole(1, 3)

    def commit(self, component, modular, may_tighten):
        least = component.get("p_min_pu", 0)
        if not np.isfinite(component.get("p_nom", 0)):
            return
        if np.min(least) >= 0:
            component |= self.maybe(0.7, p_min_pu=self.either(0.05, 0.5))
        elif component.get("p_nom_extendable") and not modular:
            return
        start = self.number(0, 400)
        component |= {"committable": True, "start_up_cost": start}
        component["shut_down_cost"] = start if may_tighten and self.chance(0.6) else start / 3 + 1
        component |= self.maybe(0.5, stand_by_cost=self.either(0, 80), min_up_time=self.whole(1, 4))
        component |= self.maybe(0.4, min_down_time=self.whole(1, 4), p_init=self.number(0, 8))
        component |= self.maybe(0.3, ramp_limit_up=0.4, ramp_limit_down=0.5)
        component |= self.maybe(0.3, ramp_limit_start_up=0.6, ramp_limit_shut_down=0.7)
        component |= self.maybe(0.4, up_time_before=self.whole(0, 2))
        if self.chance(0.3):
            component |= {"up_time_before": 0, "down_time_before": self.whole(1, 2)}

    def counted_stores(self, one_period):
        """PyPSA raises an error for some stores that a constraint counts over several periods."""
        for kind, initial in (
            ("storage_units", "state_of_charge_initial"),
            ("stores", "e_initial"),
        ):
            cyclic = "e_cyclic" if kind == "stores" else "cyclic_state_of_charge"
            for component in self.net[kind].values() if self.years else ():
                if not self.single:
                    component[f"{initial}_per_period"] = True
                if one_period and component.get(f"{initial}_per_period"):
                    component[cyclic] = True


def random_network(seed, release="1.2.4"):
    """Return a network with the features of a release, and a study's keys that scale it."""
    draw = Draw(seed)
    if release >= "1.3":
        if seed < FIRST_WITH_UNITS:
            draw.angles()
        # PyPSA 1.4.0 applies each carrier's growth limit to the others too, so only one is kept.
        for carrier in [each for each in draw.net["carriers"].values() if "max_growth" in each][1:]:
            del carrier["max_growth"]
    if seed >= FIRST_WITH_UNITS:
        draw.units(is_linear(seed), release)
    network, keys = draw.net, {}
    if seed % 2:
        years = draw.years or [None]
        plants = [
            component for component in network["generators"].values() if is_alive(component, years)
        ]
        component = draw.pick(plants)
        scales = {"availability_scale": 0.9, "marginal_cost_scale": 1.4}
        scales |= {"capex_scale": 0.7} if "capital_cost" in component else {}
        scales |= {"max_capacity_scale": 0.8} if "p_nom_max" in component else {}
        keys = (
            {"inputs": {"demand_scale": 1.1}} if any(map(is_on, network["loads"].values())) else {}
        )
        keys["technologies"] = {component["carrier"]: scales}
    if seed >= FIRST_WITH_UNITS:
        keys |= {"tolerance": 1e-7} | ({"unit_commitment": "linear"} if is_linear(seed) else {})
    return network, keys


def is_linear(seed):
    """Whether a seed's committable units are solved with a linear status."""
    return seed >= FIRST_WITH_UNITS and seed % 4 < 2


def is_on(component):
    return component.get("active", True)


def is_alive(component, years):
    built, life = component.get("build_year", 0), component.get("lifetime", inf)
    return is_on(component) and any(year is None or built <= year < built + life for year in years)


def scaled(network, keys, release="1.2.4"):
    """The network with those keys applied to its own numbers, for PyPSA to solve."""
    network = copy.deepcopy(network)

    def times(component, key, factor, default=None):
        if (value := component.get(key, default)) is not None:
            component[key] = (
                [v * factor for v in value] if isinstance(value, list) else value * factor
            )

    # PyPSA fails on the sums of an inactive generator.
    for component in network["generators"].values():
        if not is_on(component):
            component |= {"e_sum_min": nan, "e_sum_max": nan}
    if release < "1.4" and "investment_periods" not in network:  # it would keep them in its loops
        for kind in ("lines", "transformers"):
            network[kind] = {
                name: component for name, component in network[kind].items() if is_on(component)
            }
    for component in network["loads"].values():
        times(component, "p_set", keys.get("inputs", {}).get("demand_scale", 1))
    for kind, letter in SIZED.items():
        for component in network[kind].values():
            scales = keys.get("technologies", {}).get(component.get("carrier"), {})
            times(component, "capital_cost", scales.get("capex_scale", 1))
            times(component, "overnight_cost", scales.get("capex_scale", 1))
            times(component, "marginal_cost", scales.get("marginal_cost_scale", 1))
            times(component, f"{letter}_nom_max", scales.get("max_capacity_scale", 1))
            times(component, f"{letter}_max_pu", scales.get("availability_scale", 1), 1.0)
            if kind == "storage_units":
                times(component, "p_min_pu", scales.get("availability_scale", 1), -1.0)
    return network
