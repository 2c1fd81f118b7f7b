"""A seeded set of synthetic years with real magnitudes, on which the method's end game is judged.

The weather has seasons, days and lulls. Each system draws its features by chance: shortages at any
value of lost load, CO2 caps down to zero, leaks, ramps, meshed grids and planning constraints.
"""

import numpy as np
from scipy.signal import lfilter

from sweep.scenarios.assembly import SystemBuilder
from sweep.scenarios.calendar import Dates, Periods, Steps
from sweep.scenarios.constraints.loops import cycle_basis
from sweep.scenarios.series import Series

CHANCES = {
    "shortage": 0.3,  # too little wind and solar power may be built
    "zero cap": 0.15,
    "leak": 0.3,
    "ramps": 0.25,
    "hydro": 0.25,
    "reserves": 0.2,
    "units": 0.2,
    "monthly limit": 0.2,
    "margin": 0.2,
}
# Ways in which real data state a system. Each is used for the seeds that its number divides.
FORMS = {
    "store buses": 3,  # a store has a bus of its own and a free net dispatch, as in PyPSA
    "faint hours": 7,  # a capacity factor is never quite zero
}


class Year(SystemBuilder):
    """One period of ``steps`` steps, which stand for a year. Most arguments default to a draw."""

    def __init__(self, seed, steps=None, buses=None, features=None, lost_load=None):
        self.rng = rng = np.random.default_rng(seed)
        buses = buses or int(rng.choice([1, 1, 1, 2, 3, 4, 6]))
        steps = steps or int(rng.choice([1000, 2000, 4400, 8760] if buses == 1 else [2000]) / buses)
        drawn = {feature for feature, chance in CHANCES.items() if rng.random() < chance}
        drawn |= {form for form, every in FORMS.items() if seed % every == 0}
        self.least_factor = 10.0 ** -(7 + seed % 5)
        self.features = drawn if features is None else set(features)
        duration = float(rng.choice([1, 3])) if steps < 3000 else 1.0
        self.hour = duration * np.arange(steps)
        dates = Dates.of(np.datetime64("2030-01-01T00") + self.hour.astype(int))
        weight = np.full(steps, 8760 / steps)
        super().__init__(
            Periods(np.array([2030]), np.ones(1, int), np.ones(1)),
            Steps(np.zeros(steps, int), weight, np.full(steps, duration), weight, dates=dates),
        )
        self.winter = np.cos(2 * np.pi * np.arange(steps) / steps)
        self.noon = -np.cos(2 * np.pi * self.hour / 24)
        self.regional_wind = self.noise(40)
        sizes = 10 ** rng.uniform(1, 5) * 10 ** rng.uniform(-1, 0, buses)
        if lost_load is None:
            may_fall_short = self.features & {"shortage", "zero cap"}
            lost_load = rng.choice([3e3, 1e4, 1e5, 1e6, 1e7, *([] if may_fall_short else [np.inf])])
        cap = 0.0 if "zero cap" in self.features else 10 ** rng.uniform(-2.3, -0.8)
        self.co2 = self.add(
            "limits", name=["co2_cap"], yearly=True, co2=True, upper=cap * 8760 * sizes.sum()
        )
        if "reserves" in self.features:
            self.add("reserves", name=["spinning"], required=0.05 * sizes.sum())
        if "margin" in self.features:
            self.add("margins", name=["reserve_margin"], required=1.4 * sizes.sum())
        self.stores_without_a_bus = []
        for size in sizes:
            self.node(size, lost_load)
        for number, store in enumerate(self.stores_without_a_bus):
            self.store_bus(f"store {number}", *store)
        if buses > 1:
            self.grid(buses, sizes.mean())

    def noise(self, hours):
        """Return standard normal noise that is correlated over about so many hours."""
        kept = np.exp(-self.steps.duration[0] / hours)
        return lfilter([np.sqrt(1 - kept**2)], [1, -kept], self.rng.normal(size=len(self.hour)))

    def series(self, values):
        least = self.least_factor if "faint hours" in self.features else 0.0
        return Series.following(np.maximum(values.round(4), least)[None], [0], np.ones((1, 1)))

    def about(self, cost):
        return cost * self.rng.uniform(0.7, 1.4)

    def plant(self, name, bus, asset, **flow):
        """Add a generator, and return its component, its asset and its flow."""
        component = self.add("components", technology=[name], node=f"n{bus}", kind="generator")
        asset = self.add("assets", component=component, **asset)
        flow = self.add("flows", component=component, asset=asset, **flow)
        self.add("ports", column=flow, row=bus)
        return component, asset, flow

    def node(self, size, lost_load):
        features = self.features
        load = size * (1 + 0.12 * self.winter + 0.15 * self.noon + 0.04 * self.noise(12))
        name = f"n{sum(count for count, _ in self._parts['buses'])}"
        (bus,) = self.add(
            "buses", node=[name], demand=self.series(load), value_of_lost_load=lost_load
        )
        speed = 0.65 + 0.1 * self.winter + 0.22 * self.regional_wind + 0.12 * self.noise(15)
        sun = (self.noon - 0.3 * self.winter) * (0.5 - 0.2 * self.winter + 0.1 * self.noise(24))
        most = self.about(1.1) * size if "shortage" in features else np.inf
        wind = {"capital_cost": self.about(1.1e5), "max_capacity": most}
        solar = {"capital_cost": self.about(4e4), "max_capacity": 2 * most}
        self.plant("wind", bus, wind, upper=self.series(np.clip(speed, 0, 1) ** 3))
        self.plant("solar", bus, solar, upper=self.series(np.clip(sun, 0, 1)))
        self.gas(bus, size)
        if "ramps" in features:
            fixed = {"existing": 0.15 * size, "buildable": False}
            self.plant("nuclear", bus, fixed, cost=9.0, lower=0.3, ramp_up=0.1, ramp_down=0.1)
        self.store("battery", bus, 1.5e4, 1.2e4, 0.95, 1e-4 if "leak" in features else 0.0)
        if self.rng.random() < 0.7:
            self.store("hydrogen", bus, 8e4, 140.0, 0.61, 0.0)
        if "hydro" in features:
            self.reservoir(bus, size)

    def gas(self, bus, size):
        features = self.features
        costs = {"capital_cost": self.about(6e4)}
        component, asset, flow = self.plant("gas", bus, costs, cost=self.about(60))
        self.add("limited_flows", column=flow, row=self.co2, value=0.35)
        if "units" in features:
            self.add("units", component=component, flow=flow, min_stable=0.4, start_cost=40.0)
        if "reserves" in features:
            self.add("providers", component=component, reserve=0, flow=flow)
        if "margin" in features:
            self.add("credits", column=asset, row=0, value=0.95)
        if "monthly limit" in features:
            limit = self.add("timed_limits", name=["limits.gas"], per="month", upper=60 * size)
            self.add("timed_flows", column=flow, row=limit)

    def store(self, name, bus, power_cost, energy_cost, efficiency, decay):
        component = self.add("components", technology=[name], node=f"n{bus}", kind="storage")
        power = self.add("assets", component=component, capital_cost=self.about(power_cost))
        energy = self.add(
            "assets", component=component, energy=True, capital_cost=self.about(energy_cost)
        )
        level = self.add("levels", component=component, asset=energy, decay=decay)
        flows = self.add("flows", component=component.repeat(2), asset=power, sign=[-1.0, 1.0])
        self.add("ports", column=flows, row=bus, value=[[-1.0], [1.0]])
        gains = [[efficiency], [-1 / efficiency]]
        if "store buses" in self.features:
            self.stores_without_a_bus.append((component, flows, gains, level))
        else:
            self.add("feeds", column=flows, row=level, value=gains)
        if "reserves" in self.features and name == "battery":
            parts = {"flow": flows[1], "charge": flows[0], "level": level}
            self.add(
                "providers", component=component, reserve=0, level_per_mwh=1 / efficiency, **parts
            )

    def store_bus(self, name, component, flows, gains, level):
        bus = self.add("buses", node=[name], value_of_lost_load=np.inf)
        net = self.add("flows", component=component, sign=0.0, lower=-np.inf, upper=np.inf)
        self.add("ports", column=np.append(flows, net), row=bus, value=[*gains, [1.0]])
        self.add("feeds", column=net, row=level, value=-1.0)

    def reservoir(self, bus, size):
        fixed = {"existing": 0.2 * size, "buildable": False}
        component, _, turbine = self.plant("hydro", bus, fixed)
        lake = self.add(
            "assets", component=component, energy=True, existing=50 * size, buildable=False
        )
        inflow = self.series(0.05 * size * np.exp(0.5 * self.noise(200) - 0.5 * self.winter))
        level = self.add("levels", component=component, asset=lake, inflow=inflow)
        spill = self.add("flows", component=component, upper=np.inf)
        self.add("feeds", column=np.append(turbine, spill), row=level, value=-1.0)

    def grid(self, buses, size):
        """Add a ring of lines with chords, which obey Kirchhoff's voltage law."""
        pairs = [(bus, (bus + 1) % buses) for bus in range(buses if buses > 2 else 1)]
        pairs += [(0, bus) for bus in range(2, buses - 1, 2)]
        flows = []
        for start, end in pairs:
            component = self.add("components", technology=["line"], node=f"n{start}", kind="line")
            asset = self.add(
                "assets", component=component, capital_cost=self.about(2e4), existing=0.1 * size
            )
            flow = self.add("flows", component=component, asset=asset, lower=-1.0)
            self.add("ports", column=flow.repeat(2), row=[start, end], value=[[-1.0], [1.0]])
            flows.append(flow[0])
        if buses > 2:
            loop, line, direction = cycle_basis(*map(list, zip(*pairs, strict=True)))
            reactance = direction * self.rng.uniform(0.01, 0.1, len(pairs))[line]
            self.add("loops", row=loop, column=np.array(flows)[line], value=reactance[:, None])


def varied_year(seed, **shape):
    return Year(seed, **shape).finish()
