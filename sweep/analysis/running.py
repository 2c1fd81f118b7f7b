"""Statistics that are kept while a study runs, and merged from block to block.

Consecutive blocks cover some whole groups (see statistic.py), and perhaps a part of one at either
end. Each such stretch is a *span*. The state of the blocks is a list of spans, flattened to arrays
named ``span/statistic/name``. A span of whole groups holds only their finished rows. A span that
is a part of a group holds the running state that the rest of the group will need.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from sweep import limits
from sweep.analysis.morris import Morris
from sweep.analysis.sobol import Sobol
from sweep.analysis.statistic import (
    STATUSES,
    BlockOutputs,
    Mergeable,
    State,
    Statistic,
    StatisticTable,
    joined,
)
from sweep.analysis.summary import Summary
from sweep.analysis.swings import Swings
from sweep.cases.layout import CaseBlock, Layout
from sweep.cases.sampler import Sampler
from sweep.errors import InputError
from sweep.models.base import Model, Outcome
from sweep.spec.schema import StudySchema


@dataclass(frozen=True)
class _Span:
    """Consecutive members: either some whole groups, or a part of one group."""

    members: range  # numbered through all the groups
    states: Sequence[State]  # one for each statistic


class Analysis:
    """All the statistics that a study asks for. ``tables`` names what ``finish`` will return.

    ``labels`` are the text columns of the study's table, which name its rows.
    """

    def __init__(
        self,
        study: StudySchema,
        layout: Layout,
        samplers: Sequence[Sampler],  # one for each scenario
        model: Model,
        labels: Mapping[str, pa.Array] | None = None,
    ) -> None:
        self._layout = layout
        self._outputs = tuple(model.outputs)
        self._group_size = layout.samples if layout.random else layout.points_per_name
        self._statistics: list[Statistic] = [
            Summary(study, layout, self._outputs, self._group_size)
        ]
        if study.sensitivity == "swings":
            self._statistics.append(Swings(samplers, layout.points))
        elif study.sensitivity == "sobol":
            self._statistics.append(Sobol(study, list(samplers[0].factors), layout.samples))
        elif study.sensitivity == "morris":
            self._statistics.append(Morris(study, samplers, layout.points))
        self._mergeable = [each for each in self._statistics if isinstance(each, Mergeable)]
        self.tables = tuple(table for each in self._statistics for table in each.columns)
        columns = (names for each in self._statistics for names in each.columns.values())
        self._reserved_names = {"output"}.union(*columns)
        self._labels = {
            f"table_{name}" if name.casefold() in self._reserved_names else name: words
            for name, words in (labels or {}).items()
        }
        self._axes = list(layout.axes) if layout.random else layout.named
        if layout.random:
            self._check_grid()
        self._check_names()

    def _check_grid(self) -> None:
        """Refuse a grid whose points would give the statistics too many rows."""
        layout = self._layout
        longest = max(each.rows_per_group for each in self._statistics)
        rows = layout.points * layout.width * len(self._outputs) * longest
        if rows > limits.SUMMARY_ROWS:
            raise InputError(
                f"has statistics for each of {layout.points:,} grid points, which make {rows:,} "
                f"rows; the limit is {limits.SUMMARY_ROWS:,}. Use fewer steps or outputs, "
                "or make an axis a random input."
            )

    def _check_names(self) -> None:
        """Refuse an axis whose column would clash with that of a statistic."""
        if clashes := [name for name in self._axes if name.casefold() in self._reserved_names]:
            raise InputError(
                *(f"the axis {name!r} has the name of a statistic. Rename it." for name in clashes)
            )

    def table_sizes(self, input_share: float) -> tuple[int, float]:
        """Return how many columns all the tables have, and about how many numbers.

        ``input_share`` is the share of the random inputs that can move a series.
        """
        layout = self._layout
        columns = sum(
            len(names) + 2 for each in self._statistics for names in each.columns.values()
        )
        groups = layout.points * layout.samples // self._group_size
        numbers = groups * sum(each.row_size(input_share) for each in self._statistics)
        return columns, numbers * layout.width * len(self._outputs)

    def state_size(self, share: float, input_share: float) -> float:
        """Estimate how many numbers the state of a ``share`` of the study's cases holds.

        ``input_share`` is as for `table_sizes`.
        """
        layout = self._layout
        block = layout.block(0)
        members = share * layout.points * layout.samples
        size = self.table_sizes(input_share)[1] * share if members >= self._group_size else 0
        if len(block.points) * len(block.samples) < self._group_size:
            part = sum(
                each.state_size(min(members, self._group_size), input_share)
                for each in self._mergeable
            )
            size += part * layout.width * len(self._outputs)
        return size

    @np.errstate(all="ignore")
    def observe(self, block: CaseBlock, outcome: Outcome) -> State:
        """Return the state of one block, from the model's outcome for it."""
        start = block.points.start * self._layout.samples + block.samples.start
        members = range(start, start + len(block.points) * len(block.samples))
        shape = (-1, min(len(members), self._group_size), self._layout.runs)
        width = self._layout.width
        observed = BlockOutputs(
            [outcome.outputs[name].reshape(width, *shape) for name in self._outputs],
            [outcome.ranked(name).reshape(width, *shape) for name in self._outputs],
            block.points.start,
            start % self._group_size,
        )
        if self._is_whole(members):
            return _packed(
                [_Span(members, [each.finished_rows(observed) for each in self._statistics])]
            )
        return _packed([_Span(members, [each.start(observed) for each in self._mergeable])])

    @np.errstate(all="ignore")
    def merge(self, earlier: State, later: State) -> State:
        """Return the state of two adjacent runs of blocks, changing neither argument."""
        spans = self._unpacked(earlier)
        for span in self._unpacked(later):
            if span.members.start != spans[-1].members.stop:
                raise ValueError("Only the states of adjacent cases can be merged.")
            if span.members.start % self._group_size:
                span = self._continued(spans.pop(), span)
            # Joining only spans of like size copies each row a logarithmic number of times.
            while spans and self._joinable(spans[-1].members, span.members):
                span = _side_by_side([spans.pop(), span])
            spans.append(span)
        return _packed(spans)

    def _continued(self, first: _Span, second: _Span) -> _Span:
        """Join two adjacent parts of one group, and finish its rows if it is now complete."""
        members = range(first.members.start, second.members.stop)
        parts = zip(self._mergeable, first.states, second.states, strict=True)
        states = [each.combine(earlier, later) for each, earlier, later in parts]
        if self._is_whole(members):
            states = [
                each.close(state) for each, state in zip(self._mergeable, states, strict=True)
            ]
        return _Span(members, states)

    def _is_whole(self, members: range) -> bool:
        """Return whether ``members`` begin and end on the boundaries of groups."""
        return members.start % self._group_size == 0 and members.stop % self._group_size == 0

    def _joinable(self, first: range, second: range) -> bool:
        """Return whether two spans both hold whole groups, and the first is not far longer."""
        return self._is_whole(first) and self._is_whole(second) and len(first) < 2 * len(second)

    @np.errstate(all="ignore")
    def finish(self, state: State) -> dict[str, pa.Table]:
        """Return the result's tables by name, from the state of all the blocks."""
        span = _side_by_side(self._unpacked(state))
        if span.members != range(self._layout.points * self._layout.samples):
            raise ValueError("The state does not cover all the cases.")
        return {
            name: self._table(table)
            for each, rows in zip(self._statistics, span.states, strict=True)
            for name, table in each.tables(rows).items()
        }

    def _table(self, table: StatisticTable) -> pa.Table:
        """Return a table as Arrow, with rows in the order output, technology, point, item."""
        layout = self._layout
        shape = np.broadcast_shapes(*(array.shape for array in table.columns.values()))
        keep = np.ones(shape, bool) if table.keep is None else table.keep
        series, point, item = np.nonzero(keep)
        columns = {"output": _text_column(self._outputs, series // layout.width)}
        if layout.technologies:
            columns["technology"] = _text_column(layout.technologies, series % layout.width)
        coordinates = layout.coordinates(point if layout.random else point * self._group_size)
        for name in self._axes:
            words = layout.words.get(name)
            columns[name] = (
                _text_column(words, coordinates[name].astype(int)) if words else coordinates[name]
            )
        if layout.random:
            columns |= {name: words.take(columns["row"]) for name, words in self._labels.items()}
        columns |= {name: _text_column(words, item) for name, words in table.labels.items()}
        for name, array in table.columns.items():
            values = np.broadcast_to(array, shape)[keep]
            columns[name] = _text_column(STATUSES, values) if name == "status" else values
        return pa.table(columns)

    def _unpacked(self, state: State) -> list[_Span]:
        """Return the spans that `_packed` flattened into ``state``."""
        ends = state["spans"].tolist()
        states: list[list[State]] = [[{} for _ in self._statistics] for _ in ends]
        for key, array in state.items():
            if key != "spans":
                span, statistic, name = key.split("/")
                states[int(span)][int(statistic)][name] = array
        return [_Span(range(*pair), each) for pair, each in zip(ends, states, strict=True)]


def _packed(spans: Sequence[_Span]) -> State:
    """Flatten spans into named arrays, in which form a state can be stored."""
    packed = {"spans": np.array([(span.members.start, span.members.stop) for span in spans])}
    for number, span in enumerate(spans):
        for statistic, state in enumerate(span.states):
            packed |= {f"{number}/{statistic}/{name}": array for name, array in state.items()}
    return packed


def _side_by_side(spans: Sequence[_Span]) -> _Span:
    """Join adjacent spans of whole groups into one span."""
    states = [joined(pieces, 1) for pieces in zip(*(span.states for span in spans), strict=True)]
    return _Span(range(spans[0].members.start, spans[-1].members.stop), states)


def _text_column(words: Sequence[str], indices: np.ndarray) -> pa.Array:
    return pa.array(words, pa.string()).take(indices)
