"""Has a second process compile a large kernel, while this one compiles and runs what comes first.

Numba compiles in Python and under one lock, so threads cannot share that work. The other process
only fills the cache. If it fails, the kernel is compiled here as usual.
"""

import json
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from sweep.kernels.compiler import manifest, notice

_SCRIPT = """
import gc, json, os, sys
gc.disable()
from sweep.kernels.compiler.manifest import compile_each
compile_each(json.loads(sys.argv[1]))
os._exit(0)
"""
_LONGEST_WAIT = 60  # seconds

# Whether a process may start, and the kernels for which one has.
_started: ContextVar[tuple[Callable[[], bool], list[Any]] | None]
_started = ContextVar("started", default=None)
_running: dict[Any, subprocess.Popen[bytes]] = {}
_starting = threading.Lock()


@contextmanager
def second_process(allowed: Callable[[], bool]) -> Iterator[None]:
    """Only within this does ``start`` do anything, and no process outlives it."""
    # In a program that embeds Python, the executable is that program.
    python = Path(sys.executable or "").name.lower().startswith("python")
    kernels: list[Any] = []
    before = _started.set((allowed, kernels) if python else None)
    try:
        yield
    finally:
        _started.reset(before)
        for process in map(_running.pop, kernels):
            process.kill()
            process.wait()


def start(kernel: Any) -> None:
    """For a `plain_first` kernel that is in the manifest."""
    if (started := _started.get()) is None or kernel.bought:
        return
    allowed, kernels = started
    settings = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    streams: Any = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    with _starting, suppress(Exception):
        new = [own for own in manifest.entries(kernel) if kernel.is_new_to(manifest.signature(own))]
        if new and kernel not in _running and allowed():
            command = [sys.executable, "-P", "-c", _SCRIPT, json.dumps(new)]
            _running[kernel] = subprocess.Popen(command, env=settings, **streams)
            kernels.append(kernel)


def wait_for(kernel: Any) -> None:
    if process := _running.get(kernel):
        notice.compiling()
        with suppress(subprocess.TimeoutExpired):
            process.wait(_LONGEST_WAIT)
