"""Chooses the plots of a horizon study's plans."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from sweep import plot
from sweep.plot import details
from sweep.plot.hours import one_year
from sweep.plot.view import View, yearly_view
from sweep.report import constraints, earnings, plans, project
from sweep.report.gallery import Gallery
from sweep.report.picture import Plot
from sweep.report.supply import main_carriers
from sweep.report.survey import FEW_CASES, Survey
from sweep.results.builds import build_columns
from sweep.results.noise import NOISE
from sweep.results.wording import listed

_AMOUNTS = {"capacity": "Capacity", "generation": "Generation"}
_MOST_FANS = 6  # of generation, over all the ensembles
_FEWEST_FOR_FANS = 40  # cases of a grid
_WEEK = 168  # steps
_OUTPUT_OF_KIND = {
    "storage": "Discharge of",
    "market": "Purchases from",
    "flexibility": "Demand put off by",
}
_ON_PRICES = f"What a MWh is worth, at {details.SHADOW_PRICES}."
_MOST_WITH_ZEROS = 8  # bars; of more, those at zero are dropped
_BELOW_ZERO = {
    "storage": "storage is charging",
    "converter": "a converter takes its input",
    "market": "energy is sold",
    "flexibility": "demand that waited is made up",
}


def galleries(survey: Survey) -> Iterator[Gallery]:
    """Yield a gallery for each ensemble of plans, and then one for each plan that is shown."""
    if not survey.plans:
        return
    result = survey.result
    featured = survey.typical_case  # the only case whose hours are shown
    if featured is None or featured not in survey.plans:
        featured = next(iter(survey.plans))
    by_year = details.case_frame(result, "prices", featured)["year"].nunique() > 1
    fewest = FEW_CASES if survey.random else _FEWEST_FOR_FANS
    if survey.manifest.cases > fewest and survey.method != "swings":
        on_fans = (
            f"In each {survey.period}, the line is the median, and nine plans in ten lie in the "
            "outer band."
        )
        for where, at in survey.ensembles.items():
            if not at or where in survey.builds:
                plots = list(_ensemble(survey, by_year, at))
                yield Gallery(f"Across all the plans{where}", plots, [on_fans] if by_year else [])
    for case, title in survey.plans.items():
        plots = list(_amounts(survey, case, by_year))
        if by_year and len(survey.plans) == 1:
            plots += _emissions_and_prices(survey, case)
        if "learning" in result.tables:
            plots += _learning(survey, case)
        if "hourly_prices" in result.tables and case == featured:
            plots += _hours(survey, case)
        if case == featured and not survey.is_project:
            plots += project.site_plots(survey, case)
        sentences = list(plans.of_case(survey, case)) if survey.manifest.cases > 1 else []
        if survey.random:
            sentences.append(survey.inputs_of(case))
        sentences += _hindsight(survey)
        plots = [_without_case_note(survey, each, case) for each in plots]
        tables = [
            *constraints.price_table(survey, case),
            *earnings.revenue_table(survey, case),
            *earnings.operation_table(survey, case),
        ]
        yield Gallery(title, plots, sentences, tables)


def _hindsight(survey: Survey) -> list[str]:
    """Return the warning that a single plan among many futures knew its own future."""
    if survey.decisions:
        return ["Later builds, and how the system runs, are chosen knowing this future."]
    warning = (
        "This plan knew its future. In others it may cost far more, or fail, so it is not one to "
        "commit to. For one that is, add commit to the study."
    )
    has_given_sizes = survey.is_project and not any(
        built.any(axis=None) for built, _ in survey.builds.values()
    )
    return [warning] if survey.sampled and not has_given_sizes else []


def _without_case_note(survey: Survey, shown: Plot, case: int) -> Plot:
    """Return the plot without its note on which case it shows, as the gallery's heading says so."""
    notes = details.one_case(survey.result, {"case": case})[1]

    def draw(ax: Any) -> None:
        drawn = shown.draw(ax=ax)
        first = drawn[0] if shown.panels > 1 else drawn
        text = first.get_title().replace("\n", " ")
        first.set_title(text.replace("".join(notes), "").strip(), parse_math=False)

    return replace(shown, draw=draw)


