"""The horizon model of a study with ``method = "bounded"``."""

from collections.abc import Iterator
from copy import copy

import numpy as np

from sweep.cases.batch import Batch
from sweep.errors import Faults
from sweep.models.base import YES_OR_NO, Flag, Model, Outcome, gathered
from sweep.models.horizon.bounded.anchor_model import BLENDED_FLOWS, AnchorModel
from sweep.models.horizon.bounded.findings import Findings, SolvedCases, split_by
from sweep.models.horizon.bounded.obstacles import obstacles
from sweep.models.horizon.bounded.stage import BoundedStage
from sweep.models.horizon.outputs import places
from sweep.models.horizon.solving_keys import SolvingKeys
from sweep.models.horizon.source import Source
from sweep.models.stage import Stage, StagedModel, StudyCases
from sweep.scenarios.arrays import summed
from sweep.scenarios.bounded.bounds import Blends
from sweep.scenarios.bounded.variation import Places
from sweep.scenarios.constraints import footprint
from sweep.scenarios.solution import Status
from sweep.scenarios.system import System
from sweep.spec.forms import Axis
from sweep.spec.tree import varied_in

_TOLERANCE = 5e-3
_UNKNOWN = np.full((1, 1), np.nan)  # a column that a blend does not have
_MOST_CASES = 4096  # in a batch
_NUMBERS_A_BATCH = 1_000_000  # the columns of all its cases' sketches
_OF_COSTS = ("total_cost", "existing_cost", "mean_cost", "gap")
_OF_PRICES = ("co2_price", "capacity_price")  # which only a case that is solved has


