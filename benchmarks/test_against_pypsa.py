"""PyPSA as an independent check of the parts of the model that no reference case covers."""

import pypsa
import pytest

import sweep
from benchmarks.hourly_studies import read_study
from benchmarks.pypsa_peer import Peer
from sweep.readers.pypsa import attributes, standard_types

DECADES = {"years": {"first": 2025, "last": 2059}, "periods": [2025, 2030, 2045]}
HYDROGEN = {
    "capex": 500,
    "energy_capex": 3,
    "fixed_om": 10,
    "charge_efficiency": 0.7,
    "discharge_efficiency": 0.55,
    "lifetime": 20,
}


@pytest.mark.parametrize("periods", [False, True])
@pytest.mark.parametrize("losses, storage", [(0.06, None), (0, "hydrogen"), (0.03, "battery")])
def test_same_cost(shared, losses, storage, periods):
    study = read_study(shared / "cases" / "hourly_network.toml")
    study["window"] = {"from": "2011-04-01", "to": "2011-04-05" if periods else "2011-04-10"}
    study["lines"]["de_gb"] |= {"losses": losses, "capex": 200, "lifetime": 20}
    if storage:
        battery = read_study(shared / "cases" / "hourly_storage.toml")["storage"]["battery"]
        study["storage"] = {storage: battery if storage == "battery" else HYDROGEN}
    if periods:
        study |= DECADES
        study["inputs"] |= {"co2_budget": 2e9, "demand_growth": 0.01}
    study["outputs"] = ["total_cost", *(f"{name}_built" for name in ("de_gb", storage) if name)]
    case = sweep.run(study).to_pandas().iloc[0]
    assert (case[study["outputs"]] > 0).all()
    assert case.total_cost == pytest.approx(Peer(study).solve(), rel=1e-7)


@pytest.mark.parametrize("kind", attributes.READ)
def test_every_attribute_is_read_or_known_to_be_unused(kind):
    read = attributes.READ[kind]
    for key, row in pypsa.Network().components[kind].defaults.iterrows():
        if key in read:
            assert row.status != "Output" and not attributes.is_result(key), key
            assert attributes.is_hourly(kind, key) or not row.varying, key
            assert row.default == pytest.approx(read[key], nan_ok=True), key
        else:
            assert attributes.is_unused(key), key
            if row.status == "Output" and row.varying:  # a copy of a network must drop these
                assert attributes.is_result(key), key


@pytest.mark.parametrize(
    "kind, columns, ours",
    [
        ("line_types", standard_types.LINE_COLUMNS, standard_types.LINE_TYPES),
        ("transformer_types", standard_types.TRANSFORMER_COLUMNS, standard_types.TRANSFORMER_TYPES),
    ],
)
def test_the_standard_types(kind, columns, ours):
    theirs = pypsa.Network().components[kind].static[list(columns)]
    assert {name: tuple(row) for name, row in theirs.iterrows()} == ours
