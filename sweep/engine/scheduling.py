"""Hands chunks to Dask: on this machine's threads, or on a dask.distributed cluster."""

import pickle
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from typing import Any
from uuid import uuid4

from sweep.engine.chunk import Receipt
from sweep.engine.footprint import Footprint
from sweep.errors import InputError
from sweep.scenarios import watch
from sweep.sizes import free_memory, in_words

Task = Callable[[int], Receipt]
Collect = Callable[[Receipt], None]
Execute = Callable[[Task, Sequence[int], Collect], None]

_CONNECT_SECONDS = 10
_CHUNKS_A_PRIORITY = 32  # early chunks go first, so that their receipts can be merged


@contextmanager
def executor(
    workers: int | None, scheduler: Any, footprint: Footprint, holds_rows: bool
) -> Iterator[Execute]:
    """Yield ``execute(task, chunks, collect)``, once the run is known to fit in memory.

    ``execute`` runs ``task`` for each chunk, and calls ``collect`` with one receipt at a time.
    ``holds_rows`` says whether the result's rows are kept in this process's memory.
    """
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        raise InputError(f"workers is {workers!r}, but must be a whole number, at least 1.")
    if scheduler is None and workers is None:
        scheduler = _active_client()
    if scheduler is None or scheduler == "threads":
        cores = min(workers or _cores(), _cores())
        threads = _threads(workers, footprint, holds_rows)
        spare = ThreadPoolExecutor(cores, thread_name_prefix="sweep-spare")  # starts when used
        try:
            # A stage may solve one large LP in this thread, while no chunk runs.
            with watch.watching(replace(watch.current(), cores=cores, spare=spare)):
                yield partial(_on_threads, threads, cores, spare)
        finally:
            spare.shutdown(wait=False)
        return
    if workers is not None:
        raise InputError("Give workers or scheduler, not both: a cluster has its own workers.")
    _spare_memory(footprint, holds_rows)  # the results must fit here, wherever they are computed
    is_client = not isinstance(scheduler, str) and hasattr(scheduler, "submit")
    with nullcontext(scheduler) if is_client else _connect(scheduler) as client:
        release = footprint.manifest.release()
        _check_workers(client, release, footprint)
        yield partial(_on_cluster, client, release)


def _cores() -> int:
    from dask.system import CPU_COUNT

    return int(CPU_COUNT)


def _spare_memory(footprint: Footprint, holds_rows: bool) -> float:
    """Return the memory that the results leave for the workers. Raise if they do not fit."""
    free = free_memory()
    statistics = footprint.statistics()
    rows = footprint.held() if holds_rows else 0
    if rows + statistics > free:
        remedy = (
            'Give a folder for them (out=, or --out), or set store = "summary" to keep '
            "statistics only."
            if rows and (statistics <= free or statistics < rows)
            else "Their statistics take it: use fewer grid points, outputs or random inputs."
        )
        raise InputError(
            f"The study's {footprint.manifest.cases:,} cases need about "
            f"{in_words(rows + statistics)} of memory, and {in_words(free)} is free. {remedy}"
        )
    return free - rows - statistics


