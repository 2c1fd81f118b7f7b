"""A project's money: its cash flows, its cover ratio, and where its revenue and costs lie."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from sweep.errors import InputError
from sweep.plot import canvas, details
from sweep.plot.colours import BLUE, INK, RED, in_turn
from sweep.plot.dimensions import At
from sweep.results.stored import StoredResult

_MOST_BARS = 10  # accounts; the smaller ones are shown as one
_DIGITS = 12  # of a rate that is read back from its factors, and so has their rounding
# How each kind of account is named, with its market, contract or technology in the gap.
_ACCOUNTS = {
    "sales": "sales in {}",
    "contract": "contract {}",
    "production_credit": "credit for {}",
    "purchases": "purchases in {}",
    "fees": "fees in {}",
    "demand_charges": "demand charges in {}",
    "variable_cost": "{}: running",
    "fixed_om": "{}: fixed O&M",
    "annual_capex": "{}: annual capex",
    "investment": "{}: investment",
}
_REVENUES = ("sales", "contract", "production_credit")


def flows_of_project(result: StoredResult, at: At) -> tuple[xr.DataArray, list[str]]:
    """Return the cash flows of one case of a horizon study, as `flows_of_case` does for a plant."""
    if "cash_flows" not in result.tables:
        raise InputError(
            "The result has no cash flows. A horizon study stores them if it has an output such "
            "as npv, and keeps its rows and its detail."
        )
    case, notes = details.one_case(result, at)
    frame = details.case_frame(result, "cash_flows", case).drop(columns="case").set_index("year")
    rate = round(1 / frame["discount_factor"][1] - 1, _DIGITS)
    attributes = {
        "units": details.money(result, "money"),
        "rate": rate,
        "equity_rate": rate,
        "inflation": round(frame["price_level"][1] - 1, _DIGITS),
    }
    frame = frame.drop(columns=["dscr", "price_level"])
    if not frame["debt"].any():
        frame = frame.loc[:, :"present_value"]
    return xr.DataArray(frame.rename_axis(columns="item"), attrs=attributes), notes


def cover(result: StoredResult, cases: np.ndarray, ax: Axes) -> Axes:
    """Draw the cover ratio by year: of one case, or the P50 and the P90 of several."""
    batches = details.rows_of(result, "cash_flows", cases, ["year", "dscr"])
    ratios = pd.concat(batch.to_pandas() for batch in batches).dropna().groupby("year")["dscr"]
    lines = {"P50": (ratios.median(), BLUE), "P90": (ratios.quantile(0.1), RED)}
    if len(cases) == 1:
        lines = {"cover ratio": lines["P50"]}
    ax = canvas.prepared(ax)
    years = canvas.along(ax, "x", ratios.size().index, "year")
    entries = [
        (ax.plot(years, values, color=colour, marker="o", markersize=3)[0], name)
        for name, (values, colour) in lines.items()
    ]
    entries.append((ax.axhline(1, color=INK, linewidth=0.8, linestyle="--"), "just pays"))
    canvas.label(ax.yaxis, "Cover ratio", "", [1.0])
    canvas.legend(ax, entries)
    return ax


def accounts_of(result: StoredResult, case: int) -> tuple[pd.DataFrame, pd.Series]:
    """Return a case's revenue by year and source, and the present value of each of its costs."""
    rows = result.to_pandas("accounts", where={"case": case})
    flows = details.case_frame(result, "cash_flows", case).set_index("year")
    kinds_and_names = zip(rows["account"], rows["name"], strict=True)
    rows["source"] = [_ACCOUNTS.get(kind, "{}").format(name) for kind, name in kinds_and_names]
    earns = rows["account"].isin(_REVENUES)
    revenue = rows[earns].pivot_table("amount", "year", "source", "sum", fill_value=0, sort=False)
    discounted = rows["amount"] * rows["year"].map(flows["discount_factor"])
    costs = -discounted[~earns].groupby(rows["source"]).sum()
    if flows["tax"].any():
        costs["tax"] = -(flows["tax"] * flows["discount_factor"]).sum()
    return revenue.sort_index(), costs.sort_values(ascending=False)


def cost_bars(costs: pd.Series, money: str, ax: Axes) -> Axes:
    """Draw a bar for each cost, which come largest first."""
    if len(costs) > _MOST_BARS:
        others = pd.Series({"all others": costs.iloc[_MOST_BARS - 1 :].sum()})
        costs = pd.concat([costs.iloc[: _MOST_BARS - 1], others])
    ax = canvas.prepared(ax, grid="x")
    ax.barh(canvas.rows(ax, list(costs.index)), costs, 0.7, color=BLUE)
    canvas.label(ax.xaxis, "Present value", money, costs.to_numpy())
    return ax


def levels(result: StoredResult, rows: pd.DataFrame, ax: Axes) -> Axes:
    """Draw the energy in each store, from some ``rows`` of the table ``hourly_dispatch``."""
    x = "time" if "time" in rows else "step"
    stored = rows.pivot_table("level", x, "technology", "sum", sort=False)
    palette = details.technology_colours(result)
    ax = canvas.prepared(ax)
    places = canvas.along(ax, "x", stored.index, "")
    entries = [
        (ax.plot(places, stored[name], color=palette.get(name, spare))[0], name)
        for name, spare in zip(stored, in_turn(len(stored.columns)), strict=True)
    ]
    ax.set_ylim(bottom=0)
    canvas.label(ax.yaxis, "Stored energy", "MWh", stored.to_numpy())
    canvas.legend(ax, entries)
    return ax
