"""The means that stand for a plant's series: of one set of series, and of each case's own."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import inf, nan
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sweep.cases.batch import Batch
from sweep.cases.yearly import Paths
from sweep.errors import InputError
from sweep.labelled.dispatch import market_value
from sweep.labelled.plant_options import OUTPUT
from sweep.models.plant.flagging import CaseNote
from sweep.resolver import Component
from sweep.spec.distributions import Distribution
from sweep.spec.forms import ByYear, Varied, is_yearly
from sweep.vocabulary import ANY_NUMBER

if TYPE_CHECKING:
    from sweep.models.series import CaseSeries, Choice
    from sweep.readers.series.alignment import AlignedSeries

# The share of its output that a plant with no series of output keeps, if it stops below zero.
RUNNING_SHARE = "running_share"
# By the key negative_prices, what follows the plant's name if its price is ever below zero.
NEGATIVE_PRICE_NOTES: dict[bool | None, str] = {
    None: " sells {up to}{amount}% of its output at negative prices. To stop it in those hours, "
    "set negative_prices = false; to confirm that it runs, true.",
    False: " stops at negative prices, and so gives up {up to}{amount}% of its output. Every "
    "result counts only the rest.",
}
_CHOICES_KEPT = 4096  # a search evaluates the same cases many times


class Means(NamedTuple):
    """What a plant's series come to. Outputs are shares of its capacity."""

    output: Any = nan
    possible_output: Any = nan  # if it ran at negative prices too
    price: Any = nan  # the market value
    least_price: Any = nan  # from zero up, of any step in which it runs
    negative_share: Any = nan  # of the possible output, that at negative prices


def means_of(steps: "AlignedSeries", origins: Mapping[str, str], stops: bool) -> Means:
    """Return the means of the series at ``origins``, for a plant that ``stops`` below zero."""
    hours = steps.hours
    output = steps.values.get(origins.get("capacity_factor", ""), np.ones(len(hours)))
    possible = float(np.average(output, weights=hours))
    if "price" not in origins or not possible:
        return Means(possible, possible, negative_share=0.0)
    price = steps.values[origins["price"]]
    negative_share = np.average(price < 0, weights=output * hours)
    if stops:
        output = np.where(price < 0, 0.0, output)
    return Means(
        float(np.average(output, weights=hours)),
        possible,
        market_value(price=price, generation=output, weights=hours) if output.any() else nan,
        price.min(initial=inf, where=(output > 0) & (price >= 0)),
        negative_share,
    )


class _Reduction(NamedTuple):
    """All that a plant needs of the series of one choice."""

    means: Means
    extremes: Mapping[str, tuple[float, float]]  # of the series whose scale is varied
    notes: tuple[str, ...] = ()


class BatchMeans(NamedTuple):
    """One plant's means in a batch. The ``batch`` has gained them as inputs."""

    batch: Batch
    failed: np.ndarray  # the cases whose series cannot be used
    least_price: np.ndarray | None
    notes: list[CaseNote]


@dataclass(frozen=True)
class _YearlyMeans:
    """Means by year and case, which stand in for a table of yearly draws."""

    values: np.ndarray

    def table(self, years: int) -> np.ndarray:
        return self.values[:years]


