"""When a system falls short: by hour and month, by weather year, and in its worst event."""

import calendar

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sweep.errors import InputError
from sweep.plot import canvas, details
from sweep.plot.colours import GREY, INK, PALE, in_turn
from sweep.plot.dimensions import At, Dimensions, checked
from sweep.plot.view import MOST_SERIES, chosen_output
from sweep.results.stored import StoredResult, manifest_of

_NEEDS_RELIABILITY = "A horizon study writes it with the key reliability."
_UNSERVED = "#c0392b"
_MOST_LABELS = 9  # of weather years


class Shortfalls:
    """The rows that a plan's simulation left, in one period.

    That is the period with the most unserved energy, unless ``at`` names a ``year``. The plan is
    one case's. A commitment is one plan for the cases of all weather years, which count together.
    """

    def __init__(self, result: StoredResult, at: At) -> None:
        details.require(result, "reliability", _NEEDS_RELIABILITY)
        self._result = result
        asked = checked(at)
        case, self.notes = details.one_case(result, at, ignored=("year",))
        self.cases = [case]
        if is_pooled(result) and not asked.keys() & {"weather_year", "case"}:
            self.cases = weather_cases(result, case)
            self.notes = [note for note in self.notes if "weather year" not in note.lower()]
        every_period = self._rows("reliability")
        if every_period.empty:
            raise InputError(f"Case {case} has no answer, so it has no rows in reliability.")
        self.cases = every_period["case"].unique().tolist()
        unserved = every_period.groupby("year")["eue"].sum()
        periods = Dimensions({"year": unserved.index}, {"year": "year"})
        chosen = periods.chosen({"year": asked["year"]} if "year" in asked else {})
        held = {"year": int(unserved.argmax())} | chosen
        self.year = int(unserved.index[held["year"]])
        self.notes += periods.notes(held)

    def _rows(self, table: str) -> pd.DataFrame:
        frames = [self._result.to_pandas(table, where={"case": case}) for case in self.cases]
        return pd.concat(frames, ignore_index=True)

    def rows(self, table: str) -> pd.DataFrame:
        """Return the period's rows of a table."""
        rows = self._rows(table)
        return rows[rows["year"] == self.year]


def is_pooled(result: StoredResult) -> bool:
    """Return whether the cases of a result's weather years all run one plan, each in its own."""
    manifest = manifest_of(result)
    lists_years = (manifest.study.get("reliability") or {}).get("weather_years")
    return "decision" in result.tables and "weather_year" in manifest.axes and not lists_years


def weather_cases(result: StoredResult, case: int) -> list[int]:
    """Return the cases that differ from one only in their weather year."""
    sizes = manifest_of(result).dimensions
    place = details.case_positions(result, case) | {
        "weather_year": np.arange(sizes["weather_year"])
    }
    return np.ravel_multi_index([place[name] for name in sizes], tuple(sizes.values())).tolist()


def reliability(
    result: StoredResult, output: str | None = None, *, at: At = None, ax: Axes | None = None
) -> Axes:
    """Draw when one plan falls short, in a study with ``reliability``.

    ``output`` is "hours" for the risk by hour of the day and month, "weather" for the unserved
    energy by weather year and node, or "event" for the worst event. The period is the one with the
    most unserved energy, unless ``at`` names a ``year``.
    """
    if not isinstance(result, StoredResult):
        raise InputError(f"reliability draws a result, and not {type(result).__name__}.")
    plots = {"hours": _by_hour_and_month, "weather": _by_weather_year, "event": _worst_event}
    draw = plots[chosen_output(tuple(plots), output)]
    shortfalls = Shortfalls(result, at)
    if not shortfalls.rows("reliability")["eue"].any():
        raise InputError("No simulated year has a shortfall, so there is nothing to draw.")
    return canvas.noted(draw(shortfalls, ax), shortfalls.notes)


def _by_hour_and_month(shortfalls: Shortfalls, ax: Axes | None) -> Axes:
    rows = shortfalls.rows("reliability_risk")
    hours = np.zeros((12, 24))
    np.add.at(hours, (rows["month"] - 1, rows["hour"]), rows["lole"])
    shares = np.ma.masked_equal(100 * hours / hours.sum(), 0)
    ax = canvas.prepared(ax, grid=None)
    cells = ax.pcolormesh(np.arange(25), np.arange(13) - 0.5, shares, cmap="OrRd", vmin=0)
    ax.figure.colorbar(cells, ax=ax, label="Share of the short hours (%)")
    ax.set_yticks(range(12), calendar.month_abbr[1:])
    ax.set(xticks=range(0, 25, 6), xlabel="Hour of the day", ylim=(11.5, -0.5))
    return ax


