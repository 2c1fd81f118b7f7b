"""The cases of a study: grid axes × table rows × samples, made one block at a time."""

from collections.abc import Mapping, Sequence
from itertools import product
from math import prod
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from sweep import limits
from sweep.cases.batch import Batch
from sweep.cases.layout import CaseBlock, Layout
from sweep.cases.sampler import Sampler
from sweep.errors import Faults, InputError
from sweep.readers.tables.table import Table, read_table
from sweep.spec.distributions import Distribution
from sweep.spec.forms import Axis, Column
from sweep.spec.in_memory import YEAR_LENGTHS
from sweep.spec.overrides import SCENARIO
from sweep.spec.schema import StudySchema
from sweep.spec.tree import Input
from sweep.spec.variants import Scenario, by_scenario

if TYPE_CHECKING:
    from sweep.readers.series.stacks import SeriesAxis

_SERIES_POINTS_A_BLOCK = 256  # each takes a good part of a millisecond to read


class Design:
    """Makes the batches of a study. It holds the axes and the table, never the cases themselves.

    ``words`` has the names of each column that holds names; a batch holds their indices there. Each
    scenario has a sampler and a table of its own, of the same size as those of the others.
    ``series_axes`` are those of the inputs that are dimensions of time series.
    """

    def __init__(
        self,
        scenarios: Sequence[Scenario],
        inputs: Mapping[str, Input],
        series_axes: Mapping[str, "SeriesAxis"],
    ) -> None:
        self.series_axes = series_axes
        forms = {name: item.varied.form for name, item in inputs.items()}
        axes = {name: form.values for name, form in forms.items() if isinstance(form, Axis)}
        self.words = {name: item.words for name, item in inputs.items() if item.words}
        self.names = tuple(inputs)
        if scenarios[0].name:
            self.names = (SCENARIO, *inputs)
            self.words = {SCENARIO: tuple(each.name for each in scenarios)} | self.words
            axes = {SCENARIO: np.arange(len(scenarios), dtype=float)} | axes
        # The axes of names come first, so that no block need cross from one name to the next.
        # Those of series follow, so that the cases of one site lie together.
        chooses_variant = self.words.keys() - series_axes.keys()
        self.axes = dict(sorted(axes.items(), key=lambda axis: axis[0] not in chooses_variant))
        self.random = [name for name, form in forms.items() if isinstance(form, Distribution)]
        self.columns = [name for name, form in forms.items() if isinstance(form, Column)]
        self.labels: dict[str, pa.Array] = {}  # the table's text columns, to tell its rows apart
        self.notes = [
            f"{item.key} is an axis of {len(axes[name]):,} values, each of which is a case. If "
            "they are the steps of a time series, give them as a pandas Series."
            for name, item in inputs.items()
            if len(axes.get(name, ())) in YEAR_LENGTHS and name not in series_axes
        ]
        self.samplers: list[Sampler] = []
        self._tables: list[dict[str, np.ndarray]] = []
        faults = {scenario.name: Faults() for scenario in scenarios}
        for scenario, scenario_faults in zip(scenarios, faults.values(), strict=True):
            self._check(scenario.study, scenario_faults)
            with scenario_faults.at():
                laws: dict[str, Any] = {
                    name: item.varied.form for name, item in scenario.inputs.items()
                }
                laws |= scenario.held
                self.samplers.append(
                    Sampler(scenario.study, {name: laws[name] for name in self.random})
                )
            with scenario_faults.at():
                self._tables.append(self._read_table(scenario))
        if messages := by_scenario(
            {name: list(scenario_faults.found) for name, scenario_faults in faults.items()}
        ):
            raise InputError(*messages)
        for scenario, table in zip(scenarios, self._tables, strict=True):
            held = (name for name in self.columns if name in scenario.held)
            table |= {name: np.full(len(self.axes["row"]), scenario.held[name]) for name in held}

    def _check(self, study: StudySchema, faults: Faults) -> None:
        """Refuse too many axes, and swings of an input that is a choice of names."""
        if (count := len(self.axes.keys() - {"row"})) > limits.AXES:
            faults.add(f"has {count} grid axes; the limit is {limits.AXES}.")
        for name in (name for name in self.random if name in self.words):
            if study.sensitivity == "swings":
                faults.add(
                    f'sensitivity = "swings" needs a low and a high value, but {name} is a choice '
                    "of names. List them as an axis."
                )

    def _read_table(self, scenario: Scenario) -> dict[str, np.ndarray]:
        """Return the columns that a scenario takes from its table of cases, by input.

        This also sets the axis ``row`` and its ``labels``, which all scenarios must share.
        """
        study = scenario.study
        users = [scenario.inputs[name] for name in self.columns if name in scenario.inputs]
        if study.table is None and users:
            raise InputError(
                *(f"{item.key} names a column, but the study has no table = ." for item in users)
            )
        if study.table is not None and not self.columns:
            raise InputError('table is given, but no input uses it with { column = "name" }.')
        if study.table is None or not users:
            return {}
        faults = Faults()
        columns = {}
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
        self.labels = labels
        self.axes["row"] = np.arange(len(table))
        self.notes += [note for note in table.notes if note not in self.notes]
        return columns

    def layout(self, technologies: tuple[str, ...], batch_size: int) -> Layout:
        """Return how the cases are numbered and cut into blocks, or refuse too many cases."""
        samples = self.samplers[0].samples
        runs = self.samplers[0].runs
        random = bool(self.random)
        series = tuple(self.series_axes)
        if series:
            inner = list(self.axes.values())[list(self.axes).index(series[-1]) + 1 :]
            cases_per_point = prod(map(len, inner)) * samples * runs
            batch_size = min(batch_size, _SERIES_POINTS_A_BLOCK * cases_per_point)
        layout = Layout(
            self.axes, samples, runs, technologies, random, batch_size, self.words, series
        )
        if layout.cases > limits.CASES:
            sizes = [*map(len, self.axes.values()), samples, runs, layout.width]
            raise InputError(
                f"has {prod(sizes):,} cases ({' × '.join(f'{n:,}' for n in sizes if n > 1)}); "
                f"the limit is {limits.CASES:,}. Use fewer steps, or sample in place of a grid."
            )
        return layout

    def batch(self, layout: Layout, block: CaseBlock) -> Batch:
        """Return the inputs of a block's cases.

        Every point of a block gets the same draws. A block lies within one scenario.
        """
        scenario = block.points.start * len(self.samplers) // layout.points
        assert scenario == block.points[-1] * len(self.samplers) // layout.points
        sampler = self.samplers[scenario]
        table = self._tables[scenario]
        at_points = layout.coordinates(np.arange(block.points.start, block.points.stop))
        at_points |= {name: column[at_points["row"]] for name, column in table.items()}
        draws = sampler.draw(block.samples)
        paths = sampler.paths(block.samples)
        draws |= {name: path.first(1)[:, 0] for name, path in paths.items()}
        cases_per_point = len(block.samples) * layout.runs
        points = len(block.points)
        values = {name: repeat(array, cases_per_point) for name, array in at_points.items()}
        values |= {
            name: np.tile(drawn, points) if points > 1 else drawn for name, drawn in draws.items()
        }
        paths = {name: path.tiled(points) for name, path in paths.items()}
        cases = layout.cases_of(block)
        numbers = np.arange(cases.start, cases.stop, layout.width)
        names = tuple(name for name in sampler.medians if name in self.words)
        return Batch(numbers, values, paths, medians=sampler.medians, drawn_names=names)


