"""A horizon study's plans in words."""

from collections.abc import Iterator
from math import isfinite

import numpy as np
import pandas as pd

from sweep.plot import details
from sweep.plot.view import view_of
from sweep.report.survey import FEW_CASES, Survey
from sweep.report.tables import TextColumn, TextTable
from sweep.results import shown
from sweep.results.components import section
from sweep.results.wording import amount, figures, listed, percents, scaled, share

_NEGLIGIBLE = 1e-6  # of the largest, or MW
_MOST_LINES, _MOST_TECHNOLOGIES, _MOST_CARRIERS = 4, 40, 3


def sentences(survey: Survey) -> Iterator[str]:
    """What belongs in the answer."""
    if survey.manifest.cases == 1 and survey.plans:
        yield from of_case(survey, 0, totals=False)
    if not survey.random and survey.manifest.cases <= FEW_CASES:
        for case in survey.plans:
            yield from _sources(survey, case)
    yield from _how_often(survey)
    yield from filter(None, [shown.cap_sentence(survey.result)])


def _how_often(survey: Survey) -> Iterator[str]:
    if survey.manifest.cases <= FEW_CASES:
        return
    for where, (builds, _) in survey.builds.items():
        shares = _any_size(builds).mean().sort_values(ascending=False, kind="stable")
        parts = [f"{share(part)} build {name}" for name, part in shares.items() if part > 0]
        never = listed([str(name) for name, part in shares.items() if part == 0], word="or")
        if parts:
            rest = f"; none builds {never}" * bool(never)
            yield f"Of {len(builds):,} plans{where}, {listed(parts)}{rest}."


def _any_size(builds: pd.DataFrame) -> pd.DataFrame:
    """Whether each case builds each technology. A network's store has energy, and no power."""
    return (builds > 0).T.groupby(level=1).any().T


def builds_table(survey: Survey) -> Iterator[TextTable]:
    """A few plans side by side; of more, how often each technology is built, and how much."""
    return (_builds_table(survey, where, *own) for where, own in survey.builds.items())


def _builds_table(survey: Survey, where: str, builds: pd.DataFrame, notes: list[str]) -> TextTable:
    if "network" in survey.manifest.study:
        notes = [*notes, "An extendable component counts with its whole size."]
    power, unbuilt = builds["built"], ~_any_size(builds).any()
    idle = [what == "built" and unbuilt[name] for what, name in builds.columns]
    builds = builds.loc[:, (builds > 0).any() | np.array(idle)]
    few = not survey.random and survey.manifest.cases <= FEW_CASES
    weights = (power if few else _any_size(builds)).mean()
    keys = sorted(builds.columns, key=lambda key: (-weights[key[1]], key[1], key[0]))
    titles = [survey.describe(case) for case in builds.index] if few else ["5%", "Median", "95%"]
    names, rows = [], []
    for key in keys[:_MOST_TECHNOLOGIES]:
        values = builds[key].to_numpy() if few else builds[key].quantile([0.05, 0.5, 0.95])
        factor, unit = scaled("MW" if key[0] == "built" else "MWh", builds[key[0]])
        names.append(f"{key[1]}{', energy' * (key[0] != 'built')} ({unit})")
        rows.append([value / factor for value in values])
    cells = figures([value for row in rows for value in row], 3)
    columns = [TextColumn("Technology", names)]
    if not few:
        shares = [(builds[key] > 0).mean() for key in keys[: len(names)]]
        columns.append(TextColumn("Built in", percents(shares), True))
    for k, words in enumerate(titles):
        columns.append(TextColumn(words[:1].upper() + words[1:], cells[k :: len(titles)], True))
    more = [f"Shows the first {len(names)} of {len(keys):,} rows."] * (len(names) < len(keys))
    more += [details.BY_INPUT] * bool(survey.carriers)
    remark = " ".join(["New capacity, summed over all years and nodes.", *notes, *more])
    return TextTable(
        "What each plan builds"
        if few
        else f"How often each technology is built{where}, and how much",
        columns,
        remark,
    )


