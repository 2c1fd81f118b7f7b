"""Which cases of a study get level prices, and the notes on those that do not."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from sweep.cases.layout import Layout
from sweep.models.base import Flag
from sweep.models.horizon.outputs import Output
from sweep.models.horizon.size import Size
from sweep.models.horizon.solving_keys import SolvingKeys
from sweep.scenarios.plan import Plan, PriceStatus
from sweep.scenarios.prices import AS_FOUND, LITTLE_WORK, MUCH_WORK, SOME_WORK, Levelling
from sweep.scenarios.system import System

# Levelling a small LP takes about five times as long as solving it from its neighbour's optimum,
# or 2 microseconds a column. So this many columns, over all cases, take half a second of one core.
_MOST_COLUMNS = 250_000
# Levelling the shadow prices alone is so many times cheaper, since most are unique already.
_CHEAPER = 20
# In a larger study, only the samples from which a report draws prices are levelled. Each point of
# the grid gets at most _MOST_SAMPLES, and one in _ONE_IN, which adds a few percent to the run. The
# middle of the grid always gets the most.
_MOST_SAMPLES = 64
_ONE_IN = 256
_FEW_CASES = 32  # In a study this small, levelling may take seconds for each case.


class PricePolicy:
    """Levels the prices of every case, unless the study is a large one of small LPs.

    It then levels only the cases from which a report picks its plans: the first samples of each
    point or, without samples, the cases with the lowest and the highest value of an output.
    """

    def __init__(
        self, study: SolvingKeys, outline: System, size: Size, outputs: Mapping[str, Output]
    ) -> None:
        self._asked = study.level_prices
        self._size = size
        self._outputs = outputs
        self._prices_are_stored = study.store == "rows" and study.detail != "none"
        gives_co2_price = "co2_price" in outputs and bool(outline.limits.co2.any())
        self._prices_are_seen = self._prices_are_stored or gives_co2_price
        self._seen_prices = ["the prices"] if self._prices_are_stored else []
        if gives_co2_price:
            self._seen_prices.append("co2_price")
        if self._prices_are_stored and len(outline.limits):
            self._seen_prices.append("the shadow prices of the limits")
        self.layout: Layout | None = None

    def expect(self, layout: Layout) -> None:
        """Learn how many cases the study has, and how they are numbered."""
        self.layout = layout

    def of(self, cases: np.ndarray) -> Levelling:
        """Return the levelling for the cases with these numbers."""
        if self._asked is False or not self._prices_are_seen:
            return AS_FOUND
        layout = self.layout
        size = self._size
        levelling = partial(Levelling, limits_only=not self._prices_are_stored)
        if self._asked:
            return levelling(MUCH_WORK)
        if layout is None or layout.cases <= _FEW_CASES:
            return levelling(SOME_WORK)
        most_columns = _MOST_COLUMNS * (1 if self._prices_are_stored else _CHEAPER)
        if not size.choice.pivoted or layout.cases * size.columns <= most_columns:
            return levelling(LITTLE_WORK)
        if not self._prices_are_stored:
            return AS_FOUND
        if not layout.random:
            return levelling(SOME_WORK, pick=self._extremes)
        draw, run = np.divmod(cases, layout.runs)
        point, sample = np.divmod(draw, layout.samples)
        affordable = (sample * _ONE_IN < layout.samples) | (point == _middle(layout))
        return levelling(SOME_WORK, (run == 0) & (sample < _MOST_SAMPLES) & affordable)

    def _extremes(self, plan: Plan) -> np.ndarray:
        """Return whether each case has the batch's lowest or highest value of some output."""
        picked = np.zeros(len(plan.status), bool)
        answered = np.isfinite(plan.total_cost)
        for output in self._outputs.values():
            values = np.where(answered, output.of(plan), np.nan)
            if not np.isnan(values).all():
                picked[[np.nanargmin(values), np.nanargmax(values)]] = True
        return picked

    def flags(self, price_status: np.ndarray) -> dict[str, Flag]:
        """Return the notes on prices that are not level. A case without prices counts as level."""
        if not self._prices_are_seen:
            return {}
        *others, last = self._seen_prices
        subject = f"{', '.join(others)} and {last}" if others else last
        doubt = f"{subject} may be one choice of many that fit the plan"
        remedy = "." if self._asked else " quickly. Set level_prices = true to allow more time."
        notes = {
            PriceStatus.AS_FOUND: ". Set level_prices = true to level them in every case.",
            PriceStatus.TOO_LARGE: f", as there are too many choices to level them{remedy}",
            PriceStatus.FAILED: ", as the level ones did not pass the check.",
        }
        return {doubt + why: Flag(price_status == status) for status, why in notes.items()}


def _middle(layout: Layout) -> int:
    """Return the point of the grid at which a report looks for a typical plan."""
    point = 0
    for name, values in layout.axes.items():
        median = 0 if name == "row" else values.argsort()[(len(values) - 1) // 2]
        point = point * len(values) + median
    return int(point)
