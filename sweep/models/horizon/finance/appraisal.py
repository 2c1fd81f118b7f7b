"""Adds a project's returns, cash flows and their notes to the outcome of its plans."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sweep.cases.batch import Batch
from sweep.errors import Faults
from sweep.labelled.plant_options import METRICS
from sweep.models.base import Flag, Model, Outcome
from sweep.models.horizon.finance import keys, tables
from sweep.models.horizon.finance.books import Books
from sweep.models.horizon.finance.median_loan import MedianLoan
from sweep.models.horizon.finance.returns import Returns
from sweep.models.horizon.keys.inventory import Inventory
from sweep.models.horizon.keys.periods import BatchCalendar
from sweep.models.horizon.keys.schema import SystemKeys
from sweep.models.horizon.keys.timeline import Timeline
from sweep.models.horizon.outputs import FINANCE_OUTPUTS, Output, not_from_the_plan
from sweep.models.plant.flagging import CaseNote
from sweep.models.plant.loan_notes import sizing_notes
from sweep.models.plant.loan_sizing import is_sized_once
from sweep.scenarios.plan import Plan

_FAILURES = {
    "no_root": "No discount rate makes the NPV zero, so there is no rate of return.",
    "no_debt": "The project earns nothing during its sculpted loan, so it cannot borrow.",
    "undefined": "The loan is sized for the median inputs, but those have no plan.",
}


class Appraisal:
    """The finance of a study that describes its own system.

    ``loans`` says whether any scenario has a loan, so that this one must give the same outputs.
    """

    statuses = tuple(_FAILURES)

    def __init__(
        self, study: SystemKeys, inventory: Inventory, timeline: Timeline, loans: bool
    ) -> None:
        faults = Faults()
        self._settings = settings = keys.project_settings(study, faults)
        self._parts = inventory.parts
        self._timeline = timeline
        loans = loans or "loan" in settings
        default = ["npv", "roi"] if "rate" in settings else ["roi"]
        default += ["equity_irr", "debt", "min_dscr"] if loans else []
        self._asked = [name for name in study.outputs or default if name in FINANCE_OUTPUTS]
        for fault in keys.faults_of(settings, inventory, self._asked, loans):
            faults.add(fault)
        faults.raise_any()
        self.outputs = {
            name: Output(METRICS[name].unit, not_from_the_plan, True) for name in self._asked
        }
        self.notes = list(keys.study_notes(study, settings, inventory, self._asked))
        years = int(timeline.lengths.sum())
        self.tables = {}
        if study.store == "rows" and study.detail != "none":
            self.tables = tables.described(years, len(self._parts))
        self._sizing_inputs = keys.sizing_inputs(study, settings, inventory)
        self._median_loan = MedianLoan(years)

    def added_to(self, outcome: Outcome, plan: Plan, batch: Batch, model: Model) -> Outcome:
        """Return the outcome that ``model`` gives for a group's ``plan``, with its finance."""
        rows, books = self._books(plan, batch)
        if books is None:
            return outcome

        def in_batch(values: np.ndarray, fill: object = np.nan) -> np.ndarray:
            spread = np.full(len(batch), fill)
            spread[rows] = values
            return spread

        project = books.project(self._settings)
        if self._median_loan.is_asked_by(model):
            terms = {name: in_batch(each) for name, each in self._median_loan.terms(project)}
            return replace(outcome, outputs={**outcome.outputs, **terms})
        unsized = np.zeros(len(batch), bool)
        if is_sized_once(self._settings) and batch.medians:
            project = self._median_loan.given_to(project, books.batch, model)
            unsized[rows] = np.isnan(project.most_debt)
        returns = Returns(project, self._asked)
        outputs = {name: in_batch(values) for name, values in returns.outputs.items()}
        status = outcome.status.copy()
        reasons = list(outcome.reasons or [None] * len(batch))
        for name, values in outputs.items():
            for row in np.flatnonzero(np.isnan(values) & (status == 0)):
                failure = "undefined" if unsized[row] else METRICS[name].failure
                status[row] = model.statuses.index(failure)
                reasons[row] = _FAILURES[failure]

        flags = dict(outcome.flags)
        single_case = not batch.values
        lost_load = plan.lost_energy[rows].sum(axis=1).max(axis=1)
        for text, where, amount in (*returns.notes(single_case), *self._notes(books, lost_load)):
            text = text.replace("{plant}", "the project")
            text = text.replace("{up to}", "" if single_case else "up to ")
            where = in_batch(where, False) | (flags[text].where if text in flags else False)
            if where.any():
                flags[text] = Flag(where, None if amount is None else in_batch(amount))
        details = dict(outcome.tables)
        if self.tables:
            cases = books.batch.cases
            details["cash_flows"] = tables.cash_flows(self.tables["cash_flows"], project, cases)
            details["accounts"] = tables.accounts(self.tables["accounts"], books)
        places = {name: in_batch(values) for name, values in returns.places.items()}
        outputs = {**outcome.outputs, **outputs}
        return Outcome(outputs, status, details, reasons, flags, {**outcome.places, **places})

    def _books(self, plan: Plan, batch: Batch) -> tuple[np.ndarray, Books | None]:
        """Return the rows of a batch that have a plan, and their books if there are any."""
        rows = np.flatnonzero(np.isfinite(plan.total_cost))
        if not len(rows):
            return rows, None
        if len(rows) < len(batch):
            plan = plan.case(rows)
            batch = batch.select(rows)
        calendar = BatchCalendar(self._timeline, self._settings.values.get("rate"), batch)
        return rows, Books(plan, self._parts, calendar)

    def _notes(self, books: Books, lost_load: np.ndarray) -> Iterator[CaseNote]:
        """Yield the notes on what the cash flows leave out, and on how the loan is sized."""
        yield CaseNote(
            "plant with a book value of {up to}{amount} outlives the horizon, counting each "
            "purchase's real cost as used up evenly over its lifetime. It has no salvage value "
            "and is not written off after the horizon, so the returns are understated. Let the "
            "lifetimes end with the horizon.",
            books.book_value > 0,
            books.book_value,
        )
        yield CaseNote(
            "the cash flows leave out the cost of {up to}{amount} MWh of lost load a year, as no "
            "money changes hands for it.",
            lost_load > 1e-6,
            lost_load,
        )
        if "loan" in self._settings and not {"npv", "roi"}.issuperset(self._asked):
            yield from sizing_notes(self._settings, self._sizing_inputs, books.batch)