def uptake(survey: Survey) -> Iterator[str]:
    """In which cases the technologies that learn get built."""
    if not survey.has_rows or survey.method or survey.manifest.cases <= FEW_CASES:
        return
    for name in learners(survey)[:3]:
        if f"{name}_built" not in survey.outputs:
            continue
        flips = _flips(survey, name)
        if flips or survey.builds:  # which tells of every technology
            yield from flips
            continue
        built = answered = 0
        for _, values in survey.column(f"{name}_built"):
            built += int((values > _NEGLIGIBLE).sum())
            answered += int(np.isfinite(values).sum())
        yield f"The plan builds {name}, which learns, in {share(built / answered)} of the cases."


def _flips(survey: Survey, name: str) -> list[str]:
    """Where the plan changes along the longest axis of a small grid, if that is simple to say."""
    sizes = survey.manifest.dimensions
    if survey.random or survey.by_name or survey.table_rows > 1 or not 0 < len(survey.axes) <= 2:
        return []
    *others, axis = sorted(survey.axes, key=lambda axis: sizes[axis])
    if any(sizes[other] > _MOST_LINES for other in others):
        return []
    view = view_of(survey.result, f"{name}_built", None).cut({a: sizes[a] for a in (*others, axis)})
    found = []
    for label, _, values in view.series(others[0] if others else None):
        built = values > _NEGLIGIBLE
        if np.isnan(values).any() or np.diff(built).sum() > 1:
            return []
        if built.all() or not built.any():
            does = f"{'always' if built.all() else 'never'} builds {name}"
        else:
            edge = view.index(axis)[built][-1 if built[0] else 0]
            side = "or less" if built[0] else "or more"
            does = f"builds {name} if {survey.title(axis)} is {survey.amount(axis, edge, 6)} {side}"
        start = f"With {label}, the" if label else "The"
        found.append((built.any(), f"{start} plan {does}."))
    return [text for _, text in sorted(found, key=lambda pair: not pair[0])]


def main_carriers(survey: Survey, case: int) -> list[str]:
    """Those with the most demand, of several."""
    if not survey.carriers:
        return []
    prices = details.case_frame(survey.result, "prices", case)
    demand = prices.groupby("carrier", sort=False)["demand"].sum()
    return list(demand[demand > 0].nlargest(_MOST_CARRIERS).index) or survey.carriers[:1]


def _sources(survey: Survey, case: int) -> Iterator[str]:
    """Of a store only what it gives on balance counts, such as its inflow."""
    if not details.case_frame(survey.result, "prices", case)["demand"].any():
        return
    table = "balance" if "balance" in survey.result.tables else "plan"
    plan = details.case_frame(survey.result, table, case)
    plan = plan[~plan["kind"].isin(["line", details.LOST_LOAD])]
    energy = plan["generation"] - plan.get("consumption", 0) * (plan["kind"] == "storage")
    plan = plan.assign(energy=energy * plan.get("years", 1))
    if survey.carriers:
        parts = {name: plan[plan["carrier"] == name] for name in main_carriers(survey, case)}
    else:
        parts = {"electricity": plan}
    told = [
        f"{details.carrier_words(name)} comes from {text}"
        for name, own in parts.items()
        if (text := _shares(own))
    ]
    start = f"For {where}, the" if (where := survey.describe(case)) else "The"
    if told:
        yield f"{start} {'. The '.join(told)}."


def _shares(plan: pd.DataFrame) -> str:
    energy = plan.groupby("technology")["energy"].sum().clip(lower=0)
    shares = (energy / energy.sum()).sort_values(ascending=False)
    shares = shares.round(6)  # beyond that lies the solver's noise
    parts = [f"{name} ({share(part)})" for name, part in shares.items() if part >= 0.005]
    return listed(parts, 5) if parts else ""


def _trade(plan: pd.DataFrame, money: str) -> Iterator[str]:
    """In a year, on average."""
    markets, years = plan[plan["kind"] == "market"], plan.get("years", 1 + 0 * plan["year"])
    weight = years / years.groupby(plan["year"]).first().sum()
    for name, own in list(markets.groupby("technology", sort=False))[:_MOST_LINES]:
        bought, sold, paid = (
            (own[column] * weight[own.index]).sum()
            for column in ("generation", "consumption", "variable_cost")
        )
        sides = (("buys", bought), ("sells", sold))
        deals = [f"{verb} {amount(energy, 'MWh')}" for verb, energy in sides if energy > 0]
        what = f" of {own['carrier'].iloc[0]}" if "carrier" in own else ""
        if deals:
            net = f"{'pays' if paid >= 0 else 'earns'} {amount(abs(paid), money)}"
            yield f"In the market {name} it {listed(deals)}{what} a year, and on balance {net}."


