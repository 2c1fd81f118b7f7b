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

_WIDTH, _HEIGHT, _LINE = 4.7, 2.9, 0.19  # inches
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
class Picture:
    title: str
    caption: str
    source: str  # a data URL: as an image, an SVG can run nothing and fetch nothing
    width: int
    height: int


def picture(title: str, caption: str, draw: Callable[..., Any], panels: int = 1) -> Picture:
    """``draw`` takes ``ax``. What the plot notes of itself moves into the caption."""
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure((_WIDTH, _HEIGHT), layout="constrained")
        draw(ax=figure.subplots(panels, sharex=True))
        first = figure.axes[0]
        note = first.get_title().replace("\n", " ")
        first.set_title("")
        names = [text.get_text() for text in first.get_yticklabels()]
        lines = sum(name.count("\n") + 1.5 for name in names)
        height = max(_HEIGHT * (1 + 0.55 * (panels - 1)), _LINE * lines * 0.85 + 0.6)
        for legend in filter(None, (ax.get_legend() for ax in figure.axes)):
            height += legend.get_window_extent().height / figure.dpi
        figure.set_figheight(height)
        file = io.BytesIO()
        figure.savefig(file, format="svg", dpi=150, metadata={"Date": None, "Creator": None})
    source = f"data:image/svg+xml;base64,{base64.b64encode(file.getvalue()).decode()}"
    return Picture(
        title, f"{caption} {note}".strip(), source, round(96 * _WIDTH), round(96 * height)
    )
