import pytest

import sweep
from tests.sweep.models.horizon.studies import SIMPLE, changed

NODES = {"nodes.a": {}, "nodes.b": {}}
LINE = {"from": "a", "to": "b", "annual_capex": 1, "lifetime": 9}


def faults(changes):
    with pytest.raises(sweep.InputError) as caught:
        sweep.Study(**changed(SIMPLE, changes))
    return caught.value.faults


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"years.last": 2020}, "years ends in 2020, before"),
        ({"years.last": 2600}, "years spans 571 years; the limit is 500"),
        ({"periods": [2031]}, "periods starts in 2031"),
        ({"periods": [2030, 2032, 2032]}, "its years must rise"),
        ({"periods": [2030, 2040]}, "periods has 2040, which is after"),
        ({"inputs.rate": None}, "inputs.rate is missing"),
        ({"inputs.demand": None}, "inputs.demand is missing"),
        ({"inputs.weather_year": 2011}, "inputs.weather_year applies to time series"),
        ({"inputs.lifetime": [20, 30]}, "inputs.lifetime is varied, but is overridden"),
        ({"outputs": ["total_costs"]}, "Did you mean 'total_cost'?"),
        ({"technologies": {}}, "technologies is missing"),
        ({"technologies.gas.annual_capex": None}, "technologies.gas needs capex"),
        ({"technologies.gas.lifetime": None}, "technologies.gas.lifetime is missing"),
        ({"technologies.gas.capex": 900}, "has both capex and annual_capex"),
        ({"technologies.gas.existing": 500}, "must give MW by build year"),
        ({"technologies.gas.fixed_om_share": 0.02}, "is a share of capex"),
        ({"technologies.gas.rate": 0.08}, "technologies.gas.rate only turns capex"),
        ({"technologies.gas.efficiency": [0.4, 0.5]}, "efficiency is varied, but acts only"),
        ({"technologies.gas.fuel": "gas"}, "refers to a cost table"),
        ({"technologies.lost_load": {"capacity": 1}}, "takes the name that results keep"),
        ({"storage.gas": {"capacity": 1, "duration": 1}}, "shares its name"),
        ({"storage.s": {"capex": 1, "lifetime": 9}}, "storage.s.energy_capex is missing"),
        ({"storage.s": {"capacity": 1}}, "storage.s.duration is missing"),
        (NODES | {"technologies.gas.existing": {2020: 1}}, "does not say at which node"),
        (NODES | {"nodes.a.technologies.gass.max_capacity": 5}, "Did you mean 'gas'?"),
        (NODES | {"lines.x": LINE | {"to": "c"}}, "lines.x.to is 'c', but there is no such node"),
        (NODES | {"lines.x": LINE | {"to": "a"}}, "must join two nodes"),
        ({"detail": "hourly", "store": "summary"}, "keeps no rows"),
    ],
)
def test_refused(changes, message):
    assert any(message in fault for fault in faults(changes))


def test_all_faults_come_together_and_each_once():
    assert len(faults(NODES | {"periods": [2031], "technologies.gas.lifetime": None})) == 2


def test_too_many_assets():
    many = {
        "nodes": {f"n{n}": {} for n in range(400)},
        "storage": {f"s{n}": {} for n in range(400)},
    }
    assert "the limit is 100,000" in faults(many)[0]


def test_too_many_steps(series, monkeypatch):
    import sweep.readers.series.timeline  # noqa: F401  (it would keep the limit that it first sees)

    monkeypatch.setattr("sweep.limits.TIME_STEPS", 3)
    assert "limit is 3" in faults({"inputs.demand": series([1, 2, 3, 4])})[0]


def test_an_lp_too_large_for_memory(series):
    changes = {"years.last": 2529, "inputs.demand": series([1] * 20_000), "method": "whole"}
    changes |= {f"nodes.n{node}": {} for node in range(500)}
    assert "Use fewer periods" in faults(changes)[0]


@pytest.mark.parametrize(
    "changes, note",
    [
        ({"inputs.rate": 0.9, "years.last": 2070}, "may not resolve the plan"),
        ({"inputs.lifetime": 30}, "inputs.lifetime is overridden everywhere"),
        ({"technologies.gas.fuel_price": 20}, "technologies.gas has no efficiency"),
        (
            {"technologies.old": {"existing": {2020: 5}, "lifetime": 30}},
            "no more of it can be built",
        ),
        ({"storage.s": {"capacity": 1, "duration": 1}}, "storage has no use"),
    ],
)
def test_noted(changes, note):
    assert any(note in each for each in sweep.run(changed(SIMPLE, changes)).notes)


def test_a_node_without_the_series_of_the_others_is_noted(series):
    changes = {"inputs.demand": None, "nodes.a.demand": 100, "nodes.b.demand": 100}
    changes |= {"nodes.a.technologies.gas.capacity_factor": series([0.5, 1], "4380h")}
    (note,) = sweep.run(changed(SIMPLE, changes)).notes
    assert "no capacity_factor at b" in note
