"""What a report singles out: the inputs that matter most, a typical case, and the plans."""

from dataclasses import dataclass
from functools import cached_property
from math import isfinite
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from sweep.plot import details
from sweep.plot.drivers import one_group, ranking, stored_indices
from sweep.report.facts import Facts, Row
from sweep.results.builds import build_columns
from sweep.results.case_inputs import samples_with_draws
from sweep.results.given_data import first_order
from sweep.results.noise import NOISE
from sweep.results.wording import listed

FEW_CASES = 6  # so many plans are each shown; more are summed up
_MOST_FOR_DRIVERS = 20_000_000  # cases: estimating drivers reads every row twice
_FEWEST_FOR_DRIVERS = 200  # draws: with fewer, an estimate from the rows is mostly noise
_MOST_WITH_DRIVERS = 4  # groups
_MIDDLING = 0.1  # the share of the cases, around the median, among which a typical one is sought


@dataclass(frozen=True)
class Drivers:
    """The sensitivity indices of the leading output, for one group."""

    whose: str  # such as " for wind", or nothing
    at: dict[str, Any]  # the group, and the grid point if the indices are stored for each
    table: pd.DataFrame  # the strongest input first
    notes: list[str]

    @property
    def from_rows(self) -> bool:
        """Whether the indices are estimated from the rows, and not from the study's design."""
        return ranking(self.table) == "first_order"


def _agrees(row: Row, at: dict[str, Any]) -> bool:
    """Return whether a row of statistics is for the group that ``at`` names."""
    return all(row.get(name) == value for name, value in at.items())


