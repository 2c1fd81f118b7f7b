"""Plots of labelled arrays, judged by the data and the text on their Axes."""

import io
import os
import subprocess
import sys

import matplotlib
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure

import sweep
from sweep import InputError, plot
from sweep.plot.colours import colours

ROOF = {"capacity": 0.1, "fixed_om": 20, "full_load_hours": 1000, "price": 100}
YEARS = pd.Index([2030, 2040], name="year")


def legend(ax):
    return [text.get_text() for text in ax.get_legend().texts]


def ticks(axis):
    axis.figure.draw_without_rendering()
    return [text.get_text() for text in axis.get_ticklabels()]


@pytest.fixture(scope="module")
def npv():
    axes = sweep.grid(
        rate=np.linspace(0.02, 0.1, 41), capex=np.linspace(600, 1100, 51), lifetime=[30, 10, 20]
    )
    return sweep.npv(**axes, **ROOF)


def test_the_contour_lies_where_the_rate_is_the_return(npv, ax):
    assert plot.heat_map(npv, ax=ax) is ax
    capex, rate = ax.collections[0].get_paths()[0].vertices.T
    assert rate == pytest.approx(sweep.roi(capex=capex, lifetime=20, **ROOF), abs=1e-4)
    assert legend(ax) == ["NPV = 0"]
    assert ax.get_title() == "For lifetime 20 years."
    assert (ax.get_xlabel(), ax.get_ylabel()) == (
        "Investment cost (money/kW)",
        "Discount rate (%/year)",
    )
    assert "6" in ticks(ax.yaxis) and ax.figure.axes[1].get_ylabel() == "NPV (money)"


def test_a_map_says_when_it_has_no_contour_and_when_cells_fail(npv, ax):
    plot.heat_map((npv + 1e6).where(npv.rate > 0.03), "npv", at={"lifetime": 30}, ax=ax)
    title = " ".join(ax.get_title().split())
    assert "lifetime 30 years" in title and "does not cross" in title and "Grey cells" in title


def test_a_huge_lazy_grid_is_thinned_and_says_so(ax):
    steps = np.linspace(0.01, 0.1, 2000)
    axes = sweep.grid(rate=steps, capex=1e4 * steps, lifetime=range(1, 1001), chunks="auto")
    plot.heat_map(sweep.lcoe(**axes, capacity_factor=0.3), ax=ax)
    assert ax.collections[0].get_array().shape == (400, 400)
    assert "400 of the 2,000 values" in " ".join(ax.get_title().split())


def test_the_cheapest_map_colours_each_cell_by_its_winner(ax):
    a, b = xr.DataArray([1, 2, 3], {"a": [1, 2, 3]}), xr.DataArray([0, 1], {"b": [0, 1]})
    costs = {"wind": a + 0 * b, "coal": (2.5 - b + 0 * a), "oil": 9 + 0 * a * b}
    plot.cheapest_map(costs, x="a", y="b", ax=ax)
    mesh, palette = ax.collections[0], colours(costs)
    drawn = [[to_hex(cell) for cell in row] for row in mesh.to_rgba(mesh.get_array())]
    winners = [["wind", "wind", "coal"], ["wind", "coal", "coal"]]
    assert drawn == [[palette[name] for name in row] for row in winners]
    assert legend(ax) == ["wind", "coal"]


def test_curves_go_against_capacity_factor_in_rising_order(ax):
    axes = sweep.grid(rate=[0.03, 0.07, 0.05, 0.09], capacity_factor=[0.9, 0.1, 0.5])
    plot.curves(sweep.lcoe(**axes, capex=1000, lifetime=20), ax=ax)
    assert legend(ax) == [f"discount rate {rate}%" for rate in (3, 5, 7, 9)]
    x, y = ax.lines[1].get_data()
    assert list(x) == [0.1, 0.5, 0.9]
    assert y == pytest.approx(sweep.lcoe(capex=1000, lifetime=20, rate=0.05, capacity_factor=x))


def test_an_infinite_value_has_its_place_on_an_axis(ax):
    plot.curves(sweep.annuity_factor(**sweep.grid(lifetime=[np.inf, 10, 40]), rate=0.05), ax=ax)
    assert ticks(ax.xaxis) == ["10", "40", "∞"]
    assert ax.lines[0].get_ydata()[-1] == pytest.approx(0.05)


def test_cash_flows_end_at_the_npv(ax):
    plot.cash_flows(sweep.cash_flows(**ROOF, capex=800, lifetime=20, rate=0.05), ax=ax)
    assert legend(ax) == ["income", "investment", "O&M", "running NPV"]
    assert ax.lines[0].get_ydata()[-1] == pytest.approx(19_697.68, abs=0.01)
    assert sum(bar.get_height() for bar in ax.patches) == pytest.approx(20 * 8000 - 80_000)


