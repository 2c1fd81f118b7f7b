"""Conventions about single plants: their age, their place, and what they go on paying."""

from collections import defaultdict

import numpy as np

from sweep.models.horizon.keys.assets import Plants, by_year, running_share
from sweep.models.horizon.keys.inventory import Entry
from sweep.models.horizon.keys.numbers import Numbers
from sweep.models.horizon.notes.first_years import acts
from sweep.models.horizon.notes.review import CLOSE, Review
from sweep.scenarios.constraints.loops import cycle_basis
from sweep.spec.forms import ByYear

# What is built into a plant, and yet follows the year of operation, beside a converter's `to`.
_TECHNICAL = (
    "efficiency",
    "emission_factor",
    "co2_intensity",
    "charge_efficiency",
    "discharge_efficiency",
    "standing_loss",
    "losses",
)


def check_plants(review: Review) -> None:
    for at, entry in enumerate(review.inventory.parts):
        if entry.existing:
            _expired(review, entry)
        for key, value in entry.values.items():
            technical = key in _TECHNICAL or key.startswith("to.")
            if technical and isinstance(value, ByYear) and acts(entry, key):
                _renewed(review, at, entry, key)
    _bounds_at_each_node(review)
    _paying_for_nothing(review)
    _floors_above_ceilings(review)
    _stores(review)
    _lines(review)


def _expired(review: Review, entry: Entry) -> None:
    """A fleet's own closing years are no assumption."""
    (built, size, lifetime), first = Plants.of(entry, review.batch), review.periods.year[0]
    gone = built + lifetime <= first
    gone[:, list(entry.own_lifetimes)] = False
    size = (size * gone).sum(axis=1)
    review.flag(
        f"{review.up_to}{{amount}} MW of existing {entry.name} are past their lifetime before "
        f"{first}, and never run. If they still stand, give {entry.name} a longer lifetime, or "
        "those plants a later year.",
        size > 0,
        size,
    )


def _renewed(review: Review, at: int, entry: Entry, key: str) -> None:
    now, years = review.read(entry, key)[:, None, :], review.periods.year
    alive = review.system.alive[..., review.asset[at], :, :] > 0
    differs = alive & (review.built(at) > 0)[:, :, None] & (now.swapaxes(1, 2) != now)
    marks = differs.any(axis=1)
    if entry.existing:
        built, size, lifetime = Plants.of(entry, review.batch)
        age, then = years - built[:, None], Numbers(review.batch, built)(entry, key)[:, :, None]
        alive = (age >= 0) & (age < lifetime[:, :, None]) & (size[:, :, None] > 0)
        marks |= (alive & (then != now)).any(axis=1)
    review.flag(
        f"older plants of {entry.name} take the {key} of each year in which they run, not that of "
        f"the year in which they were built. To keep theirs, describe them under a name of their "
        f"own, with one number for {key}.",
        marks & review.used[:, at],
    )


def _bounds_at_each_node(review: Review) -> None:
    """Flags the cases in which it would matter if a bound were meant for all nodes together."""
    for key in ("min_capacity", "max_capacity", "max_build_rate"):
        sharing = defaultdict(list)
        for at, entry in review.having(key):
            sharing[entry.origins[key]].append(at)
        for origin, own in ((origin, own) for origin, own in sharing.items() if len(own) > 1):
            bound = review.read(review.inventory.parts[own[0]], key)
            if key == "max_build_rate":
                sizes = np.array([review.built(at) for at in own]) / review.periods.length
            else:
                sizes = np.array([review.capacity(at) for at in own])
            if key == "min_capacity":
                felt = (sizes.min(axis=0) <= bound * (1 + CLOSE)) & (bound > 0)
            else:
                felt = sizes.sum(axis=0) > bound * (1 + CLOSE) + review.least
            review.flag(
                f"{origin} holds at each of {len(own)} nodes, and not for their sum. For the sum, "
                "use a table [limits.NAME]; for one node, that node's own table.",
                felt,
            )


def _paying_for_nothing(review: Review) -> None:
    for at, entry in review.having("last_run_year", "fixed_om", "fixed_om_share"):
        closed = review.periods.year > review.read(entry, "last_run_year", np.inf)
        if "last_run_year" in entry:
            _closing(review, at, entry)
        if "capacity" not in entry and (acts(entry, "fixed_om") or acts(entry, "fixed_om_share")):
            ever = np.logical_or.accumulate(review.used[:, at, ::-1], axis=1)[:, ::-1]
            wanted = review.read(entry, "min_capacity") > 0
            review.flag(
                f"{entry.name} pays fixed O&M in years after it has last run, since nothing "
                "retires early. A shorter lifetime closes it sooner.",
                ~ever & ~closed & ~wanted & (review.capacity(at) > review.least),
            )


