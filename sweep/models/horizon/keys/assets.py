"""The capacity of a study's components: what it costs, what exists, and what may be built."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sweep.cases.batch import Batch
from sweep.kernels.finance.discounting import annuity_factor
from sweep.kernels.plant.costs import KW_PER_MW
from sweep.models.horizon.keys.inventory import Entry
from sweep.models.horizon.keys.numbers import Numbers
from sweep.models.horizon.keys.periods import BatchCalendar


class Plants(NamedTuple):
    """The plants that an entry lists under ``existing``, or takes from the fleet's table."""

    built: np.ndarray  # (plant,): the year in which each was built
    size: np.ndarray  # (cases, plant) in MW
    lifetime: np.ndarray  # (cases, plant)

    @classmethod
    def of(cls, entry: Entry, batch: Batch) -> "Plants":
        """Return the existing plants of an entry that has at least one."""
        built = np.array([year for year, _ in entry.existing])
        sizes = np.broadcast_arrays(*(np.atleast_1d(batch[size]) for _, size in entry.existing))
        lifetime = np.array(Numbers(batch, built)(entry, "lifetime"))
        lifetime[:, list(entry.own_lifetimes)] = list(entry.own_lifetimes.values())
        return cls(built, np.stack(sizes, axis=1), lifetime)

    @classmethod
    def of_fixed_size(cls, entry: Entry, calendar: BatchCalendar) -> "Plants":
        """Return the plants that are bought to keep up an entry's fixed ``capacity``.

        If the entry has a capital cost, each plant is replaced after its lifetime, rounded up to
        whole years. Otherwise it lasts for ever.
        """
        read, years = calendar.read, calendar.all_years
        wanted = read(entry, "capacity")[:, read.years.searchsorted(years, side="right") - 1]
        lifetime = np.ceil(read(entry, "lifetime", np.inf)[:, :1])
        if not entry.priced:
            lifetime = np.full((1, 1), np.inf)
        size = np.zeros((max(len(wanted), len(lifetime)), len(years)))
        for index, year in enumerate(years):
            standing = (size * (year - years < lifetime)).sum(axis=1)
            size[:, index] = np.maximum(wanted[:, index] - standing, 0.0)
        bought = size.any(axis=0) | (years == years[0])
        return cls(years[bought], size[:, bought], lifetime.repeat(bought.sum(), axis=1))


def asset_columns(
    entries: Sequence[Entry], energy: bool, calendar: BatchCalendar
) -> dict[str, Any]:
    """Return the columns of the table ``Assets``, with one row for each entry.

    With ``energy``, the rows are the stores' energy capacities, in MWh. These get no bounds,
    because a store's bounds apply to its power.
    """
    at_build = calendar.at_build
    yearly = calendar.read
    capital, fixed_om = zip(
        *(annual_costs(entry, energy, at_build) for entry in entries), strict=True
    )
    existing, existing_cost = zip(
        *(_existing(entry, energy, calendar) for entry in entries), strict=True
    )
    allowed = np.array([entry.buildable for entry in entries])[:, None]
    columns = {
        "energy": energy,
        "capital_cost": at_build.stack(capital),
        "fixed_om": at_build.stack(fixed_om),
        "lifetime": at_build.each(entries, "lifetime", np.inf),
        "existing": calendar.mean(yearly.stack(existing)),
        "existing_cost": calendar.mean(yearly.stack(existing_cost), money=True),
        "buildable": allowed
        & (at_build.years <= at_build.each(entries, "last_build_year", np.inf)),
    }
    if not energy:
        for key, default in (("min_capacity", 0.0), ("max_capacity", np.inf)):
            columns[key] = calendar.mean(yearly.each(entries, key, default))
        rate = calendar.mean(yearly.each(entries, "max_build_rate", np.inf))
        columns["max_build"] = rate * calendar.periods.length
    return columns


def running_share(entries: Sequence[Entry], calendar: BatchCalendar) -> np.ndarray | float:
    """Return the share of each period in which each entry may run, as (..., entry, year).

    The share is below 1 only in the period in which ``last_run_year`` falls, and only if periods
    average their years. For an entry that cannot be built, each year is weighted by its capacity.
    """
    if not (calendar.averages and any("last_run_year" in entry for entry in entries)):
        return 1.0
    read = calendar.read
    runs = read.years <= read.each(entries, "last_run_year", np.inf)
    even = np.ones((1, len(read.years)))
    size = read.stack([even if e.buildable else _existing(e, False, calendar)[0] for e in entries])
    running = calendar.mean(size * runs)
    installed = calendar.mean(size)
    runs_at_start = runs[..., calendar.periods.year - read.years[0]] & (installed > 0)
    share = np.divide(running, installed, out=np.ones(running.shape), where=runs_at_start)
    return share.repeat(calendar.periods.length, axis=-1)


def by_year(
    entry: Entry, calendar: BatchCalendar, built: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return an entry's capacity and its annual cost, each as (case, 1, year).

    ``built`` is the capacity that the plan adds, as (case, period).
    """
    read = calendar.at_build
    size, existing_cost = _existing(entry, False, calendar)
    new = built[:, :, None] * calendar.alive(read.years, read(entry, "lifetime", np.inf))
    cost = np.add(*annual_costs(entry, False, read))[:, :, None]
    capacity = size + new.sum(axis=1)
    annual_cost = existing_cost + (new * cost).sum(axis=1)
    return capacity[:, None], annual_cost[:, None]


def annual_costs(entry: Entry, energy: bool, read: Numbers) -> tuple[np.ndarray, np.ndarray]:
    """Return the annuity and the fixed O&M per MW built in each of the years of ``read``.

    With ``energy``, they are per MWh of a store's energy capacity.
    """
    key = "energy_capex" if energy else "capex"
    capital = read(entry, f"annual_{key}")
    fixed_om = np.zeros((1, len(read.years))) if energy else read(entry, "fixed_om")
    if key in entry:
        capex = read(entry, key)
        capital = capex * annuity_factor(read(entry, "rate"), read(entry, "lifetime"))
        if "fixed_om_share" in entry:
            fixed_om = capex * read(entry, "fixed_om_share")
    return KW_PER_MW * capital, KW_PER_MW * fixed_om


def existing_annuities(entry: Entry, energy: bool, calendar: BatchCalendar) -> np.ndarray:
    """Return (case, period): what the plants that stand without any build pay, but for O&M."""
    _, annuities = _existing(entry, energy, calendar, with_om=False)
    return calendar.mean(annuities[:, None], money=True)[:, 0]


def _existing(
    entry: Entry, energy: bool, calendar: BatchCalendar, with_om: bool = True
) -> tuple[np.ndarray, np.ndarray]:
    """Return the capacity that stands without any build, and its annual cost, as (case, year)."""
    read = calendar.read
    if "capacity" in entry:  # a fixed capacity pays the costs of the first year
        at_build = Numbers(read.batch, read.years[:1])
        standing = read(entry, "capacity")[:, None, :]
    elif entry.existing:
        built, size, lifetime = Plants.of(entry, read.batch)
        at_build = Numbers(read.batch, built)
        standing = size[:, :, None] * calendar.alive(built, lifetime)
    else:
        return np.zeros((1, len(read.years))), np.zeros((1, len(read.years)))
    if energy:
        standing = standing * at_build(entry, "duration")[:, :, None]
    capital, fixed_om = annual_costs(entry, energy, at_build)
    cost = capital + fixed_om if with_om else capital
    return standing.sum(axis=1), (standing * cost[:, :, None]).sum(axis=1)