class BoundedModel(AnchorModel, StagedModel):
    """Gives each case a blend of solved plans, and solves those whose gap would be too wide."""

    _findings = Findings((), {}, "", "")  # the copy that ``after_stage`` returns has the stage's

    def __init__(self, study: SolvingKeys, source: Source) -> None:
        faults = Faults()
        for key, reason in obstacles(study, source):
            faults.add(f'method = "bounded" cannot be combined with {key}: {reason}.')
        faults.raise_any()
        listed = study.outputs and tuple(dict.fromkeys((*study.outputs, "gap")))
        listed = listed and tuple(name for name in listed if name != "solved")
        exact = {"method": "auto", "tolerance": None, "outputs": listed}
        super().__init__(study.model_copy(update=exact), source)
        if not listed:
            listed = tuple(n for n in self.outputs if n in (*_OF_COSTS, *self.blended_outputs))
            super().__init__(study.model_copy(update=exact | {"outputs": (*listed, "gap")}), source)
        for name in self.outputs.keys() - {*_OF_COSTS, *_OF_PRICES, *self.blended_outputs}:
            faults.add(
                f'outputs has {name!r}, which method = "bounded" cannot give. Remove either.'
            )
        faults.raise_any()
        self.outputs = {**self.outputs, "solved": YES_OR_NO}
        self.tolerance = study.tolerance or _TOLERANCE
        for varied in varied_in(study):
            if (
                study.solve
                and isinstance(varied.form, Axis)
                and "solved_from" in (varied.form.span or ())
            ):
                self.sought = varied.name, study.solve.between
        self._cases_a_solve = self.batch_size
        outline = source.outline
        columns = len(outline.periods) * (2 * len(outline.assets) + 4 * footprint(outline).columns)
        self.batch_size = max(self.batch_size, min(_MOST_CASES, _NUMBERS_A_BATCH // columns))

    def stage(self, cases: StudyCases) -> Stage:
        return BoundedStage(cases)

    def after_stage(self, findings: Findings) -> Model:
        model = copy(self)
        model._findings = findings
        return model

    def evaluate(self, batch: Batch) -> Outcome:
        findings = self._findings
        is_solved = np.ones(len(batch), bool)
        parts = []
        for key, rows in split_by(findings.structural, batch):
            if solved := findings.groups.get(key):
                for settled, outcome in self._settled(solved, batch.select(rows)):
                    parts.append((rows[settled], outcome))
                    is_solved[rows[settled]] = False
        left = np.flatnonzero(is_solved)
        for first in range(0, len(left), self._cases_a_solve):
            rows = left[first : first + self._cases_a_solve]
            parts.append((rows, super().evaluate(batch.select(rows))))
        outcome = gathered(self, parts, len(batch))
        outcome.outputs["solved"][0] = is_solved
        assert isinstance(outcome.flags, dict)
        if findings.note_on_solves:
            outcome.flags[findings.note_on_solves] = Flag(is_solved[None])
        return outcome

    def _settled(self, solved: SolvedCases, batch: Batch) -> Iterator[tuple[np.ndarray, Outcome]]:
        """Yield the rows of a group that need no solve, with their outcome."""
        if (system := self.common_system(batch)) is None:
            return
        with np.errstate(all="ignore"):
            where = solved.anchors.variation.places(system, len(batch))
            blends = solved.anchors.blends(where)
        if len(rows := np.flatnonzero(blends.gap <= self.tolerance)):
            chosen = Places(*(array[rows] for array in where))
            yield (
                rows,
                self._blended(
                    solved, system.case(rows), batch.cases[rows], chosen, blends.select(rows)
                ),
            )
        proofs = solved.anchors.proofs_of_infeasibility(where)
        if len(rows := np.flatnonzero((proofs >= 0) & (blends.gap > self.tolerance))):
            status = np.full(len(rows), Status.INFEASIBLE, np.uint8)
            reasons = [
                solved.reasons[proof] or "No plan meets the demand within the limits."
                for proof in proofs[rows]
            ]
            ranks = places(Outcome(dict.fromkeys(self.outputs, status), status))
            yield rows, Outcome({}, status, reasons=reasons, places=ranks)

    def _blended(
        self, solved: SolvedCases, system: System, cases: np.ndarray, where: Places, blends: Blends
    ) -> Outcome:
        outputs = dict(
            zip(self.blended_outputs, blends.of(solved.results["outputs"]).T, strict=True)
        )
        outputs |= {"total_cost": blends.cost, "gap": blends.gap, "existing_cost": where.offset}
        if "mean_cost" in self.outputs:
            outputs["mean_cost"] = blends.cost / _discounted_demand(system)
        flags = {self._findings.note_on_blends: Flag(np.ones(len(cases), bool))}
        is_blended = blends.weights > 0
        for text, (applies, amounts) in solved.notes.items():
            largest = np.fmax.reduce(np.where(is_blended, amounts[blends.anchors], np.nan), axis=1)
            flags[text] = Flag((applies[blends.anchors] & is_blended).any(axis=1), largest)
        numbers: dict[str, dict[str, np.ndarray]] = {}
        if self.tables:
            numbers["plan"] = self._plan_columns(solved, system, where, blends)
            numbers["prices"] = {"demand": _demand(system), "levelled": np.zeros((1, 1), bool)}
        if "balance" in self.tables:
            flows = np.moveaxis(blends.of(solved.results["balance"]), 1, 0)
            numbers["balance"] = dict(zip(BLENDED_FLOWS, flows, strict=True))
        tables = {
            name: self.plan_tables.filled(
                name, system, cases, dict.fromkeys(self.tables[name].units, _UNKNOWN) | known
            )
            for name, known in numbers.items()
        }
        return Outcome(outputs, np.zeros(len(cases), np.uint8), tables, flags=flags)

    def _plan_columns(
        self, solved: SolvedCases, system: System, where: Places, blends: Blends
    ) -> dict[str, np.ndarray]:
        """Return the numbers of ``plan``: blended quantities, at each case's own costs."""
        blended = np.moveaxis(blends.of(solved.results["columns"]), 1, 0)
        columns = dict(zip(self.blended_columns, blended, strict=True))
        if not solved.same_availability:
            columns["curtailment"] = _UNKNOWN
        assets, components = system.assets, len(system.components)
        discount = system.periods.discount[..., None, :]
        shown = np.append(np.arange(components), components + np.flatnonzero(system.buses.sheds))
        variable, fixed = (
            np.einsum("cd,cdop->cop", where.costs, blends.of(solved.results[name]))[:, shown]
            / np.where(discount > 0, discount, np.inf)
            for name in ("cost_step", "cost_period")
        )
        vintages = blends.of(solved.results["built"]) * (assets.capital_cost + assets.fixed_om)
        annual = (
            np.einsum("...av,...avp->...ap", vintages, system.paid * 1.0) + assets.existing_cost
        )
        fixed[:, :components] += summed(annual, assets.component, components)
        costs = {"fixed_cost": fixed, "variable_cost": variable}
        return columns | costs | {"discounted_cost": (fixed + variable) * discount}


def _demand(system: System, money: bool = False) -> np.ndarray:
    """Return (..., bus, period) in MWh a year, without any hourly array by case.

    With ``money``, the steps count as they do in the costs.
    """
    demand, steps = system.buses.demand, system.steps
    yearly = demand.base * steps.yearly(np.ones(len(steps)), money=money)
    if shapes := demand.shapes:
        energy = steps.yearly(shapes.profiles[..., shapes.profile, :], money=money)
        yearly = yearly + summed(shapes.factor * energy, shapes.row, len(system.buses))
    return yearly


def _discounted_demand(system: System) -> np.ndarray:
    """Return the present value of one money unit for each MWh of demand."""
    total = (_demand(system, money=True).sum(axis=-2) * system.periods.discount).sum(axis=-1)
    return np.where(total > 0, total, np.nan)
