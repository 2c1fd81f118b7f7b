"""What kind of study a result is, and the few facts that the parts of its report share."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from math import inf, isclose, isinf
from typing import Any

import numpy as np
import pandas as pd

from sweep.plot import details
from sweep.plot.dimensions import case_dimensions, group_dimensions, group_rows
from sweep.plot.view import View, view_of
from sweep.results import caveats, decided, shown, solved
from sweep.results.builds import has_network, name_for_title
from sweep.results.components import section
from sweep.results.noise import SOLVER_NOISE, denoised
from sweep.results.outcomes import NPV_OF_RETURN
from sweep.results.stored import StoredResult, manifest_of, schema_of
from sweep.results.wording import amount, setting, title

Row = dict[str, Any]

_USUAL_LEADS = ("npv", "total_cost", "lcoe", "emissions_intensity")
_PROJECT_LEADS = ("equity_irr", "roi", "equity_npv", "npv", "min_dscr")
# The outputs of a plan that make no headline.
_TABLES_ONLY = ("gap", "solved", "local_optima", "existing_cost", "lole_error", "eue_error")
_MOST_VALUES_CHECKED = 1_000_000  # of a grid, to see on which axes an output depends
_MOST_GROUPS = 2000  # that are set side by side; beyond that, only the first dimension is
# The words by which the plant model's notes say that a rate is not a true return.
_FALSE_RETURNS = {
    "is one of several rates": "one of several rates at which the NPV is zero",
    "is a cost of borrowing": "a cost of borrowing, as the income comes before the costs",
}
_MOST_FALSE_IN_LEAD = 0.1  # with a greater share of false returns, the NPV leads instead


class Facts:
    """The shape of a study, and its statistics. Nothing here grows with the number of cases.

    Statistics are stored for each grid point, so one point, ``point``, stands for them all. The
    dimensions that hold names, such as technologies and scenarios, are ``compared`` side by
    side instead. A *group* is one combination of those names.
    """

    def __init__(self, result: StoredResult) -> None:
        self.result = result
        self.manifest = manifest_of(result)
        self.notes: list[str] = []  # on what the report leaves out; any part may add to them
        self.decisions = decided.decisions(result)
        self._units = result.units | shown.case_columns(result)
        self.cases = case_dimensions(result)
        self.groups = group_dimensions(result)

        sizes = self.manifest.dimensions
        self.random = bool(self.manifest.random_inputs)
        self.sampled = sizes.get("sample", 1) > 1
        self.method = self.manifest.study.get("sensitivity")
        self.has_rows = "cases" in result.tables
        axes = [name for name in self.manifest.axes if sizes[name] > 1]
        self.axes = [name for name in axes if name not in self.manifest.words]
        self.named_axes = [name for name in axes if name in self.manifest.words]
        self.table_rows = sizes.get("row", 1)
        self.several_technologies = len(result.technologies) > 1

        plan_columns = schema_of(result, "plan").names if "plan" in result.tables else []
        self.carriers = details.carriers_of(result) if plan_columns else []
        self.period = "period" if "years" in plan_columns else "year"
        self.has_network = has_network(result)
        has_finance = not set(_PROJECT_LEADS).isdisjoint(result.outputs)
        self.is_project = self.manifest.model == "horizon" and has_finance

        named = self.groups.named
        self.compared = named if self.groups.size(named) <= _MOST_GROUPS else named[:1]
        self.point = self.groups.held(None, free=self.compared)
        self.statistics = self._statistics()
        if self.point and result.complete and not self.outputs:
            self.point = self._best_answered_point()
            self.statistics = self._statistics()

    def unit(self, name: str) -> str:
        return self._units.get(name, "")

    def title(self, name: str, *, capital: bool = False) -> str:
        """Return the name of an input or an output in words."""
        return title(self.shown_name(name), self.unit(name), capital=capital)

    def shown_name(self, name: str) -> str:
        """Return the name whose title says what an output means in this study."""
        return shown.shown_name(self.result, name_for_title(self.result, name))

    def amount(self, name: str, value: float | str, digits: int = 3) -> str:
        """Return a value of an input or an output, with its unit, for a sentence."""
        if isinstance(value, str):
            return value
        if isinf(value) and any(map(caveats.placed, self.statistics.get(name, ()))):
            return f"none (ranks {'highest' if value > 0 else 'lowest'})"
        if value == inf and name.endswith("payback") and self.unit(name):
            return "never"
        return amount(value, self.unit(name), digits)

    def describe(self, case: int) -> str:
        """Return in words a case's place in the grid, the table and the technologies."""
        positions = details.case_positions(self.result, case)
        place = {dim: k for dim, k in positions.items() if dim not in ("sample", "run")}
        text = self.cases.describe(place)
        if self.manifest.labels and isinstance(self.cases.labels["row"], pd.RangeIndex):
            labels = self.manifest.labels[:3]
            (row,) = self.result.to_arrow(columns=labels, where={"case": case}).to_pylist()
            text += f", “{', '.join(filter(None, row.values()))}”"
        return text

    def _statistics(self) -> dict[str, list[Row]]:
        """Return, for each output, the summary's row for each group at ``point``.

        A row also has its group's name under ``_group``, and its positions under ``_place``.
        """
        by_output: dict[str, list[Row]] = {name: [] for name in self.result.outputs}
        if self.result.complete:
            where = group_rows(self.groups, self.point) or None
            places = self.groups.places(self.compared)
            for row in self.result.to_arrow("summary", where=where).to_pylist():
                rows = by_output[row["output"]]
                place = places[len(rows) % len(places)]
                group = {"_group": self.group_name(place), "_place": place}
                rows.append(denoised(self.manifest, row) | group)
        return {
            name: caveats.present(self.manifest, rows) or rows for name, rows in by_output.items()
        }

    def group_name(self, place: dict[str, int]) -> str:
        """Return the name of the group at these positions, such as "wind in “north”"."""
        names = self.groups.values(place)
        first, *rest = [setting(dim, str(name), "") for dim, name in names.items()] or [""]
        joint = " in " if "technology" in names or "row" in names else " with "
        return joint.join([first, " with ".join(rest)]) if rest else first

    def answered(self, name: str) -> list[Row]:
        """Return an output's statistics for the groups in which some case has a value or a rank."""
        return [row for row in self.statistics[name] if caveats.ranked(row)]

    def is_profit(self, row: Row) -> bool:
        """Return whether a row of statistics is of an NPV, with zero as its threshold."""
        return self.has_returns and (row["output"], row.get("threshold")) == ("npv", 0)

    @property
    def has_returns(self) -> bool:
        """Whether the study is of a plant or a project, so that ``npv`` and ``roi`` are ours."""
        return self.manifest.model == "plant" or self.is_project

    def _best_answered_point(self) -> dict[str, int]:
        """Return the grid point at which the most cases have a value."""
        best: dict[str, Any] = {"count": -1}
        for batch in self.result.batches("summary", columns=[*self.point, "count"]):
            (row,) = batch.take([batch["count"].to_numpy().argmax()]).to_pylist()
            best = max(best, row, key=lambda row: row["count"])
        return self.groups.chosen({name: best[name] for name in self.point})

    def false_returns(self, name: str) -> dict[str, int]:
        """Return, by what it is instead, in how many cases a rate of return is no true return."""
        counts: dict[str, int] = {}
        for sentence, (cases, _) in self.manifest.flagged.items():
            for words, meaning in _FALSE_RETURNS.items():
                if f"the {name} of " in sentence and words in sentence:
                    counts[meaning] = counts.get(meaning, 0) + cases
        return counts

    @property
    def outputs(self) -> list[str]:
        """The outputs that have an answer, starting with the one that the study is about."""
        names = list(filter(self.answered, solved.telling_outputs(self.manifest)))
        names.sort(key=lambda name: not any(row["count"] for row in self.statistics[name]))
        if not names or not any(row["count"] for row in self.statistics[names[0]]):
            return []
        study = self.manifest.study
        asked = [solved.solved_input(self.manifest), study.get("cheapest")]
        asked += _PROJECT_LEADS if self.is_project else ()
        asked += [*section(study, "thresholds"), *_USUAL_LEADS]
        lead = next((name for name in asked if name in names), names[0])
        false_share = sum(self.false_returns(lead).values()) / self.manifest.cases
        if false_share > _MOST_FALSE_IN_LEAD and NPV_OF_RETURN.get(lead) in names:
            lead = NPV_OF_RETURN[lead]
        return list(dict.fromkeys([lead, *names]))

    @property
    def lead(self) -> str:
        """The output that the answer is about."""
        return self.outputs[0]

    @property
    def headline_outputs(self) -> list[str]:
        """The outputs that deserve a key figure or a plot. The tables give the others too."""
        outputs = self.outputs
        aside: set[str] = set()
        if self.manifest.model == "horizon":
            aside.update(_TABLES_ONLY)
            # The ranges of alternatives have plots of their own.
            aside.update(name for name in outputs if name.endswith(("_least", "_most")))
        if self.is_project:  # whose cost is negative, and says less than its NPV
            aside.update(("total_cost", "co2_price", "emissions"))
        if self.has_network:
            added = [name.removesuffix("_added") for name in outputs if name.endswith("_added")]
            aside.update(f"{technology}_built" for technology in added)
        if shown.shown_name(self.result, "co2_price") == shown.SPREAD:
            aside.add("co2_price")
        return [name for name in outputs if name == outputs[0] or name not in aside]

    def view(self, name: str) -> tuple[View, list[str]]:
        """Return an output over the axes that it depends on, and the axes that it does not."""
        view = view_of(self.result, name, None)
        if view.array.size > _MOST_VALUES_CHECKED:
            return view, []
        array = view.array.compute()
        idle = []
        for axis in self.axes:
            first = array.isel({axis: [0]})
            if np.allclose(array, first, rtol=1e-12, atol=0, equal_nan=True):
                array = first.squeeze(axis, drop=True)
                idle.append(axis)
        return replace(view, array=array), idle

    def varies(self, name: str) -> bool:
        """Return whether an output differs between the cases of one technology."""
        if self.named_axes and len({row["p50"] for row in self.answered(name)}) > 1:
            return True
        if self.random and (self.axes or self.table_rows > 1) and name == self.lead:
            return True
        tolerance = SOLVER_NOISE if self.manifest.model == "horizon" else 1e-9
        rows = self.answered(name)
        return not all(isclose(row["min"], row["max"], rel_tol=tolerance) for row in rows)

    def column(self, name: str) -> Iterator[tuple[int, np.ndarray]]:
        """Yield an output of every case a piece at a time, each with its first case's number."""
        first = 0
        for batch in self.result.batches(columns=name):
            yield first, batch[name].to_numpy()
            first += len(batch)

    @cached_property
    def extremes(self) -> list[tuple[float, int]]:
        """The lowest and the highest value of the leading output, each with its case."""
        lead = self.lead
        candidates = []
        for first, values in self.column(lead):
            if not np.isnan(values).all():
                ends = (int(np.nanargmin(values)), int(np.nanargmax(values)))
                candidates += [(float(values[end]), first + end) for end in ends]
        extremes = [min(candidates), max(candidates, key=lambda pair: pair[0])]
        return [(denoised(self.manifest, {lead: value})[lead], case) for value, case in extremes]
