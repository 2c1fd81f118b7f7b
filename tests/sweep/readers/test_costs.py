import pandas as pd
import pytest

from sweep import InputError
from sweep.readers.costs.defaults import read_costs
from sweep.readers.costs.units import conversion
from sweep.spec.sources import CostSource

# Synthetic, as all the figures here are.
TABLE = """\
technology,parameter,value,unit,currency_year
CCGT,investment,900000,EUR/MW,2015
CCGT,FOM,2.5,%/year,2015
CCGT,VOM,4,EUR/MWh_e,2015
CCGT,efficiency,0.5,per unit,
CCGT,lifetime,30,years,
gas,fuel,20,EUR/MWh_th,2010
gas,CO2 intensity,0.2,tCO2/MWh_th,
hydro,investment,2000,EUR/kWel,
hydro,efficiency,0.9,per unit,
wind,investment,1500,USD/kW,
boiler,investment,100,EUR/kW_th,
boiler,lifetime,20,years,
boiler,colour,red,,
battery inverter,investment,200,EUR/kW,
battery inverter,FOM,1,%,
battery inverter,efficiency,0.81,per unit,
battery inverter,lifetime,10,years,
battery storage,investment,150000,EUR/MWh,
battery storage,lifetime,20,years,
cable,investment,500,EUR/MW/km,
"""
CCGT = {"capex": 900, "fixed_om_share": 0.025, "variable_om": 4, "lifetime": 30}
CCGT |= {"efficiency": 0.5, "fuel_price": 20, "co2_intensity": 0.2}


@pytest.fixture
def costs(write):
    return lambda content=TABLE, **keys: read_costs(CostSource(file=write(content), **keys))


@pytest.mark.parametrize(
    "content",
    [
        TABLE,
        TABLE.upper(),
        "Costs\n\n" + TABLE.replace(",", ";").replace(".", ","),
        TABLE.replace("2.5,%", "2.5%,%").replace("0.5,per unit", "50,%"),
        TABLE.replace("CCGT,FOM", "ccgt,Fixed O&M"),
    ],
)
def test_defaults_come_in_the_glossarys_units(costs, content):
    assert costs(content).defaults("CCGT", given=(), fuel="gas") == pytest.approx(CCGT)


def test_what_the_study_gives_is_not_looked_up(costs):
    given = {"annual_capex", "fixed_om", "emission_factor", "lifetime"}
    found = costs().defaults("new gas", given=given, row="CCGT", fuel="gas")
    assert found.keys() == {"variable_om", "efficiency", "fuel_price"}


def test_a_bad_unit_is_refused_only_where_it_is_used(costs):
    with pytest.raises(InputError, match=r"line 12: the investment of 'boiler'.*'EUR/kW_th'"):
        costs().defaults("boiler", given=())
    assert costs().defaults("boiler", given={"capex"}) == {"lifetime": 20}


@pytest.mark.parametrize(
    ("unit", "key", "expected"),
    [
        ("EUR/kW_e, 2020", "capex", (1, "EUR")),
        ("€/MW", "capex", (1e-3, "EUR")),
        ("MEUR/MW", "capex", (1e3, "EUR")),
        ("MXN/kW", "capex", (1, "MXN")),
        ("USD2022/kWp", "capex", (1, "USD")),
        ("EUR/kWh", "variable_om", (1e3, "EUR")),
        ("USD/kW-yr", "fixed_om", (1, "USD")),
        ("EUR/GJ", "fuel_price", (pytest.approx(3.6), "EUR")),
        ("kg/MWh_th", "co2_intensity", (1e-3, None)),
        *((unit, "capex", None) for unit in ("EUR/kWh", "EUR/MW/km", "EUR/kW_H2", "EUR", "")),
        ("EUR/kW/year", "capex", None),
        ("EUR/kW", "variable_om", None),
        ("EUR/MWh_e", "fuel_price", None),
        ("kWh/km", "efficiency", None),
    ],
)
def test_units(unit, key, expected):
    assert conversion(unit, key) == expected


