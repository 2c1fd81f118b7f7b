"""Plots of a result or a labelled array. Each takes the data first, and returns its Axes.

``output`` names what to draw. ``at`` picks one value on other dimensions, such as
``{"rate": 0.05, "technology": "wind"}``; those left over are held in their middle, and the title
says so. ``ax`` is the Axes to draw on, by default that of a new figure. Data that a plot cannot
show raise InputError.
"""

from sweep.plot.drivers import sensitivity, tornado
from sweep.plot.fans import fan
from sweep.plot.grids import bars, cheapest_map, curves, heat_map
from sweep.plot.hours import duration
from sweep.plot.learning import learning_curve
from sweep.plot.screening_curves import screening
from sweep.plot.shortfalls import reliability
from sweep.plot.sites import ranking, site_map
from sweep.plot.spread import distribution
from sweep.plot.years import cash_flows, stack

__all__ = [
    "bars",
    "cash_flows",
    "cheapest_map",
    "curves",
    "distribution",
    "duration",
    "fan",
    "heat_map",
    "learning_curve",
    "ranking",
    "reliability",
    "screening",
    "sensitivity",
    "site_map",
    "stack",
    "tornado",
]