def _threads(workers: int | None, footprint: Footprint, holds_rows: bool) -> int:
    """Return the number of threads: as asked, or else as many as have a core and memory."""
    spare = _spare_memory(footprint, holds_rows)
    per_worker = footprint.a_worker()
    wanted = min(workers or _cores(), footprint.job.layout.chunks)
    fit = max(1, int(spare // per_worker))  # the estimate is rounded up, so one may always try
    if workers is not None and wanted > fit:
        raise InputError(
            f"workers is {workers}, but each needs about {in_words(per_worker)} of memory, and "
            f"{in_words(spare)} is free. Use at most {fit}, or leave workers out."
        )
    return min(wanted, fit)


def _on_threads(
    workers: int,
    cores: int,
    spare: ThreadPoolExecutor,
    task: Task,
    chunks: Sequence[int],
    collect: Collect,
) -> None:
    """Run the chunks on threads of this process.

    The ``cores`` that no chunk takes, for want of chunks or of memory, are lent to the solves,
    which use them through the threads of ``spare``.
    """
    from dask.threaded import get

    lock = threading.Lock()
    ended = threading.Event()
    cores_per_chunk = max(1, cores // max(1, min(workers, len(chunks))))
    watcher = watch.Watch(ended.is_set, watch.current().show, cores_per_chunk, spare)

    def work(chunk: int) -> None:
        with watch.watching(watcher):
            receipt = task(chunk)
        with lock:  # collected here, since Dask would hold every receipt until the end
            collect(receipt)

    # Dask starts the keys that sort last first; early chunks should finish early.
    graph = {f"chunk-{len(chunks) - n:05}": (work, chunk) for n, chunk in enumerate(chunks)}
    pool = ThreadPoolExecutor(workers, thread_name_prefix="sweep")
    try:
        get(graph, list(graph), pool=pool)
    finally:
        # After a failure, a thread still at work stops at its next block or iteration.
        ended.set()
        pool.shutdown(wait=False, cancel_futures=True)


def _release_finder() -> Callable[[], str]:
    """Return a function that names the release of energy-sweep on the machine that runs it.

    The function is nested so that it is pickled whole, and runs on a worker with any release or
    none.
    """

    def find() -> str:
        try:
            import sweep
        except ImportError:
            return "missing"
        try:
            from sweep.engine.environment import build
        except ImportError:
            return f"{sweep.__version__} (build unknown)"
        return f"{sweep.__version__} (build {build()})"

    return find


def _other_release(worker: str, theirs: str, ours: str) -> InputError:
    return InputError(
        f"energy-sweep is {theirs} on {worker}, and {ours} here. Their numbers could differ: "
        "install the same on every machine, and restart the workers."
    )


def _check_workers(client: Any, release: str, footprint: Footprint) -> None:
    """Refuse a cluster that has another release, or too little memory for its threads."""
    if not client.nthreads():
        print("The scheduler has no workers yet; waiting for them.", file=sys.stderr)
        client.wait_for_workers(1)
    for address, theirs in client.run(_release_finder(), on_error="ignore").items():
        if isinstance(theirs, str) and theirs != release:
            raise _other_release(f"the worker {address}", theirs, release)
    per_thread = footprint.a_worker()
    for address, worker in client.scheduler_info(n_workers=-1)["workers"].items():
        busy = min(worker["nthreads"], footprint.job.layout.chunks)
        limit = worker["memory_limit"]
        if busy > 1 and limit and busy * per_thread > limit:
            raise InputError(
                f"Each thread needs about {in_words(per_thread)} of memory, but the worker "
                f"{address} has {in_words(limit)} for {busy}. Start workers with fewer threads."
            )


def _on_cluster(
    client: Any, release: str, task: Task, chunks: Sequence[int], collect: Collect
) -> None:
    """Run the chunks on a cluster, and collect their receipts in this process."""
    import cloudpickle
    from distributed import as_completed

    find_release = _release_finder()

    # A worker may join at any time, so each task first checks the worker's release. If that is
    # another, the task returns the release's name in place of its result.
    def load(data: bytes) -> Task | str:
        return pickle.loads(data) if (theirs := find_release()) == release else theirs

    def work(job: Task | str, chunk: int) -> Receipt | str:
        if (theirs := find_release()) != release:
            return theirs
        return job if isinstance(job, str) else job(chunk)

    name = f"sweep-{uuid4().hex}"
    # Sent once, as a task and not as scattered data, so that it outlives any worker.
    shared = client.submit(load, cloudpickle.dumps(task), key=f"job-{name}")
    futures = []
    for first in range(0, len(chunks), _CHUNKS_A_PRIORITY):
        group = list(chunks[first : first + _CHUNKS_A_PRIORITY])
        keys = [(name, chunk) for chunk in group]
        futures += client.map(work, [shared] * len(group), group, key=keys, priority=-first)
    try:
        for future in as_completed(futures, loop=client.loop):
            if isinstance(receipt := future.result(), str):
                raise _other_release("a worker that has joined", receipt, release)
            collect(receipt)
            future.release()
    finally:
        if client.status == "running":
            client.cancel([*futures, shared])


def _active_client() -> Any:
    """Return the Dask client that the user has started, if any, without importing distributed."""
    if "distributed" not in sys.modules:
        return None
    try:
        return sys.modules["distributed"].default_client()
    except ValueError:
        return None


def _connect(address: Any) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A scheduler needs dask.distributed: install the extra with pip install ".[cluster]".'
        ) from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"No Dask scheduler answers at {address!r}: {error}") from None
