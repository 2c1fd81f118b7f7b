"""The simulation beside convolution, Markov chains worked by hand, plain loops and LPs."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pytest import approx

from sweep.kernels.reliability.years import ENERGY, HOURS
from sweep.scenarios import watch
from sweep.scenarios.reliability import simulation
from sweep.scenarios.reliability.risk import Trial
from tests.sweep.models.horizon.reliability.small_systems import fixed, trial_of, units
from tests.sweep.models.horizon.studies import only, run

STEPS = 200
SCALE = 8760 / STEPS
LOAD = 150 + 60 * np.sin(np.arange(STEPS) / 4) + np.arange(STEPS) % 7
FLEET = {"big": units(170, 70, 0.1, 12), "small": units(90, 30, 0.05, 3)}
SIZES = [(70, 0.1), (70, 0.1), (30, 0.1), (30, 0.05), (30, 0.05), (30, 0.05)]


def convolved(load, sizes):
    """The exact LOLE and EUE of units with whole MW and no store."""
    chance = np.ones(1)
    for size, rate in sizes:
        chance = rate * np.r_[chance, np.zeros(size)] + (1 - rate) * np.r_[np.zeros(size), chance]
    short = load[:, None] - np.arange(len(chance))
    return 8760 * ((short > 1e-6) @ chance).mean(), 8760 * (short.clip(0) @ chance).mean()


def test_against_convolution(series):
    case = only(run(fixed(series(LOAD), FLEET, draws=40_000)))
    lole, eue = convolved(LOAD, SIZES)
    assert case.lole == approx(lole, abs=4 * case.lole_error)
    assert case.eue == approx(eue, abs=4 * case.eue_error)
    assert case.lole_error < 0.01 * lole


def test_errors_are_the_spread_between_seeds(series):
    trial, sizes = trial_of(fixed(series(LOAD), FLEET))
    weathers = dict.fromkeys((2001, 2002), trial.system)
    risks = [Trial(weathers, 0, 100, seed).risk(sizes) for seed in range(150)]
    spread = np.std([risk.mean for risk in risks], axis=0)
    assert np.mean([risk.error for risk in risks], axis=0) == approx(spread, rel=0.2)


def test_a_unit_offers_its_size_times_its_capacity_factor(series):
    wind = units(100, 100, 0.2, 5) | {"capacity_factor": series([0.3, 0.8] * 50)}
    case = only(run(fixed(50, {"wind": wind}, draws=20_000)))
    assert case.lole == approx(8760 * (0.5 + 0.5 * 0.2), rel=0.005)
    assert case.eue == approx(8760 * (0.2 * 50 + 0.8 * 0.5 * 20), rel=0.005)


@pytest.mark.parametrize("step_hours", [1, 2])
def test_a_markov_chain_with_a_store_by_hand(series, step_hours):
    """The store covers a repair's first step, and refills in one. So two steps down are short."""
    study = fixed(series([10] * 2000, f"{step_hours}h"), {"plant": units(20, 20, 0.2, 4)}, 20_000)
    case = only(run(study, {"storage.battery": {"capacity": 10, "duration": step_hours}}))
    assert case.lole == approx(8760 * 0.2 * (1 - step_hours / 4), rel=0.003)
    assert case.eue == approx(10 * case.lole)


def test_a_year_without_series_is_simulated_by_the_hour():
    study = fixed(10, {"plant": units(20, 20, 0.2, 4)}, draws=200)
    case = only(run(study, {"storage.battery": {"capacity": 10, "duration": 1}}))
    assert case.lole == approx(8760 * 0.2 * 0.75, rel=0.01)


@pytest.mark.parametrize("table", ["lines", "converters", "storage"])
def test_lines_converters_and_stores_fail_too(series, table):
    study = fixed(series([10] * 100), {}, draws=5000)
    failing = units(20, 10, 0.3, 3)
    if table == "lines":
        study["nodes"] = {"a": {"demand": 0, "technologies": {"gas": {"capacity": 99}}}, "b": {}}
        failing |= {"from": "a", "to": "b"}
    elif table == "converters":
        study |= {"carriers": {"gas": {}}, "technologies": {"well": {"capacity": 99}}}
        study["technologies"]["well"]["carrier"] = "gas"
        failing |= {"from": "gas", "to": {"electricity": 0.75}}
    else:
        failing |= {"duration": 1000, "initial_level": 1}
    case = only(run(study, {f"{table}.part": failing}))
    with_one_unit = 2.5 * 2 * 0.3 * 0.7 if table == "converters" else 0
    assert case.eue == approx(8760 * (10 * 0.3**2 + with_one_unit), rel=0.02)


