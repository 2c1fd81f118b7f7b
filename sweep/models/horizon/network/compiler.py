"""The tables of a network's system as they fill up, and what all kinds of component share."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep.cases.batch import Batch
from sweep.models.horizon.network.scales import Scales, technologies
from sweep.readers.pypsa.network import Hourly, Network, Parts
from sweep.scenarios.assembly import SystemBuilder
from sweep.scenarios.calendar import Periods, Steps
from sweep.scenarios.series import Series, Shapes


@dataclass(frozen=True)
class Rows:
    """Where the components of one kind are in the system's tables."""

    asset: np.ndarray
    flow: np.ndarray
    level: np.ndarray | None = None


def series(values: Hourly, factor: np.ndarray) -> Series:
    """Times ``factor`` (..., component, period)."""
    static, rows = values.static.copy(), values.rows
    static[rows] = 0.0
    if not len(rows):
        return Series(static[:, None] * factor)
    shapes = Shapes(rows, np.arange(len(rows)), factor[..., rows, :], values.profiles)
    return Series(static[:, None] * factor, shapes)


def is_unlimited(parts: Parts) -> np.ndarray:
    return ~parts.size("_extendable") & np.isinf(parts.size())


def of_carrier(network: Network, parts: Parts, key: str) -> np.ndarray:
    """An attribute of each component's carrier, such as co2_emissions."""
    known = dict(zip(network["carriers"].names, network["carriers"][key], strict=True))
    return np.array([known.get(name, 0.0) for name in parts["carrier"]], float)


class Compiler(SystemBuilder):
    def __init__(self, network: Network, scales: Scales, batch: Batch) -> None:
        time = network.calendar
        weights = (time.weights[key] for key in ("objective", "stores", "generators"))
        super().__init__(
            Periods(time.year, time.years, time.discount), Steps(time.period, *weights)
        )
        self.network, self.batch, self._scales = network, batch, scales
        self.rows: dict[str, Rows] = {}
        self.loop_count = 0

    def scale(self, parts: Parts, key: str) -> np.ndarray:
        return self._scales.of(self.batch, parts, key)

    def at_build(self, parts: Parts, key: str) -> np.ndarray:
        """(..., component, 1): a scale in the first period in which each is active."""
        first = parts["alive"].argmax(axis=1)
        return self.scale(parts, key)[..., np.arange(len(parts)), first, None]

    def plain(self, values: Hourly) -> Series:
        return series(values, np.ones((len(values.static), len(self.periods))))

    def add_assets(
        self, parts: Parts, kind: Any, curtails: Any = False
    ) -> tuple[dict[str, Any], np.ndarray]:
        """The columns that their flows share, and the assets."""
        component = self.add(
            "components",
            technology=technologies(parts),
            node=self.network["buses"].names[parts.bus],
            kind=kind,
            name=parts.names,
            curtails=curtails,
        )
        sizes, grows = self.sizes(parts), parts.size("_extendable")[:, None] & parts["alive"]
        capital = parts["capital"][:, None] * self.at_build(parts, "capex_scale")
        most = parts.size("_max")[:, None] * self.at_build(parts, "max_capacity_scale")
        least = np.fmax(np.maximum(parts.size("_min"), 0.0), parts.size("_set"))[:, None]
        asset = self.add(
            "assets",
            component=component,
            energy=parts.kind == "stores",
            capital_cost=capital,
            fixed_om=parts["fom_cost"][:, None],
            existing_cost=sizes["existing"] * (capital + parts["fom_cost"][:, None]),
            min_capacity=np.where(grows, least, 0.0),
            max_capacity=np.where(grows, np.fmin(most, parts.size("_set")[:, None]), np.inf),
            **sizes,
        )
        rated = np.where(is_unlimited(parts), -1, asset)
        return {"component": component, "asset": rated, "running": parts["alive"]}, asset

    def sizes(self, parts: Parts) -> dict[str, np.ndarray]:
        """An extendable asset is built in its first period, and lives through its last."""
        alive, year, grows = parts["alive"], self.periods.year, parts.size("_extendable")
        first, last = alive.argmax(axis=1), len(year) - 1 - alive[:, ::-1].argmax(axis=1)
        there = np.where(grows | is_unlimited(parts), 0.0, parts.size())
        may = grows & (parts.size("_max") != 0)
        nominal = np.where(grows & np.isfinite(parts.size()), np.maximum(parts.size(), 0.0), 0.0)
        return {
            "nominal": nominal[:, None] * (first[:, None] == np.arange(len(year))),
            "existing": there[:, None] * alive,
            "lifetime": (year[last] - year[first] + 1.0)[:, None],
            "buildable": may[:, None] & (first[:, None] == np.arange(len(year))),
        }

    def bound(self, parts: Parts, share: Hourly, factor: np.ndarray) -> Series:
        """An infinite size has no asset, so each share of it is either zero or without limit."""
        if (unlimited := is_unlimited(parts)).any():
            share = share.map(
                lambda own, free: np.where(free & (own != 0), own * np.inf, own), unlimited
            )
        return series(share, factor)

    def setpoint(self, parts: Parts, key: str) -> Series:
        return series(parts[key], np.where(parts["alive"], 1.0, np.nan))
