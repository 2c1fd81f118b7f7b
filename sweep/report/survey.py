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
from sweep.results.case_inputs import samples_with_draws
from sweep.results.given_data import first_order
from sweep.results.wording import listed

FEW_CASES = 6
_MOST_FOR_DRIVERS = 20_000_000  # cases: estimating drivers reads every row twice
_FEWEST_FOR_DRIVERS, _MOST_WITH_DRIVERS = 200, 4
_MIDDLING = 0.1  # the share of the cases, around the median, among which a typical one is sought
_NOT_BUILT = 1e-6  # of a plan's largest build: the solver's noise


@dataclass(frozen=True)
class Drivers:
    whose: str  # such as " for wind", or nothing
    at: dict[str, Any]
    table: pd.DataFrame  # the strongest input first
    notes: list[str]

    @property
    def from_rows(self) -> bool:
        """Whether these are ``first_order()``'s, and not those of the study's design."""
        return ranking(self.table) == "first_order"


def _agrees(row: Row, at: dict[str, Any]) -> bool:
    return all(row.get(name) == value for name, value in at.items())


class Survey(Facts):
    withheld = ""  # why there are no drivers, once they have been asked for

    @cached_property
    def drivers(self) -> list[Drivers]:
        """Those of the leading output, for each of the first technologies for which it varies."""
        if not (self.method or self._has_given_drivers()):
            return []
        pooled = None if self.method else first_order(self.result)
        found: list[Drivers] = []
        sides = self.sides
        if pooled is not None:
            sides = [dim for dim in ("technology", "scenario") if dim in pooled]
        for place in self.groups.places(sides):
            at = self.groups.values(place)
            if not self.manifest.of_scenario(at.get("scenario")).inputs:
                continue
            if pooled is None:
                at |= self.groups.values(self.point)
                table, notes = stored_indices(self.result, self.lead, at)
            else:
                _, table, notes = one_group(pooled, self.lead, at)
            if table.empty:
                self.withheld = notes[-1]
                continue
            table = table.sort_values(ranking(table), ascending=False, kind="stable")
            if not table[ranking(table)].iloc[0] > 0:
                continue
            if len(found) == _MOST_WITH_DRIVERS:
                self.notes.append(f"Drivers are shown for the first {len(found)} only.")
                break
            whose = f" for {self.side(place)}" * (self.groups.size(sides) > 1)
            found.append(Drivers(whose, at, table, notes))
        return found

    def _has_given_drivers(self) -> bool:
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
        """The middle of the grid; or a case near the median whose inputs are all near theirs."""
        case, _ = details.one_case(self.result, at)
        if not self.random or self.method == "swings":
            (value,) = self.result.to_arrow(columns=self.lead, where={"case": case})[self.lead]
            if isfinite(value.as_py()):
                return case
        held = self.groups.values(self.groups.held(self.groups.values(self.point) | at))
        cases, _ = details.priced_cases(self.result, held)
        if samples := samples_with_draws(self.manifest):  # only their cash flows are stored
            cases, _ = details.many_cases(self.result, held, samples=samples)
        inputs = self.manifest.random_inputs or self.manifest.inputs
        pieces = details.rows_of(self.result, "cases", cases, ["case", self.lead, *inputs])
        rows = pa.Table.from_batches(list(pieces)).to_pandas().set_index("case")
        values = rows[self.lead].dropna().sort_values(kind="stable")
        if values.empty:
            return None
        # Failed cases that have a place move the median, and have no row to show.
        row = next(row for row in self.statistics[self.lead] if _agrees(row, at))
        shift = (row.get("failed_high", 0) - row.get("failed_low", 0)) / max(1, row["count"])
        centre = np.clip((len(values) - 1) / 2 * (1 + shift), 0, len(values) - 1)
        nearest = np.argsort(np.abs(np.arange(len(values)) - centre), kind="stable")
        middling = values.index[nearest[: max(1, int(_MIDDLING * len(values)))]]
        away = (rows.rank() - 0.5) / len(rows) - 0.5
        away[self.lead] *= 4 * (shift == 0)
        return int((away.loc[middling] ** 4).sum(axis=1).idxmin())

    def inputs_of(self, case: int) -> str:
        """What a case drew, as a sentence."""
        names = self.manifest.random_inputs
        (row,) = self.result.to_arrow(columns=names, where={"case": case}).to_pylist()
        own = details.manifest_for(self.result, case)
        drawn = [
            f"{self.title(name)} {self.amount(name, value)}"
            + " in its first year" * (name in own.yearly_inputs)
            for name, value in row.items()
            if name in own.inputs
        ]
        return f"This case has {listed(drawn)}." * bool(drawn)

    @cached_property
    def ensembles(self) -> dict[str, dict[str, Any]]:
        """The sets of plans that are summed up together: words such as " in crisis", and ``at``."""
        if not self.manifest.scenarios or (not self.random and self.manifest.cases <= FEW_CASES):
            return {"": {}}
        if len(self.manifest.scenarios) > FEW_CASES:
            self.notes.append(f"Plans are shown for the first {FEW_CASES} scenarios only.")
        return {
            f" in {name}": {"scenario": name} for name in [*self.manifest.scenarios][:FEW_CASES]
        }

    @cached_property
    def builds(self) -> dict[str, tuple[pd.DataFrame, list[str]]]:
        """Of each of the ``ensembles`` that has several plans."""
        if "plan" not in self.result.tables or not self.outputs or self.method == "swings":
            return {}
        return {where: own for where, at in self.ensembles.items() if (own := self._builds(at))}

    def _builds(self, at: dict[str, Any]) -> tuple[pd.DataFrame, list[str]] | None:
        """New power and energy by case, for each technology; and notes on which cases these are."""
        cases, notes = details.many_cases(self.result, at)
        keys, amounts = ["case", "technology"], ["built", *["energy_built"] * self.stores]
        pieces = [
            batch.to_pandas()
            .query("kind not in ('lost_load', 'market')")
            .groupby(keys)[amounts]
            .sum()
            for batch in details.rows_of(self.result, "plan", cases, [*keys, "kind", *amounts])
        ]
        if len(cases) < 2 or not any(map(len, pieces)):
            return None
        built = pd.concat(pieces).groupby(keys).sum().unstack(fill_value=0.0)
        if lost := len(cases) - len(built):
            notes.append(f"Leaves out {lost:,} of {len(cases):,} cases, which have no plan.")
        noise = _NOT_BUILT * built["built"].max(axis=1).clip(lower=1)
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
                case: f"{what}{f' for {where}' * bool(where)}: case {case:,}"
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
