"""One run at a time in a result folder. A run that was killed holds nothing."""

import json
import os
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from uuid import uuid4

import psutil

from sweep.engine.receipts import WORK
from sweep.errors import InputError
from sweep.results.location import Location

_LOCK = f"{WORK}/lock"
_RENEW_SECONDS = 15
LEASE_SECONDS = 90  # after the last renewal, when another run may take the folder


def locked(location: Location) -> AbstractContextManager[Callable[[], None]]:
    """Lock a folder for the duration of a ``with`` block.

    The block gets a function that raises InputError if a later run has taken the folder over.
    """
    return _system_lock(location) if location.local else _lease(location)


def _in_use(location: Location, detail: str = "") -> InputError:
    return InputError(
        f"{location.name} is in use by a live run{detail}. "
        "Wait for it, stop it, or choose another folder."
    )


@contextmanager
def _system_lock(location: Location) -> Iterator[Callable[[], None]]:
    """Hold the operating system's lock, which is released however the process ends."""
    from filelock import FileLock, Timeout

    try:
        held = FileLock(location.path(_LOCK)).acquire(blocking=False)
    except Timeout:
        raise _in_use(location) from None
    with held:
        yield lambda: None


@contextmanager
def _lease(location: Location) -> Iterator[Callable[[], None]]:
    """Hold a lease on an object store, which has no locks: a file that the run keeps renewing.

    A run that is suspended for too long loses its lease, and then leaves the file alone.
    """
    path = location.path(_LOCK)
    host = socket.gethostname()
    run = uuid4().hex
    began = time.time()

    def lease() -> bytes:
        holder = {"host": host, "pid": os.getpid(), "run": run, "began": began}
        return json.dumps(holder | {"renewed": time.time()}).encode()

    def check() -> None:
        # If the file names an earlier run, that is only a late renewal: one that was under way
        # when that run was suspended. Only a later run can have taken the folder over.
        with suppress(FileNotFoundError):
            holder = json.loads(location.read(_LOCK))
            if holder.get("run") != run and holder.get("began", began) >= began:
                raise _in_use(location, ", which took it over when this run's lease lapsed")

    with suppress(FileNotFoundError):
        if holder := _live_holder(location.read(_LOCK), host):
            raise _in_use(location, f" ({holder}; it lapses {LEASE_SECONDS} s after that run dies)")
        location.remove([_LOCK])
    try:
        location.fs.pipe_file(path, lease(), mode="create")
    except FileExistsError:
        raise _in_use(location) from None
    except FileNotFoundError:
        raise InputError(
            f"{location.name} cannot hold results: there is no bucket "
            f"{location.root.partition('/')[0]!r}. Check its name, or create it first."
        ) from None
    ended = threading.Event()

    def renew() -> None:
        while not ended.wait(_RENEW_SECONDS):
            try:
                check()
                location.fs.pipe_file(path, lease())
            except InputError:
                return
            except Exception:  # each store's library has its own errors; most are transient
                continue

    renewer = threading.Thread(target=renew, daemon=True)
    renewer.start()
    try:
        yield check
    finally:
        ended.set()
        renewer.join()
        with suppress(Exception):  # a lease that cannot be removed lapses by itself
            if json.loads(location.read(_LOCK))["run"] == run:
                location.remove([_LOCK])


def _live_holder(data: bytes, host: str) -> str | None:
    """Return words for the process that holds a lease, or None if the lease is void.

    A lease is void if it has lapsed or is damaged, or if its process on this host is dead.
    """
    try:
        lease = json.loads(data)
        if time.time() - lease["renewed"] > LEASE_SECONDS:
            return None
        if lease["host"] == host and psutil.Process(lease["pid"]).status() == psutil.STATUS_ZOMBIE:
            return None
        return f"process {lease['pid']} on {lease['host']}"
    except (ValueError, KeyError, TypeError, psutil.NoSuchProcess):
        return None
