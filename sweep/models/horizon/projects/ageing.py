"""Degradation by vintage, and the limit on a store's cycles.

A plant of age n has (1 - ``degradation``)^n of its availability, and a store that share of its
energy capacity. Where the vintages are known beforehand, that share scales the bounds of the flow
or the level. Where the plan chooses them, the LP works out the usable capacity itself.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sweep.models.horizon.keys.assets import Plants
from sweep.models.horizon.keys.inventory import Entry
from sweep.models.horizon.keys.numbers import Numbers, squeezed
from sweep.models.horizon.keys.periods import BatchCalendar
from sweep.scenarios.assembly import SystemExtender
from sweep.scenarios.series import Series
from sweep.scenarios.system import System


def with_ageing(system: System, entries: Sequence[Entry], calendar: BatchCalendar) -> System:
    """Return the system with ``degradation`` and ``max_cycles``. ``entries`` are its components."""
    builder = SystemExtender(system)
    health_of_components = []
    for component, entry in enumerate(entries):
        health = np.ones((1, len(system.periods)))
        if "degradation" in entry and entry.buildable:
            _add_worn_asset(builder, component, entry, calendar)
        elif "degradation" in entry:
            standing, usable = _existing(entry, calendar)
            health = np.divide(usable, standing, out=np.ones(usable.shape), where=standing > 0)
        health_of_components.append(health)
        if "max_cycles" in entry:
            _add_cycle_limit(builder, component, entry, calendar, health)
    return _derated(builder.finish(), calendar.at_build.stack(health_of_components))


def _ageing_asset(system: System, component: int) -> np.ndarray:
    """Return the asset that ages, which is a store's energy and any other component's power."""
    return np.flatnonzero(system.assets.component == component)[-1:]


def _surviving(
    entry: Entry, built: np.ndarray, lifetime: np.ndarray, calendar: BatchCalendar
) -> np.ndarray:
    """Return (case, vintage, year): the share of each vintage that is alive and usable."""
    read = calendar.read
    age = np.maximum(read.years - built[:, None], 0)
    retained = 1 - read(entry, "degradation")[:, None, :]
    return calendar.alive(built, lifetime) * retained**age


def _existing(entry: Entry, calendar: BatchCalendar) -> tuple[np.ndarray, np.ndarray]:
    """Return what stands without any build, and its usable part, each as (case, period)."""
    if "capacity" in entry:
        built, size, lifetime = Plants.of_fixed_size(entry, calendar)
    elif entry.existing:
        built, size, lifetime = Plants.of(entry, calendar.read.batch)
        if entry.kind == "storage":
            size = size * Numbers(calendar.read.batch, built)(entry, "duration")
    else:
        nothing = np.zeros((1, len(calendar.periods)))
        return nothing, nothing

    def total(share: np.ndarray) -> np.ndarray:
        return calendar.mean((size[:, :, None] * share).sum(axis=1, keepdims=True))[:, 0]

    standing = total(calendar.alive(built, lifetime))
    return standing, total(_surviving(entry, built, lifetime, calendar))


def _add_worn_asset(
    builder: SystemExtender, component: int, entry: Entry, calendar: BatchCalendar
) -> None:
    lifetime = calendar.at_build(entry, "lifetime", np.inf)
    surviving = calendar.mean(_surviving(entry, calendar.periods.year, lifetime, calendar))
    builder.add(
        "worn_assets",
        component=[component],
        asset=_ageing_asset(builder.system, component),
        existing=squeezed(_existing(entry, calendar)[1][:, None]),
        surviving=squeezed(surviving[:, None]),
    )


def _add_cycle_limit(
    builder: SystemExtender,
    component: int,
    store: Entry,
    calendar: BatchCalendar,
    health: np.ndarray,
) -> None:
    """Limit a year's discharge to ``max_cycles`` times the energy capacity that age has left."""
    system = builder.system
    several_nodes = len(set(system.buses.node)) > 1
    name = store.origins["max_cycles"] + (f" at {store.node}" if several_nodes else "")
    row = builder.add("limits", name=[name], upper=0.0, yearly=True)
    discharges = (system.flows.component == component) & (system.flows.role == "discharge")
    builder.add("limited_flows", column=np.flatnonzero(discharges), row=row)
    cycles = calendar.by_period([store], "max_cycles") * squeezed(health[:, None])
    is_worn = "degradation" in store and store.buildable
    table = "limited_usable" if is_worn else "limited_capacities"
    builder.add(table, column=_ageing_asset(system, component), row=row, value=-cycles)


def _derated(system: System, health: np.ndarray) -> System:
    """Scale the bounds of plants and of levels by ``health``, which is (..., component, period)."""
    if (health == 1).all():
        return system
    flows, levels, steps = system.flows, system.levels, system.steps
    keeps_power = (system.kind_of(flows) == "storage")[:, None]
    of_flows = Series(np.where(keeps_power, 1.0, health[..., flows.component, :]))
    of_levels = Series(health[..., levels.component, :])
    flows = replace(
        flows, lower=flows.lower.times(of_flows, steps), upper=flows.upper.times(of_flows, steps)
    )
    levels = replace(
        levels,
        lower=levels.lower.times(of_levels, steps),
        upper=levels.upper.times(of_levels, steps),
        start_share=levels.start_share * of_levels.base,
    )
    return replace(system, flows=flows, levels=levels)
