"""Chooses the plots that suit a study."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from math import isfinite, nan
from typing import Any

from sweep import plot
from sweep.plot import details
from sweep.plot.drivers import draw_indices
from sweep.plot.grids import MOST_BARS
from sweep.plot.view import MOST_SERIES
from sweep.report.drivers import sunk_inputs
from sweep.report.picture import Plot
from sweep.report.places import place_dimensions, place_plots
from sweep.report.survey import Drivers, Survey
from sweep.report.tables import TextTable
from sweep.report.trade_off import cost_against_emissions
from sweep.results.case_inputs import has_varied_series
from sweep.results.wording import amount, listed

_MOST_OUTPUTS = 4  # that are plotted
_LOAN_OUTPUTS = {"equity_irr", "equity_npv", "debt", "min_dscr"}


@dataclass(frozen=True)
class Gallery:
    """A section of the report: a heading, a few sentences, plots, and then tables."""

    title: str
    plots: list[Plot]
    sentences: list[str] = field(default_factory=list)
    tables: list[TextTable] = field(default_factory=list)


def overview(survey: Survey) -> list[Plot]:
    """Return the plots of the outputs over all the cases, the most telling first."""
    if not survey.outputs:
        return []
    names = [
        name
        for name in survey.headline_outputs
        if survey.varies(name) or survey.several_technologies
    ]
    if survey.manifest.model == "horizon":
        names.sort(key=lambda name: name != survey.lead and not name.endswith(("_built", "_added")))
        names.sort(key=lambda name: name != "regret" or survey.is_project)
    if rest := names[_MOST_OUTPUTS:]:
        survey.notes.append(f"There are no plots of {listed([survey.title(n) for n in rest])}.")
    choose = _of_samples if survey.random else _of_a_grid
    leading, *others = [list(choose(survey, name)) for name in names[:_MOST_OUTPUTS]] or [[]]
    firsts = [plots[0] for plots in others if plots]
    drivers = [_drivers(survey, each) for each in survey.drivers]
    trade_off = cost_against_emissions(survey)
    return [*leading[:1], *trade_off, *drivers, *leading[1:], *firsts, *_cash_flows(survey)]


class _OutputPlots:
    """The plots of one output over the grid and the table."""

    def __init__(self, survey: Survey, name: str) -> None:
        self.survey = survey
        self.name = name
        self.words = survey.title(name, capital=True)
        self.view, idle = survey.view(name)
        sizes = survey.manifest.dimensions
        self.places = place_dimensions(survey)
        # Places have plots of their own, and so are the axes of no other plot.
        axes = [axis for axis in survey.axes if axis not in (*idle, *self.places)]
        self.axes = sorted(axes, key=lambda axis: -sizes[axis])
        self.named_axes = [axis for axis in survey.named_axes if axis not in self.places]
        self._depends_on_place = not set(self.places) <= set(idle)
        self.remark = ""
        if idle:
            self.remark = f"It does not depend on {listed([survey.title(a) for a in idle])}."

    def plot(self, title: str, draw: Callable[..., Any], caption: str = "", **options: Any) -> Plot:
        """Return a plot of the output, whose title is the output's name followed by ``title``."""
        caption = f"{caption} {self.remark}".strip()
        return Plot(f"{self.words} {title}", caption, partial(draw, self.view, **options))

    def by_place(self) -> Iterator[Plot]:
        """Yield maps or rankings, and over a grid of places the cheapest technology too."""
        if not self._depends_on_place:
            return
        yield from place_plots(self.survey, self.name, self.places)
        if len(self.places) == 2 and self._winners() > 1:
            x, y = self.places
            yield self.plot("by technology: which is lowest", plot.cheapest_map, x=x, y=y)

    def _winners(self) -> int:
        """Return the number of technologies that are the cheapest in some case."""
        return sum(row.get("cheapest_share", 0) > 0 for row in self.survey.statistics[self.name])

    def by_technology(self) -> Plot:
        return self.plot("by technology", plot.bars, y="technology")

    def by_name(self) -> Plot:
        """Return a bar for each scenario, or for each value of a named option."""
        y = self.named_axes[0]
        if self.survey.several_technologies:
            return self.plot(f"by technology and {y}", plot.heat_map, x=y, y="technology")
        return self.plot(f"by {y}", plot.bars, y=y)

    def curves(self) -> Plot:
        learnt = [axis for axis in self.axes if axis.endswith("learning_experience")]
        if learnt and self.name == "learned_capex":
            return self.plot("against experience", plot.learning_curve, x=learnt[0])
        x = next(
            (a for a in self.axes if a in ("capacity_factor", "full_load_hours")), self.axes[0]
        )
        return self.plot(f"against {self.survey.title(x)}", plot.curves, x=x)

    def maps(self) -> Iterator[Plot]:
        """Yield a map over the two longest axes, unless the second is too short for one."""
        survey = self.survey
        row = survey.statistics[self.name][0]
        if len(self.axes) < 2 or survey.manifest.dimensions[self.axes[1]] < 3:
            return
        x, y = self.axes[:2]
        if not survey.several_technologies:
            limit = row["threshold"] if isfinite(row.get("threshold", nan)) else None
            title = f"by {survey.title(x)} and {survey.title(y)}"
            caption = "Blue pays; red does not." if survey.is_profit(row) else ""
            yield self.plot(title, plot.heat_map, caption, x=x, y=y, contour=limit)
        elif self._winners() > (0 if survey.random else 1):
            yield self.plot("by technology: which is lowest", plot.cheapest_map, x=x, y=y)

    def by_row(self) -> Iterator[Plot]:
        """Yield bars for the rows of the study's table, if they are few."""
        technologies = self.survey.result.technologies
        if not 1 < self.survey.table_rows <= MOST_BARS:
            return
        if len(technologies) > _MOST_OUTPUTS:
            yield self.plot("by technology and row", plot.heat_map, x="technology", y="row")
            return
        for at in [{"technology": each} for each in technologies] or [{}]:
            rows = [row for row in self.survey.statistics[self.name] if at.items() <= row.items()]
            if not self.survey.random or any(isfinite(row["p50"]) for row in rows):
                yield self.plot("in each row of the table", plot.bars, y="row", at=at)


