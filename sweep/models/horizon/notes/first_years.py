"""Notes on what is lost by running each period as its first year."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from sweep.models.horizon.keys.assets import Plants
from sweep.models.horizon.keys.inventory import Entry, is_varied
from sweep.models.horizon.notes.review import CLOSE, KEYS_AT_BUILD, Review, has_effect, listed
from sweep.models.horizon.planning.limits import GroupLimit
from sweep.spec.forms import ByYear


class FirstYears:
    """The notes of a study whose periods run as their first years. All share one remedy."""

    def __init__(self, review: Review) -> None:
        self._review = review
        self._years = review.periods.year
        self._ends = self._years + review.periods.length  # the first year after each period
        self._all_years = np.arange(self._years[0], self._ends[-1])
        self._long = review.periods.length > 1
        # For each path that changes inside a period: its clause, and where the change matters.
        self._changing: dict[str, np.ndarray] = {}
        cause = "Lifetimes are rounded up to whole years"
        if self._long.any():
            spans = zip(self._years[self._long], self._ends[self._long] - 1, strict=True)
            periods = listed(f"{first}-{last}" for first, last in spans)
            cause = f"A period ({periods}) runs as its first year"
        self._remedy = f'{cause}: set within_period = "mean" to count all years by their share.'

    def check(self, co2_cap: Any, limits: Sequence[GroupLimit]) -> None:
        """Raise a note for whatever starts, ends or changes inside a period."""
        self._existing_plants()
        self._new_plants()
        if self._long.any():
            self._closures()
            self._ageing()
            self._contracts()
            self._paths()
            self._limits(co2_cap, limits)
            self._review.flag_together(
                f"{{names}}, but only its value at the start of each period counts. {self._remedy}",
                "{names}, but only their values at the start of each period count. " + self._remedy,
                self._changing,
            )

    def _flag(self, what: str, where: np.ndarray, amount: np.ndarray | float = 0.0) -> None:
        self._review.flag(f"{what}. {self._remedy}", where, amount)

    def _inside_period(self, moment: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return whether each moment, in years, falls strictly inside a period, and which."""
        period = np.maximum(self._years.searchsorted(moment) - 1, 0)
        return (moment > self._years[period]) & (moment < self._ends[period]), period

    def _existing_plants(self) -> None:
        """Note existing plants that come or retire inside a period."""
        review = self._review
        technologies = defaultdict(list)
        for component, entry in enumerate(review.inventory.parts):
            if entry.existing:
                technologies[entry.name].append((component, entry))
        for name, entries in technologies.items():
            fleets = {component: Plants.of(entry, review.batch) for component, entry in entries}
            varied = any(is_varied(entry.values.get("lifetime")) for _, entry in entries)
            self._retiring(name, fleets, varied)
            self._arriving(name, list(fleets.values()))

    def _arriving(self, name: str, fleets: list[Plants]) -> None:
        """Note a technology's committed plants that come after the start of a period."""
        built = np.concatenate([plants.built for plants in fleets])
        years = np.unique(built[self._inside_period(built)[0]])
        if not len(years):
            return
        for plants in fleets:
            is_late, _ = self._inside_period(plants.built)
            late = (plants.size * is_late).sum(axis=1)
            self._flag(
                f"{self._review.up_to}{{amount}} MW of {name}, committed for {listed(years)}, are "
                "missing from the period in which they come",
                late > 0,
                late,
            )

    def _retiring(self, name: str, fleets: dict[int, Plants], varied: bool) -> None:
        """Note a technology's existing plants that retire inside a period.

        ``fleets`` holds its plants by component. If their lifetime is ``varied``, no year is named.
        """
        review = self._review
        sizes = []
        last_years = set()
        for component, (built, size, lifetime) in fleets.items():
            inside, period = self._inside_period(built + lifetime)
            inside = inside & (built <= self._years[period])
            if not inside.any():
                continue
            matters = review.used[:, component] | (review.fixed_cost[:, component] > 0)
            matters |= np.isnan(
                review.capacity(component)
            )  # the plants may be why there is no answer
            sizes.append((size * inside * np.take_along_axis(matters, period, 1)).sum(axis=1))
            last_years |= set(np.ceil(built + lifetime - 1)[inside].astype(int).tolist())
        when = "" if varied else f" in {listed(sorted(last_years))}"
        for size in sizes:
            self._flag(
                f"{review.up_to}{{amount}} MW of existing {name} end their life{when}, but run and "
                "pay to the end of that period",
                size > 0,
                size,
            )

    def _new_plants(self) -> None:
        """Note the plan's own builds whose lifetime ends inside a period."""
        review = self._review
        inside, _ = self._inside_period(self._years + review.system.assets.lifetime)
        if not inside.any():
            return
        for component, entry in review.having("lifetime"):
            if entry.buildable:
                size = (review.built(component) * inside[..., review.asset[component], :]).sum(
                    axis=1
                )
                self._flag(
                    f"{review.up_to}{{amount}} MW of new {entry.name} end their lifetime inside a "
                    "period, but run and pay to its end",
                    size > 0,
                    size,
                )

    def _closures(self) -> None:
        """Note plants that run in a period which reaches beyond their ``last_run_year``."""
        review = self._review
        for component, entry in review.having("last_run_year"):
            year = entry.values["last_run_year"]
            inside, period = self._inside_period(np.reshape(review.batch[year], (-1, 1)) + 1)
            named_year = "" if is_varied(year) else f", {year:.0f},"
            self._flag(
                f"{entry.name} runs beyond its last_run_year{named_year} to the end of that period",
                inside & np.take_along_axis(review.used[:, component], period, 1),
            )

    def _ageing(self) -> None:
        """Note plants that degrade, and that run in a period of several years."""
        review = self._review
        for component, entry in review.having("degradation"):
            ages = (review.read(entry, "degradation") > 0) & self._long
            self._flag(
                f"{entry.name} degrades only from one period to the next",
                ages & review.used[:, component],
            )

    def _contracts(self) -> None:
        """Note a contract that ends inside a period, and record the paths of the contracts."""
        review = self._review
        for contract in review.inventory.contracts:
            for key, path in _paths_of(contract):
                self._path(contract.origins[key], path, True)
            term = review.read(contract, "years", np.inf)[:, :1]
            for plant in review.inventory.parts:
                if plant.name in contract.values["technologies"]:
                    starts = [year for year, _ in plant.existing if not plant.buildable]
                    inside, _ = self._inside_period(term + (starts or self._years[0]))
                    self._flag(
                        f"{contract.key} pays to the end of the period in which it ends", inside
                    )

    def _paths(self) -> None:
        """Note growing demand, and record the paths of the buses and the components."""
        review = self._review
        for bus, entry in enumerate(review.inventory.buses):
            if has_effect(entry, "demand_growth") and "demand_growth" in entry:
                grows = np.atleast_1d(review.batch[entry.values["demand_growth"]]) != 0
                origin = entry.origins["demand_growth"]
                self._flag(f"{origin} moves demand only from one period to the next", grows)
            for key, path in _paths_of(entry):
                sheds = review.plan.lost_energy[:, bus] > review.negligible
                self._path(entry.origins[key], path, sheds if key == "value_of_lost_load" else True)
        for component, entry in enumerate(review.inventory.parts):
            for key, path in _paths_of(entry):
                self._path(entry.origins[key], path, self._matters(component, key, path))

    def _matters(self, component: int, key: str, path: ByYear) -> np.ndarray | bool:
        """Return (case, period): whether another year's value could have changed the plan."""
        review = self._review
        first, low, high = self._range(path)
        if key == "min_capacity":
            return ~(review.capacity(component) > high * (1 + CLOSE))
        if key == "max_capacity":
            return ~(review.capacity(component) < low * (1 - CLOSE))
        if key == "max_build_rate":
            return ~(review.built(component) < low * review.periods.length * (1 - CLOSE))
        if key == "capacity" or review.inventory.parts[component].kind == "market":
            return True
        if key in ("variable_om", "fuel_price"):  # an idle plant might run in a cheaper year
            return review.used[:, component] | (low < first)
        return review.used[:, component]

    def _limits(self, co2_cap: Any, limits: Sequence[GroupLimit]) -> None:
        """Record the paths of bounds, which matter unless all their years leave slack."""
        review = self._review
        bounds = [("co2_cap", "inputs.co2_cap", co2_cap, "at most")]
        for limit in limits:
            # The rows of these do not hold the bound as it is written, so their slack says nothing.
            is_plain_sum = limit.quantity not in ("share", "share_of_demand", "terms")
            sense = limit.sense if is_plain_sum else ""
            bounds.append((limit.key, f"{limit.key}.bound", limit.bound, sense))
        for name, key, path, sense in bounds:
            if not isinstance(path, ByYear):
                continue
            rows = review.system.limits.name == name
            if not rows.any() or sense not in ("at most", "at least"):
                self._path(key, path, True)
                continue
            total = review.plan.limited[:, rows]
            _, low, high = self._range(path)
            slack = low[:, None] - total if sense == "at most" else total - high[:, None]
            self._path(key, path, ~(slack > CLOSE * np.abs(total)).all(axis=1))

    def _path(self, key: str, path: ByYear, matters: np.ndarray | bool) -> None:
        """Record a path if it can change inside a period, with the cases in which that matters."""
        _, low, high = self._range(path)
        if is_varied(path) or (low < high).any():
            clause = f"{key} changes between {min(path.by_year)} and {max(path.by_year)}"
            cases = self._review.in_cases((low < high) & matters)
            self._changing[clause] = self._changing.get(clause, False) | cases

    def _range(self, path: ByYear) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return a path's first, lowest and highest value in each period, as (case, period)."""
        values = self._review.batch.by_year(path, self._all_years)
        starts = self._years - self._years[0]
        low = np.minimum.reduceat(values, starts, axis=1)
        high = np.maximum.reduceat(values, starts, axis=1)
        return values[:, starts], low, high


def _paths_of(entry: Entry) -> Iterator[tuple[str, ByYear]]:
    """Yield each key of an entry, with its path, that is read in the year of operation."""
    for key, value in entry.values.items():
        if isinstance(value, ByYear) and key not in KEYS_AT_BUILD and has_effect(entry, key):
            yield key, value
