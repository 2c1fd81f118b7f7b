"""``manifest.json``: what a result folder holds, and how it was made."""

import json
import re
from collections.abc import Iterator
from typing import Annotated, Any, Literal

import xxhash
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from sweep.errors import InputError

FORMAT = "energy-sweep"
FORMAT_VERSION = 1
MANIFEST = "manifest.json"
EXTENSION = ".sweep/extension"  # where a result with more samples is made

# These names become paths, and a folder may come from anyone.
_TableName = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]*$")]
FileMark = tuple[int, str]  # size in bytes, and XXH3-64 hash


class DamagedManifest(InputError):
    """A manifest that cannot be read."""


class StoredComponent(BaseModel):
    """Says where in the manifest each of a component's final values is.

    A value that many components share is thus stored only once.
    """

    model_config = ConfigDict(defer_build=True)

    name: str
    key: str
    nodes: list[str]  # the nodes at which the component has these values
    from_tables: dict[str, list[str]]  # its options, by the table of ``study`` that set them
    from_files: list[str]  # the options that are under its key in ``assumptions``


class StoredScenario(BaseModel):
    """One scenario's version of the manifest's keys of the same names.

    The manifest's own keys hold the study of the first scenario, and the inputs of all.
    """

    model_config = ConfigDict(defer_build=True)

    study: dict[str, Any]
    assumptions: dict[str, Any]
    components: dict[str, list[StoredComponent]]
    inputs: list[str]  # the inputs that this scenario varies
    yearly_inputs: list[str]
    # Of a plant study: each yearly input's draws, by sample and year, for the first samples.
    yearly_draws: dict[str, list[list[float]]] = {}
    # Of a plant study: the median of each random input, for which a loan may be sized.
    medians: dict[str, float] = {}


