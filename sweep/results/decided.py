"""Describes a result's commitment in words, for the terminal and the report alike."""

from collections.abc import Iterator
from math import inf, isfinite, isnan, nan
from typing import Any

import numpy as np

from sweep.results.builds import build_columns
from sweep.results.components import section
from sweep.results.noise import NOISE, SOLVER_NOISE
from sweep.results.stored import StoredResult, first_rows, manifest_of, schema_of
from sweep.results.wording import amount, counted, listed, setting, share

Row = dict[str, Any]

MOST_DECISIONS = 24  # that are read and shown
_MOST_TOLD_IN_FULL = 3  # of more decisions, the terminal gives only the builds and the cost
# Each is a difference between two costs, and so has their rounding noise.
_DIFFERENCES = ("expected_regret", "greatest_regret", "value_of_information", "value_of_hedging")
_GOALS = {"mean": "mean cost", "worst": "worst cost", "regret": "greatest regret"}


def decisions(result: StoredResult) -> list[Row]:
    """Return the first rows of the table "decision", each with these further keys.

    ``place`` is the decision's value on each grid axis. ``decided`` says whether a commitment
    was found, and ``years`` are those that it covers. ``builds`` are its rows of "commitment"
    that are not zero, with the new capacity under ``power`` and ``energy``.
    ``includes_existing`` says whether those two also count capacity that exists.
    """
    if "decision" not in result.tables or "commitment" not in result.tables:
        return []
    columns = build_columns(result, "commitment")
    rows = first_rows(result, "decision", MOST_DECISIONS).to_pylist()
    for row in rows:
        row["place"] = {name: row[name] for name in manifest_of(result).dimensions if name in row}
        builds = result.to_arrow("commitment", where=row["place"] or None).to_pylist()
        for build in builds:
            build["power"] = build[columns.power]
            build["energy"] = build.get(columns.energy, 0.0)
        sizes = [max(build["power"], build["energy"]) for build in builds]
        least = NOISE * max(sizes, default=0)
        row["builds"] = [build for build, size in zip(builds, sizes, strict=True) if size > least]
        row["decided"] = bool(builds)
        row["years"] = {build["year"] for build in builds}
        for key in _DIFFERENCES:
            if abs(row[key]) < SOLVER_NOISE * abs(row["expected_cost"]):
                row[key] = 0.0
        row["includes_existing"] = columns.includes_existing
    return rows


def in_brief(result: StoredResult) -> Iterator[list[str]]:
    """Yield a paragraph for each decision, as a list of sentences."""
    rows = decisions(result)
    for row in rows:
        paragraph = list(sentences(result, row))
        if len(rows) > _MOST_TOLD_IN_FULL:
            paragraph = paragraph[:2]
        yield [f"For {place(result, row)}:", *paragraph] if row["place"] else paragraph
    if len(rows) == MOST_DECISIONS:
        yield ["The table decision has them all."]


def goal(row: Row) -> str:
    """Return what a decision minimises, such as "mean cost in the worst 25% of the futures"."""
    if row["minimise"] in _GOALS:
        return _GOALS[row["minimise"]]
    tail = f"mean cost in the worst {amount(1 - row['level'], 'fraction')} of the futures"
    blend = f"blend of the mean cost with {amount(row['aversion'], 'fraction')} of the {tail}"
    return tail if row["aversion"] == 1 else blend


def place(result: StoredResult, row: Row) -> str:
    """Return a decision's grid point in words."""
    units = result.units
    return listed([setting(name, v, units.get(name, "")) for name, v in row["place"].items()])


def money_unit(result: StoredResult) -> str:
    return result.units.get("total_cost", "money")


def what_is_built(row: Row) -> str:
    """Return a decision's builds, such as "78.1 GW of nuclear and 2 GW (8 GWh) of battery"."""
    totals: dict[str, np.ndarray] = {}
    for build in row["builds"]:
        size = np.array([build["power"], build["energy"]])
        totals[build["technology"]] = totals.get(build["technology"], 0.0) + size
    largest_first = sorted(totals, key=lambda name: -totals[name][0])
    text = listed([f"{size_words(*totals[name])} of {name}" for name in largest_first])
    if text and row["includes_existing"]:
        text += " (new and existing)"
    return text or "nothing new"


def size_words(power: float, energy: float) -> str:
    """Return a capacity such as "2 GW (8 GWh)", without the part that is zero."""
    if power and energy:
        return f"{amount(power, 'MW')} ({amount(energy, 'MWh')})"
    return amount(power, "MW") if power else amount(energy, "MWh")


def rival(result: StoredResult, row: Row) -> str:
    """Return the plan against which ``value_of_hedging`` is measured, in words.

    Weather is not averaged, since a mean year has no lulls. So the rival sees one weather year.
    """
    manifest = manifest_of(result)
    uncertain = {name for name in manifest.inputs if name not in row["place"]}
    year = row.get("rival_weather_year", nan)
    if isnan(year) and "weather_year" not in uncertain:
        return "the best plan for the mean inputs"
    axis = list(result.axes.get("weather_year", ()))
    if isnan(year) and axis and axis == sorted(axis):
        equally_likely = not section(manifest.study, "commit").get("weights")
        year = axis[0] if equally_likely else nan
    weather = "the likeliest weather year" if isnan(year) else f"the weather of {year:.0f}"
    if uncertain - {"weather_year"} or manifest.scenarios:
        return f"the best plan for the mean inputs and {weather} alone"
    return f"the best plan for {weather} alone"


