"""Cases that fail before the model sees them: a draw is out of range, or a series has no data."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from sweep.cases.batch import Batch
from sweep.models.base import OUT_OF_RANGE, Flag, Model, Outcome, gathered
from sweep.models.variants import Variants, members_of
from sweep.spec.distributions import Distribution
from sweep.spec.tree import Input

NO_DATA = "no_data"  # the status of a case at a point for which a series has no values


@dataclass(frozen=True)
class _Outside:
    """The cases in which one key is out of range, shaped (technologies or 1, cases)."""

    use: Input
    where: np.ndarray
    values: np.ndarray  # each case's draw; if drawn each year, the first that is out of range


class RangeGuard:
    """Evaluates a model, or each of its variants, on the cases that are in range for it."""

    def __init__(self, model: Model, inputs: Mapping[str, Input]) -> None:
        self.model = model
        self._guards = [_VariantGuard(*member) for member in members_of(model, inputs)]
        added = (status for guard in self._guards for status in guard.statuses)
        self.statuses = tuple(dict.fromkeys((*model.statuses, *added)))
        # The share of the random inputs that a technology uses, on average.
        self.reach = max(guard.reach for guard in self._guards)

    def evaluate(self, batch: Batch) -> tuple[Outcome, Counter[str]]:
        """Return the batch's outcome, and how many cases each input put out of range."""
        if not isinstance(self.model, Variants):
            return self._guards[0].evaluate(batch)
        parts = []
        counts: Counter[str] = Counter()
        for variant, rows, variant_batch in self.model.split(batch):
            guard = self._guards[variant]
            outcome, variant_counts = guard.evaluate(variant_batch)
            outcome = self.model.widened(variant, outcome, guard.statuses, self.statuses)
            parts.append((rows, outcome))
            counts += variant_counts
        if len(parts) == 1:
            return parts[0][1], counts
        return gathered(self.model, parts, len(batch)), counts

    def inside(self, batch: Batch) -> Iterator[tuple[int, np.ndarray]]:
        """Yield each variant's number, and its rows that are in range for all technologies."""
        for variant, rows, variant_batch in self._split(batch):
            in_range = np.ones(len(rows), bool)
            for outside in self._guards[variant].outside(variant_batch):
                in_range &= ~outside.where.any(axis=0)
            for _, where in self._guards[variant].without_data(variant_batch):
                in_range &= ~where.any(axis=0)
            if in_range.any():
                yield variant, rows[in_range]

    def outside(self, case: Batch) -> list[str]:
        """Return the names of the inputs that are out of range in a single case."""
        variant, _, _ = next(self._split(case))
        names = (outside.use.varied.name for outside in self._guards[variant].outside(case))
        return list(dict.fromkeys(names))

    def without_data(self, case: Batch) -> list[str]:
        """Return the keys of the series that have no values at the point of a single case."""
        variant, _, _ = next(self._split(case))
        return [key for key, _ in self._guards[variant].without_data(case)]

    def _split(self, batch: Batch) -> Iterator[tuple[int, np.ndarray, Batch]]:
        """Split a batch as ``Variants.split`` does, also if the study has only one variant."""
        if isinstance(self.model, Variants):
            return self.model.split(batch)
        return iter([(0, np.arange(len(batch)), batch)])


