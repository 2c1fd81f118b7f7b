"""Seeded synthetic systems that mix every family of constraints."""

import numpy as np
import pytest

from sweep.scenarios.assembly import SystemBuilder
from sweep.scenarios.calendar import Periods, Steps
from sweep.scenarios.constraints.loops import cycle_basis
from sweep.scenarios.interior.method import Interior
from sweep.scenarios.series import Series


class Mixed(SystemBuilder):
    """A random system, in which each feature is present by chance. Most seeds are feasible.

    ``size`` is about the peak demand.
    """

    def __init__(self, seed, steps=60, periods=None, buses=None):
        self.rng = rng = np.random.default_rng(seed)
        periods, buses = periods or rng.integers(1, 4), int(buses or rng.integers(1, 5))
        length = rng.integers(1, 8, periods)
        period = np.repeat(np.arange(periods), rng.integers(steps * 2 // 3, steps + 1, periods))
        duration = rng.choice([1.0, 3.0] if self.chance(0.5) else [1.0], len(period))
        weight = duration * 8760 / np.bincount(period, duration)[period]
        start = np.cumsum(length) - length
        super().__init__(
            Periods(2030 + start, length, length * 0.95**start),
            Steps(period, weight, duration, weight),
        )
        self.size = 10 ** rng.uniform(0, 5)
        sheds = rng.choice([np.inf, 500.0, 3000.0, 1e5], (buses, 1))
        demand = self.wave(0.5 * self.size, self.size, buses)
        self.add("buses", node=list("abcdefgh")[:buses], demand=demand, value_of_lost_load=sheds)
        self.co2 = self.add(
            "limits", name=["co2_cap"], yearly=True, co2=True, upper=2500 * buses * self.size
        )
        for bus in range(buses):
            self.plants(bus)
            for _ in range(rng.integers(0 if bus else 1, 3)):
                self.store(bus)
        if buses > 1:
            self.lines(buses)

    def chance(self, share):
        return self.rng.random() < share

    def wave(self, low, high, rows=1, least=-np.inf):
        time, rng = np.arange(len(self.steps)), self.rng
        shape = np.sin(rng.uniform(0.1, 0.6, (rows, 1)) * time + rng.uniform(0, 6, (rows, 1)))
        shape = np.clip(0.5 + 0.5 * shape + rng.normal(0, 0.1, shape.shape), 0, 1)
        values = np.maximum(low + (high - low) * shape, least)
        return Series.following(values, range(rows), np.ones((rows, len(self.periods))))

    def asset(self, component, cost, chance_fixed=0.15, **columns):
        rng, shape = self.rng, (1, len(self.periods))
        if self.chance(chance_fixed):
            columns |= {"existing": rng.uniform(0.2, 1) * self.size, "buildable": False}
        elif self.chance(0.3):
            columns["existing"] = rng.uniform(0, 0.2, shape) * self.size
            columns["max_capacity"] = 4 * self.size
        elif chance_fixed and self.chance(0.2):
            columns["buildable"] = rng.random(shape) < 0.5
        cost, life = cost * rng.uniform(0.5, 1.5, shape), rng.choice([3, 10, np.inf])
        return self.add("assets", component=component, capital_cost=cost, lifetime=life, **columns)

    def plant(self, name, bus, capital, chance_fixed=0.15, **flow):
        component = self.add("components", technology=[name], node="n", kind="generator")
        flow = self.add(
            "flows", component=component, asset=self.asset(component, capital, chance_fixed), **flow
        )
        self.add("ports", column=flow, row=bus)
        return flow

    def plants(self, bus):
        rng = self.rng
        self.plant("wind", bus, 9e4, 0, upper=self.wave(0.05, 0.9))
        self.plant("solar", bus, 3e4, upper=self.wave(-0.8, 0.9, least=0.0))
        cost = self.wave(40, 120) if self.chance(0.3) else rng.uniform(60, 90)
        gas = self.plant("gas", bus, 5e4, 0, cost=cost)
        self.add("limited_flows", column=gas, row=self.co2, value=0.4)
        slow = {"lower": 0.2} if self.chance(0.4) else {}
        slow |= {"ramp_up": 0.1, "ramp_down": 0.15} if self.chance(0.5) else {}
        slow["running"] = rng.random((1, len(self.periods))) < 0.85
        base = self.plant("base", bus, 2e5, cost=rng.uniform(5, 30), **slow)
        if self.chance(0.3):
            most = 3000 * self.size * self.periods.length.sum()
            limit = self.add("limits", name=["limits.fuel"], upper=most, lower=0.0)
            self.add("limited_flows", column=base, row=limit)
        if self.chance(0.2):
            wanted = np.where(rng.random((1, len(self.steps))) < 0.2, 0.1 * self.size, np.nan)
            factor = np.ones((1, len(self.periods)))
            self.plant(
                "set", bus, 1e4, 0, cost=99.0, setpoint=Series.following(wanted, [0], factor)
            )

    def store(self, bus):
        rng, periods = self.rng, len(self.periods)
        component = self.add("components", technology=["store"], node="n", kind="storage")
        power = self.asset(component, 0.0 if self.chance(0.1) else 1e4)
        tied = {"follows": power, "ratio": 4.0} if self.chance(0.3) else {}
        energy = (
            self.add("assets", component=component, energy=True, capital_cost=100.0, **tied)
            if tied
            else self.asset(component, rng.choice([30.0, 3e3]), energy=True)
        )
        level = {"decay": 0.01} if self.chance(0.3) else {}
        level |= {"inflow": self.wave(0, 0.02 * self.size)} if self.chance(0.15) else {}
        level |= {"lower": 0.1} if self.chance(0.15) else {}
        if self.chance(0.3):
            level |= {"opens": np.arange(periods)[None] == 0, "start_share": 0.5}
            level["lag"] = np.minimum(np.arange(periods), 1)[None]
        elif self.chance(0.2):
            level["lag"] = 1  # a cycle through all periods
        level = self.add("levels", component=component, asset=energy, **level)
        if self.chance(0.3):  # one signed flow, which may have no rating at all
            rated = {"asset": power, "lower": -1.0} if self.chance(0.5) else {}
            free = rated or {"lower": -np.inf, "upper": np.inf}
            flow = self.add("flows", component=component, **free)
            self.add("ports", column=flow, row=bus)
            self.add("feeds", column=flow, row=level, value=-1.0)
            return
        for sign, fed in (-1.0, rng.uniform(0.6, 1)), (1.0, -1 / rng.uniform(0.6, 1)):
            flow = self.add("flows", component=component, asset=power, sign=sign)
            self.add("ports", column=flow, row=bus, value=sign)
            self.add("feeds", column=flow, row=level, value=fed)
        if self.chance(0.15):
            limit = self.add("limits", name=["limits.left"], yearly=True, lower=0.01 * self.size)
            self.add("limited_levels", row=limit, column=level)

    def lines(self, buses):
        starts = list(range(buses if buses > 2 else 1))
        ends, meshed = [(start + 1) % buses for start in starts], self.chance(0.5)
        signed = []
        for start, end in zip(starts, ends, strict=True):
            component = self.add("components", technology=["line"], node="n", kind="line")
            asset, flow = self.asset(component, 1e4), -1
            efficiency = 1.0 if meshed or self.chance(0.5) else 0.95
            for one, other in [(start, end), (end, start)][: 2 - meshed]:
                flow = self.add(
                    "flows", component=component, asset=asset, shares=flow, lower=-1.0 * meshed
                )
                self.add("ports", column=flow, row=one, value=-1.0)
                self.add("ports", column=flow, row=other, value=efficiency)
            signed.append(flow[0])
        if meshed and buses > 2:
            loop, line, direction = cycle_basis(starts, ends)
            reactance = direction * self.rng.uniform(0.01, 0.1, len(line))
            self.add("loops", row=loop, column=np.array(signed)[line], value=reactance[:, None])


def mixed_system(seed, **shape):
    return Mixed(seed, **shape).finish()


def only_interior():
    """Return an interior point method that fails the test instead of falling back on HiGHS."""
    method = Interior()
    method.whole = lambda system, deadline: pytest.fail("no proof, so it took the whole LP")
    return method
