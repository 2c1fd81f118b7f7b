"""A figure that means something other than it seems has one note, which names its true cause.

All the series are synthetic days of four steps.
"""

import pytest
from pytest import approx

from tests.sweep.models.horizon.studies import changed, only, run

YEAR = {"model": "horizon", "years": {"first": 2030, "last": 2030}}
DECADE = {"years": {"first": 2030, "last": 2040}, "periods": [2030, 2040], "inputs.rate": 0}
STORE = {"capacity": 10, "duration": 1, "charge_efficiency": 0.5}
FALLING = {"by_year": {2030: 4, 2040: 2}}


@pytest.fixture
def day(series):
    return lambda *values: series(values, "6h")


def notes(study, changes=()):
    """The notes that depend on the plan."""
    return [note for note in run(study, changes).notes if note.startswith("In ")]


@pytest.fixture
def site(day):
    pv = {"capacity": 3, "capacity_factor": day(0, 0.8, 0.4, 0)}
    markets = {"retail": {"price": 300, "capacity": 10}, "feed_in": {"price": 80, "capacity": 10}}
    return YEAR | {"inputs": {"demand": 1}, "technologies": {"pv": pv}, "markets": markets}


def test_one_market_is_resold_into_another(site):
    (note,) = notes(site)
    resold = (9 + 8.6 + 9.8 + 9) / 4 * 8760  # the lesser of what is bought and what is sold
    assert "resold into another (retail and feed_in)" in note and f"{resold:,.0f} MWh" in note
    assert "buy_price" in note
    assert not notes(site, {"markets.feed_in": None})


def test_resale_with_a_limit_on_purchases(site):
    """The limit gives the market a second flow, which is no trade."""
    limit = {"technologies": ["feed_in"], "quantity": "bought", "bound": 8760}
    (note,) = notes(site, {"limits.in": limit, "detail": "none"})
    assert "resold into another" in note


def test_resale_through_a_line():
    nodes = {
        "a": {"demand": 1, "markets": {"cheap": {"price": 10}}},
        "b": {"markets": {"dear": {"price": 50}}},
    }
    study = YEAR | {"nodes": nodes, "detail": "none"}
    (note,) = notes(study, {"lines.ab": {"from": "a", "to": "b", "capacity": 5}})
    assert "(cheap and dear): 43,800 MWh" in note
    # Node a buys for itself while b sells its own output, and the line carries nothing.
    apart = {"lines.ab": {"from": "a", "to": "b", "capacity": 0}}
    assert not notes(study, apart | {"nodes.b.technologies.pv.capacity": 5})


def test_revenue_behind_a_full_connection(site):
    study = changed(site, {"markets.retail": None, "inputs.demand": None})
    result = run(study, {"markets.feed_in.capacity": 2})
    (note,) = (note for note in result.notes if note.startswith("In "))
    plan = result.to_pandas("plan").set_index("technology")
    rent = 2 * 80 * 8760 / 4  # in one step of four the connection is full, and the price is 0
    assert -plan.variable_cost["feed_in"] - plan.revenue["pv"] == approx(rent)
    assert "shadow prices" in note and f"{rent:,.0f} a year" in note
    assert not notes(study)
    assert not notes(study, {"markets.feed_in.capacity": 2, "detail": "none"})


def test_mean_cost_is_net_of_sales(site):
    study = changed(site, {"markets.retail": None, "outputs": ["mean_cost"]})
    (note,) = notes(study)
    assert "mean_cost is net of what sales" in note
    assert not notes(study, {"inputs.demand": 5})


@pytest.fixture
def windy(day):
    technologies = {
        "wind": {"annual_capex": 60, "capacity_factor": day(1, 1, 0, 0)},
        "gas": {"annual_capex": 40, "variable_om": 60},
    }
    inputs = {"lifetime": 20, "demand": 100}
    return YEAR | {"inputs": inputs, "technologies": technologies, "storage": {"store": STORE}}


SHARE = {"technologies": ["wind"], "quantity": "share", "sense": "at least", "bound": [0.5, 0.7]}


