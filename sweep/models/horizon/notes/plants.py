"""Notes on conventions about single plants: their age, their node, and what they go on paying."""

from collections import defaultdict

import numpy as np

from sweep.models.horizon.keys.assets import Plants, by_year, running_share
from sweep.models.horizon.keys.inventory import Entry, is_varied
from sweep.models.horizon.keys.numbers import Numbers
from sweep.models.horizon.notes.review import CLOSE, Review, has_effect
from sweep.scenarios.constraints.loops import cycle_basis
from sweep.spec.forms import ByYear

# These keys, like a converter's ``to``, describe how a plant is built, yet take the value of the
# year in which it runs.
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
    """Raise the notes on generators, converters, stores and lines."""
    for entry in review.inventory.parts:
        if entry.existing:
            _expired(review, entry)
    _older_plants(review)
    _bounds_at_each_node(review)
    _paying_for_nothing(review)
    _floors_above_ceilings(review)
    _stores(review)
    _lines(review)


def _expired(review: Review, entry: Entry) -> None:
    """Note existing plants that are past their lifetime before the first year.

    Plants whose closing year comes from a fleet's table are left out, since that year is a fact.
    """
    built, size, lifetime = Plants.of(entry, review.batch)
    first = review.periods.year[0]
    expired = built + lifetime <= first
    expired[:, list(entry.own_lifetimes)] = False
    size = (size * expired).sum(axis=1)
    review.flag(
        f"{review.up_to}{{amount}} MW of existing {entry.name} are past their lifetime before "
        f"{first}, and never run. If they still stand, give {entry.name} a longer lifetime, or "
        "those plants a later year.",
        size > 0,
        size,
    )


def _older_plants(review: Review) -> None:
    """Note, once for each key, that older plants share in the progress of later years."""
    affected: dict[str, dict[str, np.ndarray]] = defaultdict(dict)  # by key and technology
    for component, entry in enumerate(review.inventory.parts):
        for key, value in entry.values.items():
            technical = key in _TECHNICAL or key.startswith("to.")
            if technical and isinstance(value, ByYear) and has_effect(entry, key):
                runs = (
                    _differs_from_build_year(review, component, entry, key)
                    & review.used[:, component]
                )
                affected[key][entry.name] = affected[key].get(entry.name, False) | runs
    for key, technologies in affected.items():
        note = (
            f"older plants of {{names}} take the {key} of each year in which they run, not that of "
            "the year in which they were built. To keep theirs, describe them under a name of "
            f"their own, with one number for {key}."
        )
        review.flag_together(note, note, technologies)


def _differs_from_build_year(review: Review, component: int, entry: Entry, key: str) -> np.ndarray:
    """Return (case, period): whether a plant stands that was built with another value of a key."""
    in_period = review.read(entry, key)[:, None, :]
    at_build = in_period.swapaxes(1, 2)
    stands = review.system.alive[..., review.asset[component], :, :] > 0
    stands = stands & (review.built(component) > 0)[:, :, None]
    differs = (stands & (at_build != in_period)).any(axis=1)
    if entry.existing:
        built, size, lifetime = Plants.of(entry, review.batch)
        age = review.periods.year - built[:, None]
        at_build = Numbers(review.batch, built)(entry, key)[:, :, None]
        stands = (age >= 0) & (age < lifetime[:, :, None]) & (size[:, :, None] > 0)
        differs |= (stands & (at_build != in_period)).any(axis=1)
    return np.asarray(differs)


def _bounds_at_each_node(review: Review) -> None:
    """Note a bound that holds at each node, where a bound on the sum would differ."""
    for key in ("min_capacity", "max_capacity", "max_build_rate"):
        sharing = defaultdict(list)
        for component, entry in review.having(key):
            sharing[entry.origins[key]].append(component)
        for origin, components in sharing.items():
            if len(components) < 2:
                continue
            bound = review.read(review.inventory.parts[components[0]], key)
            if key == "max_build_rate":
                sizes = (
                    np.array([review.built(component) for component in components])
                    / review.periods.length
                )
            else:
                sizes = np.array([review.capacity(component) for component in components])
            if key == "min_capacity":
                matters = (sizes.min(axis=0) <= bound * (1 + CLOSE)) & (bound > 0)
            else:
                matters = sizes.sum(axis=0) > bound * (1 + CLOSE) + review.negligible
            review.flag(
                f"{origin} holds at each of {len(components)} nodes, and not for their sum. "
                "For the sum, use a table [limits.NAME]; for one node, that node's own table.",
                matters,
            )


def _paying_for_nothing(review: Review) -> None:
    """Note plants that go on paying after they have last run."""
    for component, entry in review.having("last_run_year", "fixed_om", "fixed_om_share"):
        closed = review.periods.year > review.read(entry, "last_run_year", np.inf)
        if "last_run_year" in entry:
            _closing(review, component, entry)
        # A fixed capacity is the user's choice, and with can_retire staying open is the plan's.
        exempt = "capacity" in entry or entry.values.get("can_retire")
        if not exempt and (has_effect(entry, "fixed_om") or has_effect(entry, "fixed_om_share")):
            runs_again = np.logical_or.accumulate(review.used[:, component, ::-1], axis=1)[:, ::-1]
            remedy = "A shorter lifetime closes it sooner."
            if entry.kind in ("generator", "converter"):
                remedy = "Set can_retire = true, or a shorter lifetime."
            required = review.read(entry, "min_capacity") > 0
            review.flag(
                f"{entry.name} pays fixed O&M in years after it has last run, since nothing "
                f"retires early. {remedy}",
                ~runs_again
                & ~closed
                & ~required
                & (review.capacity(component) > review.negligible),
            )


