"""Fills in an outcome one technology at a time, as ``solve`` does."""

from typing import Any

import numpy as np

from sweep.models.base import Flag, Outcome


class OutcomeRow:
    """One technology's row of an outcome that is being filled in."""

    def __init__(self, outcome: Outcome, row: int) -> None:
        self.outcome: Any = outcome
        self._row = row
        self.status = outcome.status[row]

    def output(self, name: str) -> np.ndarray:
        return self.outcome.outputs[name][self._row]

    def place(self, name: str) -> np.ndarray:
        """Return where this row's failed cases rank in an output, as an array to write to."""
        if name not in self.outcome.places:
            self.outcome.places[name] = np.full(self.outcome.status.shape, np.nan)
        return self.outcome.places[name][self._row]

    def flag(self, text: str, where: np.ndarray, amount: Any = None, cases: Any = ...) -> None:
        """Add a note to those of ``cases`` where it holds."""
        if not where.any():
            return
        if text not in self.outcome.flags:
            shape = self.outcome.status.shape
            self.outcome.flags[text] = Flag(np.zeros(shape, bool), np.full(shape, np.nan))
        self.outcome.flags[text].where[self._row, cases] = where
        self.outcome.flags[text].amount[self._row, cases] = np.nan if amount is None else amount

    def take(self, outcome: Outcome, row: int, cases: np.ndarray) -> None:
        """Copy one row of the plain model's outcome for some cases into this row."""
        self.status[cases] = outcome.status[row]
        for name, values in outcome.outputs.items():
            self.output(name)[cases] = values[row]
        for name, values in outcome.places.items():
            self.place(name)[cases] = values[row]
        for text, flag in outcome.flags.items():
            amounts = np.broadcast_to(
                np.nan if flag.amount is None else flag.amount, flag.where.shape
            )
            self.flag(text, flag.where[row], amounts[row], cases)
        self.outcome.tables.update(outcome.tables)
        if self.outcome.reasons is not None and outcome.reasons is not None:
            for case, reason in zip(cases, outcome.reasons, strict=True):
                self.outcome.reasons[case] = reason