class _VariantGuard:
    """Checks the draws of one variant, and evaluates its model on the cases that pass."""

    def __init__(self, model: Model, inputs: Mapping[str, Input]) -> None:
        self._model = model
        self.statuses = tuple(dict.fromkeys((*model.statuses, OUT_OF_RANGE)))
        self._stacks = {key: v.stack for item in inputs.values() for key, v in item.series.items()}
        if self._stacks:
            self.statuses += (NO_DATA,)
        # Each key that takes a varied input, with a mask of the technologies that use the key.
        uses = [(use, model.users(use.key)) for item in inputs.values() for use in item.uses]
        self._random = [
            (use, users) for use, users in uses if isinstance(use.varied.form, Distribution)
        ]
        self._fractions = [
            (use, users) for use, users in uses if use.varied.quantity.doubtful < np.inf
        ]
        self.reach = float(np.mean([users for _, users in self._random] or 1))

    def evaluate(self, batch: Batch) -> tuple[Outcome, Counter[str]]:
        counts: Mapping[str, int] = {}
        outsides = list(self.outside(batch))
        empty = dict(self.without_data(batch))
        if outsides or empty:
            outcome, counts = self._evaluate_without(batch, outsides, empty)
        else:
            outcome = self._model.evaluate(batch)
        return replace(outcome, flags={**self._doubts(batch), **outcome.flags}), Counter(counts)

    def _doubts(self, batch: Batch) -> dict[str, Flag]:
        """Flag the cases in which a varied fraction is in range, but looks like a percentage."""
        flags = {}
        for use, users in self._fractions:
            values = batch.unchecked(use.varied)
            quantity = use.varied.quantity
            if values.max() >= quantity.doubtful:
                where = users[:, None] & (values >= quantity.doubtful) & quantity.allows(values)
                flags[f"{use.key} {quantity.doubt()}"] = Flag(where)
        return flags

    def _evaluate_without(
        self, batch: Batch, outsides: list[_Outside], empty: Mapping[str, np.ndarray]
    ) -> tuple[Outcome, dict[str, int]]:
        """Evaluate a batch without its cases that are out of range, and count those by input.

        ``empty`` has the cases in which each series has no data, which are left out too.
        An entry still goes to the model if it is in range for any of its technologies.
        """
        values = dict(batch.values)
        by_input: dict[str, np.ndarray] = {}
        for outside in outsides:
            name = outside.use.varied.name
            by_input[name] = by_input.get(name, False) | outside.where
            # Batch itself hides the wrong values of shared inputs and of yearly draws.
            if not (outside.use.varied.shared or outside.use.varied.each_year):
                values[name] = np.where(outside.where.any(axis=0), np.nan, values[name])
        failed = np.logical_or.reduce([*by_input.values(), *empty.values()])
        rows = np.flatnonzero(~failed.all(axis=0))
        in_range = replace(batch, values=values).select(rows)
        parts = [(rows, self._model.evaluate(in_range))] if rows.size else []
        outcome = gathered(self._model, parts, len(batch))
        for array in (*outcome.outputs.values(), *outcome.places.values()):
            array[failed] = np.nan
        outcome.status[failed] = self.statuses.index(OUT_OF_RANGE)
        for flag in outcome.flags.values():
            flag.where[failed] = False
        if isinstance(outcome.reasons, list):
            for outside in outsides:
                varied = outside.use.varied
                subject = outside.use.key if varied.shared else varied.name
                if varied.each_year:
                    subject += ", in one of its years,"
                for row in np.flatnonzero(outside.where.any(axis=0)):
                    complaint = varied.quantity.complaint(outside.values[row])
                    outcome.reasons[row] = f"{subject} {complaint}"
        for key, where in empty.items():
            outcome.status[where] = self.statuses.index(NO_DATA)
            if isinstance(outcome.reasons, list):
                for row in np.flatnonzero(where.any(axis=0)):
                    outcome.reasons[row] = f"{key} has no data at this point."
        return outcome, {name: int(where.sum()) for name, where in by_input.items()}

    def without_data(self, batch: Batch) -> Iterator[tuple[str, np.ndarray]]:
        """Yield the key of each series that has no data in some cases, with a mask of those."""
        for key, stack in self._stacks.items():
            names = [axis.name for axis in stack.axes]
            table = np.column_stack([batch.values[name] for name in names])
            is_new_point = np.append(True, (table[1:] != table[:-1]).any(axis=1))
            points = (dict(zip(names, row, strict=True)) for row in table[is_new_point])
            has_data = np.array([stack.has_data(point) for point in points])
            where = self._model.users(key)[:, None] & ~has_data[is_new_point.cumsum() - 1]
            if where.any():
                yield key, where

    def outside(self, batch: Batch) -> Iterator[_Outside]:
        """Yield each key whose draws are out of range in some case of the batch."""
        for use, users in self._random:
            if not users.any():
                continue
            quantity = use.varied.quantity
            draws = batch.unchecked(use.varied)
            with np.errstate(invalid="ignore"):
                if use.varied.each_year:
                    wrong, draws = self._in_any_year(batch, use)
                else:
                    # The two extremes settle most batches, unless the draws must be whole.
                    suspects = draws if quantity.whole else np.array([draws.min(), draws.max()])
                    if quantity.allows(suspects).all():
                        continue
                    wrong = ~quantity.allows(draws)
            if (where := users[:, None] & wrong).any():
                yield _Outside(use, where, draws)

    def _in_any_year(self, batch: Batch, use: Input) -> tuple[np.ndarray, np.ndarray]:
        """Return where a yearly draw is out of range, and each case's first such draw.

        Only the years that affect a case count.
        """
        read = self._model.years_read(batch)
        paths = batch.paths[use.varied.name].first(read.shape[-1]) * use.varied.factor
        wrong = ~use.varied.quantity.allows(paths) & read
        first_wrong_year = wrong.any(axis=0).argmax(axis=-1)
        return wrong.any(axis=-1), paths[np.arange(len(batch)), first_wrong_year]
