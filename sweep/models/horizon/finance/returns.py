"""The outputs of a batch of projects, from the plant's kernels, with the notes on them."""

from collections.abc import Collection, Iterator

import numpy as np

from sweep.kernels.plant import equity
from sweep.kernels.plant.ledger import Ledger
from sweep.kernels.plant.listed import NOMINAL_KW, ListedPlant
from sweep.labelled.root_counts import ROUNDING, rate_and_roots_of, rates_of
from sweep.models.base import HIGHEST, LOWEST
from sweep.models.plant.conventions import REFUNDED
from sweep.models.plant.flagging import OWNER_OUTPUTS, CaseNote
from sweep.models.plant.loan_notes import OUTLASTS, debt_notes
from sweep.models.plant.return_notes import root_notes

# Without a root, the NPV has one sign at every rate, so any will do.
_ANY_RATE = 0.0


class Returns:
    """The ``outputs`` that are ``asked`` of a batch of projects, and their ``places`` if NaN."""

    def __init__(self, project: ListedPlant, asked: Collection[str]) -> None:
        self._project = project
        self._unlevered = project.changed(loan=None)
        self._roots: dict[str, np.ndarray] = {}
        self.places: dict[str, np.ndarray] = {}
        self.outputs = {name: self._output(name) for name in asked}

    def _viewpoint(self, name: str) -> ListedPlant:
        """Return the project as an output sees it: ``npv`` and ``roi`` ignore the loan."""
        return self._unlevered if name in ("npv", "roi") else self._project

    def _output(self, name: str) -> np.ndarray:
        project = self._viewpoint(name)
        if name in ("npv", "equity_npv"):
            return equity.equity_npv(project, project.rate)
        if name in ("roi", "equity_irr"):
            rates, self._roots[name] = rate_and_roots_of(project, nominal=name == "equity_irr")
            if np.isnan(rates).any():
                value = equity.equity_npv(project, _ANY_RATE)
                self.places[name] = np.select([value < 0, value > 0], [LOWEST, HIGHEST], np.nan)
            return rates
        if project.loan is None:  # as in a scenario that stands beside one with a loan
            return np.array(0.0 if name == "debt" else np.inf)
        if name == "debt":
            return equity.debt(project)
        cover = equity.min_dscr(project)
        if np.isnan(cover).any():
            self.places[name] = np.where(equity.findings(project).debt_wanted == 0, LOWEST, np.nan)
        return cover

    def notes(self, single_case: bool) -> Iterator[CaseNote]:
        """Yield the notes on roots, tax and debt. A ``single_case`` has its roots listed."""
        project = self._project
        for name, roots in self._roots.items():
            nominal = name == "equity_irr"
            rates = rates_of(self._viewpoint(name), nominal) if single_case and roots.any() else []
            yield from root_notes(name, roots, rates)
        if project.tax_rate is not None and project.tax_losses is None:
            taxed = self.outputs.keys() - {"debt", "min_dscr"}
            for viewpoint in set(map(self._viewpoint, taxed)):
                yield CaseNote(REFUNDED, Ledger(viewpoint, 0.0).figures().least_tax < -ROUNDING)
        loan = project.loan
        if loan is None or self.outputs.keys() <= {"npv", "roi"}:
            return
        sculpted = loan.dscr is not None
        if sculpted or loan.amount is not None:
            figures = equity.findings(project)
            figures = figures._replace(debt_cut_off=NOMINAL_KW * figures.debt_cut_off)
            yield from debt_notes(figures, sculpted, self.outputs, "")
        if not sculpted and loan.weights is None and {*OWNER_OUTPUTS, "min_dscr"} & {*self.outputs}:
            yield CaseNote(OUTLASTS, (project.most_debt > 0) & (loan.years > project.lifetime))
        if loan.amount is None:
            yield CaseNote(
                "{plant} buys nothing at the start, so it borrows nothing: a loan pays only for "
                "the purchases of the first year.",
                np.equal(project.investment, 0),
            )
