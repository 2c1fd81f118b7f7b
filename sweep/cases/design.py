"""The cases of a study: grid axes × table rows × samples, made one block at a time."""

from collections.abc import Mapping, Sequence
from itertools import product
from math import prod
from typing import Any

import numpy as np
import pyarrow as pa

from sweep import limits
from sweep.cases.batch import Batch
from sweep.cases.layout import CaseBlock, Layout
from sweep.cases.sampler import Sampler
from sweep.cases.yearly import Paths
from sweep.errors import Faults, InputError
from sweep.readers.tables.table import Table, read_table
from sweep.spec.distributions import Distribution
from sweep.spec.forms import Axis, Column
from sweep.spec.overrides import SCENARIO
from sweep.spec.schema import StudySchema
from sweep.spec.tree import Input
from sweep.spec.variants import Scenario, by_scenario


class Design:
    """Holds the axes and the table's columns, never the cases themselves.

    ``words`` has the names of each column that holds names; a batch holds their places there.
    Each scenario has a sampler and a table of its own, of the same size as the others'.
    """

    def __init__(self, scenarios: Sequence[Scenario], inputs: Mapping[str, Input]) -> None:
        forms = {name: item.varied.form for name, item in inputs.items()}
        axes = {name: form.values for name, form in forms.items() if isinstance(form, Axis)}
        self.words = {name: item.words for name, item in inputs.items() if item.words}
        if scenarios[0].name:
            self.words = {SCENARIO: tuple(each.name for each in scenarios)} | self.words
            axes = {SCENARIO: np.arange(len(scenarios), dtype=float)} | axes
        self.names = (*[SCENARIO] * bool(scenarios[0].name), *inputs)
        self.axes = dict(sorted(axes.items(), key=lambda axis: axis[0] not in self.words))
        self.random = [name for name, form in forms.items() if isinstance(form, Distribution)]
        self.columns = [name for name, form in forms.items() if isinstance(form, Column)]
        self.labels: dict[str, pa.Array] = {}  # the table's text columns, to tell its rows apart
        self.notes: list[str] = []
        self.samplers: list[Sampler] = []
        self._tables: list[dict[str, np.ndarray]] = []
        faults = {scenario.name: Faults() for scenario in scenarios}
        for scenario, own in zip(scenarios, faults.values(), strict=True):
            self._check(scenario.study, own)
            with own.at():
                laws: dict[str, Any] = {n: i.varied.form for n, i in scenario.inputs.items()}
                laws |= scenario.held
                self.samplers.append(Sampler(scenario.study, {n: laws[n] for n in self.random}))
            with own.at():
                self._tables.append(self._read_table(scenario))
        if found := by_scenario({name: list(own.found) for name, own in faults.items()}):
            raise InputError(*found)
        for scenario, table in zip(scenarios, self._tables, strict=True):
            held = (name for name in self.columns if name in scenario.held)
            table |= {name: np.full(len(self.axes["row"]), scenario.held[name]) for name in held}

    def _check(self, study: StudySchema, faults: Faults) -> None:
        if (count := len(self.axes.keys() - {"row"})) > limits.AXES:
            faults.add(f"has {count} grid axes; the limit is {limits.AXES}.")
        for name in (name for name in self.random if name in self.words):
            if study.sensitivity == "swings":
                faults.add(
                    f'sensitivity = "swings" needs a low and a high value, but {name} is a choice '
                    "of names. List them as an axis."
                )

    def _read_table(self, scenario: Scenario) -> dict[str, np.ndarray]:
        study = scenario.study
        users = [scenario.inputs[name] for name in self.columns if name in scenario.inputs]
        if study.table is None and users:
            raise InputError(
                *(f"{i.key} names a column, but the study has no table = ." for i in users)
            )
        if study.table is not None and not self.columns:
            raise InputError('table is given, but no input uses it with { column = "name" }.')
        if study.table is None or not users:
            return {}
        faults, columns = Faults(), {}
        with faults.at("table"):
            table = read_table(study.table)
            if not len(table):
                raise InputError(f"{table.name} has no rows.")
        faults.raise_any()
        for item in users:
            with faults.at(item.key):
                columns[item.varied.name] = _column(table, item)
        faults.raise_any()
        labels = {name: table.labels(name) for name in table.text_columns}
        if "row" in self.axes and (len(table), labels) != (len(self.axes["row"]), self.labels):
            raise InputError(
                f"table: {table.name} has other rows than the table of the scenarios before it. "
                "Rows are a dimension of the whole result: only their numbers may differ."
            )
        self.labels, self.axes["row"] = labels, np.arange(len(table))
        self.notes += [note for note in table.notes if note not in self.notes]
        return columns

    def layout(self, technologies: tuple[str, ...], batch_size: int) -> Layout:
        samples, runs, random = self.samplers[0].samples, self.samplers[0].runs, bool(self.random)
        layout = Layout(self.axes, samples, runs, technologies, random, batch_size, self.words)
        if layout.cases > limits.CASES:
            sizes = [*map(len, self.axes.values()), samples, runs, layout.width]
            raise InputError(
                f"has {prod(sizes):,} cases ({' × '.join(f'{n:,}' for n in sizes if n > 1)}); "
                f"the limit is {limits.CASES:,}. Use fewer steps, or sample in place of a grid."
            )
        return layout

    def batch(self, layout: Layout, block: CaseBlock) -> Batch:
        """Every point of a block gets the same draws. A block lies within one scenario."""
        scenario = block.points.start * len(self.samplers) // layout.points
        assert scenario == block.points[-1] * len(self.samplers) // layout.points
        sampler, table = self.samplers[scenario], self._tables[scenario]
        at_points = layout.coordinates(np.arange(block.points.start, block.points.stop))
        at_points |= {name: column[at_points["row"]] for name, column in table.items()}
        draws, paths = sampler.draw(block.samples), sampler.paths(block.samples)
        draws |= {name: path.first(1)[:, 0] for name, path in paths.items()}
        each, points = len(block.samples) * layout.runs, len(block.points)
        values = {name: repeat(array, each) for name, array in at_points.items()}
        values |= {name: np.tile(a, points) if points > 1 else a for name, a in draws.items()}
        paths = {name: Paths(p.drawn, np.tile(p.taken, points)) for name, p in paths.items()}
        cases = layout.cases_of(block)
        return Batch(np.arange(cases.start, cases.stop, layout.width), values, paths)


