"""First-order indices from a result's rows: Var(E[y | x]) / Var(y), for any joint distribution.

E[y | x] is fitted by a straight line in each of about n^(1/3) equally filled bins of x, or by the
mean at each value if x takes few. The share of variance that such a fit explains by chance is
subtracted, so an input with no effect comes out near 0, on either side. The rows are read twice:
for the bins, and for the sums in them.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import ceil, prod
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sweep.analysis.statistic import STATUSES, Columns, status
from sweep.errors import InputError
from sweep.kernels.statistics.sensitivity import ROUNDING, binned_sums
from sweep.results.stored import StoredResult, manifest_of

_PILOT_ROWS = 2**16  # from which the edges of the bins are estimated
_MOST_BINS = 128
# An input is discrete, with a bin for each value, if it has few values and each is drawn often.
_MOST_LEVELS = 1024
_DRAWS_A_LEVEL = 4
_FEWEST_DRAWS = 8  # with fewer, chance explains nearly everything


@dataclass(frozen=True)
class _ScenarioRows:
    """Reads the rows of one scenario, or of a study that has no scenarios."""

    result: StoredResult
    scenario: str | None

    def __call__(self, names: Sequence[str]) -> Iterator[Columns]:
        """Yield these columns as numbers. Of a sensitivity design, only run 0 is independent."""
        manifest = manifest_of(self.result)
        where: dict[str, Any] = {"run": 0} if "run" in manifest.dimensions else {}
        where |= {"scenario": self.scenario} if self.scenario else {}
        for batch in self.result.batches(columns=["case", *names], where=where or None):
            columns = {name: batch[name] for name in batch.schema.names}
            for name in columns.keys() & manifest.words:
                places = pc.index_in(columns[name], pa.array(manifest.words[name]))
                columns[name] = places.cast(pa.float64())
            yield {name: column.to_numpy(zero_copy_only=False) for name, column in columns.items()}


def first_order(result: StoredResult) -> pd.DataFrame:
    """Return an index for each output, technology, scenario and input, over the whole grid."""
    manifest = manifest_of(result)
    if not manifest.scenarios:
        return _of_scenario(_ScenarioRows(result, None))
    varying = [name for name, scenario in manifest.scenarios.items() if scenario.inputs]
    names = varying or list(manifest.scenarios)
    tables = [_of_scenario(_ScenarioRows(result, name)) for name in names]
    for name, table in zip(names, tables, strict=True):
        table.insert(list(table).index("input"), "scenario", name)
    return pd.concat(tables, ignore_index=True)


def _of_scenario(read: _ScenarioRows) -> pd.DataFrame:
    """Return the table of indices for the rows of one scenario."""
    result = read.result
    manifest = manifest_of(result).of_scenario(read.scenario)
    sizes = manifest.dimensions | ({"scenario": 1} if read.scenario else {})
    axes = {name: values for name, values in result.axes.items() if name in manifest.inputs}
    axes |= {name: np.arange(len(manifest.words[name])) for name in axes.keys() & manifest.words}
    along = dict.fromkeys(manifest.inputs, "row")  # the dimension along which each input varies
    for name in along:
        if name in axes:
            along[name] = name
        elif name in manifest.random_inputs:
            along[name] = "sample"
    _check(result, along, sizes)
    edges = {name: _axis_edges(values.astype(float)) for name, values in axes.items()}
    drawn = {name: sizes[along[name]] for name in along if name not in axes}
    sums, centres, rows = _sums(read, edges | _drawn_edges(read, drawn, sizes))

    with np.errstate(all="ignore"):
        fits = {name: _fit(sums[name], centres) for name in along}
        count = sums[manifest.inputs[0]][..., 0].sum(axis=-1)
        indices = []
        for name, (explained, freedom) in fits.items():
            if name not in axes:  # a full grid has no sampling noise to subtract
                # Other dimensions repeat the same draws, so their variance is no noise either.
                elsewhere = sum(fits[other][0] for other in along if along[other] != along[name])
                residual_freedom = np.minimum(count, sizes[along[name]]) - 1 - freedom
                noise = np.maximum(0, 1 - explained - elsewhere) * freedom / residual_freedom
                explained = np.where(residual_freedom > 0, explained - noise, np.nan)
            indices.append(explained)
    counts = count[..., None], rows[:, None] - count[..., None]
    table = _table(result, manifest.inputs, np.stack(indices, axis=-1), *counts)
    # A yearly input's column holds its first year, which says little about all its years.
    yearly = table["input"].isin(manifest.yearly_inputs)
    table.loc[yearly, ["first_order", "status"]] = np.nan, "each_year"
    return table


def _check(result: StoredResult, along: Mapping[str, str], sizes: Mapping[str, int]) -> None:
    if not along:
        raise InputError("first_order needs a varied input, but this result has none.")
    if not result.complete:
        raise InputError("first_order needs a complete result. Run its study again to finish it.")
    for dimension, word in (("sample", "samples"), ("row", "rows in the table")):
        if dimension in along.values() and sizes[dimension] < _FEWEST_DRAWS:
            raise InputError(
                f"first_order needs at least {_FEWEST_DRAWS} {word}, and about 1,000 for two "
                f"digits, but this result has {sizes[dimension]}."
            )


def _axis_edges(values: np.ndarray) -> np.ndarray:
    """Return the lower edges of a grid axis's bins: one for each value, unless there are many."""
    stride = ceil(len(values) / _MOST_LEVELS)
    return _with_infinities(np.sort(values)[::stride], values)


