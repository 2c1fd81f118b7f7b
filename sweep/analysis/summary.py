"""The tables ``summary`` and ``histogram``, from run 0 of each sample.

A model may *place* a failed case below or above every answer. The case then ranks as an infinite
value, but the mean and the standard deviation are still those of the cases with an answer.
"""

import numpy as np

from sweep import limits
from sweep.analysis import histogram
from sweep.analysis.exceedance import Exceedance
from sweep.analysis.ranked import Ranked, Sketched, SortedRows
from sweep.analysis.sketch import Sketch, Sketcher
from sweep.analysis.statistic import BlockOutputs, Mergeable, State, StatisticTable, joined
from sweep.cases.layout import Layout
from sweep.errors import InputError
from sweep.kernels.statistics.exact import FINITE, HIGHEST, LEAST, LOWEST, MEAN, MOST, SQUARES
from sweep.spec.schema import StudySchema

_BINS = 40  # of a histogram, unless the study says otherwise
# A histogram for each of very many points would take more memory than all the rest of a run.
_UNASKED_ROWS = 200_000
# A study this small keeps a group's values until all have come, so its quantiles are exact.
_EXACT_GROUP = 2**17  # members of a group
_EXACT_STUDY = 2**22  # members of all groups
# In a larger study, values are kept only until there are enough for a tight sketch.
_WAITING = 2**12
_PLACED = ("failed_low", "failed_high")


class Summary(Mergeable):
    """The count, moments, quantiles, tail means and histogram of each series in each group.

    A running state holds counts that add up, and the values so far: as they are, under ``waiting``,
    while they are few, and otherwise as sketches.
    """

    rows_per_group = 1

    def __init__(
        self, study: StudySchema, layout: Layout, outputs: tuple[str, ...], members: int
    ) -> None:
        self._members = members
        self._random = layout.random
        self._exceedance = Exceedance(study, outputs, layout.width)
        self._quantiles = {
            _quantile_name(p): p for p in sorted({0.05, 0.5, 0.95, *study.all_quantiles(outputs)})
        }
        self._tail_share = 1 - study.cvar_level
        self._sketcher = Sketcher(list(self._quantiles.values()), alike=layout.random)
        entries = layout.points * layout.samples
        exact = members <= _EXACT_GROUP and entries <= _EXACT_STUDY
        self._most_waiting = members if exact else _WAITING
        self._bin_count = _bin_count(
            study.bins, members, entries // members * len(outputs) * layout.width
        )
        errors = [f"{name}_error" for name in self._quantiles]
        self._fields = ("count", "mean", "std", "min", *self._quantiles, "max", "standard_error")
        self._fields += (*errors, "cvar_low", "cvar_high")
        self.columns = {"summary": ("failed", *_PLACED, *self._fields, *self._exceedance.columns)}
        if self._bin_count:
            self.columns["histogram"] = histogram.COLUMNS

    def row_size(self, input_share: float) -> float:
        return len(self._fields) + 2 * self._bin_count

    def state_size(self, members: float, input_share: float) -> float:
        return members if members <= self._most_waiting else self._sketcher.size

    def _values_and_counts(self, observed: BlockOutputs) -> tuple[list[np.ndarray], State]:
        """Return each output's values in run 0, and the counts that add up across blocks."""
        plain = [np.ascontiguousarray(output[..., 0]) for output in observed.ranked]
        placed = np.zeros((len(plain), *plain[0].shape[:2], len(_PLACED)))
        for counts, values, output in zip(placed, plain, observed.outputs, strict=True):
            if np.may_share_memory(values, output):
                continue  # the model placed no failed case, or it would have made a copy
            if (failed := np.isnan(output[..., 0])).any():
                counts[..., 0] = (failed & (values < 0)).sum(axis=-1)
                counts[..., 1] = (failed & (values > 0)).sum(axis=-1)
        return plain, {"tallies": self._exceedance.tally(plain), "placed": np.concatenate(placed)}

    def finished_rows(self, observed: BlockOutputs) -> State:
        plain, counts = self._values_and_counts(observed)
        pairs = zip(plain, np.split(counts["placed"], len(plain)), strict=True)
        return (
            joined([self._describe(SortedRows(values), placed) for values, placed in pairs], 0)
            | counts
        )

    def start(self, observed: BlockOutputs) -> State:
        plain, state = self._values_and_counts(observed)
        series = [values for output in plain for values in output[:, 0]]
        if len(series[0]) <= self._most_waiting:
            return state | {"waiting": np.stack(series)}
        return state | _packed([self._sketcher.of(values) for values in series])

    def combine(self, earlier: State, later: State) -> State:
        state = {key: earlier[key] + later[key] for key in ("tallies", "placed")}
        sketches = self._merged(_unpacked(earlier), _unpacked(later))
        if parts := [part["waiting"] for part in (earlier, later) if "waiting" in part]:
            waiting = np.concatenate(parts, axis=1)
            if waiting.shape[1] <= self._most_waiting:
                state["waiting"] = waiting
            else:
                sketches = self._merged(sketches, [self._sketcher.of(row) for row in waiting])
        return state | _packed(sketches)

    def _merged(self, first: list[Sketch], second: list[Sketch]) -> list[Sketch]:
        """Merge two lists of sketches, series by series. Either list may be empty."""
        if not (first and second):
            return first or second
        return list(map(self._sketcher.merge, first, second))

    def close(self, state: State) -> State:
        sketches = _unpacked(state)
        waiting = state.get("waiting", ())
        if sketches:
            sketches = self._merged(sketches, [self._sketcher.of(row) for row in waiting])
            pairs = zip(sketches, state["placed"][:, None], strict=True)
            rows = joined(
                [
                    self._describe(Sketched(sketch.moments, sketch.knots), placed)
                    for sketch, placed in pairs
                ],
                0,
            )
        else:
            rows = self._describe(SortedRows(state["waiting"]), state["placed"])
        return rows | {key: state[key] for key in ("tallies", "placed")}

    def _describe(self, ranked: Ranked, placed: np.ndarray) -> State:
        """Return the rows of some series and groups, from their ranked values.

        ``placed`` counts the failed cases that rank lowest and highest, and is shaped (series,
        groups, 2). ``ranked`` has one row for each pair of a series and a group.
        """
        moments = ranked.moments.T
        failed_low, failed_high = placed.reshape(-1, 2).T
        count = ranked.count - failed_low - failed_high
        any_finite = moments[FINITE] > 0
        bottom = np.where(moments[LOWEST] > 0, -np.inf, 0.0)
        top = np.where(moments[HIGHEST] > 0, np.inf, 0.0)
        # The mean is infinite only where an answer is, and not where a failed case ranks so.
        mean = moments[MEAN] + np.where(moments[LOWEST] > failed_low, bottom, 0)
        mean = np.where(count > 0, mean + np.where(moments[HIGHEST] > failed_high, top, 0), np.nan)
        std = np.where(np.isfinite(mean), np.sqrt(moments[SQUARES] / (count - 1)), np.nan)
        least = np.select([bottom < 0, any_finite, top > 0], [bottom, moments[LEAST], top], np.nan)
        most = np.select([top > 0, any_finite, bottom < 0], [top, moments[MOST], bottom], np.nan)
        error = std / np.sqrt(count) if self._random else np.full(len(count), np.nan)
        quantiles, bounds = ranked.quantiles(list(self._quantiles.values()))
        tails = ranked.tail_means(self._tail_share)
        fields = [count, mean, std, least, quantiles, most, error, bounds, tails]
        rows = {"fields": np.column_stack(fields)}
        if self._bin_count:
            rows |= histogram.histogram(ranked, self._bin_count)
        return {key: array.reshape(*placed.shape[:2], -1) for key, array in rows.items()}

    def tables(self, rows: State) -> dict[str, StatisticTable]:
        fields = {name: rows["fields"][..., k, None] for k, name in enumerate(self._fields)}
        count = fields.pop("count").astype(np.int64)
        placed = {name: rows["placed"][..., [k]].astype(np.int64) for k, name in enumerate(_PLACED)}
        shares = self._exceedance.shares(rows["tallies"], count + sum(placed.values()))
        columns = {"count": count, "failed": self._members - count, **fields, **shares, **placed}
        tables = {"summary": StatisticTable(columns, {})}
        if self._bin_count:
            tables["histogram"] = histogram.table(rows)
        return tables


