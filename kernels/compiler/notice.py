"""Tells a person who waits that kernels are being compiled."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

WORDS = "Compiling kernels, which can take a minute. Later runs reuse them."

_requests: list[bool] = []  # for each open `announced` block, whether it wants the notice
_printed = threading.Lock()  # acquired for good by the thread that prints


@contextmanager
def announced(wanted: bool = True) -> Iterator[None]:
    """Within the block, announce the first compilation in the process, on whichever thread."""
    _requests.append(wanted)
    try:
        yield
    finally:
        _requests.remove(wanted)


def compiling() -> None:
    """Print the notice, if it is wanted and has not been printed yet."""
    if any(_requests) and _printed.acquire(blocking=False):
        with suppress(OSError, ValueError):  # a closed stream must not stop the compiler
            print(WORDS, file=sys.stderr, flush=True)
