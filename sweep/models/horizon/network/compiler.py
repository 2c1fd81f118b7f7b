"""The tables of a network's system as they fill up, and what all kinds of component share."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep.cases.batch import Batch
from sweep.models.horizon.network.scales import Scales, technologies
from sweep.readers.pypsa.network import ComponentTable, Hourly, Network
from sweep.scenarios.assembly import SystemBuilder
from sweep.scenarios.calendar import Periods, Steps
from sweep.scenarios.series import Series, Shapes


@dataclass(frozen=True)
class SystemRows:
    """The rows that the components of one kind have in the system's tables."""

    component: np.ndarray
    asset: np.ndarray
    flow: np.ndarray  # for a storage unit, its discharge
    level: np.ndarray | None = None


def as_series(values: Hourly, factor: np.ndarray) -> Series:
    """Return an attribute times ``factor`` (..., component, period), as a series of a system."""
    static = values.static.copy()
    rows = values.rows
    static[rows] = 0.0
    if not len(rows):
        return Series(static[:, None] * factor)
    shapes = Shapes(rows, np.arange(len(rows)), factor[..., rows, :], values.profiles)
    return Series(static[:, None] * factor, shapes)


def is_unlimited(assets: ComponentTable) -> np.ndarray:
    """Return whether each asset has a fixed size that is infinite."""
    return ~assets.extendable & np.isinf(assets.size())


def of_carrier(network: Network, table: ComponentTable, key: str) -> np.ndarray:
    """Return an attribute of each component's carrier, such as co2_emissions."""
    values = dict(zip(network["carriers"].names, network["carriers"][key], strict=True))
    return np.array([values.get(name, 0.0) for name in table["carrier"]], float)


class Compiler(SystemBuilder):
    """Builds the system of one network for one batch of cases."""

    def __init__(self, network: Network, scales: Scales, batch: Batch) -> None:
        calendar = network.calendar
        weights = (calendar.weights[key] for key in ("objective", "stores", "generators"))
        periods = Periods(calendar.year, calendar.years, calendar.discount)
        super().__init__(periods, Steps(calendar.period, *weights))
        self.network = network
        self.batch = batch
        self.rows: dict[str, SystemRows] = {}  # by kind of component
        self._scales = scales
        self._loop_count = 0

    def new_loops(self, count: int) -> np.ndarray:
        """Return the numbers of so many loops, which nothing else uses."""
        self._loop_count += count
        return np.arange(self._loop_count - count, self._loop_count)

    def scale(self, table: ComponentTable, key: str) -> np.ndarray:
        """Return (..., component, period): one of the study's scales, such as capex_scale."""
        return self._scales.of(self.batch, table, key)

    def scale_at_build(self, assets: ComponentTable, key: str) -> np.ndarray:
        """Return (..., component, 1): a scale in the first period in which each asset is active."""
        first = assets["alive"].argmax(axis=1)
        return self.scale(assets, key)[..., np.arange(len(assets)), first, None]

    def unscaled(self, values: Hourly) -> Series:
        return as_series(values, np.ones((len(values.static), len(self.periods))))

    def add_assets(
        self, assets: ComponentTable, kind: Any, curtails: Any = False
    ) -> tuple[dict[str, Any], np.ndarray]:
        """Add a component and an asset for each row of a table.

        Return the columns that tie a flow or a level to them, and the numbers of the assets.
        """
        component = self.add(
            "components",
            technology=technologies(assets),
            node=self.network["buses"].names[assets.bus],
            kind=kind,
            name=assets.names,
            curtails=curtails,
        )
        sizes = self.sizes(assets)
        extendable = assets.extendable[:, None] & assets["alive"]
        capital = assets["capital"][:, None] * self.scale_at_build(assets, "capex_scale")
        fixed_om = assets["fom_cost"][:, None]
        set_size = assets.size("_set")[:, None]  # NaN if it is free, which fmin and fmax pass over
        most = assets.size("_max")[:, None] * self.scale_at_build(assets, "max_capacity_scale")
        least = np.maximum(assets.size("_min"), 0.0)[:, None]
        asset = self.add(
            "assets",
            component=component,
            energy=assets.kind == "stores",
            capital_cost=capital,
            fixed_om=fixed_om,
            existing_cost=sizes["existing"] * (capital + fixed_om),
            min_capacity=np.where(extendable, np.fmax(least, set_size), 0.0),
            max_capacity=np.where(extendable, np.fmin(most, set_size), np.inf),
            unit_size=(assets.size("_mod") * assets.extendable)[:, None],
            **sizes,
        )
        rated_on = np.where(is_unlimited(assets), -1, asset)
        return {"component": component, "asset": rated_on, "running": assets["alive"]}, asset

    def sizes(self, assets: ComponentTable) -> dict[str, np.ndarray]:
        """Return the columns of the system's assets that say what stands, and what may be built.

        An extendable asset is built whole in its first period, and lives through its last.
        """
        alive = assets["alive"]
        year = self.periods.year
        first = alive.argmax(axis=1)
        last = len(year) - 1 - alive[:, ::-1].argmax(axis=1)
        is_first = first[:, None] == np.arange(len(year))
        size = np.where(np.isinf(assets.size()), 0.0, assets.size())
        buildable = assets.extendable & (assets.size("_max") != 0)
        return {
            "existing": np.where(assets.extendable, 0.0, size)[:, None] * alive,
            "nominal": np.where(assets.extendable, np.maximum(size, 0.0), 0.0)[:, None] * is_first,
            "lifetime": (year[last] - year[first] + 1.0)[:, None],
            "buildable": buildable[:, None] & is_first,
        }

    def bound(self, assets: ComponentTable, per_unit: Hourly, factor: np.ndarray) -> Series:
        """Return a per-unit bound times ``factor``.

        An infinite size has no asset, so its bound is in MW, and is either zero or infinite.
        """

        def in_mw(share: np.ndarray, unlimited: np.ndarray) -> np.ndarray:
            return np.where(unlimited & (share != 0), share * np.inf, share)

        if (unlimited := is_unlimited(assets)).any():
            per_unit = per_unit.map(in_mw, unlimited)
        return as_series(per_unit, factor)

    def setpoint(self, assets: ComponentTable, key: str) -> Series:
        """Return an attribute such as p_set, with NaN in the periods when an asset is inactive."""
        return as_series(assets[key], np.where(assets["alive"], 1.0, np.nan))

    def marginal_cost(self, assets: ComponentTable) -> Series:
        return as_series(assets["marginal_cost"], self.scale(assets, "marginal_cost_scale"))
