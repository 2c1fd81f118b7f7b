"""The plot of cost against emissions, for a study that sweeps a CO2 cap or a carbon price."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from sweep.plot import canvas
from sweep.plot.colours import BLUE, GREY
from sweep.plot.view import view_of
from sweep.report.picture import Plot
from sweep.report.survey import Survey

_POLICIES = ("co2", "carbon", "emission")  # words in the name of an axis that limits emissions
_MOST_POINTS = 500
_MOST_LABELS = 6  # of more points, only the two ends are labelled


def cost_against_emissions(survey: Survey) -> Iterator[Plot]:
    """Yield the plot, if the study has an axis that limits or prices its emissions."""
    if survey.manifest.model != "horizon" or not {"total_cost", "emissions"} <= {*survey.outputs}:
        return
    axes = [axis for axis in survey.axes if _is_policy(axis, survey.unit(axis))]
    if not axes or not (survey.has_rows or survey.random):
        return
    axis = max(axes, key=lambda axis: survey.manifest.dimensions[axis])
    caption = f"The labels give the {survey.title(axis)}."
    if "carbon_price" in axis:
        caption += " The cost includes what is paid for the carbon."
    yield Plot("Total cost against emissions", caption, partial(_draw, survey, axis))


def _is_policy(axis: str, unit: str) -> bool:
    named = any(word in axis.lower() for word in _POLICIES) and "emission_factor" not in axis
    return named or (axis.endswith("_bound") and unit.partition("/")[0] == "t")


def _draw(survey: Survey, axis: str, ax: Axes) -> Axes:
    cost, emissions = (
        view_of(survey.result, name, None, statistic="p50").cut({axis: _MOST_POINTS})
        for name in ("total_cost", "emissions")
    )
    known = np.isfinite(cost.array.values + emissions.array.values)
    x, y = emissions.array.values[known], cost.array.values[known]
    ax = canvas.prepared(ax, grid="both")
    ax.plot(x, y, "o-", color=BLUE, markersize=4)
    ax.margins(0.2)  # room for the labels
    labels: dict[tuple[float, float], str] = {}  # slack caps share a point, and the first names it
    for k, setting in enumerate(cost.index(axis)[known]):
        if len(x) <= _MOST_LABELS or k in (0, len(x) - 1):
            point = float(f"{x[k]:.4g}"), float(f"{y[k]:.4g}")
            labels.setdefault(point, canvas.plain(survey.amount(axis, setting)))
    for point, text in labels.items():
        ax.annotate(text, point, (4, 5), textcoords="offset points", size="small", color=GREY)
    canvas.label(ax.xaxis, "emissions", emissions.unit, x)
    canvas.label(ax.yaxis, "total_cost", cost.unit, y)
    return canvas.noted(ax, cost.notes + cost.missing("Cases without a plan are left out."))
