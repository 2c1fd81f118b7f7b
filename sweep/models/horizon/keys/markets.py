"""A study's markets: the checks of their keys, and their rows in a system's tables.

A market has one flow, its *trade*: what it buys less what it sells. If it does both and a purchase
costs or emits more than a sale saves, a second flow without a port bears the difference.
"""

from collections.abc import Sequence

import numpy as np

from sweep.errors import Faults, did_you_mean
from sweep.kernels.plant.costs import KW_PER_MW
from sweep.models.horizon.keys.inventory import Entry, Inventory
from sweep.models.horizon.keys.periods import BatchCalendar
from sweep.models.horizon.keys.schema import SystemKeys
from sweep.models.horizon.keys.timeline import Weather
from sweep.scenarios.assembly import SystemBuilder
from sweep.scenarios.constraints.purchases import BUYS_ONLY, SELLS_ONLY, add_bought
from sweep.scenarios.series import Series

PRICES = ("price", "buy_price", "sell_price")
# The keys that act on one direction of trade alone.
_KEYS_OF_SIDE = {
    "buy": ("buy_fee", "buy_capacity", "demand_charge", "emission_factor"),
    "sell": ("sell_capacity",),
}
_MONTHS_A_YEAR = 12


def price_key(market: Entry, side: str) -> str | None:
    """Return the key of the price at which the system can "buy" or "sell", if it has one."""
    return next((key for key in ("price", f"{side}_price") if key in market), None)


def trades(market: Entry, side: str) -> bool:
    """Return whether the system may "buy" or "sell" in a market, in any case of the study."""
    return price_key(market, side) is not None and market.values.get(f"{side}_capacity") != 0


def check_markets(study: SystemKeys, inventory: Inventory, faults: Faults) -> None:
    """Check that each market has a price, and no key for a direction in which it has none."""
    for market in inventory.markets:
        if not any(key in market for key in PRICES):
            hint = "" if market.name in study.markets else did_you_mean(market.name, study.markets)
            faults.add(
                f"{market.key}.price is missing at {market.node}. Give it in money/MWh, or as a "
                f"time series; or give buy_price, sell_price or both.{hint}"
            )
            continue
        for side, keys in _KEYS_OF_SIDE.items():
            for key in keys:
                if key in market and price_key(market, side) is None:
                    faults.add(
                        f"{market.origins[key]} has no effect, as the system cannot {side} in the "
                        f"market {market.name} at {market.node}. Give {side}_price, or remove it."
                    )
        if "carbon_price" in market and "emission_factor" not in market:
            faults.add(
                f"{market.origins['carbon_price']} is paid on the emission_factor of what is "
                "bought, but the market has none. Give it in t/MWh."
            )
        two_way = trades(market, "buy") and trades(market, "sell")
        if two_way and "emission_factor" in market and "emissions" in study.alternatives:
            faults.add(
                f'alternatives has "emissions", which could be raised at will by buying and '
                f"selling at once in the market {market.name}. Remove it, or make the market "
                "one-way."
            )


