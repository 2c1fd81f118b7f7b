"""Chooses the plots that suit a study."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from math import isfinite
from typing import Any

from sweep import plot
from sweep.plot.drivers import draw_indices
from sweep.plot.wording import listed
from sweep.report.survey import Survey

_MOST_OUTPUTS, _MOST_BARS = 4, 30


@dataclass(frozen=True)
class Plot:
    title: str
    caption: str
    draw: Callable[..., Any]
    panels: int = 1


@dataclass(frozen=True)
class Gallery:
    title: str
    plots: list[Plot]
    sentences: list[str] = field(default_factory=list)


def overview(survey: Survey) -> list[Plot]:
    """The outputs over all the cases, the most telling plot first."""
    if not survey.outputs:
        return []
    names = [name for name in survey.outputs if survey.varies(name) or survey.compares]
    if survey.manifest.model == "horizon":  # facts of the solve, which the tables give
        names = [name for name in names if name not in ("gap", "local_optima", "existing_cost")]
        names.sort(key=lambda name: name != survey.lead and not name.endswith("_built"))
    if rest := names[_MOST_OUTPUTS:]:
        survey.notes.append(f"There are no plots of {listed([survey.title(n) for n in rest])}.")
    choose = _of_samples if survey.random else _of_a_grid
    each = [list(choose(survey, name)) for name in names[:_MOST_OUTPUTS]] or [[]]
    first, drivers = each[0][:1], list(_drivers(survey))
    others = [plots[0] for plots in each[1:] if plots]
    return [*first, *drivers, *each[0][1:], *others, *_cash_flows(survey)]


def _of(survey: Survey, draw: Callable[..., Any], name: str, **options: Any) -> Callable[..., Any]:
    return partial(draw, survey.result, name, **options)


def _of_samples(survey: Survey, name: str) -> Iterator[Plot]:
    words, at = survey.title(name, capital=True), survey.groups.values(survey.point)
    if "histogram" in survey.result.tables:
        yield Plot(
            f"{words}: the range of outcomes",
            "Taller means more likely.",
            _of(survey, plot.distribution, name, at=at),
        )
    if survey.axes:
        x = max(survey.axes, key=lambda axis: survey.manifest.dimensions[axis])
        caption = "Nine samples in ten lie within the band."
        draw = _of(survey, plot.fan, name, x=x)
        yield Plot(f"{words} against {survey.title(x)}", caption, draw)
    yield from _maps(survey, name)
    if survey.table_rows > 1:
        yield from _by_row(survey, name)
    elif survey.compares and "histogram" not in survey.result.tables:
        yield Plot(f"{words} by technology", "", _of(survey, plot.bars, name))


def _of_a_grid(survey: Survey, name: str) -> Iterator[Plot]:
    words, varies = survey.title(name, capital=True), survey.varies(name)
    if survey.has_rows and survey.compares and not varies:
        yield Plot(f"{words} by technology", "", _of(survey, plot.bars, name))
    elif survey.has_rows:
        if survey.table_rows <= _MOST_BARS:
            yield from _by_row(survey, name)
        yield from _maps(survey, name)
        if survey.axes:
            yield _curves(survey, name)
        if len(survey.axes) > 2:
            caption = "Each input in turn goes from one end of its axis to the other."
            yield Plot(f"What moves {survey.title(name)}", caption, _of(survey, plot.tornado, name))
    many = len(survey.axes) > 2 or survey.table_rows > _MOST_BARS or not survey.has_rows
    if many and "histogram" in survey.result.tables:
        caption = "Every case counts equally."
        yield Plot(f"{words} over all cases", caption, _of(survey, plot.distribution, name))


def _curves(survey: Survey, name: str) -> Plot:
    words = survey.title(name, capital=True)
    learnt = [axis for axis in survey.axes if axis.endswith("learning_experience")]
    if learnt and name == "learned_capex":
        draw = _of(survey, plot.learning_curve, name, x=learnt[0])
        return Plot(f"{words} against experience", "Both axes are logarithmic.", draw)
    usual = [axis for axis in ("capacity_factor", "full_load_hours") if axis in survey.axes]
    x = max(usual or survey.axes, key=lambda axis: survey.manifest.dimensions[axis])
    return Plot(f"{words} against {survey.title(x)}", "", _of(survey, plot.curves, name, x=x))


def _maps(survey: Survey, name: str) -> Iterator[Plot]:
    if sum(survey.manifest.dimensions[axis] > 2 for axis in survey.axes) < 2:
        return
    x, y = sorted(survey.axes, key=lambda axis: -survey.manifest.dimensions[axis])[:2]
    row = survey.statistics[name][0]
    if not survey.compares:
        limit = row.get("threshold", float("nan"))
        draw = _of(
            survey, plot.heat_map, name, x=x, y=y, contour=limit if isfinite(limit) else None
        )
        pays = name == "npv" and limit == 0 and survey.manifest.model == "plant"
        caption = "Blue pays; red does not." if pays else ""
        over = f"{survey.title(x)} and {survey.title(y)}"
        yield Plot(f"{survey.title(name, capital=True)} by {over}", caption, draw)
    elif isfinite(row.get("cheapest_share", float("nan"))):
        draw = _of(survey, plot.cheapest_map, name, x=x, y=y)
        yield Plot(f"Which technology has the lowest {survey.title(name)}", "", draw)


def _by_row(survey: Survey, name: str) -> Iterator[Plot]:
    if survey.table_rows == 1:
        return
    words, technologies = survey.title(name, capital=True), survey.result.technologies
    if survey.compares and len(technologies) > _MOST_OUTPUTS:
        draw = _of(survey, plot.heat_map, name, x="technology", y="row")
        yield Plot(f"{words} by technology and row", "", draw)
        return
    for at in [{"technology": each} for each in technologies] or [{}]:
        yield Plot(f"{words} in each case", "", _of(survey, plot.bars, name, y="row", at=at))


def _drivers(survey: Survey) -> Iterator[Plot]:
    if survey.drivers is None:
        return
    name, (table, notes) = survey.lead, survey.drivers
    title = f"What drives {survey.title(name)}"
    if survey.method == "swings":
        caption = "Each input in turn goes low and high, with the others at their median."
        yield Plot(title, caption, _of(survey, plot.tornado, name))
        return
    caption = "A longer bar is an input that matters more."
    if survey.method:
        level = survey.manifest.study.get("confidence")
        caption += f" Black lines are confidence intervals{f' ({level:.0%})' if isinstance(level, float) else ''}."
    else:
        caption += " Each share is an input's effect alone, estimated from all the cases."
        if survey.manifest.study.get("correlations"):
            caption += " The shares of correlated inputs overlap."
    yield Plot(title, caption, partial(draw_indices, table, name, survey.result.units, list(notes)))


def _cash_flows(survey: Survey) -> Iterator[Plot]:
    priced = "npv" in survey.outputs or ("lcoe" in survey.outputs and not survey.compares)
    if survey.manifest.model != "plant" or not (priced and survey.has_rows):
        return
    if survey.table_rows <= _MOST_BARS and (case := survey.typical_case) is not None:
        draw = partial(plot.cash_flows, survey.result, at={"case": case})
        caption = "The line adds up the discounted flows, and ends at the NPV."
        yield Plot(f"Cash flows{' of a typical case' * survey.random}", caption, draw)
