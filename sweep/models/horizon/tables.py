"""The detail tables of a horizon study: which there are, and their columns and rows.

The numbers in them come from ``table_values``. A case without an answer has no rows.
"""

from collections.abc import Mapping, Sequence
from math import prod
from typing import Protocol

import numpy as np
import pyarrow as pa

from sweep.models.base import WORDS, DetailTable
from sweep.models.horizon.keys.inventory import LOST_LOAD
from sweep.models.horizon.table_values import RowLayout, TableValues
from sweep.scenarios.plan import Plan
from sweep.scenarios.system import System

# The type of each column that holds neither words nor numbers with a unit.
_LABELS = {
    "case": pa.int64(),
    "year": pa.int32(),
    "years": pa.int32(),
    "step": pa.int32(),
    "time": pa.timestamp("ms"),
    "optimum": pa.int32(),
    "learns": pa.bool_(),
    "cheapest": pa.bool_(),
    "levelled": pa.bool_(),
}
# The units of the columns of numbers. A plan has some only if the system has stores, or lines.
_PLAN = {
    "built": "MW",
    "added": "MW",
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
_CONSUMPTION = {"consumption": "MWh/year"}
_STORES = _CONSUMPTION | {"energy_built": "MWh", "energy_added": "MWh", "energy_capacity": "MWh"}
_LINES = _CONSUMPTION | {"transmitted": "MWh/year", "congestion_rent": "money/year"}
_BALANCE = {"generation": "MWh/year", **_CONSUMPTION, "revenue": "money/year"}
_PRICES = {
    "demand": "MWh/year",
    "mean_price": "money/MWh",
    "demand_weighted_price": "money/MWh",
    "co2_price": "money/t",
}
_HOURLY_PRICES = {"hours": "hours/year", "demand": "MW", "price": "money/MWh"}
_TRAILING_LABELS = {"prices": ("levelled",)}
_LIMITS = {"shadow_price": "money/unit"}

RowLabels = dict[str, list[str]]  # for each column of words, its word in each row


def detail_table(
    labels: Sequence[str], units: Mapping[str, str], rows: int, *trailing: str
) -> DetailTable:
    """Describe a table with so many ``rows`` for each case.

    Its columns are ``case``, the ``labels``, the numbers in ``units``, and the ``trailing`` labels.
    """
    names = ("case", *labels, *units, *trailing)
    types = {name: pa.float64() if name in units else _LABELS.get(name, WORDS) for name in names}
    fields = [pa.field(name, kind, nullable=False) for name, kind in types.items()]
    return DetailTable(pa.schema(fields), rows, units)


def arrow_table(
    table: DetailTable, shape: tuple[int, ...], columns: Mapping[str, object]
) -> pa.Table:
    """Fill a table from arrays that broadcast to ``shape``.

    A column that is given as a list of words runs along the last axis.
    """
    arrays = []
    for field in table.schema:
        values = columns[field.name]
        if isinstance(values, list):
            words = {word: code for code, word in enumerate(dict.fromkeys(values))}
            codes = np.tile(np.array([words[word] for word in values], np.int32), prod(shape[:-1]))
            dictionary = pa.array(list(words), pa.string())
            arrays.append(pa.DictionaryArray.from_arrays(codes, dictionary, safe=False))
        else:
            typed = np.asarray(values, field.type.to_pandas_dtype())
            arrays.append(pa.array(np.broadcast_to(typed, shape).ravel(), field.type))
    return pa.Table.from_arrays(arrays, schema=table.schema)


class Stepped(Protocol):
    """What the hourly tables must know of a study's time steps."""

    most_steps: int  # in one period
    timed: bool  # whether the steps have dates


class Tables:
    """The detail tables of one study, at its level of ``detail``.

    Rows run over cases, then years or steps, then components, and then the lost load of each bus.
    """

    def __init__(self, detail: str, outline: System, timeline: Stepped) -> None:
        self._layout = RowLayout.of(outline)
        families = self._layout.families
        self._labels = (
            _row_labels(outline, self._layout) | families.labels | self._layout.limits.labels
        )
        self._periods = len(outline.periods)
        self._year = ["year", "years"] if outline.periods.length.max() > 1 else ["year"]
        self.described: dict[str, DetailTable] = {}
        if detail != "none":
            self._describe("plan", self._year, self._plan_units(outline), self._periods)
            firm = {} if outline.margins is None else {"capacity_price": "money/kW/year"}
            self._describe("prices", self._year, _PRICES | firm, self._periods)
            if "carrier" in self._labels["prices"]:
                self.with_balance()
            if "limits" in self._labels:
                self._describe("limits", self._year, _LIMITS, self._periods)
            for name, unit in families.price_units.items():
                self._describe(name, self._year, {"price": unit}, self._periods)
        if detail == "hourly":
            steps = self._periods * timeline.most_steps
            when = ["year", "step", "time"] if timeline.timed else ["year", "step"]
            level = {"level": "MWh"} if len(outline.levels) else {}
            self._describe(
                "hourly_dispatch", when, {"power": "MW"} | level | families.hourly_units, steps
            )
            self._describe("hourly_prices", when, _HOURLY_PRICES, steps)
            if "hourly_limits" in self._labels:
                self._describe("hourly_limits", when, _LIMITS, steps)
            for name in families.hourly_prices:
                self._describe(f"hourly_{name}", when, {"price": families.price_units[name]}, steps)

    def with_balance(self) -> DetailTable:
        """Add and return the table ``balance``, which a system of one carrier otherwise lacks."""
        self._describe("balance", self._year, _BALANCE, self._periods)
        return self.described["balance"]

    def _describe(self, name: str, when: list[str], units: Mapping[str, str], times: int) -> None:
        """Add a table that repeats its rows so many ``times``, told apart by columns ``when``."""
        labels = self._labels[name]
        rows = times * _row_count(labels)
        trailing = _TRAILING_LABELS.get(name, ())
        self.described[name] = detail_table([*when, *labels], units, rows, *trailing)

    def _plan_units(self, outline: System) -> dict[str, str]:
        units = dict(_PLAN)
        if len(outline.levels):
            units |= _STORES
        if self._layout.is_line.any():
            units |= _LINES
        converts = len(self._layout.terminals) > len(outline.components)
        if converts or outline.flows.lower.nonzero.any():
            units |= _CONSUMPTION
        return units | self._layout.families.plan_units

    def of(self, plan: Plan, cases: np.ndarray, times: np.ndarray | None) -> dict[str, pa.Table]:
        """Return each table's rows for a batch in which every case has an answer."""
        values = TableValues(plan, self._layout, self.described)
        return {
            name: self.filled(name, plan.system, cases, values.of(name), times)
            for name in self.described
        }

    def numbers(self, plan: Plan, name: str) -> Mapping[str, np.ndarray]:
        """Return the numbers of one table, as (case, row, period or step)."""
        return TableValues(plan, self._layout, self.described).of(name)

    def filled(
        self,
        name: str,
        system: System,
        cases: np.ndarray,
        numbers: Mapping[str, np.ndarray],
        times: np.ndarray | None = None,
    ) -> pa.Table:
        """Return one table's rows, with these ``numbers`` beside its labels."""
        periods, steps = system.periods, system.steps
        when = {"year": periods.year, "years": periods.length}
        if name.startswith("hourly_"):
            step = np.arange(len(steps)) - steps.starts[steps.period]
            when = {"year": periods.year[steps.period], "step": step}
            if times is not None:  # the times of one period are repeated in each
                when["time"] = np.resize(times, len(steps))
        labels = self._labels[name]
        columns: dict[str, object] = {"case": cases[:, None, None], **labels}
        columns |= {key: column[:, None] for key, column in when.items()}
        columns |= {key: column.swapaxes(-1, -2) for key, column in numbers.items()}
        shape = (len(cases), len(when["year"]), _row_count(labels))
        return arrow_table(self.described[name], shape, columns)


def _row_labels(outline: System, layout: RowLayout) -> dict[str, RowLabels]:
    """Return each table's columns of words.

    There is a column ``name`` only if components have names, and ``carrier`` only if buses differ.
    """
    components = outline.components
    buses = outline.buses
    terminals = layout.terminals
    lost_load = [LOST_LOAD] * len(layout.shedding_buses)
    several_carriers = len(set(buses.carrier)) > 1

    def by_component(rows: np.ndarray, nodes: np.ndarray, **carriers: np.ndarray) -> RowLabels:
        """Label these components. Each of the ``carriers`` is a column, given by its terminals."""
        labels = {"node": [*nodes, *buses.node[layout.shedding_buses]]}
        for key in ("technology", "name", "kind"):
            if key != "name" or any(components.name):
                labels[key] = [*getattr(components, key)[rows], *lost_load]
        if several_carriers:
            for key, terminal in carriers.items():
                labels[key] = [*terminals.carrier[terminal], *buses.carrier[layout.shedding_buses]]
        return labels

    def by_terminal(rows: np.ndarray) -> RowLabels:
        nodes = buses.node[terminals.bus[rows]]
        return by_component(terminals.component[rows], nodes, carrier=rows)

    by_bus = {"node": list(buses.node)}
    if several_carriers:
        by_bus["carrier"] = list(buses.carrier)
    return {
        "plan": by_component(
            np.arange(len(components)),
            components.node,
            carrier=terminals.outlet,
            input_carrier=terminals.inlet,
        ),
        "prices": by_bus,
        "balance": by_terminal(np.arange(len(terminals))),
        "hourly_dispatch": by_terminal(layout.hourly_terminals),
        "hourly_prices": by_bus,
    }


def _row_count(labels: RowLabels) -> int:
    return len(next(iter(labels.values())))