def test_no_plant_burns_free_fuel_unless_the_study_says_so(costs):
    with pytest.raises(InputError, match='fuel = "gas"'):
        costs().defaults("CCGT", given=())
    with pytest.raises(InputError, match="no fuel price for 'wind'"):
        costs().defaults("CCGT", given=(), fuel="wind")
    with pytest.raises(InputError, match="Give efficiency"):
        costs().defaults("engine", given={"capex"}, fuel="gas")
    table = costs()
    assert "fuel_price" not in table.defaults("CCGT", given={"fuel_price"})
    assert "emits nothing" in table.notes[0]
    assert table.defaults("hydro", given=()) == {"capex": 2000, "efficiency": 0.9}
    assert len(table.notes) == 1
    table.defaults("battery inverter", given=())
    assert "is free" in table.notes[1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TABLE.replace("CCGT", "CCGT2"), "no rows for 'CCGT'. Did you mean 'CCGT2'"),
        (TABLE + "CCGT,lifetime,35,years,", "more than once, in lines 6, 22"),
        (TABLE.replace("0.5,per", "50,per"), "line 5.*Did you mean 0.5"),
        (TABLE.replace("30,years", ",years"), "line 6: 'value' has no value"),
        (TABLE.replace("CCGT,efficiency", "CCGT,efficency"), "line 5.*'efficiency'"),
        ("technology,capex\nCCGT,900", "not a technology-data table"),
    ],
)
def test_faults(costs, content, message):
    with pytest.raises(InputError, match=message):
        costs(content).defaults("CCGT", given=(), fuel="gas")


def test_mixed_currencies_need_an_exchange_rate(costs):
    mixed, converted = costs(), costs(exchange_rates={"USD": 0.8})
    for table in (mixed, converted):
        table.defaults("hydro", given=())
        table.check_currencies()
    assert mixed.defaults("wind", given=()) == {"capex": 1500}
    with pytest.raises(InputError, match=r"'wind' is in USD.*exchange_rates"):
        mixed.check_currencies()
    assert converted.defaults("wind", given=()) == {"capex": 1200}
    converted.check_currencies()


US = """\
technology,parameter,value,unit,source,financial_case,scenario
nuclear,investment,7000,USD/kW,,Market,Advanced
nuclear,investment,8000,USD/kW,,Market,Moderate
nuclear,investment,8100,USD/kW,,R&D,Moderate
nuclear,fuel,10,USD/MWh,NREL/ATB,Market,Moderate
nuclear,efficiency,0.3,p.u.,,,
"""


def test_the_us_layout_needs_a_choice_and_prices_fuel_by_output(costs):
    with pytest.raises(InputError, match=r"scenario = .*financial_case = "):
        costs(US).defaults("nuclear", given=())
    with pytest.raises(InputError, match=r"no scenario 'Low'\. It has 'Advanced', 'Moderate'"):
        costs(US, scenario="Low")
    found = costs(US, scenario="moderate", financial_case="Market").defaults("nuclear", given=())
    assert found == pytest.approx({"capex": 8000, "fuel_price": 3, "efficiency": 0.3})


def test_several_years_make_a_cost_path(write):
    later = write(TABLE.replace("900000", "600000"), "later.csv")
    path = read_costs(CostSource(by_year={"2050": later, "2030": write(TABLE)}))
    found = path.defaults("CCGT", given=(), fuel="gas")
    assert list(found["capex"].by_year.items()) == [(2030, 900), (2050, 600)]
    assert found["lifetime"] == 30
    later = write(TABLE.replace("CCGT,VOM", "OCGT,VOM"), "later.csv")
    with pytest.raises(InputError, match=r"later\.csv gives no variable_om for 2050"):
        read_costs(CostSource(by_year={2030: write(TABLE), 2050: later})).defaults(
            "CCGT", given=(), fuel="gas"
        )


def test_one_table_with_a_column_of_years(write, costs):
    rows = "technology,year,parameter,value,unit\n"
    rows += "a,2030,investment,9,EUR/kW\na,2050,investment,6,EUR/kW"
    with pytest.raises(InputError, match="by_year"):
        costs(rows).defaults("a", given=())
    path = read_costs(CostSource(by_year={2030: write(rows), 2050: write(rows)}))
    assert path.defaults("a", given=())["capex"].by_year == {2030: 9, 2050: 6}


