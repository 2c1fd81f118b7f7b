"""The table ``cases``: its columns, and a block's rows."""

from collections import Counter

import numpy as np
import pyarrow as pa

from sweep.cases.batch import Batch
from sweep.cases.design import Design, repeat
from sweep.cases.layout import CaseBlock, Layout
from sweep.errors import InputError
from sweep.models.base import WORDS, YES_OR_NO, Model, Outcome

_RESERVED = ("case", "row", "sample", "run", "technology", "status", "reason")
# An input's value stands in the row of every technology. If each technology has inputs of its own,
# that takes memory as the square of their number. So with this many technologies or more, inputs
# are *spread*: each value is held once in a dictionary, to which the rows point.
_SPREAD_FROM = 16


class CaseTable:
    """The schema of the table ``cases``, and the way from a block's outcome to its rows."""

    def __init__(
        self, design: Design, layout: Layout, model: Model, statuses: tuple[str, ...]
    ) -> None:
        self._layout = layout
        self._statuses = statuses
        names = Counter(name.casefold() for name in (*_RESERVED, *design.names, *model.outputs))
        if clashes := [name for name, uses in names.items() if uses > 1]:
            raise InputError(
                *(
                    f"{name!r} would name two columns of the result. Inputs and outputs must "
                    f"differ from each other and from {', '.join(_RESERVED)}."
                    for name in clashes
                )
            )
        counters = {"row": "row" in layout.axes, "sample": layout.random, "run": layout.runs > 1}
        types = {"case": pa.int64()} | {name: pa.int64() for name, used in counters.items() if used}
        types |= dict.fromkeys(layout.named, WORDS)
        if layout.technologies:
            types["technology"] = WORDS
        else:
            del names["technology"]
        # The text columns of the study's table. One whose name is taken gets a prefix.
        self.labels: dict[str, pa.Array] = {}
        for name, words in design.labels.items():
            while name.casefold() in names:
                name = f"table_{name}"
            names[name.casefold()] += 1
            self.labels[name], types[name] = words, pa.string()
        types |= dict.fromkeys((*design.names, *model.outputs), pa.float64())
        self._booleans = [name for name, unit in model.outputs.items() if unit == YES_OR_NO]
        types |= dict.fromkeys(self._booleans, pa.bool_())
        types |= dict.fromkeys(layout.words, WORDS)
        numbers = [name for name in design.names if name not in layout.words]
        self.spread = numbers if layout.width >= _SPREAD_FROM else []
        types |= dict.fromkeys(self.spread, pa.dictionary(pa.int32(), pa.float64()))
        types["status"] = WORDS
        optional = {*self.labels, *(name for name in design.random if name in layout.words)}
        fields = [pa.field(name, kind, name in optional) for name, kind in types.items()]
        if model.explains:
            fields.append(pa.field("reason", pa.string()))
        self.schema = pa.schema(fields)

    def table(self, block: CaseBlock, batch: Batch, outcome: Outcome) -> pa.Table:
        """Return a block's rows: the counters, inputs, outputs and status of each case."""
        layout = self._layout
        cases = layout.cases_of(block)
        if self.spread:
            entry = pa.array(repeat(np.arange(len(batch), dtype=np.int32), layout.width))
            columns = {
                name: pa.DictionaryArray.from_arrays(entry, array, safe=False)
                for name, array in batch.values.items()
            }
            if "row" in columns:
                columns["row"] = columns["row"].dictionary_decode()
        else:
            columns = {name: repeat(array, layout.width) for name, array in batch.values.items()}
        for name, words in layout.words.items():
            codes = repeat(np.nan_to_num(batch.values[name], nan=-1).astype(np.int32), layout.width)
            columns[name] = _words(pa.array(codes, mask=codes < 0), words)
        columns |= {name: array.T.ravel() for name, array in outcome.outputs.items()}
        columns |= {name: columns[name] == 1 for name in self._booleans}
        columns["case"] = np.arange(cases.start, cases.stop)
        if layout.random:
            samples = np.arange(block.samples.start, block.samples.stop)
            rows_per_sample = layout.runs * layout.width
            columns["sample"] = np.tile(repeat(samples, rows_per_sample), len(block.points))
        if layout.runs > 1:
            runs = repeat(np.arange(layout.runs), layout.width)
            columns["run"] = np.tile(runs, len(batch) // layout.runs)
        if layout.technologies:
            codes = np.tile(np.arange(layout.width, dtype=np.int32), len(batch))
            columns["technology"] = _words(codes, layout.technologies)
        columns |= {name: words.take(columns["row"]) for name, words in self.labels.items()}
        columns["status"] = _words(outcome.status.T.astype(np.int32).ravel(), self._statuses)
        if "reason" in self.schema.names:
            reasons = outcome.reasons or [None] * len(cases)
            columns["reason"] = pa.array(reasons, pa.string())
        return pa.table([columns[name] for name in self.schema.names], schema=self.schema)


def _words(codes: np.ndarray, words: tuple[str, ...]) -> pa.Array:
    """Return a column of text from each row's place in ``words``."""
    return pa.DictionaryArray.from_arrays(codes, pa.array(words, pa.string()), safe=False)
