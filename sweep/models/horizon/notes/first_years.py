"""What is lost by running each period as its first year."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from sweep.models.horizon.keys.assets import Plants
from sweep.models.horizon.keys.inventory import Entry, is_varied
from sweep.models.horizon.notes.review import CLOSE, Review, listed
from sweep.models.horizon.planning.limits import GroupLimit
from sweep.resolver import with_rivals
from sweep.spec.forms import ByYear

_AT_BUILD = {*with_rivals(("capex", "energy_capex", "fixed_om")), "lifetime", "duration"}
# The keys that change nothing without one of some others.
ACTS_ON = {
    "efficiency": ("fuel_price", "co2_intensity"),
    "carbon_price": ("emission_factor", "co2_intensity"),
    "demand_scale": ("demand",),
    "demand_growth": ("demand",),
}


def acts(entry: Entry, key: str) -> bool:
    return any(entry.values.get(other, 0) != 0 for other in ACTS_ON.get(key, (key,)))


class FirstYears:
    def __init__(self, review: Review) -> None:
        self._review, periods = review, review.periods
        self._years, self._ends = periods.year, periods.year + periods.length
        self._every, self._long = np.arange(self._years[0], self._ends[-1]), periods.length > 1
        spans = zip(self._years[self._long], self._ends[self._long] - 1, strict=True)
        words = [f"{first}-{last}" for first, last in spans]
        why = f"A period ({listed(words)}) runs as its first year" if words else ""
        self._remedy = (
            f'{why or "Lifetimes are rounded up to whole years"}: set within_period = "mean" to '
            "count all years by their share."
        )

    def check(self, co2_cap: Any, limits: Sequence[GroupLimit]) -> None:
        self._existing_plants()
        self._new_plants()
        if self._long.any():
            self._closures()
            self._paths()
            self._limits(co2_cap, limits)

    def _flag(self, what: str, where: np.ndarray, amount: np.ndarray | float = 0.0) -> None:
        self._review.flag(f"{what}. {self._remedy}", where, amount)

    def _cut(self, moment: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Whether the start of each of these years lies inside a period, and that period."""
        period = np.maximum(self._years.searchsorted(moment) - 1, 0)
        return (moment > self._years[period]) & (moment < self._ends[period]), period

    def _existing_plants(self) -> None:
        review, groups = self._review, defaultdict(list)
        for at, entry in enumerate(review.inventory.parts):
            if entry.existing:
                groups[entry.name].append((at, entry))
        for name, own in groups.items():
            found = [(at, Plants.of(entry, review.batch)) for at, entry in own]
            self._retiring(name, found, any(is_varied(e.values.get("lifetime")) for _, e in own))
            years = sorted({year for _, it in found for year in it.built[self._cut(it.built)[0]]})
            for _, plants in found if years else ():
                late = (plants.size * self._cut(plants.built)[0]).sum(axis=1)
                self._flag(
                    f"{review.up_to}{{amount}} MW of {name}, committed for {listed(years)}, are "
                    "missing from the period in which they come",
                    late > 0,
                    late,
                )

    def _retiring(self, name: str, found: list[tuple[int, Plants]], varied: bool) -> None:
        review, sizes, last_years = self._review, [], set()
        for at, (built, size, lifetime) in found:
            inside, period = self._cut(built + lifetime)
            if (inside := inside & (built <= self._years[period])).any():
                counts = review.used[:, at] | (review.fixed_cost[:, at] > 0)
                counts |= np.isnan(review.capacity(at))  # it may be why there is no answer
                sizes.append((size * inside * np.take_along_axis(counts, period, 1)).sum(axis=1))
                last_years |= set(np.ceil(built + lifetime - 1)[inside].astype(int).tolist())
        when = "" if varied or not sizes else f" in {listed(sorted(last_years))}"
        for size in sizes:
            self._flag(
                f"{review.up_to}{{amount}} MW of existing {name} end their life{when}, but run and "
                "pay to the end of that period",
                size > 0,
                size,
            )

    def _new_plants(self) -> None:
        review = self._review
        inside, _ = self._cut(self._years + review.system.assets.lifetime)
        for at, entry in review.having("lifetime") if inside.any() else ():
            if entry.buildable:
                size = (review.built(at) * inside[..., review.asset[at], :]).sum(axis=1)
                self._flag(
                    f"{review.up_to}{{amount}} MW of new {entry.name} end their lifetime inside a "
                    "period, but run and pay to its end",
                    size > 0,
                    size,
                )

    def _closures(self) -> None:
        review = self._review
        for at, entry in review.having("last_run_year"):
            year = entry.values["last_run_year"]
            inside, period = self._cut(np.reshape(review.batch[year], (-1, 1)) + 1)
            which = "" if is_varied(year) else f", {year:.0f},"
            self._flag(
                f"{entry.name} runs beyond its last_run_year{which} to the end of that period",
                inside & np.take_along_axis(review.used[:, at], period, 1),
            )

    def _paths(self) -> None:
        review = self._review
        for bus, entry in enumerate(review.inventory.buses):
            if acts(entry, "demand_growth") and "demand_growth" in entry:
                grows = np.atleast_1d(review.batch[entry.values["demand_growth"]]) != 0
                origin = entry.origins["demand_growth"]
                self._flag(f"{origin} moves demand only from one period to the next", grows)
            for key, path in _paths_of(entry):
                sheds = review.plan.lost_energy[:, bus] > review.least
                self._path(entry.origins[key], path, sheds if key == "value_of_lost_load" else True)
        for at, entry in enumerate(review.inventory.parts):
            for key, path in _paths_of(entry):
                self._path(entry.origins[key], path, self._matters(at, key, path))

    def _matters(self, at: int, key: str, path: ByYear) -> np.ndarray | bool:
        """(case, period): whether the plan would have felt another year's value."""
        review, (first, low, high) = self._review, self._range(path)
        if key == "min_capacity":
            return ~(review.capacity(at) > high * (1 + CLOSE))
        if key == "max_capacity":
            return ~(review.capacity(at) < low * (1 - CLOSE))
        if key == "max_build_rate":
            return ~(review.built(at) < low * review.periods.length * (1 - CLOSE))
        cheaper = (low < first) & (key in ("variable_om", "fuel_price"))
        return key in ("capacity", "price") or review.used[:, at] | cheaper

    def _limits(self, co2_cap: Any, limits: Sequence[GroupLimit]) -> None:
        names = list(self._review.system.limits.name)
        bounds = [("co2_cap", "inputs.co2_cap", co2_cap, "at most")]
        for it in limits:
            is_plain_sum = it.quantity not in ("share", "share_of_demand", "terms")
            sense = it.sense if is_plain_sum and names.count(it.key) == 1 else ""
            bounds.append((it.key, f"{it.key}.bound", it.bound, sense))
        for name, key, path, sense in bounds:
            if isinstance(path, ByYear) and not sense:
                self._path(key, path, True)
            elif isinstance(path, ByYear):
                used, (_, low, high) = (
                    self._review.plan.limited[:, names.index(name)],
                    self._range(path),
                )
                slack = {
                    "at most": used < low - CLOSE * np.abs(used),
                    "at least": used > high + CLOSE * np.abs(used),
                }
                self._path(key, path, ~slack[sense] if sense in slack else True)

    def _path(self, key: str, path: ByYear, matters: np.ndarray | bool) -> None:
        _, low, high = self._range(path)
        self._flag(
            f"{key} changes between {min(path.by_year)} and {max(path.by_year)}, but only its "
            "value at the start of each period counts",
            (low < high) & matters,
        )

    def _range(self, path: ByYear) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """(case, period): its first, least and greatest value."""
        values, starts = self._review.batch.by_year(path, self._every), self._years - self._years[0]
        low, high = (each.reduceat(values, starts, axis=1) for each in (np.minimum, np.maximum))
        return values[:, starts], low, high


def _paths_of(entry: Entry) -> Iterator[tuple[str, ByYear]]:
    """Those that take their value in the year of operation."""
    for key, value in entry.values.items():
        if isinstance(value, ByYear) and key not in _AT_BUILD and acts(entry, key):
            yield key, value