class Manifest(BaseModel):
    """The contents of ``manifest.json``. A key with a default is one that old folders can lack."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    format: Literal["energy-sweep"] = "energy-sweep"
    format_version: int = FORMAT_VERSION
    complete: bool = False
    model: str
    cases: int
    statuses: dict[str, int] = {}
    out_of_range: dict[str, int] = {}  # cases, by the input whose draw failed them
    flagged: dict[str, tuple[int, float | None]] = {}  # cases and largest amount, by sentence
    notes: list[str]
    study: dict[str, Any]
    study_file: str | None
    study_text: str | None
    overrides: list[str] = []  # each --set, which ``study`` includes and ``study_text`` does not
    # The dotted keys of ``study`` that only a default filled in. They are not stored.
    defaults: frozenset[str] = Field(default=frozenset(), exclude=True)
    input_files: dict[str, str]
    network_path: str | None = None  # where a copy of the study's network is first looked for
    assumptions: dict[str, Any]
    components: dict[str, list[StoredComponent]] = {}  # by group; early folders have none
    scenarios: dict[str, StoredScenario] = {}
    seed: int
    versions: dict[str, str]
    build: str = "unknown"  # a hash of the package's source; early folders lack it
    processor: str = "unknown"  # early folders lack this too
    inputs: list[str]
    random_inputs: list[str]
    yearly_inputs: list[str] = []  # the inputs that any scenario draws anew each year
    yearly_draws: dict[str, list[list[float]]] = {}  # see StoredScenario
    medians: dict[str, float] = {}  # likewise
    words: dict[str, list[str]] = {}  # the names of each column that holds names
    # The axes that are dimensions of time series, each with its further coordinates, such as "lat".
    series_axes: dict[str, dict[str, list[float | str]]] = {}
    labels: list[str]
    outputs: list[str]
    units: dict[str, str]
    table_units: dict[str, dict[str, str]]  # of the tables beside "cases"
    technologies: list[str]
    dimensions: dict[str, int]  # the cases run over these in C order
    axes: dict[str, list[float | str]]  # "inf" is text, which JSON requires
    row_tables: list[_TableName]
    summary_tables: list[_TableName]
    chunk_starts: list[int]
    files: dict[str, FileMark] = {}  # once complete

    @property
    def currency(self) -> str | None:
        name = self.study.get("currency")
        return name if isinstance(name, str) else None

    def of_scenario(self, name: str | None) -> "Manifest":
        """Return the manifest as if this scenario were the whole study, or as it is without one."""
        return (
            self.model_copy(update=dict(self.scenarios[name])) if name in self.scenarios else self
        )

    def flagged_notes(self) -> list[str]:
        """Return the notes that the model raised for some cases as it ran, with their counts."""
        notes = []
        for sentence, (cases, largest) in self.flagged.items():
            sentence = in_currency(sentence, self.currency)
            count = f"{cases:,} of {self.cases:,} cases" if self.cases > 1 else "this case"
            notes.append(f"In {count}, {sentence.replace('{amount}', _figure(largest))}")
        return notes

    def chunk_files(self, chunk: int) -> list[str]:
        return [part_file(table, chunk) for table in self.row_tables]

    def summary_files(self) -> list[str]:
        return [summary_file(table) for table in self.summary_tables]

    def all_files(self) -> list[str]:
        """Return the name of every file that the run writes, except the manifest."""
        chunks = range(len(self.chunk_starts))
        return [name for n in chunks for name in self.chunk_files(n)] + self.summary_files()

    def release(self) -> str:
        return f"{self.versions.get('energy-sweep')} (build {self.build})"

    def fingerprint(self) -> str:
        """Return a hash that is equal for two runs whose chunks can stand in for each other."""
        parts = (self._resolved(), self.inputs, self.dimensions, self.chunk_starts, self.build)
        return xxhash.xxh3_128_hexdigest(json.dumps((*parts, *self.scenarios)).encode())

    def difference(self, other: "Manifest") -> str | None:
        """Return why this manifest's folder does not hold results of ``other``; None if it does."""
        ours, theirs = self._resolved(), other._resolved()
        for name, digest in other.input_files.items():
            if self.input_files.get(name, digest) != digest:
                return f"results made from other input files: {name} has changed since"
        if self.build != other.build:  # another release may know other keys, with defaults
            theirs = {k: v for k, v in theirs.items() if k in ours or k not in other.defaults}
            if self.study_text and self._written() == other._written():
                ours = {key: value for key, value in ours.items() if key in theirs}
        # "model" comes last: a function is identified by its answers, which any other key changes.
        for key in sorted(ours | theirs, key=lambda key: key == "model"):
            if ours.get(key) != theirs.get(key):
                was, now = (str(side.get(key, "not set"))[:60] for side in (ours, theirs))
                return f"another study's results: {key} is {was} there, and {now} here"
        if list(self.scenarios) != list(other.scenarios):
            return "another study's results: it has other scenarios, or in another order"
        if self.inputs != other.inputs or self.technologies != other.technologies:
            return "another study's results: its inputs or technologies come in another order"
        return None

    def _written(self) -> tuple[str | None, list[str]]:
        return self.study_text, self.overrides

    def _resolved(self) -> dict[str, Any]:
        """Return the study by dotted key, with each file's hash in place of its path."""

        def flat(node: Any, key: str = "") -> Iterator[tuple[str, Any]]:
            if isinstance(node, dict) and node:
                for name, child in sorted(node.items()):
                    yield from flat(child, f"{key}.{name}" if key else name)
            else:
                yield key, self.input_files.get(node, node) if isinstance(node, str) else node

        resolved = dict(flat(self.study))
        by_scenario = [dict(flat(scenario.study)) for scenario in self.scenarios.values()]
        for name, keys in zip(self.scenarios, by_scenario, strict=True):
            first = by_scenario[0]
            changed = (key for key in keys | first if keys.get(key) != first.get(key))
            resolved |= {f"scenarios.{name}.{key}": keys.get(key, "removed") for key in changed}
        return resolved

    def to_bytes(self) -> bytes:
        """Return the JSON with one line for each key, so that thousands of chunks stay readable."""
        lines = (
            f"{json.dumps(key)}: {json.dumps(value, indent=2 if key == 'study' else None)}"
            for key, value in self.model_dump().items()
        )
        return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def in_currency(text: str, currency: str | None) -> str:
    """Return a unit, or a sentence with units, with the study's currency in place of "money"."""
    return re.sub(r"^money$|\bmoney(?=/)", lambda _: currency or "money", text)


def _figure(amount: float | None) -> str:
    if amount is None:
        return "inf"
    return f"{amount:,.0f}" if abs(amount) >= 1000 else f"{amount:.4g}"


def parse_manifest(data: bytes, folder: str) -> Manifest:
    """Parse ``manifest.json``. Raise InputError if it is foreign, too new or damaged."""
    try:
        raw = json.loads(data)
    except (ValueError, RecursionError):
        raise DamagedManifest(f"{folder} is damaged: {MANIFEST} is not valid JSON.") from None
    if not isinstance(raw, dict) or raw.get("format") != FORMAT:
        raise InputError(f"{folder} has a {MANIFEST} that energy-sweep did not write.")
    if raw.get("format_version") != FORMAT_VERSION:
        raise InputError(
            f"{folder} has format version {raw.get('format_version')!r}, and this release reads "
            f"version {FORMAT_VERSION}. Upgrade energy-sweep to open it."
        )
    try:
        return Manifest.model_validate(raw)
    except ValidationError as error:
        key = ".".join(map(str, error.errors()[0]["loc"]))
        raise DamagedManifest(
            f"{folder} is damaged: {MANIFEST} has a bad or missing {key}."
        ) from None


def part_file(table: str, chunk: int) -> str:
    return f"{table}/part-{chunk:05}.parquet"


def summary_file(table: str) -> str:
    return f"{table}.parquet"