def _of_samples(survey: Survey, name: str) -> Iterator[Plot]:
    """Yield the plots of one output of a study with random inputs."""
    output = _OutputPlots(survey, name)
    yield from output.by_place()
    at = survey.groups.values(survey.point)
    if "histogram" in survey.result.tables:
        draw = partial(plot.distribution, survey.result, name, at=at)
        yield Plot(f"{output.words}: the range of outcomes", "Taller means more likely.", draw)
    elif output.named_axes:
        yield output.by_name()
    elif survey.several_technologies:
        yield output.by_technology()
    if output.axes and survey.sampled:
        x = output.axes[0]
        draw = partial(plot.fan, survey.result, name, x=x)
        caption = "Nine samples in ten lie within the band."
        yield Plot(f"{output.words} against {survey.title(x)}", caption, draw)
    elif output.axes:
        yield output.curves()
    yield from output.maps()
    if "row" not in survey.compared or survey.groups.size(survey.compared) > MOST_SERIES:
        yield from output.by_row()


def _of_a_grid(survey: Survey, name: str) -> Iterator[Plot]:
    """Yield the plots of one output of a study with nothing random."""
    axes = survey.axes
    if survey.has_rows:
        output = _OutputPlots(survey, name)
        axes = output.axes
        yield from output.by_place()
        yield from output.by_row()
        yield from output.maps()
        if axes:
            yield output.curves()
        elif output.named_axes:
            yield output.by_name()
        elif survey.several_technologies and survey.table_rows == 1 and not output.places:
            yield output.by_technology()
        if len(axes) > 2:
            caption = "Each input in turn goes from one end of its axis to the other."
            yield output.plot("from low to high inputs", plot.tornado, caption)
    many = len(axes) > 2 or survey.table_rows > MOST_BARS or not survey.has_rows
    if many and "histogram" in survey.result.tables:
        title = f"{survey.title(name, capital=True)} over all cases"
        draw = partial(plot.distribution, survey.result, name)
        yield Plot(title, "Every case counts equally.", draw)


def _drivers(survey: Survey, drivers: Drivers) -> Plot:
    """Return the plot of one group's sensitivity indices, or its tornado."""
    name = survey.lead
    if survey.method == "swings":
        caption = ["Each input in turn goes low and high, with the others at their median."]
        draw = partial(plot.tornado, survey.result, name, at=drivers.at)
    else:
        caption = ["A longer bar is an input that matters more.", *_on_indices(survey, drivers)]
        draw = partial(draw_indices, drivers.table, name, survey.result.units, list(drivers.notes))
    sunk = sunk_inputs(survey, drivers)
    if names := [survey.title(each) for each in drivers.table["input"] if each in sunk]:
        caption.append(f"The effect of {listed(names)} is mostly a sunk cost.")
    return Plot(f"What drives {survey.title(name)}{drivers.whose}", " ".join(caption), draw)


def _on_indices(survey: Survey, drivers: Drivers) -> Iterator[str]:
    """Yield the sentences that explain a plot of Sobol, Morris or first-order indices."""
    if drivers.from_rows:
        yield "Each share is an input's effect alone, estimated from the stored cases."
        if survey.manifest.study.get("correlations"):
            yield "The shares of correlated inputs overlap."
        return
    if survey.method == "sobol":
        yield "The total adds its interactions with others."
    level = survey.manifest.study.get("confidence")
    level = f"{amount(level, 'fraction')} " if isinstance(level, float) else ""
    yield f"Black lines are {level}confidence intervals."


def _cash_flows(survey: Survey) -> Iterator[Plot]:
    """Yield the cash flows of a plant study's typical case, if the study is about money."""
    if survey.manifest.model != "plant" or not survey.has_rows or survey.table_rows > MOST_BARS:
        return
    outputs = survey.outputs
    discounted = "npv" in outputs or ("lcoe" in outputs and not survey.several_technologies)
    if not discounted and _LOAN_OUTPUTS.isdisjoint(outputs):
        return
    if (case := survey.typical_case) is None:
        return
    if has_varied_series(details.manifest_for(survey.result, case)):
        return
    title = "Cash flows"
    caption = "The line adds up the discounted flows, and ends at the NPV." if discounted else ""
    if survey.random:
        title += " of a typical case"
        caption += f" {survey.inputs_of(case)}"
    yield Plot(title, caption, partial(plot.cash_flows, survey.result, at={"case": case}))