def _quantile_name(probability: float) -> str:
    """Return the name of a quantile's column: p05 for 0.05, and p99_5 for 0.995."""
    whole, _, decimals = f"{100 * probability:015.12f}".rstrip("0").partition(".")
    return f"p{whole}_{decimals}" if decimals else f"p{whole}"


def _bin_count(asked: int | None, members: int, rows: int) -> int:
    """Return the number of bins in each of ``rows`` histograms; 0 for no histogram."""
    if asked is None:
        bins = min(_BINS, members)
        return bins if bins > 1 and rows * bins <= _UNASKED_ROWS else 0
    if rows * asked > limits.SUMMARY_ROWS:
        raise InputError(
            f"bins is {asked}, which makes a histogram of {rows * asked:,} rows; the limit is "
            f"{limits.SUMMARY_ROWS:,}. Use fewer bins or fewer grid points."
        )
    return asked


def _packed(sketches: list[Sketch]) -> State:
    """Return sketches as flat arrays, in which a state can be stored."""
    if not sketches:
        return {}
    return {
        "moments": np.stack([sketch.moments for sketch in sketches]),
        "knots": np.concatenate([sketch.knots for sketch in sketches]),
        "ends": np.cumsum([len(sketch.knots) for sketch in sketches]),
    }


def _unpacked(state: State) -> list[Sketch]:
    """Return the sketches that `_packed` put into a state; none if it has none."""
    if "knots" not in state:
        return []
    return list(map(Sketch, state["moments"], np.split(state["knots"], state["ends"][:-1])))