def _by_weather_year(shortfalls: Shortfalls, ax: Axes | None) -> Axes:
    rows = shortfalls.rows("reliability")
    years = rows["weather_year"].map(lambda year: "" if pd.isna(year) else f"{year:.0f}")
    unserved = rows.groupby([years, rows["node"].astype(str)])["eue"].sum().unstack(fill_value=0.0)
    unserved = unserved[unserved.sum().sort_values(ascending=False, kind="stable").index]
    if unserved.shape[1] > MOST_SERIES:
        others = unserved.iloc[:, MOST_SERIES - 1 :].sum(axis=1).rename("the other nodes")
        unserved = pd.concat([unserved.iloc[:, : MOST_SERIES - 1], others], axis=1)
    ax = canvas.prepared(ax)
    if len(unserved) == 1:  # then the nodes stand side by side
        ax.grid(axis="x", color=PALE, linewidth=0.7)
        ax.grid(visible=False, axis="y")
        ax.barh(canvas.rows(ax, list(unserved.columns)), unserved.iloc[0], color=_UNSERVED)
        canvas.label(ax.xaxis, "eue", "MWh/year", unserved.to_numpy())
        return ax
    places = np.arange(len(unserved))
    totals = np.zeros(len(unserved))
    entries = []
    colours = in_turn(unserved.shape[1]) if unserved.shape[1] > 1 else [_UNSERVED]
    for (node, values), colour in zip(unserved.items(), colours, strict=True):
        entries.append((ax.bar(places, values, bottom=totals, color=colour), node))
        totals = totals + values.to_numpy()
    mean = ax.axhline(totals.mean(), color=INK, linewidth=1, linestyle="--")
    every = -(-len(places) // _MOST_LABELS)
    ax.set_xticks(places[::every], unserved.index[::every])
    ax.set_xlabel("Weather year")
    canvas.label(ax.yaxis, "eue", "MWh/year", totals)
    canvas.legend(ax, [*(entries if len(entries) > 1 else []), (mean, "mean")])
    return ax


def worst_event_rows(shortfalls: Shortfalls) -> pd.DataFrame:
    """Return the steps around the worst event of all the cases that count together."""
    rows = shortfalls.rows("reliability_event")
    unserved = (rows["unserved"] * rows["hours"]).groupby(rows["case"]).sum()
    return rows[rows["case"] == unserved.idxmax()]


def _worst_event(shortfalls: Shortfalls, ax: Axes | None) -> Axes:
    rows = worst_event_rows(shortfalls)
    ax = canvas.prepared(ax)
    if "time" in rows and rows["time"].notna().all():
        times = canvas.along(ax, "x", pd.DatetimeIndex(rows["time"], name="time"), "date")
    else:
        times = rows["step"].to_numpy() * rows["hours"].iloc[0]
        ax.set_xlabel("Hour of the year")
    demand, served = rows["demand"], rows["demand"] - rows["unserved"]
    discharged = rows["from_stores"].clip(lower=0)
    bands = {
        "served by plants": (0 * demand, (served - discharged).clip(lower=0), PALE),
        "from stores": ((served - discharged).clip(lower=0), served, in_turn(1)[0]),
        "unserved": (served, demand, _UNSERVED),
    }
    entries: list[tuple[object, str]] = [
        (ax.fill_between(times, low, high, step="post", color=colour, linewidth=0), name)
        for name, (low, high, colour) in bands.items()
        if (high > low).any()
    ]
    entries.append((ax.step(times, demand, where="post", color=INK, linewidth=1)[0], "demand"))
    if rows["on_outage"].any():
        (line,) = ax.step(times, rows["on_outage"], where="post", color=GREY, linestyle="--")
        entries.append((line, "plants on outage"))
    ax.set_ylim(bottom=0)
    ax.margins(x=0)
    canvas.label(ax.yaxis, "power", "MW", demand)
    canvas.legend(ax, entries)
    return ax
