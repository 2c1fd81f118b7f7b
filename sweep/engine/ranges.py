"""Draws outside an input's range: their cases fail, and are counted, and never reach the model."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from sweep.cases.batch import Batch
from sweep.models.base import Flag, Model, Outcome, gathered
from sweep.models.variants import Variants, members_of
from sweep.spec.distributions import Distribution
from sweep.spec.tree import Input

OUT_OF_RANGE = "out_of_range"


@dataclass(frozen=True)
class _Outside:
    """The cases in which one key is out of range, shaped (technologies or 1, cases)."""

    use: Input
    where: np.ndarray
    values: np.ndarray  # of each case; of one drawn each year, the first that is out of range


class RangeGuard:
    """Evaluates a model, or each of its variants, on the cases that are in range for it."""

    def __init__(self, model: Model, inputs: Mapping[str, Input]) -> None:
        self.model = model
        self._guards = [_Guard(*member) for member in members_of(model, inputs)]
        self.statuses = tuple(dict.fromkeys((*model.statuses, OUT_OF_RANGE)))
        # The share of the random inputs that reach a technology, on average.
        self.reach = max(guard.reach for guard in self._guards)

    def evaluate(self, batch: Batch) -> tuple[Outcome, Counter[str]]:
        """The batch's outcome, and how many cases each input put out of range."""
        if not isinstance(self.model, Variants):
            return self._guards[0].evaluate(batch)
        parts, counts = [], Counter[str]()
        for number, rows, some in self.model.split(batch):
            guard = self._guards[number]
            outcome, own = guard.evaluate(some)
            parts.append((rows, self.model.widened(number, outcome, guard.statuses, self.statuses)))
            counts += own
        return (parts[0][1] if len(parts) == 1 else gathered(self.model, parts, len(batch))), counts

    def inside(self, batch: Batch) -> Iterator[tuple[int, np.ndarray]]:
        """The rows that are in range for all technologies, by the number of their variant."""
        whole = [(0, np.arange(len(batch)), batch)]
        for number, rows, some in (
            self.model.split(batch) if isinstance(self.model, Variants) else whole
        ):
            failed = [each.where.any(axis=0) for each in self._guards[number].outside(some)]
            if len(kept := rows[~np.any(failed, axis=0)] if failed else rows):
                yield number, kept

    def outside(self, case: Batch) -> list[str]:
        """The inputs that are out of range in a single case."""
        number = next(self.model.split(case))[0] if isinstance(self.model, Variants) else 0
        return list(
            dict.fromkeys(each.use.varied.name for each in self._guards[number].outside(case))
        )


class _Guard:
    def __init__(self, model: Model, inputs: Mapping[str, Input]) -> None:
        self._model = model
        self.statuses = tuple(dict.fromkeys((*model.statuses, OUT_OF_RANGE)))
        uses = [(use, model.users(use.key)) for item in inputs.values() for use in item.uses]
        self._random = [pair for pair in uses if isinstance(pair[0].varied.form, Distribution)]
        self._fractions = [pair for pair in uses if pair[0].varied.quantity.doubtful < np.inf]
        self.reach = float(np.mean([users for _, users in self._random] or 1))

    def evaluate(self, batch: Batch) -> tuple[Outcome, Counter[str]]:
        found = list(self.outside(batch))
        outcome, counts = (
            self._without(batch, found) if found else (self._model.evaluate(batch), {})
        )
        return replace(outcome, flags={**self._doubts(batch), **outcome.flags}), Counter(counts)

    def _doubts(self, batch: Batch) -> dict[str, Flag]:
        """The cases in which a varied fraction is in range, but looks like a percentage."""
        flags = {}
        for use, users in self._fractions:
            values, quantity = batch.unchecked(use.varied), use.varied.quantity
            if values.max() >= quantity.doubtful:
                where = users[:, None] & (values >= quantity.doubtful) & quantity.allows(values)
                flags[f"{use.key} {quantity.doubt()}"] = Flag(where)
        return flags

    def _without(self, batch: Batch, found: list[_Outside]) -> tuple[Outcome, dict[str, int]]:
        values, by_input = dict(batch.values), dict[str, np.ndarray]()
        for each in found:
            name = each.use.varied.name
            by_input[name] = by_input.get(name, False) | each.where
            if not (each.use.varied.shared or each.use.varied.each_year):  # Batch sees to those
                values[name] = np.where(each.where.any(axis=0), np.nan, values[name])
        failed = np.logical_or.reduce(list(by_input.values()))
        kept = np.flatnonzero(~failed.all(axis=0))
        some = replace(batch, values=values).select(kept)
        parts = [(kept, self._model.evaluate(some))] if kept.size else []
        outcome = gathered(self._model, parts, len(batch))
        for array in (*outcome.outputs.values(), *outcome.places.values()):
            array[failed] = np.nan
        outcome.status[failed] = self.statuses.index(OUT_OF_RANGE)
        for flag in outcome.flags.values():
            flag.where[failed] = False
        if isinstance(outcome.reasons, list):
            for each in found:
                varied = each.use.varied
                subject = each.use.key if varied.shared else varied.name
                subject += ", in one of its years," * varied.each_year
                for at in np.flatnonzero(each.where.any(axis=0)):
                    outcome.reasons[at] = f"{subject} {varied.quantity.complaint(each.values[at])}"
        return outcome, {name: int(where.sum()) for name, where in by_input.items()}

    def outside(self, batch: Batch) -> Iterator[_Outside]:
        for use, users in self._random:
            if not users.any():
                continue
            quantity, draws = use.varied.quantity, batch.unchecked(use.varied)
            with np.errstate(invalid="ignore"):
                if use.varied.each_year:
                    wrong, draws = self._in_any_year(batch, use)
                else:
                    suspects = draws if quantity.whole else np.array([draws.min(), draws.max()])
                    if quantity.allows(suspects).all():
                        continue
                    wrong = ~quantity.allows(draws)
            if (where := users[:, None] & wrong).any():
                yield _Outside(use, where, draws)

    def _in_any_year(self, batch: Batch, use: Input) -> tuple[np.ndarray, np.ndarray]:
        """Only the years that a case runs through count."""
        read = self._model.years_read(batch)
        paths = batch.paths[use.varied.name].first(read.shape[-1]) * use.varied.factor
        wrong = ~use.varied.quantity.allows(paths) & read
        return wrong.any(axis=-1), paths[np.arange(len(batch)), wrong.any(axis=0).argmax(axis=-1)]
