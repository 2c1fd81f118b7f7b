"""Scenario discovery: finds the boxes of inputs in which an event happens.

The rows are sampled, PRIM searches one half of them, and each box is measured on the other half.
"""

from dataclasses import dataclass, field
from math import prod
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from sweep.analysis.prim import Binned, Sample, find_boxes
from sweep.results.components import section
from sweep.results.manifest import Manifest
from sweep.results.outcomes import Event, EventFinder
from sweep.results.stored import StoredResult, manifest_of, schema_of
from sweep.results.wording import amount, listed, share, title

_COLUMNS = ["box", "input", "low", "high", "coverage", "density"]
# The sample keeps at most this much of the cases with the event, and as much of those without.
_MOST_ROWS = 20_000
_MOST_CELLS = 2_000_000
# With less than this, the half that is held out cannot confirm a box.
_FEWEST_DRAWS = 16
_FEWEST_OF_A_KIND = 12  # cases with the event, and cases without


class BoxLimit(NamedTuple):
    """The range of one input that a box covers."""

    input: str
    low: float | str
    high: float | str
    words: str


@dataclass
class Discovery:
    """The boxes that were found, as a sentence and as the rows of a table."""

    sentence: str = ""  # when it happens, or why that cannot be said
    notes: list[str] = field(default_factory=list)
    rows: list[tuple[Any, ...]] = field(default_factory=list)
    searched: bool = False  # whether there were enough cases of both kinds

    def frame(self) -> pd.DataFrame:
        """Return the table of boxes, with the sentence and the notes in ``attrs["notes"]``."""
        frame = pd.DataFrame(self.rows, columns=_COLUMNS)
        frame.attrs["notes"] = [self.sentence, *self.notes]
        return frame


def discover(result: StoredResult, event: Event, samples: int | None = None) -> Discovery:
    """Find the boxes of an event in one pass over the rows, or over the first ``samples``."""
    manifest = manifest_of(result)
    what = event.words(result)
    discovery = Discovery()
    inputs = _searched_inputs(result, discovery.notes)
    rows, hit, counts = _sampled_rows(result, event, inputs, samples, discovery.notes)
    misses, hits = counts
    if not (hits and misses):
        which = "None of the" if not hits else "Every one of the"
        discovery.sentence = f"{which} {hits + misses:,} cases has {what}, so no box explains it."
        return discovery
    if min(counts) < _FEWEST_OF_A_KIND or not inputs:
        discovery.sentence = (
            f"{hits:,} of {hits + misses:,} cases have {what}. No box can be found and checked "
            f"with fewer than {_FEWEST_OF_A_KIND} cases of each kind, or without a varied input."
        )
        return discovery
    bins = _binned_inputs(rows, inputs)
    inputs, binned = list(bins), list(bins.values())
    unit = _holdout_units(manifest, rows["case"].to_numpy())
    cases_per_row = (counts / np.bincount(hit))[hit.astype(int)]
    sample = Sample(binned, hit, cases_per_row, unit)
    held = _held_out(unit, hit)
    unseen = sample.take(held)
    boxes = find_boxes(sample.take(~held), unseen)
    discovery.searched = True
    rate = share(hits / (hits + misses))
    if not boxes:
        discovery.sentence = f"No box of inputs explains {what}, which {rate} of the cases have."
        return discovery
    clauses = []
    for number, box in enumerate(boxes, 1):
        limits = [_box_limit(result, inputs[k], binned[k], box[k]) for k in sorted(box)]
        discovery.rows += [(number, *limit[:3], *unseen.measure(box)) for limit in limits]
        clauses.append(listed([limit.words for limit in limits], 30))
    coverage, density = unseen.measure(*boxes)
    discovery.sentence = (
        f"Of the cases with {what}, {share(coverage)} arise when {'; or when '.join(clauses)}. "
        f"It then happens in {share(density)} of the cases, against {rate} overall."
    )
    discovery.notes.append(
        f"Coverage and density are measured on {held.sum():,} cases that the search did not see."
    )
    return discovery


def _searched_inputs(result: StoredResult, notes: list[str]) -> list[str]:
    """Return the columns that a box may limit, and add a note on those that it may not."""
    manifest = manifest_of(result)
    names = [name for name in ("technology", "scenario") if manifest.dimensions.get(name, 1) > 1]
    excluded = dict.fromkeys(manifest.yearly_inputs, "drawn each year")
    if manifest.dimensions.get("sample", 1) < _FEWEST_DRAWS:
        excluded |= dict.fromkeys(manifest.random_inputs, f"drawn fewer than {_FEWEST_DRAWS} times")
    for reason in dict.fromkeys(excluded.values()):
        inputs = listed([name for name in excluded if excluded[name] == reason])
        notes.append(f"The search leaves out what is {reason}: {inputs}.")
    names += [name for name in manifest.inputs if name not in excluded]
    return [name for name in dict.fromkeys(names) if name in schema_of(result).names]