def test_a_store_against_a_plain_loop(series):
    store = {"capacity": 30, "duration": 3, "charge_efficiency": 0.8, "discharge_efficiency": 0.9}
    store |= {"standing_loss": 0.01, "inflow": 0.5}
    trial, sizes = trial_of(fixed(series(LOAD), FLEET) | {"storage": {"store": store}})
    simulated = trial.simulation(0, sizes)
    hours = energy = 0.0
    for draw in range(40):
        level = 90.0
        for margin in 260 - simulated.trace(draw).on_outage - LOAD:
            level = 0.99 * level + 0.5
            given = min(max(-margin, 0), 30, 0.9 * level)
            level = min(level - given / 0.9 + 0.8 * min(max(margin, 0), 30), 90)
            hours += SCALE * (-margin - given > 1e-6)
            energy += SCALE * max(-margin - given, 0)
    assert hours > 0
    assert simulated.tally(40).sums[-1] == approx([hours, energy])


def random_network(seed, series, steps=70):
    """Four nodes with lossy lines, and heat pumps."""
    rng = np.random.default_rng(seed)
    study = fixed(0, {}) | {"carriers": {"heat": {"demand": 12}}, "nodes": {}, "lines": {}}
    study["converters"] = {"pump": {"from": "electricity", "to": {"heat": 2.5}, "capacity": 6}}
    for name in "abcd":
        plant = {"capacity": rng.uniform(20, 130), "capacity_factor": series(rng.random(steps))}
        study["nodes"][name] = {
            "demand": series(rng.uniform(5, 50, steps)),
            "technologies": {"wind": plant},
        }
    for start, end in ("ab", "bc", "cd", "da", "ac"):
        line = {"from": start, "to": end, "capacity": rng.uniform(3, 30)}
        study["lines"][start + end] = line | {"losses": rng.choice([0, 0.05, 0.2])}
    return study


@pytest.mark.parametrize("seed", range(4))
def test_as_much_is_served_as_an_lp_can(series, seed):
    study = random_network(seed, series)
    if seed % 2:
        del study["converters"], study["carriers"]
    dear = {"inputs.value_of_lost_load": 1000, "outputs": ["eue", "lost_load"]}
    dear |= {} if seed % 2 else {"carriers.heat.value_of_lost_load": 1000}
    case = only(run(study, dear))
    assert case.eue == approx(case.lost_load, rel=1e-7)
    assert case.eue > 0


@pytest.mark.parametrize("seed", range(4))
def test_skipping_steps_changes_nothing(series, seed):
    study = random_network(seed, series)
    for node in study["nodes"].values():
        node["technologies"]["wind"] |= {"unit_size": 25, "outage_rate": 0.02, "repair_hours": 4}
    study["technologies"] = {"gas": units(25 + 3 * seed, 20, 0.03, 6)}
    study["lines"]["ab"] |= {"unit_size": 5, "outage_rate": 0.1, "repair_hours": 2}
    study["storage"] = {"battery": units(5, 3, 0.05, 5) | {"duration": 2}}
    study["flexibility"] = {"cars": {"share": 0.1, "hours": 2, "carrier": "electricity"}}
    trial, sizes = trial_of(study)
    simulated = trial.simulation(0, sizes)
    missing = np.array([simulated.trace(draw).missing for draw in range(300)])
    tally = simulated.tally(300)
    short = (missing > 1e-6).any(axis=2)
    assert short.any()
    assert tally.by_step[:, HOURS] == approx(short.sum(axis=0) * 8760 / 70)
    by_node = missing.sum(axis=(0, 1)).reshape(2, 4).sum(axis=0)
    assert tally.sums[:-1, ENERGY] == approx(by_node * 8760 / 70)


@pytest.mark.parametrize("seed", range(3))
def test_stores_that_cannot_recharge_lose_no_more_than_with_foresight(series, seed):
    """That is the theorem of Evans, Tindemans and Angeli."""
    rng = np.random.default_rng(seed)
    study = fixed(series(rng.uniform(0, 1, 24) ** 3 * 90), {})
    study["storage"] = {
        f"store{hours}": {"capacity": rng.uniform(10, 30), "duration": hours, "initial_level": 1}
        | {"charge_efficiency": 0}
        for hours in (1.5, 4, 4.5, 9)
    }
    case = only(run(study, {"inputs.value_of_lost_load": 100, "outputs": ["eue", "lost_load"]}))
    assert case.eue == approx(case.lost_load, rel=1e-7)
    assert case.eue > 0


def test_hydrogen_to_power_by_hand(series):
    """The cavern starts with 100 MWh, gains 2 × 20 × 0.5, and gives half of those 120."""
    wind = {"capacity": 50, "capacity_factor": series([1, 1] + [0] * 8)}
    study = fixed(10, {"wind": wind}) | {"carriers": {"h2": {}}}
    cavern = {"carrier": "h2", "capacity": 100, "duration": 1000, "initial_level": 0.001}
    study["storage"] = {"cavern": cavern}
    study["converters"] = {
        "electrolysis": {"from": "electricity", "to": {"h2": 0.5}, "capacity": 20},
        "turbine": {"from": "h2", "to": {"electricity": 0.5}, "capacity": 40},
    }
    case = only(run(study))
    assert (case.lole, case.eue) == approx((876 * 2, 876 * 20))


