"""Which cases of a study get level prices, and the notes on those that do not."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from sweep.cases.layout import Layout
from sweep.models.base import Flag
from sweep.models.horizon.outputs import Output
from sweep.models.horizon.schema import SolvingKeys
from sweep.models.horizon.size import Size
from sweep.scenarios.plan import Plan, Prices
from sweep.scenarios.prices import AS_FOUND, LITTLE_WORK, MUCH_WORK, SOME_WORK, Levelling
from sweep.scenarios.system import System

# Levelling a small LP takes about five times as long as solving it from its neighbour's optimum,
# or 2 microseconds a column. So this many columns, over all cases, take half a second of one core.
_MOST_COLUMNS = 250_000
_CHEAPER = 20  # times, to level the shadow prices alone, since most are unique already
# Beyond that, the samples of each point from which a report draws prices: so many at most, and
# one in so many, which adds a few percent to the run. The grid's middle always gets the most.
_MOST_SAMPLES, _ONE_IN = 64, 256
_FEW_CASES = 32  # each may take seconds

_ANY = "the prices may be one choice of many that fit the plan"
_NOTES = {
    Prices.AS_FOUND: f"{_ANY}. Set level_prices = true to level them in every case.",
    Prices.TOO_LARGE: f"{_ANY}, as there are too many choices to level them",
    Prices.FAILED: f"{_ANY}, as the level ones did not pass the check.",
}


class PricePolicy:
    """Every case is levelled, unless the study is a large one of small LPs.

    Then only those are from which a report picks its plans: the first samples of each point or,
    without samples, those with the lowest and the highest value of an output.
    """

    def __init__(
        self, study: SolvingKeys, outline: System, size: Size, outputs: Mapping[str, Output]
    ) -> None:
        self._asked, self._size, self._outputs = study.level_prices, size, outputs
        self._stored = study.store == "rows" and study.detail != "none"
        self._seen = self._stored or ("co2_price" in outputs and bool(outline.limits.co2.any()))
        self.layout: Layout | None = None

    def expect(self, layout: Layout) -> None:
        self.layout = layout

    def of(self, cases: np.ndarray) -> Levelling:
        """For the cases with these numbers."""
        if self._asked is False or not self._seen:
            return AS_FOUND
        layout, size = self.layout, self._size
        some = partial(Levelling, limits_only=not self._stored)
        if self._asked:
            return some(MUCH_WORK)
        if layout is None or layout.cases <= _FEW_CASES:
            return some(SOME_WORK)
        most = _MOST_COLUMNS * (1 if self._stored else _CHEAPER)
        if not size.pivoted or layout.cases * size.columns <= most:
            return some(LITTLE_WORK)
        if not self._stored:
            return AS_FOUND
        if not layout.random:
            return some(SOME_WORK, pick=self._extremes)
        drawn, run = np.divmod(cases, layout.runs)
        point, sample = np.divmod(drawn, layout.samples)
        enough = (sample * _ONE_IN < layout.samples) | (point == _middle(layout))
        return some(SOME_WORK, (run == 0) & (sample < _MOST_SAMPLES) & enough)

    def _extremes(self, plan: Plan) -> np.ndarray:
        picked, answered = np.zeros(len(plan.status), bool), np.isfinite(plan.total_cost)
        for output in self._outputs.values():
            values = np.where(answered, output.of(plan), np.nan)
            if not np.isnan(values).all():
                picked[[np.nanargmin(values), np.nanargmax(values)]] = True
        return picked

    def flags(self, prices: np.ndarray) -> dict[str, Flag]:
        """From each case's ``Prices``, in which one without prices counts as level."""
        more = "." if self._asked else " quickly. Set level_prices = true to allow more time."
        notes = _NOTES | {Prices.TOO_LARGE: _NOTES[Prices.TOO_LARGE] + more}
        return {note: Flag(prices == kind) for kind, note in notes.items() if self._seen}


def _middle(layout: Layout) -> int:
    """The point at which a report looks for a typical plan."""
    point = 0
    for name, values in layout.axes.items():
        point = point * len(values) + (name != "row") * values.argsort()[(len(values) - 1) // 2]
    return int(point)