def _binned_inputs(rows: pa.Table, inputs: list[str]) -> dict[str, Binned]:
    """Return the bins of each input that has a value in some row."""
    bins = {}
    for name in inputs:
        column = rows[name].combine_chunks()
        known = ~column.is_null(nan_is_null=True).to_numpy(zero_copy_only=False)
        if known.any():
            bins[name] = Binned.of(column.to_numpy(zero_copy_only=False), known)
    return bins


def _sampled_rows(
    result: StoredResult, event: Event, inputs: list[str], samples: int | None, notes: list[str]
) -> tuple[pa.Table, np.ndarray, np.ndarray]:
    """Return a sample of the rows, whether each has the event, and the counts of both kinds.

    Cases without the event and cases with it are sampled apart, so that a rare kind keeps all of
    its cases. The counts are of all the cases that were read.
    """
    finder = EventFinder(result, event)
    names = ["case", *inputs]
    schema = schema_of(result)
    where: dict[str, Any] = {} if samples is None else {"sample": slice(samples - 1)}
    if "run" in schema.names:
        where["run"] = 0
        notes.append("Only the plain draws count, and not the other runs of the design.")
    most = min(_MOST_ROWS, _MOST_CELLS // len(names))
    sample = [schema.empty_table().select(names)] * 2
    counts = np.zeros(2, int)
    cutoffs = np.ones(2)  # a row stays in the sample if its random key is below that of its kind
    unknown = 0
    for batch in result.batches(columns=[*names, *finder.columns], where=where or None):
        hit, known = finder(batch)
        keys = _random_keys(batch["case"].to_numpy(), 1)
        unknown += int((~known).sum())
        for kind, of_kind in enumerate((known & ~hit, known & hit)):
            counts[kind] += of_kind.sum()
            drawn = batch.select(names).take(np.flatnonzero(of_kind & (keys < cutoffs[kind])))
            sample[kind] = pa.concat_tables([sample[kind], pa.Table.from_batches([drawn])])
            if len(sample[kind]) > most:  # the lowest keys stay, however the rows were batched
                sample_keys = _random_keys(sample[kind]["case"].to_numpy(), 1)
                cutoffs[kind] = np.partition(sample_keys, most)[most]
                sample[kind] = sample[kind].filter(sample_keys < cutoffs[kind]).combine_chunks()
    if finder.placed:
        notes.append(f"{finder.placed:,} cases with no answer count as above or below all others.")
    if unknown:
        notes.append(f"Leaves out {unknown:,} cases, which have no answer.")
    if section(manifest_of(result).study, "commit").get("weights"):
        notes.append("Every case counts equally here, whatever its weight in the commitment.")
    if not result.complete:
        notes.append("The result is incomplete, and its finished cases may be no fair sample.")
    return pa.concat_tables(sample), np.repeat([False, True], list(map(len, sample))), counts


def _random_keys(numbers: np.ndarray, stream: int) -> np.ndarray:
    """Hash numbers to [0, 1) by SplitMix64, which no pattern of a grid or a sequence survives."""
    mixed = (2 * numbers + stream).astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    return (mixed >> np.uint64(11)) * 2.0**-53


def _holdout_units(manifest: Manifest, cases: np.ndarray) -> np.ndarray:
    """Return the unit of each case: the group of cases that is held out, or searched, as one.

    A unit is a sample or a table's row at all grid points, or else one grid point.
    """
    sizes = manifest.dimensions
    for name in ("sample", "row"):
        if sizes.get(name, 1) >= _FEWEST_DRAWS:
            stride = prod(list(sizes.values())[list(sizes).index(name) + 1 :])
            return cases // stride % sizes[name]
    return cases // prod(sizes.get(name, 1) for name in ("sample", "run", "technology"))


def _held_out(unit: np.ndarray, hit: np.ndarray) -> np.ndarray:
    """Return a mask of a random half of the units, with the event shared evenly by the halves."""
    units, unit_of_row = np.unique(unit, return_inverse=True)
    order = np.lexsort(
        (_random_keys(units, 2), np.bincount(unit_of_row, hit) / np.bincount(unit_of_row))
    )
    return (order.argsort() % 2 == 0)[unit_of_row]


def _box_limit(result: StoredResult, name: str, binned: Binned, in_box: np.ndarray) -> BoxLimit:
    """Return a box's limit on one input. An open side is the input's least or greatest value."""
    inside = np.flatnonzero(in_box[:-1])  # the last bin is for cases that lack the input
    unit = result.units.get(name, "")
    words = title(name, unit)
    if binned.named:
        names = binned.starts[inside].tolist()
        joined = ", ".join(names)
        return BoxLimit(name, joined, joined, f"{words} is {listed(names, word='or')}")
    low, high = float(binned.starts[inside[0]]), float(binned.ends[inside[-1]])
    digits = 3 if amount(binned.starts[0], unit, 2) != amount(binned.ends[-1], unit, 2) else 6
    least, most = amount(low, unit, digits), amount(high, unit, digits)
    if low == high:
        span = least
    elif in_box[0] == in_box[-2]:
        span = f"from {least} to {most}"
    else:
        span = f"at most {most}" if in_box[0] else f"at least {least}"
    return BoxLimit(name, low, high, f"{words} is {span}")