def test_plain_net_flows(ax):
    plot.cash_flows([-100, 60, 70], ax=ax)
    assert sorted(bar.get_height() for bar in ax.patches if bar.get_height()) == [-100, 60, 70]


def test_a_distribution_owns_up_to_long_tails_and_missing_values(ax):
    values = np.r_[np.linspace(0, 1, 999), 1e6, np.nan, np.inf]
    plot.distribution(values, threshold=0.25, ax=ax)
    shares, edges, _ = ax.patches[0].get_data()
    assert edges[-1] < 1 and shares.sum() == pytest.approx(0.99)
    assert ax.patches[1].get_data().edges.max() == 0.25
    title = " ".join(ax.get_title().split())
    assert "not finite are left out" in title and "up to 1% of the cases" in title


def test_distributions_of_unequal_size_and_a_constant(ax):
    plot.distribution({"wind": [1, 2, 3, 4, 5], "gas": [7, 7]}, "lcoe", ax=ax)
    assert ticks(ax.yaxis) == ["wind", "gas"]
    assert [line.get_xdata()[0] for line in ax.lines[1::2]] == [3, 7]
    assert ax.get_title() == ""


def test_a_fan_has_the_percentiles_of_its_members(ax):
    values = np.random.default_rng(0).normal(size=(200, 2))
    plot.fan(xr.DataArray(values, {"year": YEARS}, ("sample", "year")), ax=ax)
    assert ax.lines[0].get_ydata() == pytest.approx(np.median(values, axis=0))
    band = set(ax.collections[0].get_paths()[0].vertices[:, 1])
    assert band == set(np.quantile(values, [0.05, 0.95], axis=0).ravel())


def test_a_tornado_from_a_grid(ax):
    a, b = xr.DataArray([1, 2, 4], {"a": [1, 2, 4]}), xr.DataArray([3, 1, 2], {"b": [3, 1, 2]})
    plot.tornado(a - 10 * b, ax=ax)
    assert ticks(ax.yaxis) == ["b\n1 to 3", "a\n1 to 4"]
    assert [bar.get_width() for bar in ax.patches] == [10, -1, -10, 2]
    assert {bar.get_x() for bar in ax.patches} == {-18}


def test_only_the_strongest_inputs_are_shown(ax):
    plot.sensitivity(pd.Series({f"x{k}": k / 500 for k in range(20)}), ax=ax)
    assert ticks(ax.yaxis)[:2] == ["x19", "x18"] and "15 strongest of 20" in ax.get_title()


def test_a_learning_curve_is_on_log_axes(ax):
    experience = sweep.grid(experience=2.0 ** np.arange(10))
    cost = sweep.learning_cost(**experience, cost=100, initial_experience=1, learning_rate=0.2)
    plot.learning_curve(cost, fit=True, ax=ax)
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    assert ax.lines[1].get_ydata() == pytest.approx([100, 100 * 0.8**9])
    assert legend(ax) == ["learning rate 20%"] and ax.get_xlabel() == "Experience (MW)"


def test_a_duration_curve_weighs_its_steps_and_cuts_a_spike(ax):
    plot.duration([10, 3000, 50], "price", weights=[69, 1, 30], ax=ax)
    shares, prices = ax.lines[0].get_data()
    assert shares == pytest.approx([0, 0.01, 0.31, 1]) and list(prices[1:]) == [3000, 50, 10]
    assert ax.get_ylim()[1] == 100 and "1% of the year; the peak is 3,000" in ax.get_title()


@pytest.mark.parametrize(
    "form", [dict, pd.Series, lambda d: pd.Series(d).rename_axis("technology").to_xarray()]
)
def test_screening_gives_the_capacities_of_the_lectures(form):
    upper, lower = plot.screening(
        np.arange(0.5, 1000),
        annual_capex=form({"b": 87.6, "a": 131.4, "dear": 500}),
        marginal_cost=form({"b": 12, "a": 2, "dear": 50}),
        value_of_lost_load=1012,
        ax=Figure().subplots(2),
    )
    assert legend(lower) == ["a: 500 MW", "b: 490 MW", "dear: 0 MW", "lost load: 9.5 MW"]
    assert upper.lines[0].get_ydata() == pytest.approx([15, 17])
    assert [line.get_xdata()[0] for line in lower.lines[:2]] == pytest.approx([0.5, 0.01])


def test_a_stack_piles_up_and_down(ax):
    plot.stack(pd.DataFrame({"a": [1, 2], "b": [3, -4], "c": [0, 0]}, YEARS), ax=ax)
    bars = {(bar.get_y(), bar.get_height()) for bar in ax.patches if bar.get_height()}
    assert bars == {(0, 1), (0, 2), (1, 3), (0, -4)} and legend(ax) == ["a", "b"]
    assert ticks(ax.xaxis) == ["2030", "2040"]