def _with_infinities(edges: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return the edges with a bin of its own for each infinite value, such as a lifetime."""
    finite = np.isfinite(values)
    return np.unique(np.concatenate([edges, values[~finite], np.sort(values[finite])[:1]]))


def _drawn_edges(
    read: _ScenarioRows, draws: Mapping[str, int], sizes: Mapping[str, int]
) -> Columns:
    """Return the lower edges of each input's bins. ``draws`` counts its independent values."""
    if not draws:
        return {}
    share = _PILOT_ROWS / prod(n for key, n in sizes.items() if key != "run")
    random = np.random.default_rng(0)
    pilot = []
    for rows in read(list(draws)):
        chosen = random.random(len(rows["case"])) < share
        pilot.append([rows[name][chosen] for name in draws])
    edges = {}
    for name, pieces in zip(draws, zip(*pilot, strict=True), strict=True):
        values = np.sort(np.concatenate(pieces))
        starts = np.unique(values)
        if len(starts) > min(_MOST_LEVELS, draws[name] // _DRAWS_A_LEVEL):
            bins = min(_MOST_BINS, round(draws[name] ** (1 / 3)))
            starts = values[np.arange(bins) * len(values) // bins]
        edges[name] = _with_infinities(starts, values)
    return edges


def _sums(read: _ScenarioRows, edges: Columns) -> tuple[Columns, np.ndarray, np.ndarray]:
    """Return each input's binned sums, each output's centre, and each technology's row count.

    Outputs are measured from their centre, one of their own values, so that squares do not cancel.
    """
    result = read.result
    width = len(result.technologies) or 1
    centres = np.full((len(result.outputs), width), np.nan)
    sums = {name: np.zeros((*centres.shape, len(starts), 6)) for name, starts in edges.items()}
    seen = np.zeros(width, np.int64)
    for rows in read([*edges, *result.outputs]):
        technology = rows["case"] % width
        seen += np.bincount(technology, minlength=width)
        outputs = np.stack([rows[name] for name in result.outputs])
        for k in np.flatnonzero(np.isnan(centres).any(axis=1)):
            fresh = np.isfinite(outputs[k]) & np.isnan(centres[k, technology])
            centres[k, technology[fresh]] = outputs[k, fresh]
        outputs -= centres[:, technology]
        for name, starts in edges.items():
            binned_sums(np.array(rows[name]), outputs, technology, starts, sums[name])
    return sums, centres, seen


def _fit(sums: np.ndarray, centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the share of the variance that the lines explain, and their degrees of freedom."""
    n, x, xx, y, xy, yy = np.moveaxis(sums, -1, 0)
    count = n.sum(axis=-1)
    mean = y.sum(axis=-1) / count
    total = yy.sum(axis=-1) - count * mean**2
    spread = xx - x * x / n
    sloped = (n > 2) & (spread > 1e-9 * xx)
    levels = np.where(n > 0, n * (y / n - mean[..., None]) ** 2, 0)
    slopes = np.where(sloped, (xy - x * y / n) ** 2 / spread, 0)
    varies = total > count * (ROUNDING * (centres + mean)) ** 2
    explained = np.where(varies, (levels + slopes).sum(axis=-1) / total, np.nan)
    return explained, (n > 0).sum(axis=-1) + sloped.sum(axis=-1) - 1


def _table(
    result: StoredResult,
    inputs: list[str],
    indices: np.ndarray,
    count: np.ndarray,
    failed: np.ndarray,
) -> pd.DataFrame:
    """Return the indices, shaped (outputs, technologies, inputs), as a table with statuses."""
    levels = {"output": result.outputs, "technology": result.technologies, "input": inputs}
    levels = {key: names for key, names in levels.items() if names}
    table = pd.MultiIndex.from_product(list(levels.values()), names=list(levels)).to_frame(False)
    too_few = np.isnan(indices) & (count < _FEWEST_DRAWS) & (failed > 0)
    codes = status(np.where(too_few, 0, count), failed, np.isnan(indices))
    table["first_order"] = indices.ravel()
    for name, values in (("count", count), ("failed", failed)):
        table[name] = np.broadcast_to(values, indices.shape).astype(np.int64).ravel()
    table["status"] = np.array(STATUSES)[codes.ravel()]
    return table