def _closing(review: Review, at: int, entry: Entry) -> None:
    calendar = review.calendar
    runs = (calendar.read.years <= calendar.read(entry, "last_run_year"))[:, None]
    size, cost = by_year(entry, calendar, review.built(at))

    def share(values: np.ndarray, years: np.ndarray, money: bool) -> np.ndarray:
        part, whole = calendar.mean(values * years, money), calendar.mean(values, money)
        return (part / np.where(whole > 0, whole, np.inf))[:, 0]

    paid = review.present_value(review.fixed_cost[:, at] * share(cost, ~runs, True))
    review.flag(
        f"{entry.name} goes on paying its annual cost after its last_run_year, which adds "
        f"{review.up_to}{{amount}} to total_cost. A shorter lifetime ends the payments.",
        paid > 0,
        paid,
    )
    if calendar.averages and entry.buildable:
        taken = calendar.mean(np.asarray(running_share([entry], calendar)))[..., 0, :]
        review.flag(
            f"the capacity of {entry.name} changes inside the period of its last_run_year, but "
            "runs as if it were the same in all those years. Start a period in the year after "
            "last_run_year.",
            (np.abs(share(size, runs, False) - taken) > CLOSE) & review.used[:, at],
        )


def _floors_above_ceilings(review: Review) -> None:
    system, flows = review.system, review.system.flows
    if not (floored := list(review.having("min_output"))):
        return
    above = (system.while_running(flows, flows.lower) > system.availability).any(axis=-1)
    for at, entry in floored:
        review.flag(
            f"the min_output of {entry.name} is above what it can give in some steps, which "
            "rules out any capacity of it. Lower min_output, or make it a time series.",
            np.atleast_2d(above)[:, flows.component == at],
        )


def _stores(review: Review) -> None:
    plan, system = review.plan, review.system
    for level, entry in enumerate(review.inventory.stores):
        at = system.levels.component[level]
        own = (system.flows.component == at) & (system.flows.sign != 0)
        taken = -(system.flows.sign[own, None] * plan.dispatch[:, own]).sum(axis=1)
        if len(system.steps) == len(system.periods):
            review.flag(
                f"a year is one step, so storage has no use and {entry.name} stands idle. Give "
                "demand, a capacity_factor or a price as a time series.",
                (np.abs(taken) <= review.least).all(axis=1),
            )
        if "initial_level" in entry:
            size = plan.capacity[:, system.levels.asset[level]]
            last = plan.level[:, level, system.steps.starts + system.steps.counts - 1]
            drawn = (system.levels.start_share[..., level, :] * size - last).max(axis=1)
            review.flag(
                f"{entry.name} ends the time series {review.up_to}{{amount}} MWh below its "
                "initial_level. That energy is free, and is there anew whenever the series start "
                "again. Without initial_level, a store ends where it began.",
                drawn[:, None] > review.least,
                drawn,
            )
        if "inflow" in entry and "charge_efficiency" not in entry:
            review.flag(
                f"{entry.name} has an inflow, and also charges from the grid without loss. For a "
                "reservoir that has no pumps, set charge_efficiency = 0.",
                taken > review.least,
            )


def _lines(review: Review) -> None:
    """A reactance matters only in a loop."""
    lines = list(review.having("reactance"))
    buses = {(bus.node, bus.carrier): at for at, bus in enumerate(review.inventory.buses)}
    ends = ([buses[e.values[side], e.carrier] for _, e in lines] for side in ("start", "to"))
    for at, entry in (lines[line] for line in np.unique(cycle_basis(*ends)[1])):
        if entry.buildable:
            review.flag(
                f"line {entry.name} is built or expanded, and keeps its reactance at any size, "
                "though more circuits would lower it. Set reactance to suit the size in plan.",
                review.built(at) > 0,
            )
            new = review.system.assets.existing[..., review.asset[at], :] == 0
            review.flag(
                f"line {entry.name} is a new route. The plan takes it as part of the grid wherever "
                "it gets any capacity, and as absent elsewhere; another choice of routes may be "
                "cheaper. To compare, vary its max_capacity over [0, inf], or set min_capacity.",
                np.atleast_2d(new & (review.read(entry, "min_capacity") == 0))
                & (review.read(entry, "max_capacity", np.inf) > 0),
            )
