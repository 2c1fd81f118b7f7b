"""A study, validated and ready to run."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from sweep.api.loading import load
from sweep.api.record import as_written, new_manifest
from sweep.engine.footprint import Footprint
from sweep.engine.job import Job
from sweep.errors import Faults, InputError
from sweep.models.variants import Variants
from sweep.results.atomic_write import new_file
from sweep.results.manifest import Manifest
from sweep.spec.parsing import parse_study, read_study_text
from sweep.spec.set_flag import blamed, read_overrides


class Study:
    """A study from the keys of a study file, checked at once; paths start at the current folder.

    ``model`` may also be a vectorised function of named arrays that returns named arrays.
    Raises InputError with every fault found.

    >>> import sweep
    >>> study = sweep.Study(
    ...     model=lambda x, y: {"area": x * y},
    ...     inputs={"x": [1, 2, 3], "y": {"uniform": [0, 1]}},
    ...     samples=1024,
    ... )
    >>> study.cases, study.outputs
    (3072, ('area',))
    """

    def __init__(
        self,
        *,
        model: Literal["plant", "horizon"] | Callable[..., Any],
        inputs: Mapping[str, Any] | None = None,
        **keys: Any,
    ) -> None:
        raw = {"model": model, **({} if inputs is None else {"inputs": inputs}), **keys}
        self._load(raw)
        self._manifest: Manifest = as_written(self._manifest, raw, ())

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> "Study":
        """Read a TOML study file; paths in it start at its folder."""
        return read_study(path, kind=cls)

    @property
    def cases(self) -> int:
        """The number of cases: scenarios × grid × table × samples × technologies."""
        return self._job.layout.cases

    @property
    def outputs(self) -> tuple[str, ...]:
        """The names of the outputs, in the order of their columns."""
        return tuple(self._job.model.outputs)

    @property
    def expected_bytes(self) -> int:
        """An estimate of the most room that the result folder takes, during the run or after."""
        return Footprint(self._job, self._manifest).on_disk()

    def write_mps(
        self, path: str | os.PathLike[str], *, case: int = 0, overwrite: bool = False
    ) -> None:
        """Write the LP of one case of a horizon study as an MPS file."""
        batch = self._job.one_case(case)
        model = self._job.model
        if isinstance(model, Variants):
            model = model.model_of(batch)
        write = getattr(model, "write_mps", None)
        if write is None:
            raise InputError("Only a horizon study has an LP to write.")
        if not os.fspath(path).lower().endswith(".mps"):
            raise InputError(f"{os.fspath(path)} must end in .mps.")
        with new_file(path, overwrite) as staged:
            write(batch, staged)

    def __repr__(self) -> str:
        return f"<Study of {self._manifest.model}: {self.cases:,} cases>"

    def _load(self, raw: Mapping[str, Any], file: Path | None = None, text: str = "") -> None:
        loaded = load(raw, file.parent if file else Path())
        self._job = Job(loaded.scenarios[0].study, loaded.inputs, loaded.design, loaded.model)
        self._manifest = new_manifest(loaded, self._job, file, text)


def read_study(
    path: str | os.PathLike[str], settings: Sequence[str] = (), kind: type[Study] = Study
) -> Study:
    """Read a study file, changed by each KEY=VALUE of ``--set`` in ``settings``."""
    file = Path(path).expanduser()
    overrides = read_overrides(settings)
    text = read_study_text(file)
    faults = Faults()
    with faults.at(os.fspath(path)):
        raw = parse_study(text)
    faults.raise_any()
    for override in overrides:
        override.apply(raw)
    study = kind.__new__(kind)
    try:
        study._load(raw, file, text)
    except InputError as error:
        raise InputError(*blamed(error.faults, os.fspath(path), overrides)) from None
    study._manifest = as_written(study._manifest, raw, settings)
    return study


def prepared(study: Study) -> tuple[Job, Manifest]:
    """Return a study's job, and the manifest with which its result starts."""
    return study._job, study._manifest


def as_study(study: str | os.PathLike[str] | Mapping[str, Any] | Study) -> Study:
    """Return the Study for whatever ``run`` accepts: a path, a dict of keys, or a Study."""
    if isinstance(study, Study):
        return study
    if isinstance(study, str | os.PathLike):
        return Study.from_file(study)
    if not isinstance(study, Mapping):
        raise InputError(f"The study is {study!r:.80}, but must be a path, a dict or a Study.")
    keys: dict[str, Any] = {str(key): value for key, value in study.items()}
    return Study(model=keys.pop("model", None), **keys)
