"""What every plot does to its Axes: labels with units, legends, and a note of what is left out."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from matplotlib.transforms import ScaledTranslation

from sweep.errors import InputError, printable
from sweep.plot.colours import GREY, PALE
from sweep.results.wording import heading, number, title

_LONGEST_NAME = 32  # characters
_LEGEND_WIDTH = 60  # characters


def prepared(ax: Axes | None, grid: str | None = "y") -> Axes:
    """Return ``ax``, or new Axes, in the common style, with grid lines for the axis ``grid``."""
    if ax is None:
        ax = new_figure().subplots()
    elif not isinstance(ax, Axes):
        raise InputError(f"ax is {ax!r:.80}, but must be a matplotlib Axes.")
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    if grid:
        ax.grid(axis=grid, color=PALE, linewidth=0.7)  # type: ignore[arg-type]
    return ax


def new_figure(**options: Any) -> Any:
    """Return a figure made by pyplot, so that a notebook or ``plt.show()`` displays it."""
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained", **options)


def plain(text: object, most: int = _LONGEST_NAME) -> str:
    """Return text that matplotlib draws literally. Beyond ``most`` letters, its middle is cut."""
    shown = printable(str(text))
    if len(shown) > most:
        shown = f"{shown[: most - 11]}…{shown[-10:]}"
    return shown.replace("$", r"\$")


def label(axis: Axis, name: str, unit: str, values: Any, *, log: bool = False) -> None:
    """Label an axis with a name and a unit that suit ``values``.

    The data keep their unit. Only the tick labels are scaled, to GW or percent for instance.
    """
    factor, text = heading(name, unit, values)
    axis.set_label_text(plain(text, 64))
    if log:  # the values are then positive
        wide = values.max() > 100 * values.min()
        narrow = values.max() < 4 * values.min()
        marks = LogLocator(subs=(1,) if wide else (1, 2, 5), numticks=8)
        axis.set_major_locator(MaxNLocator(5) if narrow else marks)
        axis.set_minor_formatter(NullFormatter())
    else:
        axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], integer=unit == "year"))
    if unit == "year":
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    else:
        axis.set_major_formatter(FuncFormatter(lambda value, _: _tick(axis, value, factor)))


def _tick(axis: Axis, value: float, factor: float) -> str:
    """Return a tick's label. The locator's rounding can leave the tick at zero slightly off."""
    is_zero = abs(value) < 1e-12 * np.ptp(axis.get_view_interval()) and axis.get_scale() != "log"
    return number(0.0 if is_zero else value / factor, 10)


def along(ax: Axes, side: str, labels: pd.Index, unit: str) -> np.ndarray:
    """Label the "x" or "y" axis with a dimension, and return the positions of its values."""
    axis = getattr(ax, f"{side}axis")
    name = str(labels.name)
    if isinstance(labels, pd.DatetimeIndex):
        dates = AutoDateLocator(minticks=3, maxticks=8)
        axis.set(
            major_locator=dates,
            major_formatter=ConciseDateFormatter(dates),
            label_text=plain(title(name, "date", capital=True)),
        )
        return date2num(labels.to_numpy())
    if not pd.api.types.is_numeric_dtype(labels):
        axis.set_label_text(plain(name))
        names = list(labels)
    else:
        values = labels.to_numpy(float)
        if np.isfinite(values).all():
            log = _is_geometric(values)
            ax.set(**{f"{side}scale": "log" if log else "linear"})
            label(axis, name, unit, values, log=log)
            if len(values) <= 6 and (log or (np.diff(values) > np.ptp(values) / 12).all()):
                axis.set_ticks(values)
            return values
        factor, text = heading(name, unit, values)
        axis.set_label_text(plain(text, 64))
        names = [number(value / factor, 6) for value in values]
    places = np.arange(len(labels), dtype=float)
    shown = np.unique(np.linspace(0, len(names) - 1, 8).round().astype(int))
    axis.set_ticks(places[shown], [plain(names[k], 16) for k in shown])
    return places


def _is_geometric(values: np.ndarray) -> bool:
    """Return whether sorted values span two decades in even ratios, and so suit a log axis."""
    if len(values) < 3 or values[0] <= 0 or values[-1] < 100 * values[0]:
        return False
    steps = np.diff(np.log(values))
    return bool(steps.max() < 2 * steps.min())


def rows(ax: Axes, names: Sequence[object]) -> np.ndarray:
    """Label the y axis with one row for each name, from the top down. Return their positions."""
    places = np.arange(len(names))
    ax.set_yticks(places, [plain(name) for name in names])
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    return places


def legend(ax: Axes, entries: Iterable[tuple[Any, object]]) -> None:
    """Put a legend of (artist, name) pairs below the plot, where it hides no data."""
    pairs = [(handle, plain(name, 48)) for handle, name in entries]
    if not pairs:
        return
    widths = [len(name) + 6 for _, name in pairs]
    box = ax.legend(
        [handle for handle, _ in pairs],
        ["-"] * len(pairs),  # matplotlib would leave out a name that starts with "_"
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=ax.transAxes + ScaledTranslation(0, -0.52, ax.figure.dpi_scale_trans),
        ncols=len(pairs) if sum(widths) <= _LEGEND_WIDTH else max(1, _LEGEND_WIDTH // max(widths)),
        frameon=False,
        borderaxespad=0,
        handlelength=1.3,
        handletextpad=0.5,
        columnspacing=1.2,
    )
    for text, (_, name) in zip(box.get_texts(), pairs, strict=True):
        text.set_text(name)


def noted(ax: Axes, notes: Iterable[str]) -> Axes:
    """Set notes on how the data were sliced, sampled or cut as the title, and return ``ax``."""
    text = printable(" ".join(dict.fromkeys(notes)))
    if text:
        lines = textwrap.wrap(text, 90, break_long_words=False, break_on_hyphens=False)
        ax.set_title("\n".join(lines), fontsize="small", color=GREY, parse_math=False)
    return ax
