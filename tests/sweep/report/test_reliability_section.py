"""The report's section on reliability, and its plots."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import sweep
from sweep.report import reliability
from sweep.report.survey import Survey
from tests.sweep.models.horizon.reliability.small_systems import fixed, units
from tests.sweep.models.horizon.studies import run


@pytest.fixture
def study(tmp_path):
    """A firm 100 MW. Demand is 10 MW above that for 24 hours of March 2001, and 20 MW in 2002."""
    days = pd.date_range("2001", "2002-12-31", name="time")
    load = np.where(days.day_of_year == 70, 110 + 10 * (days.year - 2001), 50)
    pd.DataFrame({"load": load}, days).to_csv(tmp_path / "load.csv")
    study = fixed({"file": str(tmp_path / "load.csv")}, {"gas": {"capacity": 100}})
    return study | {"reliability": {"weather_years": "all"}}


def test_the_verdict_and_where_the_risk_lies(study, tmp_path):
    result = run(study, {"reliability.target.lole": 3, "inputs.weather_year": 2001})
    (gallery,) = reliability.galleries(Survey(result))
    assert gallery.sentences == [
        "Over 2 weather years, demand is not met in 24 hours a year, and 360 MWh a year go "
        "unserved. That misses the standard of 3 hours a year.",
        "The weather of 2002 has 67% of the unserved energy.",
        "Around the worst event, 480 MWh go unserved in 24 hours, and up to 20 MW at once.",
    ]
    result.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert all(plot.title in page for plot in gallery.plots) and "is left out" not in page


def test_the_plots_show_the_tables(study):
    result = run(study, {"inputs.weather_year": 2001})
    bars = sweep.plot.reliability(result, "weather", ax=Figure().subplots()).patches
    assert [bar.get_height() for bar in bars] == pytest.approx([240, 480])
    cells = sweep.plot.reliability(result, ax=Figure().subplots()).collections[0].get_array()
    assert cells[2, 0] == cells.sum() == 100
    demand = sweep.plot.reliability(result, "event", ax=Figure().subplots()).lines[0]
    assert demand.get_ydata().tolist() == [50, 120, 50]


def test_a_commitment_is_judged_over_all_its_weather_years(study):
    committed = {"commit": {}, "reliability": {}, "inputs.weather_year": "all"}
    committed |= {"inputs.value_of_lost_load": 100, "technologies.peaker.annual_capex": 99}
    (gallery,) = reliability.galleries(Survey(run(study, committed)))
    assert gallery.sentences[0].startswith(
        "Over 2 weather years, simulated without foresight, demand is not met in 24 hours"
    )
    assert "480 MWh" in gallery.sentences[-1]


def test_no_shortfall_is_no_claim_of_safety(study):
    result = run(
        study, {"technologies.gas": units(900, 100, 0.01, 24), "inputs.weather_year": 2001}
    )
    assert not list(reliability.galleries(Survey(result)))
    assert "does not prove" in reliability.with_verdict(Survey(result), ["The LOLE is 0."])[0]
    with pytest.raises(sweep.InputError, match="nothing to draw"):
        sweep.plot.reliability(result)
