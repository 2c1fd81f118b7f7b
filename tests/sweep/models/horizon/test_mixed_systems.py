"""Random synthetic studies that mix every key, by every method, against a plain LP."""

import re

import numpy as np
import pytest
from pytest import approx

from sweep.scenarios import batch_simplex
from sweep.scenarios.interior.effort import Effort
from sweep.scenarios.interior.method import Interior
from tests.sweep.models.horizon.plain_lp import PlainLP
from tests.sweep.models.horizon.studies import changed, only, run

HOURS = 2


def random_study(seed, steps=4, merges=False, nodes="abc"):
    """With ``merges``, it leaves out the keys that keep steps from being merged."""
    rng = np.random.default_rng(seed)
    number = rng.uniform

    def path(low, high):
        return {"by_year": {2031: number(low, high), 2036: number(low, high)}}

    def any_form(low, high):
        return [number(low, high), path(low, high), number(low, high, steps)][
            rng.integers(3 - merges)
        ]

    def sized(low, high, **keys):
        return {"annual_capex": path(low, high), "lifetime": number(2.5, 9), **keys}

    def plant(low, high, **keys):
        return sized(low, high, variable_om=any_form(0, 5), **keys)

    def load(most):
        demand = {"demand": number(0.2 * most, most, steps), "demand_growth": number(-0.03, 0.05)}
        return demand | {"value_of_lost_load": number(300, 900)}

    def node():
        ramp, loss = {"max_ramp": number(0.02, 0.2)}, {"standing_loss": number(0, 0.05)}
        ramp, loss = ({}, {}) if merges else (ramp, loss)
        coal = {"fuel_price": any_form(3, 15), "efficiency": 0.4, "emission_factor": 0.9, **ramp}
        dam = {"capacity": 15.0, "duration": 3.0, "inflow": number(0, 30, steps)}
        dam |= {"charge_efficiency": 0.0, "discharge_efficiency": 0.9, "initial_level": number()}
        store = {"annual_energy_capex": number(1, 4), "variable_om": any_form(0, 3), **loss}
        store |= {"charge_efficiency": 0.9, "discharge_efficiency": number(0.8, 1)}
        chp = {"from": "gas", "to": {"electricity": any_form(0.3, 0.45), "heat": 0.4}, **ramp}
        boost = {"from": "gas", "to": {"electricity": -0.2, "heat": number(1, 1.6)}}
        return load(150) | {
            "carriers": {"heat": load(80), "gas": {}},
            "technologies": {
                "wind": plant(60, 200, capacity_factor=number(0, 0.8, steps)),
                "coal": plant(60, 150, existing={2027: 30.0}, min_output=any_form(0, 0.6), **coal),
            },
            "converters": {
                "pump": plant(80, 250, to={"heat": any_form(2, 4)}) | {"from": "electricity"},
                "chp": plant(20, 60, min_output=number(0, 0.3), emission_factor=0.2, **chp),
                "boost": plant(10, 40, **boost),
                "dump": {"from": "electricity", "to": {}, "capacity": 99.0, "variable_om": 1.0},
            },
            "storage": {
                "dam": dam,
                "tank": sized(1, 5, carrier="heat", **store),
                "battery": sized(5, 30, duration=2.0, **store),
            },
            "markets": {
                "hub": {"carrier": "gas", "price": any_form(15, 40)},
                "spot": {"capacity": number(5, 30), "price": any_form(-10, 120)},
            },
        }

    def line(ends, **keys):
        return {"from": ends[0], "to": ends[1], "reactance": number(0.1, 2), **keys}

    def limit(quantity, names, sense, bound, **keys):
        return {"quantity": quantity, "technologies": names, "sense": sense, "bound": bound, **keys}

    lines = {
        "ab": line("ab", annual_capex=9.0, existing={2020: 10.0}, lifetime=40.0),
        "ba": line("ba", existing={int(rng.integers(2029, 2037)): 5.0}, lifetime=40.0),
        "bc": line("bc", capacity=number(20, 60), losses=0.03),
        "ca": line("ca", existing={2025: number(3, 20)}, lifetime=number(6, 12)),
        "pipe": sized(5, 20, carrier="heat", losses=0.1, to="b") | {"from": "a"},
    }
    power, heat = {"carrier": "electricity"}, {"carrier": "heat"}
    return {
        "model": "horizon",
        "years": {"first": 2030, "last": 2037},
        "periods": [2030, 2033, 2034][: 1 if merges else 3],
        "within_period": ["first", "mean"][seed % 2],
        "inputs": {"rate": number(0, 0.1), "carbon_price": path(0, 40)},
        "nodes": {name: node() for name in nodes},
        "lines": {name: own for name, own in lines.items() if {own["from"], own["to"]} <= {*nodes}},
        "limits": {
            "land": limit("capacity", ["wind", "pump"], "at most", path(60, 150), nodes=["a"]),
            "backup": limit("capacity", ["battery"], "at least", number(5, 40)),
            "crews": limit("built", ["chp"], "at most", number(20, 90)),
            "clean": limit("share", ["wind"], "at least", path(0.1, 0.7), **power),
            "fired": limit("generation", ["chp", "boost"], "at most", number(1e5, 6e5), **heat),
            "pumped": limit("share", ["pump"], "at most", 0.6, per="horizon", **heat),
            "smoke": limit(
                "emissions", ["coal", "chp"], "at most", number(3e6, 6e6), per="horizon"
            ),
        },
    }


@pytest.fixture
def solve(series):
    def in_files(node):
        if isinstance(node, dict):
            return {key: in_files(value) for key, value in node.items()}
        return series(node, f"{HOURS}h") if isinstance(node, np.ndarray) else node

    return lambda study, changes=(): run(in_files(study), changes)


