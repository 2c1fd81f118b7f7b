"""Adds the limits of a study to the tables of a batch's system."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sweep.models.horizon.planning.limit_keys import SHARES, STOCKS, TIMED
from sweep.models.horizon.planning.limits import GroupLimit
from sweep.models.horizon.planning.reader import Reader
from sweep.models.horizon.planning.terms import Term
from sweep.scenarios.assembly import SystemExtender
from sweep.scenarios.constraints.purchases import BUYS_ONLY, SELLS_ONLY, add_bought
from sweep.scenarios.series import Series

_SIDES = {"at most": ["upper"], "at least": ["lower"], "exactly": ["lower", "upper"]}


class _Entries(NamedTuple):
    """The coefficients of one term."""

    table: str  # "flows", "capacities", "builds", "investment"; or "demand", which is no decision
    columns: np.ndarray
    values: Series


class LimitRows:
    """Writes limits into a system, and adds a flow for each market whose purchases count."""

    def __init__(self, builder: SystemExtender, reader: Reader) -> None:
        self._builder, self._reader, self._system = builder, reader, builder.system
        known = self._system.purchases
        pairs = () if known is None else zip(known.column.tolist(), known.row.tolist(), strict=True)
        self._bought = dict(pairs)  # by the flow of a market's trade

    def add(self, limit: GroupLimit) -> None:
        bound = self._bound(limit)
        share = bound if limit.quantity in SHARES else None
        if share:
            bound = Series(np.zeros((1, len(self._system.periods))))
        add_row = self._add_timed if limit.per in TIMED else self._add_yearly
        for node, terms in limit.sums.items():
            entries = [part for term in terms for part in self._entries(term, share)]
            labels = {"name": [limit.key], "node": node, "pays": limit.quantity == "terms"}
            add_row(limit, labels, bound, entries)

    def _bound(self, limit: GroupLimit) -> Series:
        reader, steps, key = self._reader, self._system.steps, f"{limit.key}.bound"
        if isinstance(limit.bound, tuple):
            return Series.of_steps(np.array(limit.bound)[reader.dates().month % 12][None], steps)
        bound = reader.series(limit.bound, key)
        if limit.counts_energy and limit.per in ("day", "month") and reader.is_power(key):
            hours = (
                reader.dates().month_hours if limit.per == "month" else np.full(len(steps), 24.0)
            )
            return bound.times(Series.of_steps(hours[None], steps), steps)
        return bound

    def _add_timed(
        self, limit: GroupLimit, labels: dict, bound: Series, entries: list[_Entries]
    ) -> None:
        columns = labels | dict.fromkeys(_SIDES[limit.sense], bound)
        if demand := self._demand(entries):
            columns["constant"] = demand
        row = self._builder.add("timed_limits", **columns, per=limit.per)
        for table, members, values in entries:
            if table != "demand":
                self._builder.add(f"timed_{table}", column=members, row=row, value=values)

    def _add_yearly(
        self, limit: GroupLimit, labels: dict, bound: Series, entries: list[_Entries]
    ) -> None:
        steps, length = self._system.steps, self._system.periods.length
        yearly, left = limit.per == "year", bound.base
        if demand := self._demand(entries):
            given = steps.yearly(demand.by_step(steps))
            left = left - (given if yearly else (given * length).sum(axis=-1, keepdims=True))
        for table, members, values in entries:
            nominal = self._system.assets.nominal[..., members, :] if table == "investment" else 0
            if np.any(nominal):  # a network's builds include plants on which nothing is spent
                standing = (values.base * nominal).sum(axis=-2, keepdims=True)
                left = left + (standing / length if yearly else standing.sum(-1, keepdims=True))
        row = self._builder.add(
            "limits", **labels, **dict.fromkeys(_SIDES[limit.sense], left), yearly=yearly
        )
        for table, members, values in entries:
            if table == "investment":
                table = "builds"
            if table == "builds" and yearly:  # a period's builds are spread over its years
                values = Series(values.base / length)
            if table != "demand":
                self._builder.add(f"limited_{table}", column=members, row=row, value=values)

    def _demand(self, entries: list[_Entries]) -> Series | None:
        """Return the weighted sum of the demands among a limit's terms, in MW."""
        totals = [values.total() for table, _, values in entries if table == "demand"]
        periods = len(self._system.periods)
        return Series.joined(totals, [1] * len(totals), periods).total() if totals else None

    def _entries(self, term: Term, share: Series | None) -> Iterator[_Entries]:
        steps, weight = self._system.steps, self._reader.by_period(term.weight)
        factor = Series(weight * term.constant)
        if share and term.per_share:
            varying = share.times(Series(weight * term.per_share), steps)
            factor = Series(factor.base + varying.base, varying.shapes)
        for table, columns, values in self._unweighted(term):
            yield _Entries(table, columns, values.times(factor, steps))

    def _unweighted(self, term: Term) -> Iterator[_Entries]:
        system, quantity, members = self._system, term.quantity, term.members
        ones = np.ones((len(members), len(system.periods)))
        if quantity in STOCKS:
            yield _Entries("capacities", members, Series(ones))
        elif quantity == "built":
            yield _Entries("builds", members, Series(ones))
        elif quantity == "investment":
            yield _Entries(quantity, members, Series(np.nan_to_num(self._reader.capex(members))))
        elif quantity == "demand":
            yield _Entries("demand", members, system.buses.demand.select(members))
        elif quantity == "emissions":
            yield _Entries("flows", members, system.flows.emission_factor.select(members))
        elif quantity in ("bought", "sold"):  # what is sold is what is bought, less the net trade
            trades = system.ports.column[members]
            if quantity == "sold":
                trades = trades[system.flows.role[trades] != BUYS_ONLY]
                yield _Entries("flows", trades, Series(-ones[: len(trades)]))
            buying = trades[system.flows.role[trades] != SELLS_ONLY]
            bought = np.array([self._bought_in(trade) for trade in buying], int)
            yield _Entries("flows", bought, Series(ones[: len(bought)]))
        else:
            sign = Series(ones[:1] * (-1.0 if quantity == "consumption" else 1.0))
            values = system.ports.value.select(members).times(sign, system.steps)
            # A varied efficiency may turn an output into an input, which then counts nothing.
            values = Series(np.maximum(values.base, 0.0), values.shapes)
            yield _Entries("flows", system.ports.column[members], values)

    def _bought_in(self, trade: int) -> int:
        """Return the flow of what a market buys, given the flow of all that it trades."""
        flows = self._system.flows
        if flows.role[trade] == BUYS_ONLY:
            return trade
        if trade not in self._bought:
            self._bought[trade] = int(add_bought(self._builder, flows.component[trade], trade)[0])
        return self._bought[trade]
