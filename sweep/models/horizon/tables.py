"""The detail tables of a horizon study. A case without an answer has no rows in them."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from math import prod
from typing import Protocol

import numpy as np
import pyarrow as pa

from sweep.models.base import WORDS, DetailTable
from sweep.models.horizon.keys.inventory import LOST_LOAD
from sweep.scenarios import earnings
from sweep.scenarios.arrays import summed
from sweep.scenarios.plan import Plan, Prices
from sweep.scenarios.system import System
from sweep.scenarios.terminals import Terminals

_LABELS = {
    "case": pa.int64(),
    "year": pa.int32(),
    "years": pa.int32(),
    "step": pa.int32(),
    "time": pa.timestamp("ms"),
    "node": WORDS,
    "technology": WORDS,
    "name": WORDS,
    "kind": WORDS,
    "carrier": WORDS,
    "input_carrier": WORDS,
    "limit": WORDS,
    "optimum": pa.int32(),
    "learns": pa.bool_(),
    "cheapest": pa.bool_(),
    "levelled": pa.bool_(),
}
_PLAN = {
    "built": "MW",
    "capacity": "MW",
    "generation": "MWh/year",
    "curtailment": "MWh/year",
    "emissions": "t/year",
    "fixed_cost": "money/year",
    "variable_cost": "money/year",
    "discounted_cost": "money",
    "revenue": "money/year",
    "market_value": "money/MWh",
}
_TAKEN = {"consumption": "MWh/year"}
_STORES = _TAKEN | {"energy_built": "MWh", "energy_capacity": "MWh"}
_LINES = _TAKEN | {"transmitted": "MWh/year", "congestion_rent": "money/year"}
_BALANCE = {"generation": "MWh/year", **_TAKEN, "revenue": "money/year"}
_LIMITS = "limits."  # starts the names of the limits that have a table of their own
_PRICES = {
    "demand": "MWh/year",
    "mean_price": "money/MWh",
    "demand_weighted_price": "money/MWh",
    "co2_price": "money/t",
}
_LAST = {"prices": ("levelled",)}


def detail_table(
    labels: Sequence[str], units: Mapping[str, str], rows: int, *last: str
) -> DetailTable:
    names = ("case", *labels, *units, *last)
    fields = [pa.field(name, _LABELS.get(name, pa.float64()), nullable=False) for name in names]
    return DetailTable(pa.schema(fields), rows, units)


def arrow_table(
    table: DetailTable, shape: tuple[int, ...], columns: Mapping[str, object]
) -> pa.Table:
    """Each column broadcasts to ``shape``. A list of words runs along the last axis."""
    arrays = []
    for field in table.schema:
        values = columns[field.name]
        if isinstance(values, list):
            words = {word: code for code, word in enumerate(dict.fromkeys(values))}
            codes = np.tile(np.array([words[word] for word in values], np.int32), prod(shape[:-1]))
            known = pa.array(list(words), pa.string())
            arrays.append(pa.DictionaryArray.from_arrays(codes, known, safe=False))
        else:
            typed = np.asarray(values, field.type.to_pandas_dtype())
            arrays.append(pa.array(np.broadcast_to(typed, shape).ravel(), field.type))
    return pa.Table.from_arrays(arrays, schema=table.schema)


class Stepped(Protocol):
    most_steps: int  # in one period
    timed: bool


class Tables:
    """Rows run over cases, then years, then components, and then the lost load of each bus."""

    def __init__(self, detail: str, outline: System, timeline: Stepped) -> None:
        parts, self._ends = outline.components, Terminals.of(outline)
        self._shed, self._lines = np.flatnonzero(outline.buses.sheds), parts.kind == "line"
        ends, every = self._ends, np.arange(len(self._ends))
        # By the hour, a line has one row, for what it sends.
        self._shown = every[~self._lines[ends.component] | (every == ends.inlet[ends.component])]
        self._named = np.flatnonzero([key.startswith(_LIMITS) for key in outline.limits.name])
        self._rows = rows = self._name_rows(outline)
        stores, periods = len(outline.levels) > 0, len(outline.periods)
        plan = _PLAN | (_STORES if stores else {}) | (_LINES if self._lines.any() else {})
        if len(ends) > len(parts) or outline.flows.lower.nonzero.any():
            plan |= _TAKEN
        year = ["year", "years"] if outline.periods.length.max() > 1 else ["year"]
        self._year, self._periods, tables = year, periods, {}
        if detail != "none":
            tables = {"plan": (year, plan, periods), "prices": (year, _PRICES, periods)}
            if "carrier" in rows["prices"]:
                tables["balance"] = (year, _BALANCE, periods)
            if len(self._named):
                tables["limits"] = (year, {"shadow_price": "money/unit"}, periods)
        if detail == "hourly":
            steps = periods * timeline.most_steps
            when = ["year", "step", "time"] if timeline.timed else ["year", "step"]
            power = {"power": "MW"} | ({"level": "MWh"} if stores else {})
            price = {"hours": "hours/year", "demand": "MW", "price": "money/MWh"}
            tables["hourly_dispatch"] = (when, power, steps)
            tables["hourly_prices"] = (when, price, steps)
        self.described = {
            name: detail_table(
                [*when, *rows[name]], units, count * _length(rows[name]), *_LAST.get(name, ())
            )
            for name, (when, units, count) in tables.items()
        }

    def with_balance(self) -> DetailTable:
        """Give ``balance`` even for one carrier."""
        rows, periods = self._rows["balance"], self._periods
        table = detail_table([*self._year, *rows], _BALANCE, periods * _length(rows))
        return self.described.setdefault("balance", table)

    def _name_rows(self, outline: System) -> dict[str, dict[str, list[str]]]:
        """Each table's columns of words. Names, and carriers, are there only if they differ."""
        parts, buses, ends, shed = outline.components, outline.buses, self._ends, self._shed
        lost, several = [LOST_LOAD] * len(shed), len(set(buses.carrier)) > 1

        def words(own: np.ndarray, nodes: np.ndarray, **at: np.ndarray) -> dict[str, list[str]]:
            found = {"node": [*nodes, *buses.node[shed]]}
            for key in ("technology", "name", "kind"):
                if key != "name" or any(parts.name):
                    found[key] = [*getattr(parts, key)[own], *lost]
            carriers = {key: [*ends.carrier[end], *buses.carrier[shed]] for key, end in at.items()}
            return found | carriers if several else found

        def by_terminal(chosen: np.ndarray) -> dict[str, list[str]]:
            return words(ends.component[chosen], buses.node[ends.bus[chosen]], carrier=chosen)

        places = {"node": list(buses.node)} | ({"carrier": list(buses.carrier)} if several else {})
        every = np.arange(len(parts))
        return {
            "plan": words(every, parts.node, carrier=ends.outlet, input_carrier=ends.inlet),
            "prices": places,
            "balance": by_terminal(np.arange(len(ends))),
            "limits": {"limit": [key[len(_LIMITS) :] for key in outline.limits.name[self._named]]},
            "hourly_dispatch": by_terminal(self._shown),
            "hourly_prices": places,
        }

    def of(self, plan: Plan, cases: np.ndarray, times: np.ndarray | None) -> dict[str, pa.Table]:
        """The rows of a batch in which every case has an answer."""
        periods, steps = plan.system.periods, plan.system.steps
        yearly = {"year": periods.year, "years": periods.length}
        hourly = {
            "year": periods.year[steps.period],
            "step": np.arange(len(steps)) - steps.starts[steps.period],
        }
        if times is not None:  # those of one period, or of all
            hourly["time"] = np.resize(times, len(steps))
        traded = self._traded(plan)
        makers: dict[str, tuple[dict, Callable[[Plan], dict[str, np.ndarray]]]] = {
            "plan": (yearly, partial(self._plan, traded)),
            "prices": (yearly, self._prices),
            "balance": (yearly, partial(self._balance, traded)),
            "limits": (yearly, lambda plan: {"shadow_price": plan.shadow_price[:, self._named]}),
            "hourly_dispatch": (hourly, self._dispatch),
            "hourly_prices": (hourly, self._hourly_prices),
        }
        tables = {}
        for name, table in self.described.items():
            (when, make), what = makers[name], self._rows[name]
            columns: dict[str, object] = {"case": cases[:, None, None], **what}
            columns |= {key: values[:, None] for key, values in when.items()}
            columns |= {key: values.swapaxes(-1, -2) for key, values in make(plan).items()}
            shape = (len(cases), len(when["year"]), _length(what))
            tables[name] = arrow_table(table, shape, columns)
        return tables

    def _gather(self, plan: Plan, own: np.ndarray, lost: np.ndarray | None = None) -> np.ndarray:
        """(case, row, time), from the values of the components and of each bus's lost load."""
        count = own.shape[-2]
        # Laid out as the table is, so that it need not be copied again.
        joined = np.empty((len(plan.status), own.shape[-1], count + len(self._shed))).swapaxes(1, 2)
        joined[:, :count], joined[:, count:] = own, 0.0 if lost is None else lost[:, self._shed]
        return joined

    def _traded(self, plan: Plan) -> dict[str, tuple]:
        """The columns of ``balance``: of each (case, terminal, period), and of lost load."""
        system, ends, delivered = plan.system, self._ends, earnings.deliveries(plan)

        def yearly(power: np.ndarray) -> np.ndarray:
            return summed(system.steps.yearly(power), ends.of_port, len(ends))

        worth = summed(earnings.sales(plan, delivered), ends.of_port, len(ends))
        traded: dict[str, tuple] = {
            "generation": (yearly(np.maximum(delivered, 0.0)), plan.lost_energy),
            "revenue": (worth, earnings.bus_payments(plan, plan.lost_load)),
        }
        if "consumption" in self.described["plan"].units or "balance" in self.described:
            traded["consumption"] = (yearly(np.maximum(-delivered, 0.0)),)
        return traded

    def _balance(self, traded: dict[str, tuple], plan: Plan) -> dict[str, np.ndarray]:
        return {name: self._gather(plan, *each) for name, each in traded.items()}

    def _plan(self, traded: dict[str, tuple], plan: Plan) -> dict[str, np.ndarray]:
        system, line, ends = plan.system, self._lines[:, None], self._ends
        assets, flows, energy = system.assets, system.flows, system.assets.energy[:, None]
        wanted, added = self.described["plan"].units, partial(earnings.by_component, plan)

        def total(name: str, like: np.ndarray | None = None) -> np.ndarray:
            """Over a component's terminals; for energy, over those of one carrier."""
            values = traded[name][0]
            if like is not None and not (same := ends.like(like)).all():
                values = values * same[:, None]
            return summed(values, ends.component, len(line))

        given, revenue = total("generation", ends.outlet), total("revenue")
        running = added(flows, plan.variable_cost) + added(system.levels, plan.level_cost)
        parts: dict[str, tuple] = {
            "generation": (given * ~line, plan.lost_energy),
            "curtailment": (earnings.curtailment(plan),),
            "emissions": (
                added(flows, plan.yearly_emissions) + added(system.levels, plan.level_emissions),
            ),
            "fixed_cost": (added(assets, plan.fixed_cost),),
            "variable_cost": (running, plan.lost_load_cost),
            "revenue": (revenue, traded["revenue"][1]),
        }
        for name, sizes in (("built", plan.built), ("capacity", plan.capacity)):
            parts[name] = (added(assets, sizes * ~energy),)
            if f"energy_{name}" in wanted:
                parts[f"energy_{name}"] = (added(assets, sizes * energy),)
        if "consumption" in wanted:  # what a line passes on is neither made nor used
            taken = total("consumption", ends.inlet)
            parts["consumption"] = (np.maximum(taken - given * line, 0.0),)
        if "transmitted" in wanted:
            parts["transmitted"] = (system.steps.yearly(np.abs(earnings.net_power(plan))) * line,)
            parts["congestion_rent"] = (np.where(line, revenue, 0.0),)
        columns = {name: self._gather(plan, *each) for name, each in parts.items()}
        cost = columns["fixed_cost"] + columns["variable_cost"]
        columns["discounted_cost"] = cost * system.periods.discount[..., None, :]
        columns["market_value"] = _ratio(columns["revenue"], columns["generation"])
        return columns

    def _prices(self, plan: Plan) -> dict[str, np.ndarray]:
        system, steps = plan.system, plan.system.steps
        hours = steps.yearly(np.ones(len(steps)), money=True)
        paid, bought = earnings.bus_payments(plan, system.demand), steps.yearly(system.demand, True)
        return {
            "demand": steps.yearly(system.demand),
            "mean_price": _ratio(steps.yearly(plan.price, money=True), hours),
            "demand_weighted_price": _ratio(paid, bought),
            "co2_price": plan.co2_prices[:, None, :],
            "levelled": (plan.prices == Prices.LEVEL)[:, None, None],
        }

    def _dispatch(self, plan: Plan) -> dict[str, np.ndarray]:
        ends, levels, shown = self._ends, plan.system.levels, self._shown
        power = summed(earnings.deliveries(plan), ends.of_port, len(ends))
        if self._lines.any():
            power[:, ends.inlet[self._lines]] = earnings.net_power(plan)[:, self._lines]
        level = summed(plan.level, shown.searchsorted(ends.inlet[levels.component]), len(shown))
        return {
            "power": self._gather(plan, power[:, shown], plan.lost_load),
            "level": self._gather(plan, level),
        }

    def _hourly_prices(self, plan: Plan) -> dict[str, np.ndarray]:
        system = plan.system
        return {"hours": system.steps.weight[None], "demand": system.demand, "price": plan.price}


def _length(words: Mapping[str, list[str]]) -> int:
    return len(next(iter(words.values())))


def _ratio(money: np.ndarray, energy: np.ndarray) -> np.ndarray:
    return np.divide(money, energy, out=np.full_like(money, np.nan), where=energy > 0)
