"""Compiles a network's committable generators, links and processes."""

import numpy as np

from sweep.errors import Faults
from sweep.models.horizon.network.compiler import Compiler, as_series, is_unlimited
from sweep.models.horizon.network.components import (
    SWITCHING_RAMPS,
    availability_scales,
    ramp_limits,
)
from sweep.readers.pypsa.network import ComponentTable, Hourly, Network
from sweep.scenarios.series import Series

_BIG_M_FACTOR = 10  # PyPSA's: on the largest load or size, to bound a plant without a p_nom_max
_WHOLE = 1e-6  # of a module


def committable_tables(network: Network) -> list[ComponentTable]:
    """Return the tables of which some component is committable."""
    tables = [assets for assets in network.assets if "committable" in assets.columns]
    return [assets for assets in tables if assets["committable"].any()]


def has_unknown_size(plants: ComponentTable) -> np.ndarray:
    """Return whether each may be built to any size, so that a status says nothing of its MW."""
    return plants.extendable & (plants.size("_mod") <= 0)


def check_committables(network: Network, linear: bool, faults: Faults, notes: list[str]) -> None:
    """Refuse the committable components that cannot be solved, and note PyPSA's surprises."""
    calendar = network.calendar
    for assets in committable_tables(network):
        plants = assets.where(assets["committable"])
        modular = plants.size("_mod") > 0
        with np.errstate(all="ignore"):
            modules = plants.size() / plants.size("_mod")
            has_remainder = np.abs(modules - modules.round()) > _WHOLE
        is_weighted = (calendar.weights["objective"] > 0).all() and (calendar.discount > 0).all()
        pays_to_switch = plants["start_up_cost"].any(_is_nonzero)
        pays_to_switch |= plants["shut_down_cost"].any(_is_nonzero)
        for faulty, why in (
            (is_unlimited(plants), "have an infinite p_nom. Give them a size"),
            (
                modular & ~plants.extendable & has_remainder,
                "have a p_nom that is no multiple of their p_nom_mod. PyPSA refuses that too",
            ),
            (
                modular & linear,
                'come in modules, which unit_commitment = "linear" cannot switch in part. PyPSA '
                'refuses that too. Remove it, or add relax = ["p_nom_mod"]',
            ),
            (
                has_unknown_size(plants) & plants["p_min_pu"].any(lambda share: share < 0),
                "extendable, with a p_min_pu below 0, so PyPSA would let them run backwards while "
                "they are off. Give them a p_nom_mod",
            ),
            (
                pays_to_switch & (not is_weighted),
                "pay to start or stop, which needs an objective weighting above 0 throughout",
            ),
        ):
            if faulty.any():
                faults.add(f"{plants.named(faulty)} are committable and {why}.")
        if (capped := modular & (plants["min_down_time"] > 0)).any():
            notes.append(
                f"{plants.named(capped)} come in modules and have a min_down_time. As in PyPSA, "
                "at most one module of each is then on."
            )
        if calendar.has_periods and pays_to_switch.any():
            notes.append(
                "As in PyPSA, each start and each stop is paid once, whatever the weightings of "
                "its snapshot and its period."
            )


def _is_nonzero(values: np.ndarray) -> np.ndarray:
    return values != 0


def add_committables(compiler: Compiler, linear: bool) -> None:
    """Add the rows of unit commitment for each committable component, whose flow exists."""
    for assets in committable_tables(compiler.network):
        _add_kind(compiler, assets, linear)


