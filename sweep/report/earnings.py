"""What each technology of one plan earns and costs, and how it is started and held in reserve."""

from collections.abc import Iterator

import pandas as pd

from sweep.plot import details
from sweep.report.constraints import has_whole_units
from sweep.report.survey import Survey
from sweep.report.tables import TextColumn, TextTable
from sweep.results.noise import NOISE
from sweep.results.wording import figures, listed, number, scaled

_MOST_ROWS = 20  # technologies
_MOST_NAMED = 4
# The payments that ``revenue`` includes beside the sales of energy.
_PAYMENTS = {
    "capacity_revenue": "Capacity",
    "reserve_revenue": "Reserves",
    "limit_revenue": "Limits",
}
_OPERATION = {
    "online": "Online (MW)",
    "started": "Started (MW/year)",
    "starts": "Starts a year",
    "reserve_up": "Upward reserve (MW)",
    "reserve_down": "Downward reserve (MW)",
}
_PLANNING_TABLES = ("reserve_margin", "reserves", "limits")
_ROUNDING = 5e-5  # a sum of money below this share of the table's largest is shown as zero


def revenue_table(survey: Survey, case: int) -> Iterator[TextTable]:
    """Yield each technology's revenue by source beside its cost, if the study has planning keys."""
    plan = details.case_frame(survey.result, "plan", case)
    has_columns = {*_PAYMENTS, "started", "retired"}.intersection(plan)
    if not has_columns and {*_PLANNING_TABLES}.isdisjoint(survey.result.tables):
        return
    plan["cost"] = plan["fixed_cost"] + plan["variable_cost"]
    payments = [name for name in _PAYMENTS if name in plan]
    # The stored present values give each period's discount factor, if it has any cost.
    sums = plan[["discounted_cost", "cost"]].abs().groupby(plan["year"]).sum()
    levelised = (sums["cost"] > 0).all()
    weights = sums["discounted_cost"] / sums["cost"] if levelised else details.period_lengths(plan)
    plants = plan[plan["kind"] != details.LOST_LOAD]
    money = _yearly_mean(plants, [*payments, "revenue", "cost"], weights)
    money.insert(0, "energy", money["revenue"] - money[payments].sum(axis=1))
    money["profit"] = money["revenue"] - money["cost"]
    money = money.where(money.abs() > _ROUNDING * money.abs().max(axis=None), 0.0)
    money = money[money.any(axis=1)]
    if money.empty:
        return
    remarks = ["Energy is sales less purchases."] if payments else []
    remarks.append(f"Revenue is at {details.SHADOW_PRICES}.")
    if len(weights) > 1:
        remarks.append(f"Figures are {'levelised' if levelised else 'means'} over the years.")
    remarks += _on_profits(survey, case, money)
    if len(money) > _MOST_ROWS:
        remarks.append(f"Shows the {_MOST_ROWS} largest of {len(money):,} technologies.")
        money = money.loc[money.abs().max(axis=1).nlargest(_MOST_ROWS).index]
    if not payments:
        money = money.drop(columns="energy")
    factor, unit = scaled(details.unit_of(survey.result, "plan", "revenue"), money)
    largest = money.abs().max(axis=None) / factor
    decimals = 0 if largest >= 1000 else 4 - len(str(int(largest)))
    if unit.endswith("billions"):  # payments for reserves are often a thousandth of the revenue
        factor, unit, decimals = 1e6, unit.replace("billions", "millions"), 1
    columns = [TextColumn("Technology", list(money.index))]
    for name in money:
        cells = [f"{value / factor:z,.{decimals}f}".replace("-", "−") for value in money[name]]
        columns.append(TextColumn(_PAYMENTS.get(name, name.capitalize()), cells, True))
    yield TextTable(f"Revenue and cost ({unit})", columns, " ".join(remarks))


def _on_profits(survey: Survey, case: int, money: pd.DataFrame) -> Iterator[str]:
    """Yield the reasons why revenue and cost differ, and why a payment is negative."""
    if money.reindex(columns=list(_PAYMENTS)).lt(0).any(axis=None):
        yield "A negative payment is a charge for adding to the need."
    if not money["profit"].any():
        return
    if has_whole_units(survey, case):
        yield "With whole units, prices need not cover the cost of building or starting a plant."
    else:
        yield (
            "With foresight and without learning, what a plan is free to size breaks even. What "
            "exists already, is bounded or is fixed in advance need not."
        )
    yield (
        "The price of a CO₂ cap, or of a limit without terms, is in no column, and so shows as a "
        "profit or a loss."
    )


def operation_table(survey: Survey, case: int) -> Iterator[TextTable]:
    """Yield the starts and the reserves of each technology that has any."""
    means = _operation(survey, case)
    if means.empty:
        return
    columns = [TextColumn("Technology", list(means.index[:_MOST_ROWS]))]
    for name, words in _OPERATION.items():
        if name in means:
            columns.append(TextColumn(words, figures(list(means[name][:_MOST_ROWS]), 3), True))
    remarks = ["Figures are means over the horizon."]
    subjects = []
    if "starts" in means:
        subjects.append("starts")
        remarks.append("Starts a year are the MW started for each MW that stands.")
    if "reserve_up" in means or "reserve_down" in means:
        subjects.append("reserves")
    if len(means) > _MOST_ROWS:
        remarks.append(f"Shows the first {_MOST_ROWS} of {len(means):,} technologies.")
    yield TextTable(listed(subjects).capitalize(), columns, " ".join(remarks))


def on_starts(survey: Survey, case: int) -> Iterator[str]:
    """Yield how often the plants that start most are started."""
    means = _operation(survey, case)
    if "starts" in means and (starts := means["starts"][means["starts"] > 0]).any():
        ranked = starts.sort_values(ascending=False)
        parts = [f"{number(count)} for {name}" for name, count in ranked.items()]
        yield f"The mean number of starts a year is {listed(parts, _MOST_NAMED)}."


def _operation(survey: Survey, case: int) -> pd.DataFrame:
    """Return the means that ``_OPERATION`` names, of the technologies for which any is not zero.

    A technology that is not committed has NaN for what is online and started.
    """
    plan = details.case_frame(survey.result, "plan", case)
    stored = [name for name in _OPERATION if name in plan]
    means = _yearly_mean(plan, ["capacity", *stored], details.period_lengths(plan))
    means = means.where(means > NOISE * max(1, means["capacity"].max()), 0.0)
    means = means[means[stored].any(axis=1)]
    if "started" in means:
        means["starts"] = means["started"] / means["capacity"].where(means["capacity"] > 0)
        means.loc[means["online"] == 0, ["online", "started", "starts"]] = float("nan")
    return means


def _yearly_mean(plan: pd.DataFrame, columns: list[str], weights: pd.Series) -> pd.DataFrame:
    """Return columns of a plan by technology, summed over nodes and averaged over the periods."""
    shares = plan["year"].map(weights / weights.sum())
    return plan[columns].mul(shares, axis=0).groupby(plan["technology"], sort=False).sum()
