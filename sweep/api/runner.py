"""The whole pipeline: study -> cases -> stage -> chunks -> model -> rows and summaries."""

import os
import sys
from collections.abc import Mapping
from functools import partial
from typing import Any

from sweep.api.result import Result
from sweep.api.study import Study, as_study, prepared
from sweep.engine.chunk import Receipt
from sweep.engine.folder import FolderStore
from sweep.engine.footprint import Footprint
from sweep.engine.job import Job
from sweep.engine.memory import MemoryStore
from sweep.engine.progress import progress_bar
from sweep.engine.scheduling import Execute, executor
from sweep.engine.stage import run_stage
from sweep.errors import printable
from sweep.kernels.compiler.notice import announced
from sweep.results.location import Location
from sweep.results.stored import Contents


def run(
    study: str | os.PathLike[str] | Mapping[str, Any] | Study,
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: Any = None,
    overwrite: bool = False,
    progress: bool = False,
    storage_options: Mapping[str, Any] | None = None,
) -> Result:
    """Run a study, given as a TOML file, a dict or a Study.

    With ``out``, a folder or fsspec URL (opened with ``storage_options``), each chunk goes to
    Parquet as it is done, and running again does only what is missing, also after raising
    ``samples``; ``overwrite`` starts afresh. Without it, the result is held in memory.

    Chunks run on ``workers`` threads (default: every core that memory allows), or on
    ``scheduler``: the address of a Dask scheduler, a Dask client, or "threads". With neither, an
    active client is used. The values are the same wherever they are computed.

    Bad input raises InputError before any work. A failed case is a row with its ``status``.

    >>> import sweep
    >>> inputs = dict(capex=800, fixed_om=20, full_load_hours=1000, lifetime=20, rate=[0.05, 0.08])
    >>> result = sweep.run({"model": "plant", "outputs": ["lcoe"], "inputs": inputs})
    >>> result.to_pandas().round(2)
       case  rate    lcoe status
    0     0  0.05   84.19     ok
    1     1  0.08  101.48     ok
    """
    with announced(progress):
        job, manifest = prepared(as_study(study))
        location = None if out is None else Location(out, storage_options, for_a_run=True)
        store = (
            MemoryStore(job, manifest)
            if location is None
            else FolderStore(job, manifest, location, overwrite)
        )
        with executor(workers, scheduler, Footprint(job, manifest), out is None) as execute, store:
            return Result(*_complete(store, job, execute, progress))


def _complete(
    store: MemoryStore | FolderStore, job: Job, execute: Execute, progress: bool
) -> Contents:
    """Bring a store's result to completion, or extend a finished folder to more samples."""
    if isinstance(store, FolderStore) and (extension := store.extension):
        if progress or not extension.keeps:
            print(printable(extension.message), file=sys.stderr)
        with store.extending(extension) as larger:
            _fill(larger, extension.job, execute, progress)
        return store.finish_extension()
    return _fill(store, job, execute, progress)


def _fill(store: MemoryStore | FolderStore, job: Job, execute: Execute, progress: bool) -> Contents:
    """Run the model's stage, if it has one, and then the chunks that the store lacks."""
    if job.stage and not store.finished:
        job = job.after_stage(run_stage(job.stage, execute, store.receipts, progress))
    sizes = {chunk: len(job.layout.cases_of_chunk(chunk)) for chunk in store.missing}
    done = job.layout.cases - sum(sizes.values())
    with progress_bar(job.layout.cases, done, shown=progress) as advance:

        def collect(receipt: Receipt) -> None:
            store.collect(receipt)
            advance(sizes[receipt.chunk])

        execute(partial(job.run, store.destination), store.missing, collect)
    return store.finish(job)