def _add_kind(compiler: Compiler, assets: ComponentTable, linear: bool) -> None:
    chosen = assets["committable"]
    plants = assets.where(chosen)
    rows = compiler.rows[assets.kind]
    owner = {"component": rows.component[chosen], "flow": rows.flow[chosen]}
    scales = [scale[..., chosen, :] for scale in availability_scales(compiler, assets)]
    lower, upper = map(as_series, (plants["p_min_pu"], plants["p_max_pu"]), scales)

    modular = plants.size("_mod") > 0
    size = np.where(plants.extendable, plants.size("_mod"), plants.size())
    rating = size[:, None]
    if (unknown := has_unknown_size(plants)).any():
        most_share = upper.by_step(compiler.steps).max(axis=-1, keepdims=True)
        large = _largest_sizes(compiler, assets)[..., chosen, :] * most_share
        rating = np.where(unknown[:, None], large, rating)
    module = np.where(modular[:, None], plants.size("_mod")[:, None], rating)
    module = np.where(module > 0, module, 1.0)
    per_mw = np.ones(len(compiler.periods)) / module
    stand_by_cost = as_series(plants["stand_by_cost"], per_mw)

    sized = np.flatnonzero(size > 0)
    unit = np.full(len(plants), -1)
    unit[sized] = compiler.add(
        "units",
        **{key: numbers[sized] for key, numbers in owner.items()},
        size=0.0 if linear else module[..., sized, :],
        min_stable=lower.select(sized),
        stand_by_cost=stand_by_cost.select(sized),
    )
    ramp_up, ramp_down = map(compiler.unscaled, ramp_limits(plants))
    ramp_start, ramp_stop = (
        np.nan_to_num(plants[key], nan=1.0)[:, None] for key in SWITCHING_RAMPS
    )
    start_cost, stop_cost = (
        compiler.unscaled(plants[key]).by_step(compiler.steps)
        for key in ("start_up_cost", "shut_down_cost")
    )
    most_modules = np.where(plants.extendable, plants.size("_max"), plants.size())
    compiler.add(
        "committables",
        **owner,
        unit=unit,
        module=module,
        whole=not linear,
        most=np.where(modular[:, None], most_modules[:, None], module),
        rating=rating,
        lower=lower,
        upper=upper,
        ramp_up=ramp_up,
        ramp_down=ramp_down,
        ramp_start=ramp_start,
        ramp_stop=ramp_stop,
        start_cost=_paid_once(compiler, start_cost / module),
        stop_cost=_paid_once(compiler, stop_cost / module),
        stand_by_cost=stand_by_cost,
        tightened=linear & (unit >= 0) & (start_cost == stop_cost).all(axis=1),
        **_history(compiler.network, plants),
    )


def _paid_once(compiler: Compiler, cost: np.ndarray) -> Series:
    """Return a cost (..., plant, step) as a rate that the step's weights turn back into it."""
    steps = compiler.steps
    worth = steps.weight * steps.spread(compiler.periods.discount)
    stretch = steps.spread(compiler.network.calendar.stretch)
    return Series.of_steps(cost * stretch / np.where(worth > 0, worth, np.inf), steps)


def _largest_sizes(compiler: Compiler, assets: ComponentTable) -> np.ndarray:
    """Return (..., component, 1): p_nom_max, or else the size that PyPSA takes as out of reach."""
    network = compiler.network
    most = assets.size("_max")[:, None] * compiler.scale_at_build(assets, "max_capacity_scale")
    is_bounded = np.isfinite(most) & (most > 0)
    loads = network["loads"]
    scale = compiler.scale(network["buses"], "demand_scale")[..., loads.bus, :]
    load: Hourly = loads["p_set"]
    peak = np.abs(as_series(load, scale).total().by_step(compiler.steps)).max(-1, keepdims=True)
    largest = np.maximum(peak, np.where(is_bounded, most, 0.0).max(axis=-2, keepdims=True))
    largest = np.maximum(largest, assets.size().max(initial=0, where=np.isfinite(assets.size())))
    return np.where(is_bounded, most, _BIG_M_FACTOR * largest)


def _history(network: Network, plants: ComponentTable) -> dict[str, np.ndarray | bool]:
    """Return the columns on least times, and on what went before the first snapshot."""
    up_before, down_before = plants["up_time_before"], plants["down_time_before"]
    remembers = network.release.remembers_switches
    was_on = up_before >= 1
    if remembers:
        was_on &= down_before < 1

    def in_steps(count: np.ndarray) -> np.ndarray:
        return np.nan_to_num(count).clip(0, len(network.calendar.period))

    return {
        "min_up": in_steps(plants["min_up_time"]),
        "min_down": in_steps(plants["min_down_time"]),
        "stays_on": in_steps(plants["min_up_time"] - up_before) * was_on,
        "stays_off": in_steps(plants["min_down_time"] - down_before) * (down_before >= 1),
        "was_on": was_on,
        "output_before": np.where(was_on, plants["p_init"], 0.0)[:, None],
        "remembers": remembers,
    }
