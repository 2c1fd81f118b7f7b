"""Sizes in bytes: how much memory this process may use, and a size in words."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

_CGROUP = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")
_UNLIMITED = 2**62  # version 1 of control groups reports no limit as about twice this


def total_memory() -> float:
    """Return the machine's memory, or the tightest limit on this process if that is less."""
    return min([psutil.virtual_memory().total, *(limit for limit, _ in _limits())])


def free_memory() -> float:
    """Return how many more bytes this process can take."""
    left = (max(0, limit - used) for limit, used in _limits())
    return min([psutil.virtual_memory().available, *left])


def _limits() -> Iterator[tuple[int, int]]:
    """Yield each limit on this process's memory, with the bytes of it that are in use.

    psutil reports only the whole host, which a container or a batch job may not use.
    """
    with suppress(ImportError):  # Windows has no resource limits
        import resource

        # These are the limits of `ulimit -v` and `ulimit -d`, with psutil's name for each measure.
        for kind, measure in (resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data"):
            limit, _ = resource.getrlimit(kind)
            if limit != resource.RLIM_INFINITY:
                yield limit, _process_use(measure)
    for file in _cgroup_limits():
        with suppress(OSError, ValueError):  # the group does not exist, or its limit is "max"
            if (limit := int(file.read_bytes())) < _UNLIMITED:
                yield limit, _cgroup_use(file.parent) or _process_use("rss")


def _process_use(measure: str) -> int:
    """Return this process's memory by one of psutil's measures, or 0 if the system lacks it."""
    return int(getattr(psutil.Process().memory_info(), measure, 0))


def _cgroup_limits() -> Iterator[Path]:
    """Yield the files that may hold the limit of this process's control group or of a parent.

    Version 2 of control groups has a controller without a name, and version 1 has "memory".
    """
    groups: dict[str, str] = {}
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            groups |= dict.fromkeys(controllers.split(","), path)
    for controller, file in (("", "memory.max"), ("memory", "memory.limit_in_bytes")):
        group = Path(groups.get(controller, "").lstrip("/"))
        yield from (_CGROUP / controller / folder / file for folder in (group, *group.parents))


def _cgroup_use(group: Path) -> int:
    """Return the bytes that all the processes of a control group use, or 0 if that is not known.

    Cached files are left out, because the system frees them when memory runs short.
    """
    with suppress(OSError, ValueError):
        counts = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
        kinds = ("anon", "shmem") if "anon" in counts else ("total_rss", "total_shmem")
        return sum(int(counts.get(kind, 0)) for kind in kinds)
    return 0


def in_words(size: float) -> str:
    """Return a number of bytes as text, with three digits and a decimal unit.

    >>> in_words(999), in_words(999_900), in_words(12_345_678_000)
    ('999 B', '1 MB', '12.3 GB')
    """
    for unit in ("B", "kB", "MB", "GB", "TB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.0f} PB"