class MarketRows:
    """Adds markets to the tables of a system that is being built."""

    def __init__(self, builder: SystemBuilder, calendar: BatchCalendar, weather: Weather) -> None:
        self._builder = builder
        self._calendar = calendar
        self._weather = weather
        # For each market whose purchases emit: their flow, and its tonnes for each MWh.
        self.emitters: list[tuple[np.ndarray, Series]] = []

    def add(self, markets: Sequence[Entry], components: np.ndarray, buses: Sequence[int]) -> None:
        """Add the markets, which are these ``components`` and stand on these ``buses``."""
        for market, component, bus in zip(markets, components, buses, strict=True):
            trade = self._add_flows(market, int(component))
            self._builder.add("ports", column=trade, row=bus)
            if "demand_charge" in market:
                self._add_peaks(market, int(component), trade)

    def _add_flows(self, market: Entry, component: int) -> np.ndarray:
        """Add a market's flows, and return its trade."""
        builder = self._builder
        columns = {"component": [component], **self._bounds(market, component)}
        buy_key, sell_key = price_key(market, "buy"), price_key(market, "sell")
        if sell_key and not trades(market, "buy"):
            price = self._money(market, sell_key)
            return builder.add("flows", **columns, role=SELLS_ONLY, cost=price)

        assert buy_key is not None
        has_surcharge = "buy_fee" in market or "emission_factor" in market
        if trades(market, "sell") and buy_key == sell_key and not has_surcharge:
            return builder.add("flows", **columns, cost=self._money(market, buy_key))

        fee = self._money(market, "buy_fee")
        carbon_price = self._calendar.read.each([market], "carbon_price")
        surcharge = fee.plus(self._money(market, "emission_factor", carbon_price))
        emission_factor = self._calendar.hourly(self._weather, [market], "emission_factor")
        if sell_key and trades(market, "sell"):
            spread = surcharge
            if buy_key != sell_key:
                spread = spread.plus(self._money(market, buy_key))
                spread = spread.plus(self._money(market, sell_key, -1.0))
            trade, spread = self._add_two_way_trade(market, columns, sell_key, spread)
            bought = add_bought(
                builder, component, trade, cost=spread, emission_factor=emission_factor
            )
        else:
            cost = self._money(market, buy_key).plus(surcharge)
            trade = bought = builder.add(
                "flows", **columns, role=BUYS_ONLY, cost=cost, emission_factor=emission_factor
            )
        if "buy_fee" in market:
            builder.add("price_items", flow=bought, kind="fee", name=market.name, price=fee)
        if "emission_factor" in market:
            self.emitters.append((bought, emission_factor))
        return trade

    def _add_two_way_trade(
        self, market: Entry, columns: dict, sell_key: str, spread: Series
    ) -> tuple[np.ndarray, Series]:
        """Add the trade at the sell price. Return it, and what a purchase costs on top of that.

        Where a sale earns more than a purchase costs, an LP would do both at once, which no meter
        allows. There the sell price is cut to the buy price, and the cut is kept for a note.
        """
        builder, steps = self._builder, self._builder.steps
        price = self._money(market, sell_key)
        values = spread.by_step(steps) if spread.shapes else spread.base
        if not (values < 0).any():
            return builder.add("flows", **columns, cost=price), spread

        def as_series(part: np.ndarray) -> Series:
            return Series.of_steps(part, steps) if spread.shapes else Series(part)

        excess = np.maximum(-values, 0.0)
        trade = builder.add("flows", **columns, cost=price.plus(as_series(-excess)))
        builder.add(
            "price_items", flow=trade, kind="forgone", name=market.name, price=as_series(excess)
        )
        return trade, as_series(values + excess)

    def _bounds(self, market: Entry, component: int) -> dict[str, np.ndarray]:
        """Return the bounds of a market's trade: shares of a new asset, or MW if one is infinite.

        The asset gives the market a capacity in the results, and in the reason for a conflict.
        """
        most_bought, most_sold = (self._capacity(market, side) for side in ("buy", "sell"))
        size = np.maximum(most_bought, most_sold)
        if np.isinf(size).any():
            return {"lower": -most_sold, "upper": most_bought}
        asset = self._builder.add("assets", component=[component], existing=size, buildable=False)

        def share(most: np.ndarray, side: str) -> np.ndarray:
            if trades(market, side) and not any(
                f"{way}_capacity" in market for way in _KEYS_OF_SIDE
            ):
                return np.ones((1, 1))
            if_closed = np.full(size.shape, float(trades(market, side)))
            return np.divide(most, size, out=if_closed, where=size > 0)

        return {
            "asset": asset,
            "lower": -share(most_sold, "sell"),
            "upper": share(most_bought, "buy"),
        }

    def _capacity(self, market: Entry, side: str) -> np.ndarray:
        """Return the most MW that the system may "buy" or "sell", as (..., 1, period)."""
        read = self._calendar.read
        if not trades(market, side):
            return np.zeros((1, len(self._builder.periods)))
        limits = (read.each([market], key, np.inf) for key in ("capacity", f"{side}_capacity"))
        return self._calendar.mean(np.minimum(*limits))

    def _add_peaks(self, market: Entry, component: int, trade: np.ndarray) -> None:
        """Add a peak for each month of the series. Together they stand for a year's twelve bills.

        A month that the series cover in part counts by that part.
        """
        dates, hours = self._weather.dates, self._weather.hours
        months, month_of_step = np.unique(dates.month[: len(hours)], return_inverse=True)
        covered = np.bincount(month_of_step, hours / dates.month_hours[: len(hours)])
        # A whole month is an hour short or long if the clocks change in it.
        hours_a_month = np.bincount(month_of_step, hours) / covered
        covered[np.abs(covered - 1) * hours_a_month < 1.5] = 1.0
        bills = _MONTHS_A_YEAR * covered / covered.sum()
        charge = self._calendar.by_period([market], "demand_charge", money=True)
        cost = KW_PER_MW * charge * bills[:, None]
        self._builder.add("peaks", month=months, component=component, flow=trade, cost=cost)

    def _money(self, market: Entry, key: str, factor: np.ndarray | float = 1.0) -> Series:
        return self._calendar.hourly(self._weather, [market], key, factor=factor, money=True)
