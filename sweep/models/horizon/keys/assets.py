"""The capacities of a study's entries: what they cost, what is there, and what may be built."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sweep.cases.batch import Batch
from sweep.kernels.finance.discounting import annuity_factor
from sweep.kernels.plant.costs import KW_PER_MW
from sweep.models.horizon.keys.inventory import Entry
from sweep.models.horizon.keys.numbers import Numbers
from sweep.models.horizon.keys.periods import Calendar


class Plants(NamedTuple):
    """An entry's ``existing`` plants."""

    built: np.ndarray  # (plant,): the year
    size: np.ndarray  # (cases, plant) in MW
    lifetime: np.ndarray  # (cases, plant)

    @classmethod
    def of(cls, entry: Entry, batch: Batch) -> "Plants":
        built = np.array([year for year, _ in entry.existing])
        sizes = np.broadcast_arrays(*(np.atleast_1d(batch[size]) for _, size in entry.existing))
        lifetime = np.array(Numbers(batch, built)(entry, "lifetime"))
        lifetime[:, list(entry.own_lifetimes)] = list(entry.own_lifetimes.values())
        return cls(built, np.stack(sizes, axis=1), lifetime)


def asset_columns(entries: Sequence[Entry], energy: bool, calendar: Calendar) -> dict[str, Any]:
    """For ``Assets``. A store's limits hold for its power; its energy follows, or is free."""
    read, yearly = calendar.at_build, calendar.read
    capital, upkeep = zip(*(annual_costs(entry, energy, read) for entry in entries), strict=True)
    existing, paid = zip(*(_existing(entry, energy, calendar) for entry in entries), strict=True)
    allowed = np.array([entry.buildable for entry in entries])[:, None]
    columns = {
        "energy": energy,
        "capital_cost": read.stack(capital),
        "fixed_om": read.stack(upkeep),
        "lifetime": read.each(entries, "lifetime", np.inf),
        "existing": calendar.mean(yearly.stack(existing)),
        "existing_cost": calendar.mean(yearly.stack(paid), money=True),
        "buildable": allowed & (read.years <= read.each(entries, "last_build_year", np.inf)),
    }
    if not energy:
        for key, usual in (("min_capacity", 0.0), ("max_capacity", np.inf)):
            columns[key] = calendar.mean(yearly.each(entries, key, usual))
        rate = calendar.mean(yearly.each(entries, "max_build_rate", np.inf))
        columns["max_build"] = rate * calendar.periods.length
    return columns


def running_share(entries: Sequence[Entry], calendar: Calendar) -> np.ndarray | float:
    """(..., entry, year): the share of the period in which ``last_run_year`` falls that it runs.

    It is 1 in all other periods. Where nothing can be built, the years count by their capacity.
    """
    if not (calendar.averages and any("last_run_year" in entry for entry in entries)):
        return 1.0
    read = calendar.read
    runs = read.years <= read.each(entries, "last_run_year", np.inf)
    even = np.ones((1, len(read.years)))
    size = read.stack([even if e.buildable else _existing(e, False, calendar)[0] for e in entries])
    part, whole = calendar.mean(size * runs), calendar.mean(size)
    opens = runs[..., calendar.periods.year - read.years[0]] & (whole > 0)
    share = np.divide(part, whole, out=np.ones(part.shape), where=opens)
    return share.repeat(calendar.periods.length, axis=-1)


def by_year(entry: Entry, calendar: Calendar, built: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(case, 1, year): its capacity and annual cost, given what is ``built`` (case, period)."""
    read, (size, paid) = calendar.at_build, _existing(entry, False, calendar)
    new = built[:, :, None] * calendar.alive(read.years, read(entry, "lifetime", np.inf))
    cost = np.add(*annual_costs(entry, False, read))[:, :, None]
    return (size + new.sum(axis=1))[:, None], (paid + (new * cost).sum(axis=1))[:, None]


def annual_costs(entry: Entry, energy: bool, read: Numbers) -> tuple[np.ndarray, np.ndarray]:
    """The annuity and the fixed O&M of what is built in each year, for each MW (or MWh)."""
    key = "energy_capex" if energy else "capex"
    capital = read(entry, f"annual_{key}")
    upkeep = np.zeros((1, len(read.years))) if energy else read(entry, "fixed_om")
    if key in entry:
        capex = read(entry, key)
        capital = capex * annuity_factor(read(entry, "rate"), read(entry, "lifetime"))
        if "fixed_om_share" in entry:
            upkeep = capex * read(entry, "fixed_om_share")
    return KW_PER_MW * capital, KW_PER_MW * upkeep


def _existing(entry: Entry, energy: bool, calendar: Calendar) -> tuple[np.ndarray, np.ndarray]:
    """The capacity that is there in each year that is read without any build, and what it pays."""
    read = calendar.read
    if "capacity" in entry:  # at the costs of the first year
        then = Numbers(read.batch, read.years[:1])
        alive = read(entry, "capacity")[:, None, :]
    elif entry.existing:
        built, size, lifetime = Plants.of(entry, read.batch)
        then, alive = Numbers(read.batch, built), size[:, :, None] * calendar.alive(built, lifetime)
    else:
        return np.zeros((1, len(read.years))), np.zeros((1, len(read.years)))
    if energy:
        alive = alive * then(entry, "duration")[:, :, None]
    capital, upkeep = annual_costs(entry, energy, then)
    return alive.sum(axis=1), (alive * (capital + upkeep)[:, :, None]).sum(axis=1)