class VariedMeans:
    """The means of a plant whose series differ between cases.

    ``stand_ins`` are inputs that take the series' places among the plant's keys, and ``of`` gives
    them their values. ``runs`` is the key ``negative_prices``.
    """

    def __init__(
        self, plant: Component, origins: Mapping[str, str], series: "CaseSeries", runs: bool | None
    ) -> None:
        self._origins = origins
        self._series = series
        self._runs = runs
        self._reductions: dict[Choice, _Reduction] = {}
        self._yearly = series.each_year or any(map(is_yearly, series.scales.values()))
        keys = list(origins)
        if "price" in origins:
            keys.append("market_value")
        if "capacity_factor" not in origins and runs is False:
            keys.append(RUNNING_SHARE)
            if self._yearly and any(isinstance(plant.values.get(key), ByYear) for key in OUTPUT):
                raise InputError(
                    f"{plant.key} stops at negative prices that are drawn each year, so its output "
                    "cannot be given by_year. Give a number with degradation, or a series."
                )
        # The law is never drawn from. Its median fills the years of a case that has failed.
        form = Distribution(uniform=(0.0, 1.0), each_year=self._yearly)
        self.stand_ins = {key: Varied(form, ANY_NUMBER, f"{plant.key} {key}") for key in keys}

    def of(self, batch: Batch, lifetimes: np.ndarray) -> BatchMeans:
        """Return the means of each case, in each year of its life if they are drawn each year."""
        years = np.arange(int(lifetimes.max()) if self._yearly else 1)
        choices, numbers = self._series.choices(batch, years)
        numbers = np.broadcast_to(numbers, (len(batch), len(years)))
        reductions = [self._reduction(choice) for choice in choices]
        means = Means(*np.array([each.means for each in reductions]).T[:, numbers])
        in_life = years < lifetimes[:, None]

        def in_any_year(where: np.ndarray) -> np.ndarray:
            return (where & in_life).any(axis=1)

        notes = [
            CaseNote(
                note, in_any_year(np.array([note in each.notes for each in reductions])[numbers])
            )
            for note in dict.fromkeys(note for each in reductions for note in each.notes)
        ]
        faulty = np.isnan(means.output)
        scales = {key: np.ones(1) for key in ("capacity_factor", "price")}
        for key, origin in self._origins.items():
            if origin in self._series.scales:
                scales[key] = batch.by_year(self._series.scales[origin], years)
                extremes = np.array([each.extremes[origin] for each in reductions])[numbers]
                too_far = self._series.scaled_too_far(origin, extremes, scales[key]) & ~faulty
                notes.append(CaseNote(self._series.scale_fault(origin), in_any_year(too_far)))
                faulty |= too_far
        if sentence := NEGATIVE_PRICE_NOTES.get(self._runs):
            share = np.where(in_life & ~faulty, means.negative_share, 0.0).max(axis=1)
            notes.append(CaseNote("{plant}" + sentence, share > 0, 100 * share))

        # Prices that are scaled to zero are never negative, so the plant does not stop.
        output = np.where(scales["price"] == 0, means.possible_output, means.output)
        output = np.minimum(output * scales["capacity_factor"], 1.0)
        values, paths = dict(batch.values), dict(batch.paths)
        for key, stand_in in self.stand_ins.items():
            by_year = means.price * scales["price"] if key in ("price", "market_value") else output
            by_year = np.where(faulty, nan, by_year)
            values[stand_in.name] = by_year[:, 0]
            if self._yearly:
                paths[stand_in.name] = Paths(_YearlyMeans(by_year.T), np.arange(len(batch)))
        least_price = np.where(in_life, means.least_price * scales["price"], inf).min(axis=1)
        return BatchMeans(
            replace(batch, values=values, paths=paths),
            in_any_year(faulty),
            least_price if "price" in self._origins else None,
            notes,
        )

    def _reduction(self, choice: "Choice") -> _Reduction:
        if (reduction := self._reductions.get(choice)) is None:
            if len(self._reductions) >= _CHOICES_KEPT:
                self._reductions = {}
            self._reductions[choice] = reduction = self._reduce(choice)
        return reduction

    def _reduce(self, choice: "Choice") -> _Reduction:
        unknown = dict.fromkeys(self._series.scales, (nan, nan))
        try:
            steps = self._series.aligned(choice)
        except InputError as error:
            return _Reduction(Means(), unknown, (self._series.fault_for_all(error),))
        means = means_of(steps, self._origins, stops=self._runs is False)
        if "price" in self._origins and not means.output:
            return _Reduction(Means(), unknown, ("{plant} never runs, so it has no market value.",))
        extremes = {key: (steps.values[key].min(), steps.values[key].max()) for key in unknown}
        return _Reduction(means, extremes, steps.point_notes)