def test_a_long_store_starts_at_the_level_of_the_plan(series):
    lake = {
        "capacity": 10,
        "duration": 200,
        "charge_efficiency": 0,
        "inflow": series([0, 0, 0, 20]),
    }
    study = fixed(series([10, 10, 10, 0]), {}) | {"storage": {"lake": lake}}
    result = run(study, {"outputs": ["eue", "lost_load"], "inputs.value_of_lost_load": 99}
                 | {"detail": "hourly"})  # fmt: skip
    level = result.to_pandas("hourly_dispatch").query("technology == 'lake'").level.iloc[-1]
    assert only(result).eue == approx(2190 * max(30 - level, 0), abs=1e-3)
    assert any("at the plan's own level" in note for note in result.notes)
    alone = run(study)
    assert only(alone).status == "ok"
    assert any("to find the level" in note for note in alone.notes)


@pytest.mark.parametrize(
    ("load", "unserved"),
    [([110, 90, 100], 0), ([130, 60, 100], 130 * 0.8 - 100), ([110, 100, 100, 100], 0)],
)
def test_flexible_demand_by_hand(series, load, unserved):
    study = fixed(series(load), {"plant": {"capacity": 100}})
    case = only(run(study, {"flexibility.cars": {"share": 0.2, "hours": 2}}))
    assert case.eue == approx(unserved * 8760 / len(load))


def test_demand_that_can_wait_no_longer_is_lost(series):
    study = fixed(series([120, 100, 100]), {"plant": {"capacity": 100}})
    cars = {"share": series([0.5, 0, 0]), "hours": 2}
    result = run(study, {"flexibility.cars": cars})
    assert result.to_pandas("reliability_event").unserved.tolist() == approx([0, 0, 20])


def test_a_yearly_limit_is_a_stock_of_fuel(series):
    plants = {"base": {"capacity": 50}, "biogas": {"capacity": 50}}
    limit = {"technologies": "biogas", "quantity": "generation", "bound": 876 * 70}
    result = run(fixed(series([40, 70] * 5), plants), {"limits.fuel": limit})
    assert (only(result).lole, only(result).eue) == approx((876 * 2, 876 * 30))
    assert any("limits.fuel is a stock of fuel" in note for note in result.notes)


def test_elcc_against_convolution(series):
    plants = FLEET | {"new": units(40, 40, 0.15, 5), "firm": {"capacity": 7}}
    outputs = ["new_elcc", "firm_elcc", "firm_elcc_share"]
    case = only(run(fixed(series(LOAD), plants, draws=20_000), {"outputs": outputs}))
    wanted = convolved(LOAD - 7, SIZES)[1]
    added = np.arange(0, 40, 0.25)
    unserved = [convolved(LOAD - 7 + mw, [*SIZES, (40, 0.15)])[1] for mw in added]
    assert case.new_elcc == approx(np.interp(wanted, unserved, added), rel=0.01)
    assert (case.firm_elcc, case.firm_elcc_share) == approx((7, 1), rel=1e-3)


def test_the_sums_are_the_same_on_any_number_of_cores(series, monkeypatch):
    monkeypatch.setattr(simulation, "_WORK_A_PIECE", 1e5)
    trial, sizes = trial_of(fixed(series(LOAD), FLEET))
    alone = trial.simulation(0, sizes).tally(1000)
    with ThreadPoolExecutor(3) as spare, watch.watching(watch.Watch(cores=3, spare=spare)):
        shared = trial.simulation(0, sizes).tally(1000)
    assert all(map(np.array_equal, alone, shared))


def test_a_year_with_more_outages_than_expected_gets_more_room(series, monkeypatch):
    trial, sizes = trial_of(fixed(series(LOAD), FLEET))
    usual = trial.simulation(0, sizes).tally(50)
    monkeypatch.setattr(simulation, "_ROOM", 0.01)
    assert all(map(np.array_equal, usual, trial.simulation(0, sizes).tally(50)))


def test_daily_stores_may_go_first_to_spare_a_seasonal_one(series):
    """Each of 50 nights lacks 10 MWh. The lake has 300, and the battery refills every day."""
    study = fixed(series([0, 20] * 50), {"plant": {"capacity": 10}})
    lake = {"capacity": 10, "duration": 30, "charge_efficiency": 0, "initial_level": 1}
    study["storage"] = {"lake": lake, "battery": {"capacity": 6, "duration": 1}}
    longest = run(study)
    assert only(longest).eue > 87.6 * 60
    assert any("drains a seasonal store" in note for note in longest.notes)
    assert only(run(study, {"reliability.discharge_first": "daily"})).eue == 0