def _binding(survey: Survey, case: int) -> Iterator[str]:
    if "limits" in survey.result.tables:
        rows = survey.result.to_pandas("limits", where={"case": case})
        names = list(rows.loc[rows["shadow_price"].abs() > _NEGLIGIBLE, "limit"].unique())
        if names:
            yield f"It is held back by the limit{'s' * (len(names) > 1)} {listed(names, 5)}."


def learners(survey: Survey) -> list[str]:
    studies = [each.study for each in survey.manifest.scenarios.values() or [survey.manifest]]
    kinds = ("technologies", "storage", "converters")
    groups = [section(study, kind) for study in studies for kind in kinds]
    own = [name for group in groups for name in group if section(group, name, "learning")]
    return list(dict.fromkeys(own)) if survey.manifest.model == "horizon" else []


def of_case(survey: Survey, case: int, *, totals: bool = True) -> Iterator[str]:
    (row,) = shown.shown_cases(survey.result, {"case": case})
    known = ("total_cost", "emissions", "co2_price", shown.BINDING)
    names = [name for name in shown.case_columns(survey.result) if name in known]
    if totals:
        for name in filter(lambda name: isfinite(row[name]), names):
            yield f"{survey.title(name, capital=True)}: {survey.amount(name, row[name], 4)}."

    if row.get("total_cost", 0) < 0:
        yield "A negative cost is a profit."

    plan = details.case_frame(survey.result, "plan", case)
    assets = plan[~plan["kind"].isin([details.LOST_LOAD, "market"])]
    builds = assets[assets["built"] > _NEGLIGIBLE * max(1, assets["built"].max())]
    stored = assets.groupby("technology")["energy_built"].sum() if survey.stores else {}
    parts = [
        amount(own["built"].sum(), "MW")
        + (f" ({amount(stored[name], 'MWh')})" if stored.get(name, 0) > _NEGLIGIBLE else "")
        + f" of {name}"
        + " lines" * bool("name" in own and (own["kind"] == "line").all())
        + (f" (first in {own['year'].min()})" if plan["year"].nunique() > 1 else "")
        for name, own in sorted(builds.groupby("technology"), key=lambda g: -g[1]["built"].sum())
    ]
    used = {*builds["technology"]}
    tanks = [name for name, size in stored.items() if size > _NEGLIGIBLE and name not in used]
    parts += [f"{amount(stored[name], 'MWh')} of {name}" for name in tanks]
    unused = [name for name in assets["technology"].unique() if name not in {*used, *tanks}]
    if parts:
        none = f", and no new {listed(unused, word='or')}" * bool(unused)
        yield f"The plan builds {listed(parts)}{none}."
        yield from [details.BY_INPUT] * bool((builds["kind"] == "converter").any())
    else:
        yield "The plan builds nothing new."
    yield from _trade(plan, details.money(survey.result, "money"))
    yield from _binding(survey, case)
    lost = plan[plan["kind"] == details.LOST_LOAD]
    for carrier, own in lost.groupby("carrier", sort=False) if survey.carriers else [("", lost)]:
        shed, what = own.groupby("year")["generation"].sum(), f"{carrier} demand".strip()
        if len(shed) and shed.max() > _NEGLIGIBLE * plan["generation"].max():
            when = "in" if survey.period == "year" else "a year from"
            worst = f" {when} {shed.idxmax()}, its worst {survey.period}" if len(shed) > 1 else ""
            yield f"It leaves {amount(shed.max(), 'MWh')} of {what} unserved{worst}."

    for name in filter({*plan["technology"]}.__contains__, learners(survey)):
        year, subsidy = row.get(f"{name}_break_even_year"), row.get(f"{name}_subsidy", np.nan)
        if year is not None and isfinite(year):
            paid = (
                f", after a subsidy of {amount(subsidy, details.money(survey.result, 'money'))}"
                if subsidy > 0
                else ""
            )
            yield f"From {year:.0f}, {name} is the cheapest technology{paid}."
        elif year is not None:
            yield f"Within the horizon, {name} never becomes the cheapest technology."
    if row["status"] != "ok":
        gap = row.get("gap", np.nan)
        bound = f": the best costs at most {amount(gap, 'fraction', 2)} less" if gap > 0 else ""
        yield f"This plan is not proven to be the best{bound}."
