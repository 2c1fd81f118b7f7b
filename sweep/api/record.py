"""What a result's manifest records of its study."""

import hashlib
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from itertools import count, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from sweep.api.loading import Loaded
from sweep.cases.sampler import Sampler
from sweep.engine import environment
from sweep.engine.job import Job
from sweep.errors import InputError
from sweep.models.base import Model
from sweep.models.variants import members_of
from sweep.results.components import stored
from sweep.results.manifest import Manifest, StoredScenario, in_currency
from sweep.spec.in_memory import InMemory
from sweep.spec.overrides import placed
from sweep.spec.tree import describe, series_in
from sweep.spec.variants import Scenario

# A row holds only the first year of an input that is drawn each year. All the years of all the
# samples would dwarf the rows, so the manifest keeps enough for a report to find a typical case.
_STORED_SAMPLES = 64
_STORED_YEARS = 100
_MOST_STORED_PATHS = 512  # about 1 MB; with many yearly inputs, fewer samples are stored


def new_manifest(loaded: Loaded, job: Job, file: Path | None, text: str) -> Manifest:
    """Return the manifest of a run that has yet to start. ``text`` is the study as written."""
    inputs = loaded.inputs
    scenarios = loaded.scenarios
    study = scenarios[0].study
    hashes: dict[str, str] = {}
    folder = (file.parent if file else Path()).absolute()

    stacks = {
        source.file: source.stack
        for scenario in scenarios
        for variant in scenario.variants
        for _, source in series_in(variant.study)
    }

    @cache
    def digest_of(data: InMemory) -> str:
        from sweep.readers.tables.frames import frame_digest

        return stacks[data].digest() if data.is_array else frame_digest(data)

    def name_file(path: Path | InMemory) -> str:
        """Return the name by which the manifest knows an input file, and record its hash."""
        if isinstance(path, InMemory):
            return _name_data(path.name, digest_of(path), hashes)
        name = (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()
        if name not in hashes:
            hashes[name] = sha256(path)
        return name

    layout = job.layout
    network = getattr(study, "network", None)
    units = {name: item.varied.quantity.unit for name, item in inputs.items()}
    sizes = {name: len(values) for name, values in layout.axes.items()}
    if layout.random:
        sizes["sample"] = layout.samples
    if layout.runs > 1:
        sizes["run"] = layout.runs
    if layout.technologies:
        sizes["technology"] = layout.width
    models = [model for model, _ in members_of(job.model, inputs)]
    components = [each for model in models for group in model.components.values() for each in group]
    doubts = [doubt for component in components for doubt in component.doubts()]
    first_models = np.cumsum([0, *(len(scenario.variants) for scenario in scenarios)])
    records = {}
    for number, (start, stop) in enumerate(pairwise(first_models)):
        record = _record(scenarios[number], models[start:stop], name_file)
        if loaded.identity == "plant" and job.schemas:
            record.yearly_draws = _yearly_draws(job.design.samplers[number])
            record.medians = job.design.samplers[number].medians
        records[scenarios[number].name] = record
    first = records[scenarios[0].name]
    yearly = [name for record in records.values() for name in record.yearly_inputs]

    def with_currency(units: Any) -> dict[str, str]:
        return {name: in_currency(unit, study.currency) for name, unit in units.items()}

    details = {name: table.units for name, table in job.model.tables.items()}
    stage_units = job.stage.units if job.stage else {}
    return Manifest(
        model=loaded.identity,
        study={"model": loaded.identity, **first.study},
        scenarios=records if scenarios[0].name else {},
        study_file=file.name if file else None,
        study_text=text or None,
        input_files=hashes,
        network_path=os.fspath(network) if isinstance(network, Path) else None,
        seed=study.seed,
        versions=environment.versions(),
        build=environment.build(),
        processor=environment.processor(),
        cases=layout.cases,
        dimensions=sizes,
        axes={
            name: _listed(values, layout.words.get(name))
            for name, values in layout.axes.items()
            if name != "row"
        },
        words={name: list(words) for name, words in layout.words.items()},
        series_axes={
            axis.name: {name: _listed(labels, None) for name, labels in axis.coordinates.items()}
            for axis in job.design.series_axes.values()
        },
        yearly_inputs=list(dict.fromkeys(yearly)),
        yearly_draws=first.yearly_draws,
        medians=first.medians,
        technologies=list(layout.technologies),
        inputs=list(inputs),
        random_inputs=list(job.design.random),
        labels=list(job.rows.labels),
        outputs=list(job.model.outputs),
        units=with_currency(units | dict(job.model.outputs)),
        table_units={
            name: with_currency(columns) for name, columns in (details | stage_units).items()
        },
        notes=[
            *job.design.notes,
            *job.model.notes,
            *(job.stage.notes if job.stage else ()),
            *dict.fromkeys(doubts),
        ],
        assumptions=first.assumptions,
        components=first.components,
        chunk_starts=[layout.cases_of_chunk(n).start for n in range(layout.chunks)],
        row_tables=list(job.schemas),
        summary_tables=[*job.analysis.tables, *stage_units],
    )


def _name_data(name: str, digest: str, hashes: dict[str, str]) -> str:
    """Record the hash of data in memory, under their name or, if that is taken, a numbered one."""
    name = name.removeprefix("The ")
    names = (f"{name} (in memory{f', {n}' if n > 1 else ''})" for n in count(1))
    return next(name for name in names if hashes.setdefault(name, digest) == digest)


def as_written(manifest: Manifest, raw: Mapping[str, Any], overrides: Sequence[str]) -> Manifest:
    """Return the manifest with its ``--set`` flags, and the keys that only a default filled in."""

    def default_keys(node: Any, written: Any, key: str) -> Iterator[str]:
        if isinstance(node, dict) and node:
            keys = {str(k): v for k, v in written.items()} if isinstance(written, Mapping) else {}
            for name, child in node.items():
                yield from default_keys(child, keys.get(name), f"{key}.{name}" if key else name)
        elif written is None:
            yield key

    defaults = frozenset(default_keys(manifest.study, raw, ""))
    return manifest.model_copy(update={"defaults": defaults, "overrides": list(overrides)})


def _record(
    scenario: Scenario, models: Sequence[Model], name_file: Callable[[Path | InMemory], str]
) -> StoredScenario:
    """Return a scenario's record: its first variant, with the named options as written."""
    study = describe(scenario.study, name_file)
    for option in scenario.options.values():
        written = {**option.drawn, "choice": option.names} if option.drawn else option.names
        study = placed(study, option.place, describe(written, name_file))
    for place, name in scenario.name_users.items():
        study = placed(study, place, {"use": name})
    model, *others = models  # a named option, such as costs_row, may change what files give
    common = {
        k: v
        for k, v in model.assumptions.items()
        if all(other.assumptions.get(k) == v for other in others)
    }
    return StoredScenario(
        study=study,
        assumptions=describe(common, name_file),
        components={group: stored(components) for group, components in model.components.items()},
        inputs=list(scenario.inputs),
        yearly_inputs=[name for name, item in scenario.inputs.items() if item.varied.each_year],
    )


def _yearly_draws(sampler: Sampler) -> dict[str, list[list[float]]]:
    """Return the plain draws of each yearly input, for the cash flows of the first samples."""
    inputs = len(sampler.paths(range(1)))
    room = max(1, _MOST_STORED_PATHS // max(1, inputs))
    samples = range(min(sampler.samples, _STORED_SAMPLES, room))
    return {
        name: paths.first(_STORED_YEARS)[:: sampler.runs].tolist()
        for name, paths in sampler.paths(samples).items()
    }


def _listed(values: np.ndarray, words: tuple[str, ...] | None) -> list[float | str]:
    """Return an axis as JSON values: its names, or its numbers with infinity as text."""
    if words:
        return [words[int(code)] for code in values]
    if values.dtype == object:
        return values.tolist()
    return [value if abs(value) < np.inf else str(value) for value in values.tolist()]


def sha256(path: Path) -> str:
    """Return the hash of an input file, or of the CSV files in a network's folder."""
    if path.is_dir():  # a network's tables
        files = [(file.name, sha256(file)) for file in sorted(path.glob("*.csv")) if file.is_file()]
        return f"sha256:{hashlib.sha256(repr(files).encode()).hexdigest()}"
    try:
        with path.open("rb") as file:
            return f"sha256:{hashlib.file_digest(file, 'sha256').hexdigest()}"
    except OSError as error:
        raise InputError(f"{os.fspath(path)} cannot be read: {error.strerror}.") from None
