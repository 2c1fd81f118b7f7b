"""Describes a horizon study's plans in words."""

from collections.abc import Iterator
from math import isfinite, nan

import pandas as pd

from sweep.plot import details
from sweep.report import constraints, earnings, supply, uptake
from sweep.report.facts import Row
from sweep.report.survey import FEW_CASES, Survey
from sweep.results import shown
from sweep.results.builds import build_columns
from sweep.results.decided import size_words
from sweep.results.noise import NOISE
from sweep.results.wording import amount, listed

_MOST_MARKETS = 4
_MOST_BUILDS = 12  # that one sentence lists
_MOST_UNBUILT = 5  # technologies that are named as not built
_NOTHING_NEW = "The plan builds nothing new."
_TOTALS = ("total_cost", "emissions", "co2_price", shown.BINDING)


def sentences(survey: Survey) -> Iterator[str]:
    """Yield what the answer at the top of the report says about the plans."""
    if survey.manifest.cases == 1 and survey.plans:
        yield from of_case(survey, 0, totals=False)
    if not survey.random and survey.manifest.cases <= FEW_CASES:
        for case in survey.plans:
            yield from supply.sentences(survey, case)
    yield from uptake.how_often(survey)
    if cap := shown.cap_sentence(survey.result):
        yield cap


def of_case(survey: Survey, case: int, *, totals: bool = True) -> Iterator[str]:
    """Yield the description of one case's plan, which starts with its ``totals`` if asked."""
    (row,) = shown.shown_cases(survey.result, {"case": case})
    if totals:
        for name in shown.case_columns(survey.result):
            if name in _TOTALS and isfinite(row[name]) and not survey.is_project:
                yield f"{survey.title(name, capital=True)}: {survey.amount(name, row[name], 4)}."
    if row.get("total_cost", 0) < 0 and not survey.is_project:
        yield "A negative cost is a profit."
    plan = details.case_frame(survey.result, "plan", case)
    builds = _builds(survey, plan)
    if builds != _NOTHING_NEW or not survey.is_project:  # a project may buy fixed sizes
        yield builds
    yield from _retirements(plan)
    yield from _trade(plan, details.money(survey.result, "money"))
    yield from constraints.sentences(survey, case)
    yield from earnings.on_starts(survey, case)
    yield from _lost_load(survey, plan)
    yield from _break_even(survey, plan, row)
    if row["status"] in ("local", "time_limit"):
        gap = row.get("gap", nan)
        bound = f": the best costs at most {amount(gap, 'fraction', 2)} less" if gap > 0 else ""
        yield f"This plan is not proven to be the best{bound}."


def _builds(survey: Survey, plan: pd.DataFrame) -> str:
    """Return the new capacity of each technology, the largest first."""
    columns = build_columns(survey.result)
    assets = plan[~plan["kind"].isin(details.NEVER_BUILT)]
    sizes = pd.DataFrame({"power": assets[columns.power], "energy": assets.get(columns.energy, 0)})
    sizes = sizes.where(sizes > NOISE * max(1, sizes["power"].max()), 0.0)
    new = assets.assign(**sizes)[sizes.any(axis=1)]
    if new.empty:
        return _NOTHING_NEW
    parts = []
    for name, rows in sorted(new.groupby("technology"), key=lambda pair: -pair[1]["power"].sum()):
        part = f"{size_words(rows['power'].sum(), rows['energy'].sum())} of {name}"
        if "name" in rows and (rows["kind"] == "line").all():  # a network's AC or DC
            part += " lines"
        if plan["year"].nunique() > 1:
            part += f" (first in {rows['year'].min()})"
        parts.append(part)
    unbuilt = [name for name in assets["technology"].unique() if name not in {*new["technology"]}]
    builds = listed(parts, _MOST_BUILDS)
    if columns.includes_existing:
        text = f"Counting new and existing capacity, the plan sizes {builds}."
    elif len(unbuilt) > _MOST_UNBUILT:
        text = f"The plan builds {builds}, and nothing else."
    elif unbuilt:
        text = f"The plan builds {builds}, and no new {listed(unbuilt, word='or')}."
    else:
        text = f"The plan builds {builds}."
    return f"{text} {details.BY_INPUT}" if (new["kind"] == "converter").any() else text


def _retirements(plan: pd.DataFrame) -> Iterator[str]:
    """Yield the capacity of each technology that closes before the end of its life."""
    if "retired" not in plan:
        return
    closed = plan[plan["retired"] > NOISE * max(1, plan["capacity"].max())]
    parts = [
        f"{amount(rows['retired'].sum(), 'MW')} of {name} (first in {rows['year'].min()})"
        for name, rows in closed.groupby("technology", sort=False)
    ]
    if parts:
        yield f"It retires {listed(parts, _MOST_BUILDS)} early."


def _trade(plan: pd.DataFrame, money: str) -> Iterator[str]:
    """Yield what is bought and sold in each of the first markets, in an average year."""
    lengths = details.period_lengths(plan)
    weight = plan["year"].map(lengths / lengths.sum())
    markets = plan[plan["kind"] == "market"].groupby("technology", sort=False)
    for name, rows in list(markets)[:_MOST_MARKETS]:
        bought, sold, paid, demand_charge = (
            (rows[column] * weight[rows.index]).sum()
            for column in ("generation", "consumption", "variable_cost", "fixed_cost")
        )
        paid += demand_charge
        least = NOISE * max(1, bought, sold)
        sides = (("buys", bought), ("sells", sold))
        deals = [f"{verb} {amount(energy, 'MWh')}" for verb, energy in sides if energy > least]
        what = f" of {rows['carrier'].iloc[0]}" if "carrier" in rows else ""
        if deals:
            net = f"{'pays' if paid >= 0 else 'earns'} {amount(round(abs(paid), 4), money)}"
            yield f"In the market {name} it {listed(deals)}{what} a year, and on balance {net}."


def _lost_load(survey: Survey, plan: pd.DataFrame) -> Iterator[str]:
    """Yield how much of each carrier's demand goes unserved in the worst year."""
    lost = plan[plan["kind"] == details.LOST_LOAD]
    for carrier, rows in lost.groupby("carrier", sort=False) if survey.carriers else [("", lost)]:
        shed = rows.groupby("year")["generation"].sum()
        if len(shed) and shed.max() > NOISE * plan["generation"].max():
            what = f"{carrier} demand".strip()
            when = "in" if survey.period == "year" else "a year from"
            worst = f" {when} {shed.idxmax()}, its worst {survey.period}" if len(shed) > 1 else ""
            yield f"It leaves {amount(shed.max(), 'MWh')} of {what} unserved{worst}."


def _break_even(survey: Survey, plan: pd.DataFrame, row: Row) -> Iterator[str]:
    """Yield when each technology that learns becomes the cheapest."""
    for name in uptake.learners(survey):
        year = row.get(f"{name}_break_even_year")
        if year is None or name not in {*plan["technology"]}:
            continue
        if not isfinite(year):
            yield f"Within the horizon, {name} never becomes the cheapest technology."
            continue
        subsidy = row.get(f"{name}_subsidy", nan)
        money = details.money(survey.result, "money")
        paid = f", after a subsidy of {amount(subsidy, money)}" if subsidy > 0 else ""
        yield f"From {year:.0f}, {name} is the cheapest technology{paid}."