def _closing(review: Review, component: int, entry: Entry) -> None:
    """Note what a plant pays after its ``last_run_year``, and a size that changes around it."""
    calendar = review.calendar
    runs = (calendar.read.years <= calendar.read(entry, "last_run_year"))[:, None]
    size, cost = by_year(entry, calendar, review.built(component))

    def share(values: np.ndarray, years: np.ndarray, money: bool) -> np.ndarray:
        """Return the share of each period's ``values`` that falls in the marked ``years``."""
        part = calendar.mean(values * years, money)
        whole = calendar.mean(values, money)
        return (part / np.where(whole > 0, whole, np.inf))[:, 0]

    paid = review.present_value(review.fixed_cost[:, component] * share(cost, ~runs, True))
    review.flag(
        f"{entry.name} goes on paying its annual cost after its last_run_year, which adds "
        f"{review.up_to}{{amount}} to total_cost. A shorter lifetime ends the payments.",
        paid > 0,
        paid,
    )
    if calendar.averages and entry.buildable:
        modelled_share = calendar.mean(np.asarray(running_share([entry], calendar)))[..., 0, :]
        review.flag(
            f"the capacity of {entry.name} changes inside the period of its last_run_year, but "
            "runs as if it were the same in all those years. Start a period in the year after "
            "last_run_year.",
            (np.abs(share(size, runs, False) - modelled_share) > CLOSE) & review.used[:, component],
        )


def _floors_above_ceilings(review: Review) -> None:
    """Note a ``min_output`` above a plant's availability, which forces its capacity to zero."""
    system = review.system
    flows = system.flows
    floored = list(review.having("min_output"))
    if not floored:
        return
    above = (system.while_running(flows, flows.lower) > system.availability).any(axis=-1)
    for component, entry in floored:
        review.flag(
            f"the min_output of {entry.name} is above what it can give in some steps, which "
            "rules out any capacity of it. Lower min_output, or make it a time series.",
            np.atleast_2d(above)[:, flows.component == component],
        )


def _stores(review: Review) -> None:
    """Note stores that have no use, that draw on free energy, or that pump by mistake."""
    plan = review.plan
    system = review.system
    idle: dict[str, np.ndarray] = {}
    for level, entry in enumerate(review.inventory.stores):
        component = system.levels.component[level]
        at_grid = (system.flows.component == component) & (system.flows.sign != 0)
        net_charge = -(system.flows.sign[at_grid, None] * plan.dispatch[:, at_grid]).sum(axis=1)
        if len(system.steps) == len(system.periods):
            stands_idle = (np.abs(net_charge) <= review.negligible).all(axis=1)
            idle[entry.name] = idle.get(entry.name, False) | stands_idle
        if "initial_level" in entry:
            size = plan.usable[:, system.levels.asset[level]]
            final_level = plan.level[:, level, system.steps.starts + system.steps.counts - 1]
            drawn = (system.levels.start_share[..., level, :] * size - final_level).max(axis=1)
            review.flag(
                f"{entry.name} ends the time series {review.up_to}{{amount}} MWh below its "
                "initial_level. That energy is free, and is there anew whenever the series start "
                "again. Without initial_level, a store ends where it began.",
                drawn[:, None] > review.negligible,
                drawn,
            )
        if "inflow" in entry and "charge_efficiency" not in entry:
            review.flag(
                f"{entry.name} has an inflow, and also charges from the grid without loss. For a "
                "reservoir that has no pumps, set charge_efficiency = 0.",
                net_charge > review.negligible,
            )
    remedy = "Give demand, a capacity_factor or a price as a time series."
    review.flag_together(
        f"a year is one step, so storage has no use and {{names}} stands idle. {remedy}",
        f"a year is one step, so storage ({{names}}) cannot shift any energy. {remedy}",
        idle,
    )


def _lines(review: Review) -> None:
    """Note what is approximate about building lines in a loop, where their reactance matters."""
    lines = list(review.having("reactance"))
    if not lines:
        return
    buses = {(bus.node, bus.carrier): row for row, bus in enumerate(review.inventory.buses)}
    starts = [buses[entry.values["start"], entry.carrier] for _, entry in lines]
    ends = [buses[entry.values["to"], entry.carrier] for _, entry in lines]
    _, in_loops, _ = cycle_basis(starts, ends)
    expanded = {}
    new_routes = {}
    for line in np.unique(in_loops):
        component, entry = lines[line]
        if not entry.buildable:
            continue
        expanded[entry.name] = review.built(component) > 0
        absent = np.atleast_2d(review.system.assets.existing[..., review.asset[component], :] == 0)
        optional = review.read(entry, "min_capacity") == 0
        allowed = review.read(entry, "max_capacity", np.inf) > 0
        is_new = absent & optional & allowed
        deciding = ("existing", "lifetime", "min_capacity", "max_capacity")
        if is_new.any() or any(is_varied(entry.values.get(key)) for key in deciding):
            new_routes[entry.name] = is_new
    consequence = (
        "keeps its reactance at any size, though more circuits would lower it. Set reactance to "
        "suit the size in plan."
    )
    review.flag_together(
        f"line {{names}} is built or expanded, and {consequence}",
        f"one or more of the lines {{names}} are built or expanded. Each {consequence}",
        expanded,
    )
    consequence = (
        "as part of the grid wherever it gets any capacity, and as absent elsewhere; another "
        "choice of routes may be cheaper. To compare, vary its max_capacity over [0, inf], or set "
        "min_capacity."
    )
    review.flag_together(
        f"line {{names}} is a new route. The plan takes it {consequence}",
        f"there are new routes among the lines {{names}}. The plan takes each {consequence}",
        new_routes,
    )