@pytest.mark.parametrize("per", ["year", "day"])
def test_a_share_that_is_met_by_burning(windy, per):
    store = {"annual_capex": 10, "annual_energy_capex": 120, "charge_efficiency": 0.5}
    study = changed(windy, {"storage.store": store, "limits.clean": SHARE | {"per": per}})
    (note,) = notes(study)
    assert note.startswith("In 1 of 2 cases, store charges and discharges at once")
    assert "because of limits.clean." in note and '"share_of_demand"' in note
    assert "variable_om" not in note and "min_output" not in note
    assert not notes(study, {"limits.clean.quantity": "share_of_demand"})


def test_a_share_that_makes_prices_negative_without_burning(windy):
    changes = {"storage.store": {"annual_capex": 2000, "duration": 12}, "limits.clean": SHARE}
    (note,) = notes(windy, changes | {"limits.clean.bound": 0.7})
    assert "negative price at times" in note and "limits.clean" in note


FIXED_GAS = {"technologies.gas": {"capacity": 200, "variable_om": 60}}


@pytest.mark.parametrize(
    "changes, cause",
    [
        ({"technologies.wind.variable_om": -50}, "the negative variable_om of wind"),
        ({"technologies.wind.fuel_price": -50}, "the negative fuel_price of wind"),
        ({"markets.spot.price": -5}, "the negative price of spot"),
        ({"storage.store.variable_om": -90}, "the negative variable_om of store"),
        (
            FIXED_GAS
            | {"technologies.gas.min_output": 0.6, "technologies.wind": None}
            | {"converters.dump": {"from": "electricity", "to": {}, "capacity": 99}}
            | {"converters.dump.variable_om": 5},
            "the min_output of gas",
        ),
        (
            {"limits.floor": SHARE | {"quantity": "generation", "bound": 450_000}},
            "limits.floor",
        ),
    ],
)
def test_burning_names_its_cause_alone(windy, changes, cause):
    (note,) = notes(windy, changes)
    assert "burns" in note and f"because of {cause}." in note


def test_burning_that_holds_the_price_at_zero(windy):
    """The store can burn the whole surplus, which is 2 MW in half of the year."""
    wind = {"technologies.wind.annual_capex": None, "technologies.wind.capacity": 102}
    study = changed(windy, wind | {"storage.store.duration": 0.001})
    (note,) = notes(study, {"technologies.wind.variable_om": -50})
    assert "burns 8,7" in note and "negative variable_om of wind" in note
    # Free wind could as well be curtailed, so the floor of the gas plant forces no burning.
    assert not notes(study, FIXED_GAS | {"technologies.gas.min_output": 0.1})


def test_burning_because_a_unit_stays_online(windy, day):
    gas = {"capacity": 100, "variable_om": 60, "min_stable": 0.54, "start_cost": 1e4}
    changes = {"technologies": {"gas": gas}, "inputs.demand": day(50, 50, 100, 100)}
    (note,) = notes(windy, changes)
    assert "because of the unit commitment of gas." in note


def test_several_burners_share_one_note(windy):
    changes = {"storage.other": STORE, "technologies.wind.variable_om": [-50, 0]}
    changes |= {"markets.spot": {"price": [-5, 500], "capacity": 0}, "detail": "none"}
    (note,) = notes(windy, changes)
    assert note.startswith("In 2 of 4 cases, other and store charge and discharge at once")
    assert "spot" not in note


CHP = {
    "carriers": {"heat": {"demand": 45}, "oil": {}},
    "markets.oil": {"carrier": "oil", "price": 1},
    "converters.chp": {"from": "oil", "to": {"electricity": 0.5, "heat": 0.5}, "capacity": 500},
}


def test_a_by_product_that_is_burnt_has_one_note(windy):
    (note,) = notes(windy, CHP | {"storage.store.carrier": "heat"})
    assert "because of the heat that chp gives" in note and 'from = "heat"' in note


def test_a_converter_is_not_blamed_for_the_price_of_a_market(windy):
    assert not notes(windy, CHP | {"storage": None, "markets.spot.price": -5})


