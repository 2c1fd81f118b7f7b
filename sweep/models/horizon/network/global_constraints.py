"""Compiles a network's global constraints to limits of its system."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from sweep.errors import Faults, did_you_mean
from sweep.models.horizon.network.compiler import Compiler, as_series, of_carrier
from sweep.models.horizon.network.components import per_output
from sweep.models.horizon.network.storage import CYCLIC, INITIAL
from sweep.models.horizon.network.sums import LinearSum, add_limit, capacity_of, extendable_in
from sweep.readers.pypsa.network import ComponentTable, Hourly


class GlobalConstraints:
    """Adds a network's global constraints. The study's ``bounds`` replace their constants."""

    def __init__(
        self, compiler: Compiler, bounds: Mapping[str, Any], faults: Faults, notes: list[str]
    ) -> None:
        self._compiler = compiler
        self._network = compiler.network
        self._calendar = compiler.network.calendar
        self._bounds = bounds
        self._faults = faults
        self._notes = notes

    def add_all(self) -> list[str]:
        """Add every constraint, and return the names of those that count some component."""
        constraints = self._network["global_constraints"]
        effective = []
        for row, name in enumerate(constraints.names):
            if self._add(name, {key: column[row] for key, column in constraints.columns.items()}):
                effective.append(name)
        return effective

    def _add(self, name: str, constraint: dict[str, Any]) -> bool:
        """Add one constraint, and return whether it counts any component."""
        year = constraint["investment_period"]
        kind = constraint["type"]
        subject = constraint["carrier_attribute"]
        all_periods = np.isnan(year)
        periods = all_periods | ((self._calendar.year == year) & self._calendar.has_periods)
        if not periods.any():
            self._notes.append(
                f"The constraint {name!r} is for {year:g}, which is no period of the "
                "network, so it has no effect."
            )
            return False
        on_energy = kind in ("primary_energy", "operational_limit")
        on_capacity = kind == "tech_capacity_expansion_limit"
        if on_energy:
            total = self._energy(name, kind == "primary_energy", subject, periods)
        elif on_capacity:
            assets = self._network.assets
            total = capacity_of(self._compiler, assets, subject, constraint["bus"], periods)
        else:
            total = self._transmission(name, kind, subject, periods, all_periods)
        if not total.terms:
            self._notes.append(f"The constraint {name!r} counts no component, so it has no effect.")
            return False
        if on_capacity and all_periods and not self._holds_without_period(name):
            return True
        add_limit(
            self._compiler,
            f"limits.{name}",
            total,
            constraint["sense"],
            self._compiler.batch[self._bounds.get(name, constraint["constant"])],
            period=periods if on_energy and not all_periods else None,
            co2=(kind, subject) == ("primary_energy", "co2_emissions"),
        )
        return True

    def _holds_without_period(self, name: str) -> bool:
        """Return whether a limit on capacity that has no period holds, and note any doubt."""
        release = self._network.release
        if release.limits_capacity_without_period:
            return True
        if name in self._bounds:
            outcome = "It holds here, as the study gives its bound."
        else:
            outcome = f"It has no effect here either, unless [limits.{name}] gives its bound."
        self._notes.append(
            f"The constraint {name!r} is a tech_capacity_expansion_limit with no "
            f"investment_period, which PyPSA passes over before 1.3, and {release.name} wrote the "
            f"network. {outcome}"
        )
        return name in self._bounds

    def _energy(self, name: str, primary: bool, subject: str, periods: np.ndarray) -> LinearSum:
        """Return the output of generators, plus the depletion of storage that is not cyclic.

        For ``primary`` energy, fuel counts by the attribute ``subject`` of its carrier. Otherwise,
        each MWh of the carrier ``subject`` counts once.
        """
        total = LinearSum()
        attributes = self._network["carriers"].columns
        if primary and subject not in attributes:
            self._faults.add(
                f"The constraint {name!r} counts {subject!r:.80}, which the network's carriers "
                f"lack.{did_you_mean(subject, attributes)}"
            )
            return total
        for assets in self._network.assets:
            if assets.kind != "generators" and assets.kind not in CYCLIC:
                continue
            if primary:
                per_mwh = of_carrier(self._network, assets, subject)
            else:
                per_mwh = 1.0 * (assets["carrier"] == subject)
            counted = (per_mwh != 0) & (assets["alive"] & periods).any(axis=1)
            rows = self._compiler.rows[assets.kind]
            if rows.level is not None:
                counted &= ~assets[CYCLIC[assets.kind]]
                storage = assets.where(counted)
                weight = self._depletion_weights(name, storage, periods) * per_mwh[counted, None]
                weight = weight * self._calendar.stretch
                total.add("limited_levels", rows.level[counted], -weight)
                initial = storage[INITIAL[storage.kind]]
                total.constant += float(initial @ weight @ self._calendar.years)
                continue
            coefficient = per_output(assets, per_mwh) if primary else Hourly.constant(per_mwh)
            if (infinite := coefficient.any(np.isinf) & counted).any():
                self._faults.add(
                    f"{assets.named(infinite)} have an efficiency of 0, but burn {subject}."
                )
            in_periods = np.ones((counted.sum(), 1)) * periods
            coefficients = as_series(coefficient[counted], in_periods)
            total.add("limited_flows", rows.flow[counted], coefficients)
        return total

    def _depletion_weights(
        self, name: str, storage: ComponentTable, periods: np.ndarray
    ) -> np.ndarray:
        """Return (component, period): whether the initial level less that period's last counts.

        That is every period for storage that starts anew in each, and otherwise only the last.
        """
        key = f"{INITIAL[storage.kind]}_per_period"
        restarts = storage[key]
        if not restarts.all() and (self._calendar.years != 1).any():
            self._faults.add(
                f"The constraint {name!r} counts {storage.named(~restarts)}, whose level carries "
                "on through periods that stand for several years. PyPSA refuses that too. Set "
                f"{key}, or make them cyclic."
            )
        alive = storage["alive"] & periods
        periods_left = alive[:, ::-1].cumsum(axis=1)[:, ::-1]
        return np.where(restarts[:, None], alive, alive & (periods_left == 1))

    def _transmission(
        self, name: str, kind: str, listed: str, periods: np.ndarray, all_periods: bool
    ) -> LinearSum:
        """Return the whole size of extendable lines and links, times their length or their cost.

        ``listed`` has their carriers, parted by commas.
        """
        carriers = [re.sub(r"[][()]", "", carrier.strip()) for carrier in listed.split(",")]
        total = LinearSum()
        for branches in self._network.assets:
            if branches.kind not in ("lines", "links"):
                continue
            counted = extendable_in(branches, periods) & np.isin(branches["carrier"], carriers)
            per_mw = branches["length"][:, None]
            if kind == "transmission_expansion_cost_limit":
                scale = self._compiler.scale_at_build(branches, "capex_scale")
                per_mw = self._limited_cost(name, branches, counted)[:, None] * scale
                if all_periods:
                    per_mw = per_mw * (branches["alive"] @ self._calendar.discount)[:, None]
            asset = self._compiler.rows[branches.kind].asset
            total.add("limited_builds", asset[counted], per_mw[..., counted, :])
        return total

    def _limited_cost(self, name: str, branches: ComponentTable, counted: np.ndarray) -> np.ndarray:
        """Return the cost of each branch that a limit on cost counts, in the network's release."""
        release = self._network.release
        if release.limits_overnight_cost:
            return branches["capital"]
        if (overlooked := counted & ~np.isnan(branches["overnight_cost"])).any():
            self._notes.append(
                f"The constraint {name!r} counts the capital_cost of {branches.named(overlooked)}, "
                f"and not their overnight_cost, as in PyPSA {release.name}, which wrote the "
                "network. From 1.3 on it counts the annuity."
            )
        return branches["capital_cost"]
