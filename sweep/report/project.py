"""The section of a report on a project's money, and on the stores that earn some of it."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from sweep import plot
from sweep.plot import details, project
from sweep.plot.view import View
from sweep.report.gallery import Gallery
from sweep.report.picture import Plot
from sweep.report.survey import Survey
from sweep.results.wording import amount, listed, share

_WEEK = 168  # steps
_MOST_SOURCES = 4  # of revenue, in one sentence


def galleries(survey: Survey) -> Iterator[Gallery]:
    """Yield the section on the cash flows of a project's typical case."""
    result = survey.result
    if "cash_flows" not in result.tables or not survey.outputs:
        return
    case = survey.typical_case
    flows = pd.DataFrame() if case is None else result.to_pandas("cash_flows", where={"case": case})
    if case is None or flows.empty:
        return
    money = details.money(result, "money")
    revenue, costs = project.accounts_of(result, case)
    caption = "Real money. The line adds up the discounted flows, and ends at the NPV."
    plots = [Plot("Cash flows", caption, partial(_cash_flows, survey, case))]
    if flows["dscr"].notna().any():
        plots.append(_cover(survey, case))
    if not revenue.empty:
        array = xr.DataArray(revenue.rename_axis(columns="technology"), name="Revenue")
        view = View(array, {"year": "year", "Revenue": money})
        caption = "A contract counts with what it adds to the market's price, or takes off it."
        caption = caption if any(name.startswith("contract ") for name in revenue) else ""
        plots.append(Plot("Revenue by source", caption, partial(plot.stack, view, x="year")))
    if not costs.empty:
        draw = partial(project.cost_bars, costs, money)
        plots.append(Plot("Costs", "Over the whole horizon, before any loan.", draw))
    plots += _storage_levels(survey, case)
    sentences = [*_totals(flows, revenue, money), survey.inputs_of(case) if survey.random else ""]
    yield Gallery(_title(survey, case), plots, list(filter(None, sentences)))


def site_plots(survey: Survey, case: int) -> Iterator[Plot]:
    """Yield the costs and the storage levels of a system that has a market, but no finance."""
    plan = details.case_frame(survey.result, "plan", case)
    if not (plan["kind"] == "market").any():
        return
    costs = plan.groupby("technology")["discounted_cost"].sum().sort_values(ascending=False)
    if len(costs := costs[costs != 0]) > 1:
        draw = partial(project.cost_bars, costs, details.money(survey.result, "money"))
        yield Plot("Costs by technology", "They add up to the total. Below zero is income.", draw)
    if "hourly_dispatch" in survey.result.tables:
        yield from _storage_levels(survey, case)


def _storage_levels(survey: Survey, case: int) -> Iterator[Plot]:
    """Yield the plot of a case's stores in the first steps, if the result has its hours."""
    result = survey.result
    plan = details.case_frame(result, "plan", case)
    stores = plan[(plan["kind"] == "storage") & (plan["generation"] > 0)]
    if stores.empty:
        return
    if "hourly_dispatch" not in result.tables:
        survey.notes.append('For a plot of the storage levels, set detail = "hourly".')
        return
    year = int(stores["year"].min())
    where = {"year": year, "step": slice(0, _WEEK - 1), "kind": "storage"}
    rows = details.case_frame(result, "hourly_dispatch", case, **where)
    if (steps := rows["step"].nunique()) > 1:
        caption = f"The first {steps} steps of {year}."
        yield Plot("Storage levels", caption, partial(project.levels, result, rows))


def _title(survey: Survey, case: int) -> str:
    if survey.manifest.cases == 1:
        return "The cash flows"
    where = f" for {words}" if (words := survey.describe(case)) else ""
    if survey.random:
        return f"The cash flows of a typical case{where}: case {case:,}"
    return f"The cash flows{where}"


def _cash_flows(survey: Survey, case: int, ax: Axes) -> Axes:
    """Draw the cash flows with no note on which case they are, as the heading says so."""
    flows, _ = project.flows_of_project(survey.result, {"case": case})
    return plot.cash_flows(flows, ax=ax)


def _cover(survey: Survey, case: int) -> Plot:
    """Return the plot of the cover ratio, over the samples at a case's point if there are any."""
    cases = np.array([case])
    caption = "Each year's earnings over its interest and principal."
    if survey.sampled:
        positions = details.case_positions(survey.result, case)
        point = {name: k for name, k in positions.items() if name not in ("sample", "run")}
        cases, _ = details.many_cases(survey.result, survey.cases.values(point))
        caption += f" Of {len(cases):,} samples, nine in ten lie above the P90 in each year."
    return Plot("Cover by year", caption, partial(project.cover, survey.result, cases))


def _totals(flows: pd.DataFrame, revenue: pd.DataFrame, money: str) -> Iterator[str]:
    """Yield what the project costs at the start, and where its revenue comes from."""
    outlay = -flows["investment"].iloc[0]
    if outlay > 0:
        debt = flows["debt"].iloc[0]
        lent = f", and the loan pays {share(debt / outlay)} of that" if debt > 0 else ""
        yield f"The project costs {amount(outlay, money)} at the start, in year 0{lent}."
    if (later := -flows["investment"].iloc[1:].sum()) > 0:
        yield f"Later purchases cost the owner {amount(later, money)}."
    if not revenue.empty:
        totals = revenue.sum().sort_values(ascending=False)
        parts = [f"{amount(total, money)} from {source}" for source, total in totals.items()]
        yield f"Over the horizon it earns {listed(parts, _MOST_SOURCES)}."