def repeat(array: np.ndarray, times: int) -> np.ndarray:
    """Repeat each entry, as ``np.repeat`` does, but faster and with no copy for ``times == 1``."""
    if times == 1:
        return array
    repeated = np.empty((len(array), times), array.dtype)
    repeated[:] = array[:, None]
    return repeated.ravel()


def _column(table: Table, item: Input) -> np.ndarray:
    """Return an input's values from the table, checked against every key that uses them."""
    form = item.varied.form
    assert isinstance(form, Column)
    names = (form.column,) if isinstance(form.column, str) else form.column
    for use, name in product(item.uses, names):
        if "scale" not in form.model_fields_set and use.varied.scale is None:
            table.check_unit(name, use.varied.quantity.unit)
    values = np.sum([table.numbers(name) for name in names], axis=0) * form.scale
    for use in item.uses:
        quantity = use.varied.quantity
        scaled = values * use.varied.factor
        with np.errstate(invalid="ignore"):
            refused = np.flatnonzero(~quantity.allows(scaled))
        if refused.size:
            others = f" Likewise in {refused.size - 1:,} more rows." if refused.size > 1 else ""
            role = f", as {use.key}," if use.varied.shared else ""
            raise InputError(
                f"{table.place(refused[0])}: {' + '.join(names)}{role} "
                f"{quantity.complaint(scaled[refused[0]])}{others}"
            )
    return values
