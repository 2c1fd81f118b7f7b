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
from sweep.results.components import section
from sweep.results.stored import StoredResult, manifest_of, schema_of
from sweep.results.wording import amount, setting, title

Row = dict[str, Any]

_LEADING = ("npv", "total_cost", "lcoe", "emissions_intensity")
_MOST_COMPARED, _MOST_SIDES = 1_000_000, 2000
_ASIDE = ("gap", "local_optima", "existing_cost")


class Facts:
    """Nothing here grows with the number of cases. ``notes`` gathers what the report left out."""

    def __init__(self, result: StoredResult) -> None:
        self.result, self.manifest = result, manifest_of(result)
        self.notes: list[str] = []
        self.decisions = decided.decisions(result)
        self._units = result.units | shown.case_columns(result)
        self.cases, self.groups = case_dimensions(result), group_dimensions(result)
        self.random = bool(self.manifest.random_inputs)
        self.method = self.manifest.study.get("sensitivity")
        self.has_rows = "cases" in result.tables
        sizes = self.manifest.dimensions
        axes = [name for name in self.manifest.axes if sizes[name] > 1]
        self.axes = [name for name in axes if name not in self.manifest.words]
        self.by_name = [name for name in axes if name in self.manifest.words]  # such as scenario
        self.table_rows = sizes.get("row", 1)
        self.compares = len(result.technologies) > 1
        planned = schema_of(result, "plan").names if "plan" in result.tables else []
        self.stores = "energy_capacity" in planned
        self.carriers = details.carriers_of(result) if planned else []
        self.period = "period" if "years" in planned else "year"
        self.sampled = sizes.get("sample", 1) > 1
        # Statistics are kept for each grid point, so one of them has to stand for all. What has
        # a name, such as a technology or a row, is set side by side.
        named = self.groups.named
        self.sides = named if self.groups.size(named) <= _MOST_SIDES else named[:1]
        self.point = self.groups.held(None, free=self.sides)
        self.statistics = self._statistics()
        if self.point and result.complete and not self.outputs:
            self.point = self._best_answered_point()
            self.statistics = self._statistics()

    def unit(self, name: str) -> str:
        return self._units.get(name, "")

    def title(self, name: str, *, capital: bool = False) -> str:
        return title(shown.shown_name(self.result, name), self.unit(name), capital=capital)

    def amount(self, name: str, value: float | str, digits: int = 3) -> str:
        if isinstance(value, str):
            return value
        if isinf(value) and any(map(caveats.placed, self.statistics.get(name, ()))):
            return f"none (ranks {'highest' if value > 0 else 'lowest'})"
        if value == inf and name.endswith("payback") and self.unit(name):
            return "never"
        return amount(value, self.unit(name), digits)

    def describe(self, case: int) -> str:
        """The case's place in the grid, the table and the technologies."""
        positions = details.case_positions(self.result, case)
        place = {dim: at for dim, at in positions.items() if dim not in ("sample", "run")}
        text = self.cases.describe(place)
        if self.manifest.labels and isinstance(self.cases.labels["row"], pd.RangeIndex):
            labels = self.manifest.labels[:3]
            (row,) = self.result.to_arrow(columns=labels, where={"case": case}).to_pylist()
            text += f", “{', '.join(filter(None, row.values()))}”"
        return text

    def _statistics(self) -> dict[str, list[Row]]:
        """For each output, the summary's row for each side at ``point``, named under ``_side``."""
        found: dict[str, list[Row]] = {name: [] for name in self.result.outputs}
        if self.result.complete:
            where = group_rows(self.groups, self.point) or None
            places = self.groups.places(self.sides)
            for row in self.result.to_arrow("summary", where=where).to_pylist():
                place = places[len(found[row["output"]]) % len(places)]
                found[row["output"]].append(row | {"_side": self.side(place), "_place": place})
        return {name: caveats.present(self.manifest, rows) or rows for name, rows in found.items()}

    def side(self, place: dict[str, int]) -> str:
        """Such as "wind in “north”"."""
        names = self.groups.values(place)
        first, *rest = [setting(dim, str(name), "") for dim, name in names.items()] or [""]
        joint = " in " if "technology" in names or "row" in names else " with "
        return joint.join([first, " with ".join(rest)]) if rest else first

    def answered(self, name: str) -> list[Row]:
        return [row for row in self.statistics[name] if caveats.ranked(row)]

    def is_profit(self, row: Row) -> bool:
        return (self.manifest.model, row["output"], row.get("threshold")) == ("plant", "npv", 0)

    def _best_answered_point(self) -> dict[str, int]:
        best: dict[str, Any] = {"count": -1}
        for batch in self.result.batches("summary", columns=[*self.point, "count"]):
            (row,) = batch.take([batch["count"].to_numpy().argmax()]).to_pylist()
            best = max(best, row, key=lambda row: row["count"])
        return self.groups.chosen({name: best[name] for name in self.point})

    @property
    def outputs(self) -> list[str]:
        """Those that have an answer, the one that the study is about first."""
        names = list(filter(self.answered, solved.telling_outputs(self.manifest)))
        study = self.manifest.study
        asked: list[Any] = [study.get("cheapest"), *section(study, "thresholds"), *_LEADING]
        asked.insert(0, solved.solved_input(self.manifest))
        names.sort(key=lambda name: not any(row["count"] for row in self.statistics[name]))
        if not names or not any(row["count"] for row in self.statistics[names[0]]):
            return []
        first = [name for name in asked if name in names]
        return list(dict.fromkeys([*first[:1], *names]))

    @property
    def lead(self) -> str:
        return self.outputs[0]

    @property
    def headline_outputs(self) -> list[str]:
        """Less the facts of a solve, which only the tables give."""
        aside: tuple[str, ...] = _ASIDE if self.manifest.model == "horizon" else ()
        asked = self.manifest.study.get("alternatives") or ()  # which have plots of their own
        aside += tuple(f"{name}_{side}" for name in asked for side in ("least", "most"))
        kept = [n for n in self.outputs if n not in aside and shown.shown_name(self.result, n) == n]
        return list(dict.fromkeys([self.lead, *kept]))

    def view(self, name: str) -> tuple[View, list[str]]:
        """An output over the grid without the axes that it is seen not to depend on; and those."""
        view = view_of(self.result, name, None)
        if view.array.size > _MOST_COMPARED:
            return view, []
        array, idle = view.array.compute(), list[str]()
        for axis in self.axes:
            first = array.isel({axis: [0]})
            if np.allclose(array, first, rtol=1e-12, atol=0, equal_nan=True):
                array, idle = first.squeeze(axis, drop=True), [*idle, axis]
        return replace(view, array=array), idle

    def varies(self, name: str) -> bool:
        """Whether an output differs between the cases of one technology."""
        if self.by_name and len({row["p50"] for row in self.answered(name)}) > 1:
            return True
        if self.random and (self.axes or self.table_rows > 1) and name == self.lead:
            return True
        return not all(isclose(row["min"], row["max"]) for row in self.answered(name))

    def column(self, name: str) -> Iterator[tuple[int, np.ndarray]]:
        """An output of every case, a piece at a time, with each piece's first case."""
        first = 0
        for batch in self.result.batches(columns=name):
            yield first, batch[name].to_numpy()
            first += len(batch)

    @cached_property
    def extremes(self) -> list[tuple[float, int]]:
        """The lowest and the highest value of the leading output, each with its case."""
        found = []
        for first, values in self.column(self.lead):
            if not np.isnan(values).all():
                ends = (int(np.nanargmin(values)), int(np.nanargmax(values)))
                found += [(float(values[end]), first + end) for end in ends]
        return [min(found), max(found, key=lambda pair: pair[0])]