def answers_of(owner, name, monkeypatch):
    """A list that gathers what a function returns, to show that a method was used."""
    found, original = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: found.append(original(*given)) or found[-1])
    return found


def column_of(key):
    groups = r"\b(inputs|lines|limits|nodes|technologies|converters|storage|markets|carriers)\."
    return re.sub(groups, "", key).replace(".", "_")


def builds(plan):
    return {(row.node, row.technology, row.year): row.built for row in plan.itertuples()}


@pytest.mark.parametrize("seed", range(8))
def test_the_optimum_and_the_tables(solve, seed):
    study = random_study(seed)
    result = solve(study, {"method": ["auto", "whole"][seed // 4], "detail": "hourly"})
    assert only(result).total_cost == approx(PlainLP(study, 4, HOURS).optimum(), rel=1e-7)
    plan, balance, prices = map(result.to_pandas, ("plan", "balance", "prices"))
    assert plan.discounted_cost.sum() == approx(only(result).total_cost)
    buses = balance.groupby(["year", "node", "carrier"], observed=True).sum(numeric_only=True)
    buses = prices.join(buses.drop(columns=["case", "years"]), on=["year", "node", "carrier"])
    np.testing.assert_allclose(buses.generation - buses.consumption, buses.demand, atol=1e-3)
    paid = (buses.demand * buses.demand_weighted_price).fillna(0)
    np.testing.assert_allclose(buses.revenue, paid, rtol=1e-7, atol=1)
    assert plan.revenue.sum() == approx(paid.sum())
    hourly = result.to_pandas("hourly_dispatch").query("carrier == 'gas'")
    assert hourly.groupby(["year", "step", "node"], observed=True).power.sum().abs().max() < 1e-6


@pytest.mark.parametrize("seed", range(2))
def test_many_steps(solve, seed, monkeypatch):
    study = random_study(seed, 100, merges=True, nodes="ab")
    monkeypatch.setattr(Effort, "is_worthwhile", True)
    plans = answers_of(Interior, "__call__", monkeypatch)
    fallbacks = answers_of(Interior, "_fall_back", monkeypatch)
    assert only(solve(study)).total_cost == approx(PlainLP(study, 100, HOURS).optimum(), rel=1e-7)
    assert plans and not fallbacks


VARIED = {
    "inputs.rate": (0.0, 0.1),
    "lines.ca.lifetime": (5, 14),
    "lines.bc.reactance": (0.1, 3),
    "limits.clean.bound": (0.1, 0.7),
    "nodes.a.technologies.wind.lifetime": (2, 9),
    "nodes.a.technologies.coal.max_ramp": (0.01, 0.3),
    "nodes.b.converters.chp.to.heat": (0.2, 0.5),
    "nodes.b.storage.dam.inflow": (0, 20),
    "nodes.c.storage.tank.standing_loss": (0, 0.1),
    "nodes.c.markets.spot.capacity": (0, 50),
    "nodes.c.carriers.heat.demand": (10, 90),
}


@pytest.mark.parametrize("foresight", ["perfect", "myopic"])
@pytest.mark.parametrize("seed", [10, 11])
def test_a_batch(solve, seed, foresight, monkeypatch):
    """A myopic plan is run at least cost, given its builds."""
    study, myopic = random_study(seed, steps=2), foresight == "myopic"
    if myopic:
        study = changed(study, {"limits.pumped": None, "limits.smoke": None})
    together = answers_of(batch_simplex, "solve_together", monkeypatch)
    draws = {key: {"uniform": list(span)} for key, span in VARIED.items()}
    result = solve(study, draws | {"samples": 64, "foresight": foresight})
    cases, plan = result.to_pandas(), result.to_pandas("plan")
    assert together and (cases.status == "ok").all()
    columns = {key: column_of(key) for key in VARIED}
    for _, case in cases[::16].iterrows():
        one = changed(study, {key: case[column] for key, column in columns.items()})
        fixed = builds(plan[plan.case == case.case]) if myopic else None
        assert case.total_cost == approx(PlainLP(one, 2, HOURS, fixed).optimum(), rel=1e-7)


@pytest.mark.parametrize("seed", [20, 21])
def test_a_myopic_plan_keeps_the_limits_on_the_horizon(solve, seed):
    study = random_study(seed, steps=2)
    study["limits"]["crews"] |= {"per": "horizon", "bound": 100.0}
    study["limits"]["smoke"]["bound"] = 7e6
    result = solve(study, {"foresight": "myopic"})
    plan = result.to_pandas("plan")
    assert plan[plan.technology == "chp"].built.sum() <= 100 + 1e-6
    assert only(result).emissions <= 7e6 + 1
    assert only(result).total_cost >= PlainLP(study, 2, HOURS, builds(plan)).optimum() * (1 - 1e-7)


@pytest.mark.parametrize("seed", [30, 31])
def test_a_converter_that_learns(solve, seed):
    study = random_study(seed, steps=2, nodes="ab")
    curve = {"rate": 0.2, "experience": 5}
    result = solve(study, {"converters.pump.learning": curve})
    case, plan = only(result), result.to_pandas("plan")
    assert case.status == "ok" and case.total_cost < PlainLP(study, 2, HOURS).optimum()
    free = changed(study, {f"nodes.{node}.converters.pump.annual_capex": 0.0 for node in "ab"})
    pumps = plan[plan.technology == "pump"]
    paid = (
        pumps.discounted_cost * pumps.fixed_cost / (pumps.fixed_cost + pumps.variable_cost)
    ).sum()
    assert case.total_cost - paid == approx(
        PlainLP(free, 2, HOURS, builds(plan)).optimum(), rel=1e-6
    )