def test_storage_joins_the_rows_for_power_and_energy(costs):
    with pytest.raises(InputError, match="one lifetime"):
        costs().storage_defaults("battery", given=())
    found = costs().storage_defaults("battery", given={"lifetime"})
    one_way = {"charge_efficiency": 0.9, "discharge_efficiency": 0.9}
    assert found == pytest.approx({"capex": 200, "energy_capex": 150, "fixed_om": 2, **one_way})


def test_a_line_is_priced_by_its_length(costs):
    assert costs().line_defaults("a_b", given=(), row="cable", length=300) == {"capex": 150}
    with pytest.raises(InputError, match="Give length"):
        costs().line_defaults("a_b", given=(), row="cable")


@pytest.mark.parametrize("name", ["2030", "2050", "2030_v0.4", "2030_us"])
def test_every_row_of_the_public_tables_converts_or_is_refused(shared, name):
    file = shared / f"data/costs/costs_{name}.csv"
    choice = {"scenario": "Moderate", "financial_case": "Market"} if "us" in name else {}
    table, frame = read_costs(CostSource(file=file, **choice)), pd.read_csv(file)
    if choice:
        frame = frame[frame.scenario.isna() | (frame[list(choice)] == choice).all(axis=1)]
    converted = set()
    for row in frame[frame.parameter == "investment"].itertuples():
        try:
            capex = table.defaults(row.technology, given={"fuel_price"})["capex"]
        except InputError as error:
            assert "has the unit" in str(error) or "must be" in str(error)
            continue
        assert capex == pytest.approx(row.value / (1000 if "/MW" in row.unit else 1))
        converted.add(row.technology)
    assert converted >= {"onwind", "offwind", "solar", "coal", "CCGT", "OCGT", "nuclear", "hydro"}


PARTS = """\
technology,parameter,value,unit
Sand-charger,investment,100,EUR/kW
Sand-charger,FOM,1,%/year
Sand-charger,efficiency,0.9,per unit
Sand-discharger,investment,700,EUR/kW
Sand-discharger,FOM,2,%/year
Sand-discharger,efficiency,0.5,per unit
Sand-store,investment,8,EUR/kWh
Sand-store,lifetime,35,years
Sand-store,standing losses,0.1,%/hour
"""


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("sand", {}),
        *(("x", {"row": row}) for row in ("Sand", "SAND-CHARGER", "Sand-discharger", "Sand-store")),
        ("x", {"energy_row": "Sand-store"}),
    ],
)
def test_a_store_is_assembled_from_any_of_its_parts(costs, name, rows):
    table = costs(PARTS)
    expected = {"capex": 800, "energy_capex": 8, "lifetime": 35, "fixed_om": 15}
    expected |= {"charge_efficiency": 0.9, "discharge_efficiency": 0.5, "standing_loss": 0.001}
    assert table.storage_defaults(name, given=(), **rows) == pytest.approx(expected)
    assert "no use is made" not in " ".join(table.notes)


def test_a_standing_loss_that_is_not_by_the_hour_is_mentioned(costs):
    table = costs(PARTS.replace("%/hour", "%/cycle"))
    assert "standing_loss" not in table.storage_defaults("sand", given=())
    assert "no use is made of 'standing losses'" in table.notes[0]


def test_a_store_whose_rows_are_misnamed_is_refused(costs):
    with pytest.raises(InputError, match="no rows for 'Sandy'"):
        costs(PARTS).storage_defaults("x", given=(), row="Sandy", energy_row="Sand-store")


def one_technology(write, *rows):
    text = "technology,parameter,value,unit\n" + "".join(f"x,{row}\n" for row in rows)
    costs = read_costs(CostSource(file=write(text)))
    return costs.defaults("x", given=["fuel_price"]), costs.notes


def test_each_parameter_is_used_or_mentioned(write):
    rows = ["investment,900,EUR/kW", "capex,950,EUR/kW", "Variable OPEX,2,EUR/MWh", "heat rate,7,-"]
    values, notes = one_technology(write, *rows)
    assert values == {"capex": 900, "variable_om": 2}
    assert "no use is made of 'capex', 'heat rate'" in notes[0]


@pytest.mark.parametrize("row", ["investment,1.2,Mio/MW", "efficiency,0.45,%"])
def test_a_unit_that_would_mislead_is_refused(write, row):
    with pytest.raises(InputError, match="line 2"):
        one_technology(write, row)