def _ensemble(survey: Survey, by_year: bool, at: dict[str, Any]) -> Iterator[Plot]:
    """Yield the plots of many plans: fans by year, or histograms if there is only one year."""
    result = survey.result
    if not by_year:
        for name, words in _AMOUNTS.items():
            view = yearly_view(result, f"plan.{name}", at, ensemble=True)
            draw = partial(plot.distribution, view)
            yield Plot(f"{words} by technology", "Taller means more likely.", draw)
        return
    view = yearly_view(result, "plan.generation", at, ensemble=True)
    totals = view.array.sum(["case", "year"]).to_series()
    # A technology that runs in hardly any plan would get a fan that is flat at zero.
    upper_band = view.array.fillna(0).quantile(0.95, "case").max("year").to_series()
    totals = totals[upper_band > NOISE * upper_band.max()]
    running = totals.nlargest(max(1, _MOST_FANS // len(survey.ensembles))).index
    more = len(totals) - len(running)
    if more > 0:
        survey.notes.append(f"The {more} technologies that generate least have no fan chart.")
    sample = details.rows_of(result, "plan", list(survey.plans), ["technology", "kind"])
    kinds = {row["technology"]: row["kind"] for batch in sample for row in batch.to_pylist()}
    for name in running:
        technology = replace(view, array=view.array.sel(technology=[name]))
        words = _OUTPUT_OF_KIND.get(kinds.get(name, ""), "Generation from")
        title = "Lost load" if name == details.LOST_LOAD else f"{words} {name}"
        yield Plot(title, "", partial(_fan_from_zero, technology))
    yield Plot("Emissions", "", partial(plot.fan, result, "plan.emissions", at=at))
    yield Plot("Mean price", _ON_PRICES, partial(plot.fan, result, "prices.mean_price", at=at))


def _fan_from_zero(view: View, ax: Axes) -> Axes:
    plot.fan(view, x="year", ax=ax)
    ax.set_ylim(min(0, ax.dataLim.ymin), 1.05 * ax.dataLim.ymax)
    return ax


def _amounts(survey: Survey, case: int, by_year: bool) -> Iterator[Plot]:
    """Yield one plan's capacity and generation, for each of its main carriers."""
    plan = details.case_frame(survey.result, "plan", case)
    for carrier in main_carriers(survey, case) or [""]:
        at = {"case": case} | ({"carrier": carrier} if carrier else {})
        rows = plan[plan["carrier"] == carrier] if carrier else plan
        by = f"by {survey.period if by_year else 'technology'}"
        if carrier:
            by += f": {details.carrier_words(carrier)}"
        for words, column, caption in _columns_to_plot(survey, rows, by_year):
            draw = partial(_draw_amount, survey, column, at, by_year)
            yield Plot(f"{words} {by}", " ".join(caption), draw)


def _draw_amount(survey: Survey, column: str, at: dict[str, Any], by_year: bool, ax: Axes) -> Axes:
    """Draw a column of one plan: stacked by year, or else as a bar for each technology."""
    view = yearly_view(survey.result, f"plan.{column}", at)
    _, in_title = details.one_carrier(survey.result, "plan", at)
    view = replace(view, notes=[note for note in view.notes if note not in in_title])
    if by_year:
        return plot.stack(view, ax=ax)
    sizes = abs(view.array).max("year")
    if sizes.size > _MOST_WITH_ZEROS and sizes.max() > 0:
        view = replace(view, array=view.array.sel(technology=sizes > NOISE * sizes.max()))
    return plot.bars(view, ax=ax)


def _columns_to_plot(
    survey: Survey, plan: pd.DataFrame, by_year: bool
) -> Iterator[tuple[str, str, list[str]]]:
    """Yield the title, the column and the caption of each plot of these rows of a plan."""
    kinds = set(plan["kind"])
    plants = plan[~plan["kind"].isin(["line", *details.NEVER_BUILT])]
    if len(plants):
        caption = ["Storage counts with its power."] if "storage" in kinds else []
        stores = plants[plants["kind"] == "storage"]
        if survey.has_network and len(stores) and stores["capacity"].eq(0).any():
            caption.append("A network's store has energy alone, and so shows as 0.")
        new = build_columns(survey.result)
        first = plants[plants["year"] == plants["year"].min()]
        noise = NOISE * max(1, plants["capacity"].max())
        any_exists = (first["capacity"] - first[new.power]).max() > noise
        any_added = plants[new.power].max() > noise and not new.includes_existing
        if any_exists and any_added and not by_year:
            yield "New capacity", new.power, caption
        included = ["New and existing capacity together."] if any_exists else []
        yield "Capacity", "capacity", included + caption
    caption = []
    kinds = set(plan["kind"][plan["generation"] > NOISE])
    if "flexibility" in kinds:
        caption.append("Flexible demand counts with what it puts off.")
    if "storage" in kinds:
        caption.append("A store counts with all its discharge, even of energy that it took in.")
    if "market" in kinds:
        caption.append("A market counts with what is bought in it.")
    yield "Generation and discharge" if "storage" in kinds else "Generation", "generation", caption


def _emissions_and_prices(survey: Survey, case: int) -> Iterator[Plot]:
    result = survey.result
    at = {"case": case}
    if details.case_frame(result, "plan", case)["emissions"].any():
        draw = partial(plot.stack, result, "plan.emissions", at=at)
        yield Plot(f"Emissions by {survey.period}", "", draw)
    if details.case_frame(result, "prices", case)["mean_price"].notna().any():
        draw = partial(plot.curves, result, "prices.mean_price", x="year", at=at)
        caption = f"{_ON_PRICES} {_which_prices(survey, case)}"
        yield Plot(f"Mean price by {survey.period}", caption, draw)


def _which_prices(survey: Survey, case: int) -> str:
    """Return a sentence on which prices are shown, of the many that may support a plan."""
    level, _ = details.levelled(survey.result, [case])
    which = "the most level" if len(level) else "one choice of many"
    return f"If several prices fit the plan, these are {which}."


def _learning(survey: Survey, case: int) -> Iterator[Plot]:
    result = survey.result
    at = {"case": case}
    rows = details.case_frame(result, "learning", case)
    if (rows.groupby("technology")["experience"].nunique() > 1).any():
        caption = f"Both axes are logarithmic. There is a point for each {survey.period}."
        yield Plot(
            "Cost falls with experience", caption, partial(plot.learning_curve, result, at=at)
        )
        draw = partial(plot.curves, result, "learning.lcoe", x="year", at=at)
        yield Plot("LCOE of a new plant", "If it runs whenever it can.", draw)


def _hours(survey: Survey, case: int) -> Iterator[Plot]:
    """Yield the plots of one plan's hours: dispatch, price duration and screening curves."""
    result = survey.result
    at = {"case": case}
    hours, _ = one_year(result, "hourly_prices", at)
    if hours["step"].max() == 0:
        return
    steps = hours.groupby("step")["hours"].first()
    nodes = hours["node"].nunique()
    kinds = set(details.case_frame(result, "plan", case)["kind"])
    sentences = [f"Summed over the {nodes:,} nodes."] if nodes > 1 else []
    if negatives := [text for kind, text in _BELOW_ZERO.items() if kind in kinds]:
        sentences.append(f"Below zero, {listed(negatives, word='or')}.")
    for carrier in main_carriers(survey, case) or [""]:
        what = f"Dispatch of {details.carrier_words(carrier)}" if carrier else "Dispatch"
        draw = partial(_dearest_week, survey, at | ({"carrier": carrier} if carrier else {}))
        yield Plot(f"{what} around the dearest hour", " ".join(sentences), draw)
    modelled = f"The {len(steps):,} modelled steps, which stand for {steps.sum():,.0f} hours"
    caption = f"All {len(steps):,} hours" if np.allclose(steps, 1) else modelled
    caption += f", from the dearest to the cheapest. {_which_prices(survey, case)}"
    yield Plot("Price duration", caption, partial(plot.duration, result, at=at))
    if nodes == 1 and "generator" in kinds and not (survey.carriers or "market" in kinds):
        caption = "Each plant serves the band of load for which its cost line is the lowest."
        yield Plot("Screening curves", caption, partial(plot.screening, result, at=at), panels=2)


def _dearest_week(survey: Survey, at: dict[str, Any], ax: Axes) -> Axes:
    """Draw the dispatch in the steps around the highest price of a plan's last year."""
    case = at["case"]
    hours, notes = one_year(survey.result, "hourly_prices", at)
    prices = hours.groupby("step")["price"].max().fillna(-np.inf)
    first = int(np.clip(prices.argmax() - _WEEK // 2, 0, max(0, len(prices) - _WEEK)))
    steps = slice(first, first + _WEEK - 1)
    year = int(hours["year"].iloc[0])
    where, _ = details.one_carrier(survey.result, "hourly_dispatch", at)
    rows = details.case_frame(
        survey.result, "hourly_dispatch", case, year=year, step=steps, **where
    )
    rows = rows[rows["kind"] != "line"]
    x = "time" if "time" in rows else "step"
    power = rows.pivot_table("power", x, "technology", "sum", sort=False)
    if len(prices) > _WEEK:
        notes.append(f"Shows {_WEEK} of the {len(prices):,} steps.")
    array = xr.DataArray(power, name="power", attrs={"units": "MW"})
    return plot.stack(View(array, {}, notes, details.technology_colours(survey.result)), x=x, ax=ax)
