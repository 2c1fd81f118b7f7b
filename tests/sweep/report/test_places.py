"""Maps and rankings of studies over a grid or over sites, as plots and in the report."""

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import sweep
from sweep import plot
from sweep.report import tables
from sweep.report.survey import Survey
from tests.sweep.report.test_answers import page
from tests.sweep.series.studies import horizon, plant, weather


@pytest.fixture
def ax():
    return Figure().subplots()


def grid():
    """Latitudes that descend, with the sea in the middle of the grid."""
    wind = weather(lon=[-2.0, 0, 2, 4], lat=[62.0, 60, 58])
    wind.loc[{"lat": 60, "lon": 0}] = np.nan
    return wind


def sites(labels):
    places = np.linspace(0, 9, len(labels))
    wind = weather(site=labels).assign_coords(lat=("site", 50 + places), lon=("site", places**0.5))
    wind[:, 0] = np.nan
    return wind


def test_a_map_has_north_up_true_distances_and_gaps(ax):
    result = sweep.run(plant(grid()))
    mesh = plot.site_map(result, "lcoe", ax=ax).collections[0]
    expected = result.to_xarray().lcoe.sortby("lat").transpose("lat", "lon")
    np.testing.assert_array_equal(mesh.get_array().filled(np.nan), expected)
    assert mesh.get_array().mask.sum() == 1 and mesh.cmap.get_bad()[3] == 0
    assert ax.get_ylim() == (57, 63) and ax.get_aspect() == pytest.approx(2)
    assert ax.get_title() == "Hatched cells have no data."


def test_a_grid_whose_degrees_are_further_coordinates(ax):
    wind = weather(y=[0, 1], x=[0, 1, 2]).assign_coords(lat=("y", [50, 51]), lon=("x", [7, 8, 9]))
    plot.site_map(sweep.run(plant(wind)), ax=ax)
    assert ax.get_xlim() == (6.5, 9.5)


def test_sites_are_ranked_with_the_best_first(ax):
    result = sweep.run(plant(sites([f"s{k}" for k in range(40)])))
    rows = result.to_pandas().dropna().sort_values("lcoe")
    plot.ranking(result, "lcoe", ax=ax)
    assert [bar.get_width() for bar in ax.patches] == [*rows.lcoe[:12], *rows.lcoe[-3:]]
    assert ax.get_yticklabels()[-1].get_text() == f"39. {rows.site.iloc[-1]}"
    assert "Leaves out 1 of the 40, with no data." in ax.get_title().replace("\n", " ")
    gains = plot.ranking(result, "npv", ax=Figure().subplots())
    assert gains.patches[0].get_width() == rows.npv.max()
    gaps, dots = plot.site_map(result, "lcoe", ax=Figure().subplots()).collections
    assert gaps.get_offsets().tolist() == [[0, 50]] and len(dots.get_array()) == 39


def test_data_without_places_are_refused(ax):
    with pytest.raises(sweep.InputError, match="needs the coordinates lat and lon"):
        plot.site_map(xr.DataArray([1.0, 2.0], dims="site"), ax=ax)
    with pytest.raises(sweep.InputError, match="no dimension with several values to rank"):
        plot.ranking(xr.DataArray(1.0), ax=ax)


def test_the_report_lists_the_best_of_many_sites():
    result = sweep.run(plant(sites([f"s{k}" for k in range(50)])))
    (table,) = tables.results(Survey(result))
    assert table.columns[0].cells == list(result.to_pandas().nlargest(20, "npv").site)
    with pytest.raises(sweep.InputError, match="has series of its own"):
        plot.cash_flows(result)


SAMPLED = {"inputs": {"rate": {"uniform": [0.03, 0.08]}}, "samples": 4}


@pytest.mark.parametrize(
    ("study", "titles"),
    [
        (plant(grid()), ["NPV on the map", "LCOE on the map"]),
        (plant(grid(), inputs={"rate": [0.03, 0.06]}), ["NPV against discount rate"]),
        (plant(grid(), **SAMPLED), ["NPV on the map"]),
        (horizon(grid()), ["Total cost on the map"]),
        (plant(sites([7, 3, 5])), ["NPV by site", "NPV on the map"]),
        (horizon(sites(["a", "b", "c"]), inputs={"rate": [0.03, 0.06]}), ["Total cost by site"]),
    ],
)
def test_the_report_draws_the_places(study, titles):
    text = page(sweep.run(study))
    for title in titles:
        assert title in text
    assert "The series have no data for" in text
    assert "against lon" not in text and "against site" not in text