def sentences(result: StoredResult, row: Row) -> Iterator[str]:
    """Yield the sentences on one decision, starting with its headline."""

    def money(key: str) -> str:
        return amount(row[key], money_unit(result), 4)

    if not row["decided"]:
        yield row["reason"]
        return
    yield _headline(result, row)
    is_test = "promised" in row  # the builds were chosen by an earlier study
    if not is_test:
        best = "the least possible" if row["status"] == "ok" else "the best found"
        futures = counted(row["futures"], "future")
        yield f"Over {futures}, its {goal(row)} is {money('value')}, {best}."
    if isnan(row["expected_cost"]):
        return
    if is_test:
        start = "Where it works, its" if row["failed"] else "Its"
        against = _against_promise(row, money("promised"))
        yield f"{start} {goal(row)} is {money('value_where_served')}{against}."
    yield (
        f"Its regret, the cost above that of a plan which knew its future, is "
        f"{money('expected_regret')} on average and {money('greatest_regret')} at most."
    )
    if isfinite(row["value_of_information"]) and row["minimise"] != "regret":
        yield f"Knowing the future beforehand would be worth {money('value_of_information')}."
    if row["value_of_hedging"] == inf:
        yield f"By contrast, {rival(result, row)} would fail in some future."
    elif row["value_of_hedging"] == 0:
        yield f"It does no better than {rival(result, row)}."
    elif not isnan(row["value_of_hedging"]):
        yield f"It saves {money('value_of_hedging')} against {rival(result, row)}."
    if row["status"] == "local":
        yield f"It is not proven to be the best: the gap is {amount(row['gap'], 'fraction', 2)}."


def _headline(result: StoredResult, row: Row) -> str:
    """Return what is committed to, whether it fails, and whether it sheds load."""
    built = what_is_built(row)
    if len(row["years"]) > 1:
        built += f" by {row['until']}"
    futures = counted(row["futures"], "future")
    shedding = _shedding(result, row)
    if "promised" not in row:
        verdict = f"Commit to {built}."
    elif row["failed"]:
        part = share(row["failed"] / row["futures"])
        verdict = f"The commitment to {built} fails in {row['failed']:,} of {futures} ({part})."
    else:
        verb = "is feasible in" if shedding else "serves"
        verdict = f"The commitment to {built} {verb} each of {futures}."
    return f"{verdict} {shedding}".strip()


def _shedding(result: StoredResult, row: Row) -> str:
    """Return a sentence on the load that a commitment sheds, or "" if it sheds none."""
    if "cases" in result.tables:
        lost = _lost_load_by_future(result, row["place"])
        count = int((lost > NOISE).sum())
        futures = row["futures"]
        where = "every future" if count == futures else f"{count:,} of {futures:,} futures"
    elif "lost_load" in result.outputs and "summary" in result.tables:
        keys = schema_of(result, "summary").names
        point = {name: value for name, value in row["place"].items() if name in keys}
        summary = result.to_arrow("summary", columns="max", where={"output": "lost_load", **point})
        lost = summary["max"].to_numpy()
        where = "at least one future" if point == row["place"] else "some cases of the study"
    else:
        return ""
    if not (lost > NOISE).any():
        return ""
    return f"It sheds load in {where}: up to {amount(np.nanmax(lost), 'MWh')} goes unserved."


def _lost_load_by_future(result: StoredResult, point: Row) -> np.ndarray:
    """Return the MWh shed over the horizon in the futures of the decision at a grid point."""
    if "lost_load" in result.outputs:
        return result.to_arrow(columns="lost_load", where=point or None)["lost_load"].to_numpy()
    if "plan" not in result.tables:
        return np.zeros(0)
    cases = result.to_arrow(columns="case", where=point or None)["case"].to_numpy()
    names = [n for n in ("case", "years", "generation") if n in schema_of(result, "plan").names]
    plan = result.to_pandas("plan", columns=names, where={"kind": "lost_load"})
    plan = plan[plan["case"].isin(cases)]
    return (plan["generation"] * plan.get("years", 1)).groupby(plan["case"]).sum().to_numpy()


def _against_promise(row: Row, promised: str) -> str:
    """Return a clause that compares a tested commitment's cost with what its study promised."""
    if not (isfinite(row["promised"]) and row["promised"]):
        return ""
    change = (row["value_where_served"] - row["promised"]) / abs(row["promised"])
    if abs(change) < NOISE:
        return f", the same as the {promised} that was promised"
    side = "above" if change > 0 else "below"
    return f", {amount(abs(change), 'fraction', 2)} {side} the {promised} that was promised"
