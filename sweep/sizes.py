"""Sizes in bytes: how much memory there is, and how to say it."""

from contextlib import suppress
from math import inf
from pathlib import Path

import psutil

_CGROUP = Path("/sys/fs/cgroup")


def total_memory() -> float:
    return min(psutil.virtual_memory().total, _container_limit())


def free_memory() -> float:
    left = max(0, _container_limit() - psutil.Process().memory_info().rss)
    return min(psutil.virtual_memory().available, left)


def _container_limit() -> float:
    """In a container, psutil reports the memory of the host."""
    limit = inf
    for file in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            limit = min(limit, int((_CGROUP / file).read_text()))
    return limit


def in_words(size: float) -> str:
    """
    >>> in_words(999), in_words(999_900), in_words(12_345_678_000)
    ('999 B', '1 MB', '12.3 GB')
    """
    for unit in ("B", "kB", "MB", "GB", "TB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.0f} PB"