class Survey(Facts):
    """The facts of a study, and the choices of cases that take a pass over its rows."""

    withheld = ""  # why there are no drivers, once they have been asked for

    @cached_property
    def drivers(self) -> list[Drivers]:
        """The drivers of the leading output, for the first few groups in which it varies."""
        if not (self.method or self._can_estimate_drivers()):
            return []
        dimensions = self.compared
        if not self.method:
            dimensions = [dim for dim in ("technology", "scenario") if dim in self._first_order]
        drivers: list[Drivers] = []
        for place in self.groups.places(dimensions):
            at = self.groups.values(place)
            if not self.manifest.of_scenario(at.get("scenario")).inputs:
                continue
            if self.method:
                at |= self.groups.values(self.point)
            table, notes = self.indices(self.lead, at)
            if table.empty:
                self.withheld = notes[-1]
                continue
            table = table.sort_values(ranking(table), ascending=False, kind="stable")
            if not table[ranking(table)].iloc[0] > 0:
                continue
            if len(drivers) == _MOST_WITH_DRIVERS:
                names = listed([each.whose.removeprefix(" for ") for each in drivers])
                self.notes.append(f"Drivers are shown for the first {len(drivers)} only: {names}.")
                break
            whose = f" for {self.group_name(place)}" if self.groups.size(dimensions) > 1 else ""
            drivers.append(Drivers(whose, at, table, notes))
        return drivers

    def indices(self, name: str, at: dict[str, Any]) -> tuple[pd.DataFrame, list[str]]:
        """Return an output's sensitivity indices for one group, and notes on them."""
        if self.method:
            return stored_indices(self.result, name, at)
        return one_group(self._first_order, name, at)[1], []

    @cached_property
    def _first_order(self) -> pd.DataFrame:
        return first_order(self.result)

    def statistics_at(self, name: str, at: dict[str, Any]) -> Row:
        """Return an output's statistics for the first group that agrees with ``at``."""
        return next(row for row in self.statistics[name] if _agrees(row, at))

    def _can_estimate_drivers(self) -> bool:
        """Return whether the rows can give first-order indices; note it if they are not used."""
        sizes = self.manifest.dimensions
        draws = min((sizes[dim] for dim in ("sample", "row") if dim in sizes), default=0)
        if not self.has_rows or len(self.result.inputs) < 2 or draws < _FEWEST_FOR_DRIVERS:
            return False
        if self.manifest.yearly_inputs:
            self.notes.append(
                "The rows hold only the first year of what is drawn each year, so this report "
                'does not estimate which inputs matter most. Set sensitivity = "sobol".'
            )
            return False
        if self.manifest.cases > _MOST_FOR_DRIVERS:
            self.notes.append(
                f"With over {_MOST_FOR_DRIVERS:,} cases, this report does not estimate which "
                'inputs matter most. Set sensitivity = "sobol", or call Result.first_order().'
            )
        return self.manifest.cases <= _MOST_FOR_DRIVERS

    @cached_property
    def typical_case(self) -> int | None:
        return self._typical({})

    def _typical(self, at: dict[str, Any]) -> int | None:
        """Return a typical one of the cases at ``at``, or None if none has an answer.

        In a grid it is the middle. Among samples it is a case near the median of the leading
        output, whose inputs are all near their own medians.
        """
        case, _ = details.one_case(self.result, at)
        if not self.random or self.method == "swings":
            (value,) = self.result.to_arrow(columns=self.lead, where={"case": case})[self.lead]
            if isfinite(value.as_py()):
                return case
        held = self.groups.values(self.groups.held(self.groups.values(self.point) | at))
        cases, _ = details.priced_cases(self.result, held)
        if samples := samples_with_draws(self.manifest):  # keep to cases whose draws are stored
            cases, _ = details.many_cases(self.result, held, samples=samples)
        inputs = self.manifest.random_inputs or self.manifest.inputs
        pieces = details.rows_of(self.result, "cases", cases, ["case", self.lead, *inputs])
        rows = pa.Table.from_batches(list(pieces)).to_pandas().set_index("case")
        values = rows[self.lead].dropna().sort_values(kind="stable")
        if values.empty:
            return None
        # Failed cases that have a place move the median, and have no row to show.
        row = self.statistics_at(self.lead, at)
        shift = (row.get("failed_high", 0) - row.get("failed_low", 0)) / max(1, row["count"])
        centre = np.clip((len(values) - 1) / 2 * (1 + shift), 0, len(values) - 1)
        nearest = np.argsort(np.abs(np.arange(len(values)) - centre), kind="stable")
        middling = values.index[nearest[: max(1, int(_MIDDLING * len(values)))]]
        # The fourth power favours a case with no extreme input. The output itself counts most.
        from_median = (rows.rank() - 0.5) / len(rows) - 0.5
        from_median[self.lead] *= 4 if shift == 0 else 0
        return int((from_median.loc[middling] ** 4).sum(axis=1).idxmin())

    def inputs_of(self, case: int) -> str:
        """Return a sentence on the values that a case drew, or "" if it drew none."""
        names = self.manifest.random_inputs
        (row,) = self.result.to_arrow(columns=names, where={"case": case}).to_pylist()
        scenario = details.manifest_for(self.result, case)
        drawn = []
        for name in filter(scenario.inputs.__contains__, names):
            when = " in its first year" if name in scenario.yearly_inputs else ""
            drawn.append(f"{self.title(name)} {self.amount(name, row[name])}{when}")
        return f"This case has {listed(drawn)}." if drawn else ""

    @cached_property
    def ensembles(self) -> dict[str, dict[str, Any]]:
        """The sets of plans that are summed up together, each as its ``at``.

        The keys are words that go into a sentence, such as " in crisis".
        """
        if not self.manifest.scenarios or (not self.random and self.manifest.cases <= FEW_CASES):
            return {"": {}}
        if len(self.manifest.scenarios) > FEW_CASES:
            self.notes.append(f"Plans are shown for the first {FEW_CASES} scenarios only.")
        return {
            f" in {name}": {"scenario": name} for name in [*self.manifest.scenarios][:FEW_CASES]
        }

    @cached_property
    def builds(self) -> dict[str, tuple[pd.DataFrame, list[str]]]:
        """The new capacity in each of the ``ensembles`` that has several plans, with notes."""
        if "plan" not in self.result.tables or not self.outputs or self.method == "swings":
            return {}
        every = {where: self._builds(at) for where, at in self.ensembles.items()}
        return {where: builds for where, builds in every.items() if builds}

    def _builds(self, at: dict[str, Any]) -> tuple[pd.DataFrame, list[str]] | None:
        """Return the new capacity in a sample of the plans at ``at``, and notes on the sample.

        There is a row for each case, and a column for each pair of "power" or "energy" and a
        technology.
        """
        cases, notes = details.many_cases(self.result, at)
        columns = build_columns(self.result)
        amounts = {columns.power: "power"} | ({columns.energy: "energy"} if columns.energy else {})
        keys = ["case", "technology"]
        pieces = []
        for batch in details.rows_of(self.result, "plan", cases, [*keys, "kind", *amounts]):
            rows = batch.to_pandas()
            assets = rows[~rows["kind"].isin(details.NEVER_BUILT)]
            pieces.append(assets.groupby(keys)[list(amounts)].sum().rename(columns=amounts))
        if len(cases) < 2 or not any(map(len, pieces)):
            return None
        built = pd.concat(pieces).groupby(keys).sum().unstack(fill_value=0.0)
        if failed := len(cases) - len(built):
            notes.append(f"Leaves out {failed:,} of {len(cases):,} cases, which have no plan.")
        noise = NOISE * built["power"].max(axis=1).clip(lower=1)
        return built.where(built.gt(noise, axis=0), 0.0), notes

    @cached_property
    def plans(self) -> dict[int, str]:
        """The cases whose plans are shown, each with its heading."""
        if "plan" not in self.result.tables or not self.outputs:
            return {}
        if self.manifest.cases == self.manifest.dimensions.get("cost_slack", 1):
            return {0: "The plan"}  # the cheapest, whatever the slack
        if self.random:
            cases = [
                self._typical(at) if at else self.typical_case for at in self.ensembles.values()
            ]
            places = {case: self.describe(case) for case in cases if case is not None}
            what = (
                "The commitment in a typical future" if self.decisions else "A typical case's plan"
            )
            return {
                case: f"{what} for {where}: case {case:,}" if where else f"{what}: case {case:,}"
                for case, where in places.items()
            }
        if self.manifest.cases <= FEW_CASES:
            planned = self.result.to_arrow("prices", columns="case")["case"].unique().to_pylist()
            return {case: f"The plan for {self.describe(case)}" for case in planned}
        if self.manifest.scenarios:
            middles = (self._typical(at) for at in self.ensembles.values())
            return {c: f"The plan for {self.describe(c)}" for c in middles if c is not None}
        ends = zip(self.extremes, ("lowest", "highest"), strict=True)
        return {
            case: f"The plan with the {end} {self.title(self.lead)}: {self.describe(case)}"
            for (_, case), end in ends
        }
