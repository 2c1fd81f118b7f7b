"""Notes on markets: resale from one into another, and figures that are not at a market's price."""

from collections import defaultdict
from functools import cached_property

import numpy as np

from sweep.models.horizon.notes.review import CLOSE, Review, listed
from sweep.scenarios import earnings
from sweep.scenarios.arrays import summed


class Markets:
    """The trade of a batch's markets. Arrays are (case, market, step), a market for each node."""

    def __init__(self, review: Review) -> None:
        system = review.system
        self._review = review
        self._entries = review.inventory.markets
        # A market has one port, on the flow that holds its purchases less its sales.
        ports = np.flatnonzero(system.kind_of(system.flows)[system.ports.column] == "market")
        ports = ports[np.argsort(system.flows.component[system.ports.column[ports]])]
        self._flows = system.ports.column[ports]
        self._buses = system.ports.row[ports]
        self._trade = review.plan.dispatch[:, self._flows]

    def buys(self, market: int) -> np.ndarray:
        """Return whether anything is bought in a market, as (case, period)."""
        review = self._review
        peak = np.maximum.reduceat(self._trade[:, market], review.system.steps.starts, axis=-1)
        return peak > review.negligible

    def check(self, shows_prices: bool, shows_mean_cost: bool) -> None:
        """Raise the notes on markets. The arguments say which figures the study gives."""
        resells = self._check_resale()
        if shows_prices:
            self._check_connections(resells)
        if shows_mean_cost:
            sells = (self._trade < -self._review.negligible[:, :, None]).any(axis=2)
            self._review.flag(
                "mean_cost is net of what sales in markets earn, and is divided by the demand "
                "alone. So it is not the cost of generating a MWh, and can be negative.",
                sells & ~resells,
            )

    def _check_resale(self) -> np.ndarray:
        """Note energy that is bought in one market and sold in another in the same step.

        Return, as (case, market), whether a market is named in such a note.
        """
        review = self._review
        resells = np.zeros(self._trade.shape[:2], bool)
        if len(self._entries) < 2:
            return resells
        for markets in self._connected_markets():
            resold = self._resold(markets)
            happens = review.in_cases(resold > review.negligible)
            resells[:, markets] = happens[:, None]
            entries = [self._entries[market] for market in markets]
            names = list(dict.fromkeys(entry.name for entry in entries))
            among = listed(names) if len(names) > 1 else f"{names[0]} at several nodes"
            remedy = ""
            if any("price" in entry for entry in entries):
                remedy = (
                    " A market with a price both buys and sells. To make it one-way, give it only "
                    "a buy_price or only a sell_price."
                )
            review.flag(
                f"one market is resold into another ({among}): {review.up_to}{{amount}} MWh a year "
                f"are bought and sold in the same step, and total_cost counts the margin.{remedy}",
                happens,
                review.system.steps.yearly(resold).max(axis=1),
            )
        return resells

    def _connected_markets(self) -> list[list[int]]:
        """Return each group of two or more markets that share a bus, or that lines connect."""
        system = self._review.system
        grid = np.arange(len(system.buses))  # for each bus, a label that its whole grid shares
        for flow in np.flatnonzero(system.kind_of(system.flows) == "line"):
            ends = grid[system.ports.row[system.ports.column == flow]]
            grid[np.isin(grid, ends)] = ends[0]
        groups = defaultdict(list)
        for market, bus in enumerate(self._buses):
            groups[grid[bus]].append(market)
        return [markets for markets in groups.values() if len(markets) > 1]

    def _resold(self, markets: list[int]) -> np.ndarray:
        """Return the MW that connected markets pass on to each other, as (case, step)."""
        buses, place = np.unique(self._buses[markets], return_inverse=True)
        bought = summed(np.maximum(self._trade[:, markets], 0.0), place, len(buses))
        sold = summed(np.maximum(-self._trade[:, markets], 0.0), place, len(buses))
        at_one_bus = np.minimum(bought, sold)
        if len(buses) == 1:
            return at_one_bus[:, 0]
        # Between buses, a purchase counts only if lines take it away, and a sale if they bring it.
        imported = self._line_imports[:, buses]
        sent = np.minimum(bought - at_one_bus, np.maximum(-imported, 0.0)).sum(axis=1)
        received = np.minimum(sold - at_one_bus, np.maximum(imported, 0.0)).sum(axis=1)
        return at_one_bus.sum(axis=1) + np.minimum(sent, received)

    @cached_property
    def _line_imports(self) -> np.ndarray:
        """(case, bus, step): the MW that lines bring to each bus, less what they take away."""
        system = self._review.system
        ports = np.flatnonzero(system.kind_of(system.flows)[system.ports.column] == "line")
        delivered = earnings.deliveries(self._review.plan, ports)
        return summed(delivered, system.ports.row[ports], len(system.buses))

    def _check_connections(self, resells: np.ndarray) -> None:
        """Note where a full connection parts the prices of the plan from those of a market.

        A market that ``resells`` is left out, because the resale is what fills its connection.
        """
        review = self._review
        system = review.system
        steps, flows = system.steps, system.flows
        earners = [
            component
            for component, entry in enumerate(review.inventory.parts)
            if entry.kind != "market"
        ]
        rating = review.rating(self._flows)
        most_bought = system.availability[..., self._flows, :] * rating
        most_sold = -flows.lower.by_step(steps)[..., self._flows, :] * rating
        full = (self._trade >= most_bought * (1 - CLOSE)) | (
            -self._trade >= most_sold * (1 - CLOSE)
        )
        if not (earners and full.any()):
            return
        cost = flows.cost.by_step(steps)
        anything_earns = review.used[:, earners].any(axis=1)
        for market, entry in enumerate(self._entries):
            # What a market is paid may be spread over several flows, such as a fee on purchases.
            its_flows = flows.component == flows.component[self._flows[market]]
            paid = (cost[..., its_flows, :] * review.plan.dispatch[:, its_flows]).sum(axis=1)
            worth = self._trade[:, market] * review.plan.price[:, self._buses[market]]
            rent = steps.yearly((worth - paid) * full[:, market], money=True)
            turnover = steps.yearly(np.abs(worth) + np.abs(paid), money=True)
            matters = (rent > CLOSE * turnover) & anything_earns & ~resells[:, [market]]
            review.flag(
                f"the connection to the market {entry.name} is full at times, and the node's price "
                "is then not the market's. revenue, market_value and the tables of prices are at "
                f"the node's shadow prices, which leave {review.up_to}{{amount}} a year to the "
                "connection as its rent. What the market pays is minus the variable_cost in its "
                "row of plan.",
                matters,
                rent.max(axis=1),
            )