def test_hours_of_lost_load_with_a_store(day):
    study = YEAR | {"detail": "hourly", "storage": {"store": STORE}}
    study |= {"technologies": {"gas": {"capacity": 100}}}
    study |= {"inputs": {"demand": day(50, 50, 110, 110), "value_of_lost_load": 1000}}
    (note,) = notes(study)
    assert "not in which hours" in note and "lole" in note
    flexible = {"storage": None, "flexibility.shift": {"share": 0.05, "hours": 12}}
    assert notes(study, flexible) == [note]
    for harmless in ({"detail": "yearly"}, {"storage": None}, {"technologies.gas.capacity": 110}):
        assert not notes(study, harmless)


@pytest.fixture
def trader(day):
    return changed(YEAR, DECADE | {"markets.spot.price": day(10, 10, 90, 90)})


@pytest.mark.parametrize(
    "size",
    [
        {"capacity": 1},
        {"existing": {2025: 1}, "lifetime": 30},
        {"annual_capex": 1, "max_capacity": 1, "lifetime": 30},
    ],
)
def test_a_falling_duration_is_not_degradation(trader, size):
    study = changed(trader, {"storage.battery": size | {"duration": FALLING}})
    (note,) = notes(study)
    assert "storage.battery.duration change nothing" in note and "degradation" in note
    level = {"storage.battery.duration": 4}
    assert only(run(study)).total_cost == approx(only(run(study, level)).total_cost)
    assert not notes(study, level)


def test_a_duration_that_later_builds_take_has_no_note(trader):
    battery = {"annual_capex": 1, "max_capacity": 1, "lifetime": 10, "duration": FALLING}
    assert not notes(trader, {"storage.battery": battery})


BUILDABLE = {"annual_capex": 4, "max_capacity": 1, "lifetime": 30}


@pytest.mark.parametrize(
    "plant, key, first, later",
    [
        ({"capacity": 1}, "annual_capex", 4, 2),
        ({"capacity": 1}, "fixed_om", 4, 2),
        ({"capacity": 1}, "efficiency", 0.9, 0.8),
        ({"existing": {2025: 1}, "lifetime": 40}, "max_build_rate", 4, 2),
        ({"existing": {2025: 1}}, "lifetime", 40, 20),
        (BUILDABLE | {"last_build_year": 2035}, "annual_capex", 4, 2),
    ],
)
def test_other_paths_that_change_nothing(trader, plant, key, first, later):
    level = changed(trader, {"technologies.pv": plant | {key: first}})
    path = {f"technologies.pv.{key}": {"by_year": {2030: first, 2040: later}}}
    (note,) = notes(level, path)
    assert f"technologies.pv.{key} change nothing" in note
    assert only(run(level, path)).total_cost == approx(only(run(level)).total_cost)


def test_a_shared_path_that_one_technology_reads_has_no_note(trader):
    technologies = {"old": {"capacity": 1}, "new": BUILDABLE}
    assert not notes(trader, {"technologies": technologies, "inputs.fixed_om": FALLING})


def test_paths_that_change_inside_a_period_share_one_note(trader):
    plant = {"capacity": 1, "variable_om": FALLING}
    (note,) = notes(trader, {"technologies": {"a": plant, "b": plant}})
    assert "a.variable_om changes" in note and "b.variable_om changes" in note


def test_older_plants_of_several_technologies_share_one_note(trader):
    efficiency = {"by_year": {2020: 0.4, 2030: 0.5}}
    plant = {"existing": {2020: 1}, "lifetime": 40, "fuel_price": 10, "efficiency": efficiency}
    (note,) = notes(trader, {"technologies": {"a": plant, "b": plant}})
    assert "older plants of a and b take the efficiency" in note


def test_new_lines_share_their_notes():
    line = {"annual_capex": 1, "reactance": 1}
    lines = {a + b: line | {"from": a, "to": b} for a, b in ("ab", "bc", "ac")}
    nodes = {"a": {"technologies": {"gas": {"capacity": 9}}}, "b": {"demand": 1}}
    found = notes(YEAR | {"nodes": nodes | {"c": {"demand": 1}}, "lines": lines})
    assert len(found) == 2 and all("lines ab, bc and ac" in note for note in found)
