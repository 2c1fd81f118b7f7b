"""Draws one plot as an SVG image, small enough to be read at the width of a phone."""

import base64
import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from matplotlib import style
from matplotlib.figure import Figure

from sweep.plot.colours import GREY, INK

# In inches.
_WIDTH = 4.7
_HEIGHT = 2.9  # of one panel
_FURTHER_PANEL = 1.6
_LINE = 0.16  # of text, for a plot that grows with the names on its y axis
_X_AXIS = 0.6
_CSS_PIXELS = 96  # in an inch
_STYLE = {
    "font.size": 10.5,
    "font.sans-serif": ["Arial", "Liberation Sans", "Helvetica", "DejaVu Sans"],
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "svg.fonttype": "none",  # the browser sets the text, in any script
    "svg.hashsalt": "energy-sweep",  # the same result gives the same page
}


@dataclass(frozen=True)
class Plot:
    """A plot that has been chosen for the report, and is not yet drawn."""

    title: str
    caption: str
    draw: Callable[..., Any]  # takes ``ax``: the Axes, or an array of them if there are panels
    panels: int = 1


@dataclass(frozen=True)
class Picture:
    """A plot as the page embeds it."""

    title: str
    caption: str
    source: str  # a data URL: as an image, an SVG can run nothing and fetch nothing
    width: int
    height: int


def picture(plot: Plot) -> Picture:
    """Draw a plot. The notes that it sets as its title move into the caption.

    Matplotlib's global settings are changed meanwhile, so only one thread may call this at a time.
    """
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure((_WIDTH, _HEIGHT), layout="constrained")
        plot.draw(ax=figure.subplots(plot.panels, sharex=True))
        first = figure.axes[0]
        note = first.get_title().replace("\n", " ")
        first.set_title("")
        names = [text.get_text() for text in first.get_yticklabels()]
        lines = sum(name.count("\n") + 1.5 for name in names)
        height = max(_HEIGHT + _FURTHER_PANEL * (plot.panels - 1), _LINE * lines + _X_AXIS)
        for legend in filter(None, (ax.get_legend() for ax in figure.axes)):
            height += legend.get_window_extent().height / figure.dpi
        figure.set_figheight(height)
        file = io.BytesIO()
        figure.savefig(file, format="svg", dpi=150, metadata={"Date": None, "Creator": None})
    source = f"data:image/svg+xml;base64,{base64.b64encode(file.getvalue()).decode()}"
    caption = f"{plot.caption} {note}".strip()
    size = round(_CSS_PIXELS * _WIDTH), round(_CSS_PIXELS * height)
    return Picture(plot.title, caption, source, *size)