def test_a_crowded_stack_keeps_its_total(ax):
    plot.stack(pd.DataFrame({f"t{k}": [k + 1, k + 1] for k in range(30)}, YEARS), ax=ax)
    assert max(bar.get_y() + bar.get_height() for bar in ax.patches) == sum(range(31))
    assert legend(ax)[-1] == "others" and "t0" in ax.get_title()


def test_a_technology_keeps_its_colour():
    fleet = pd.DataFrame({"solar": [1, 2], "mine": [3, 4], "wind": [5, 6]}, YEARS)
    lines, stack, bars = Figure().subplots(3)
    plot.curves(fleet, ax=lines)
    plot.stack(fleet[["mine", "solar"]], ax=stack)
    plot.bars(fleet[["wind", "mine"]], ax=bars)
    solar, mine, wind = (line.get_color() for line in lines.lines)
    assert [to_hex(bar.get_facecolor()) for bar in stack.patches[::2]] == [mine, solar]
    assert [to_hex(bar.get_facecolor()) for bar in bars.patches] == [wind, mine]


def test_a_name_loses_its_own_colour_only_to_one_that_looks_like_it():
    names = ["wind", "wind_north", "solar", "gas", "lost_load", *"abcdefgh", "tank", "boiler"]
    alone = {name: to_rgb(colours([name])[name]) for name in names}
    together = {name: to_rgb(colour) for name, colour in colours(names).items()}
    kept = [name for name in names if together[name] == alone[name]]
    assert len(kept) < len(names)
    for name in {*names} - {*kept}:
        assert min(np.linalg.norm(np.subtract(alone[name], alone[k])) for k in kept) < 0.2


def test_many_and_like_names_get_colours_of_their_own():
    names = ["wind", "wind_north", "wind_south", *(f"plant {k}" for k in range(60))]
    assert len(set(colours(names).values())) == len(names)
    assert colours(names) == colours(names[::-1])


@pytest.mark.parametrize("draw", [plot.curves, plot.stack, plot.bars, plot.distribution, plot.fan])
def test_names_stay_text(draw):
    names = ["_hidden", r"$\nonsense$", "a$b", r"\$5 and $6", "bell\a"]
    coords = {"technology": names, "$x_$": [1, 2, 3]}
    data = xr.DataArray(np.arange(1, 31).reshape(5, 3, 2), coords, (*coords, "sample"), "$y^$")
    figure, file = Figure(), io.StringIO()
    draw(data, ax=figure.subplots())
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(file, format="svg")
    for name in [*names[:-1], r"bell\x07", "$y^$"]:
        assert f">{name}</text>" in file.getvalue()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda v: plot.heat_map(v, at={"lifetime": 21}), "The nearest is 20"),
        (lambda v: plot.heat_map(v, at={"lifetim": 20}), "Did you mean 'lifetime'"),
        (lambda v: plot.heat_map(v, at=20), "must be a dict"),
        (lambda v: plot.heat_map(v, x="rates"), "Did you mean 'rate'"),
        (lambda v: plot.heat_map(v[0, 0]), "needs two dimensions"),
        (lambda v: plot.curves(v.to_dataset(), "nvp"), "Did you mean 'npv'"),
        (lambda v: plot.curves(v * np.nan), "no finite value"),
        (lambda v: plot.curves(v, ax="left"), "must be a matplotlib Axes"),
        (lambda v: plot.curves("results"), "must be a Result or an array"),
        (lambda v: plot.cheapest_map(v), "needs the dimension"),
        (lambda v: plot.stack(v), "no amount by technology"),
        (lambda v: plot.tornado(v + np.inf), "no drivers to show"),
        (lambda v: plot.fan(v[0, 0]), "needs an ensemble"),
        (lambda v: plot.screening([1, 2]), "needs annual_capex"),
        (lambda v: plot.duration([1, 2], weights=[1], ax=Figure().subplots()), "must be 2 numbers"),
    ],
)
def test_bad_calls_are_explained(npv, call, message):
    with pytest.raises(InputError, match=message):
        call(npv)


def test_plots_need_no_display_and_change_no_settings(tmp_path):
    code = (
        "import matplotlib as m\n"
        "settings = lambda: {k: v for k, v in dict.items(m.rcParams) if k != 'backend'}\n"
        "before = settings()\n"
        "import sweep\n"
        "sweep.plot.bars({'wind': 1, 'solar': 2}).figure.savefig('bars.png')\n"
        "assert settings() == before"
    )
    bare = {k: v for k, v in os.environ.items() if "DISPLAY" not in k and k != "MPLBACKEND"}
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=bare, check=True)
    assert (tmp_path / "bars.png").read_bytes().startswith(b"\x89PNG")