def repeat(array: np.ndarray, times: int) -> np.ndarray:
    """Like ``np.repeat``, which is slow and would copy even for ``times == 1``."""
    if times == 1:
        return array
    repeated = np.empty((len(array), times), array.dtype)
    repeated[:] = array[:, None]
    return repeated.ravel()


def _column(table: Table, item: Input) -> np.ndarray:
    form = item.varied.form
    assert isinstance(form, Column)
    names = (form.column,) if isinstance(form.column, str) else form.column
    for use, name in product(item.uses, names):
        if "scale" not in form.model_fields_set and use.varied.scale is None:
            table.check_unit(name, use.varied.quantity.unit)
    values = np.sum([table.numbers(name) for name in names], axis=0) * form.scale
    for use in item.uses:
        quantity, scaled = use.varied.quantity, values * use.varied.factor
        with np.errstate(invalid="ignore"):
            refused = np.flatnonzero(~quantity.allows(scaled))
        if refused.size:
            others = f" Likewise in {refused.size - 1:,} more rows." if refused.size > 1 else ""
            raise InputError(
                f"{table.place(refused[0])}: {' + '.join(names)}"
                f"{f', as {use.key},' * use.varied.shared} "
                f"{quantity.complaint(scaled[refused[0]])}{others}"
            )
    return values
