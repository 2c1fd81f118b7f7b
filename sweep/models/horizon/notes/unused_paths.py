"""Notes on paths, given ``by_year``, whose later values change nothing."""

from collections import defaultdict

import numpy as np

from sweep.models.horizon.keys.inventory import Entry, Inventory
from sweep.models.horizon.notes.review import COSTS_AT_BUILD, KEYS_AT_BUILD, Review, has_effect
from sweep.spec.forms import ByYear

_NEVER = -1  # in place of the last year in which a path is read, if it is read in none
_REMEDIES = {
    "duration": "For a store that loses energy capacity as it ages, set degradation.",
    "lifetime": "To close a plant in a given year, set last_run_year.",
    "efficiency": "For a plant that gives less as it ages, set degradation.",
    "max_build_rate": "To change a fixed size, give capacity by year.",
}
_COST_REMEDY = "For plants that come later at later costs, list them under existing."


class UnusedPaths:
    """The paths of a study that may go unread, found once so that other studies pay nothing."""

    def __init__(self, inventory: Inventory) -> None:
        users = defaultdict(list)  # by the place of a path in the study, and its key
        for component, entry in enumerate(inventory.parts):
            for key, value in entry.values.items():
                # A cost table gives paths for everything, and the user did not ask for them.
                if isinstance(value, ByYear) and key not in entry.from_files:
                    users[entry.origins[key], key].append(component)
        # A path that several components share has an effect if any one of them reads it.
        self._users = {
            (origin, key): components
            for (origin, key), components in users.items()
            if all(_may_ignore(inventory.parts[component], key) for component in components)
        }

    def check(self, review: Review) -> None:
        """Note each path that changes after the last year that reads it, within the horizon."""
        if not self._users:
            return
        periods = review.periods
        for (origin, key), components in self._users.items():
            entries = [review.inventory.parts[component] for component in components]
            built = [year for entry in entries for year, _ in entry.existing]
            years = np.arange(min([periods.year[0], *built]), periods.year[-1] + periods.length[-1])
            last_read = np.max([_last_year_read(review, each, key) for each in components], axis=0)
            values = review.batch.by_year(entries[0].values[key], years)
            changes = (values[:, 1:] != values[:, :-1]) & (years[1:] > last_read[:, None])
            if any(entry.buildable for entry in entries) and key != "duration":
                changes &= years[1:] <= periods.year[-1]  # no study builds later than this
            review.flag(
                f"the later values of {origin} change nothing, since {_reason(entries, key)}",
                changes & np.isfinite(review.plan.total_cost)[:, None],
            )


def _may_ignore(entry: Entry, key: str) -> bool:
    """Return whether a component may leave the later values of a key's path unread."""
    if key == "efficiency":
        return not has_effect(entry, key)
    if key == "max_build_rate":
        return not entry.buildable
    if key in COSTS_AT_BUILD and isinstance(entry.values.get("capacity"), ByYear):
        return False  # the checks of the study's keys have a note on this already
    if key == "duration":
        return entry.kind == "storage"
    # Later costs count wherever the plan could build, even if it then chooses not to.
    return key in KEYS_AT_BUILD and (not entry.buildable or "last_build_year" in entry)


def _last_year_read(review: Review, component: int, key: str) -> np.ndarray:
    """Return, as (case,), the last year whose value of a key matters to a component."""
    entry = review.inventory.parts[component]
    years = review.periods.year
    if key not in KEYS_AT_BUILD:
        return np.full(review.cases, _NEVER)
    if "capacity" in entry:
        return np.full(review.cases, years[0])
    last_existing = max((year for year, _ in entry.existing), default=_NEVER)
    if key == "duration":
        builds = review.built(component) > 0
        if not entry.existing:  # a store that is never built shows no effect, and needs no note
            return np.where(builds.any(axis=1), (builds * years).max(axis=1), np.inf)
    else:
        builds = review.system.assets.buildable[..., review.asset[component], :]
    last_build = np.where(builds, years, _NEVER).max(axis=-1)
    return np.broadcast_to(np.maximum(last_build, last_existing), review.cases)


def _reason(entries: list[Entry], key: str) -> str:
    """Return why the entries do not read a key's later values, and what to use in its place."""
    if key == "efficiency":
        why = "efficiency acts only on a fuel_price or a co2_intensity, and there is neither"
    elif key == "max_build_rate":
        why = "nothing to which it applies can be built"
    elif all("capacity" in entry for entry in entries):
        why = f"a fixed capacity keeps the {key} of the first year"
    else:
        why = f"a plant keeps the {key} of the year in which it is built, and none is built later"
    return f"{why}. {_REMEDIES.get(key, _COST_REMEDY)}"
