"""Sizes in bytes: how much memory there is, and how to say it."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

_CGROUP = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")
_UNLIMITED = 2**62  # version 1 gives about twice this for no limit


def total_memory() -> float:
    return min([psutil.virtual_memory().total, *(limit for limit, _ in _limits())])


def free_memory() -> float:
    left = (max(0, limit - used) for limit, used in _limits())
    return min([psutil.virtual_memory().available, *left])


def _limits() -> Iterator[tuple[int, int]]:
    """Each limit on this process, and how much of it is used. psutil reports the whole host."""
    with suppress(ImportError):  # Windows has none
        import resource

        for kind, used in (resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data"):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:  # ulimit -v, -d
                yield limit, _own(used)
    for file in _cgroup_limits():
        with suppress(OSError, ValueError):  # no such group, or "max"
            if (limit := int(file.read_bytes())) < _UNLIMITED:
                yield limit, _cgroup_use(file.parent) or _own("rss")


def _own(kind: str) -> int:
    return int(getattr(psutil.Process().memory_info(), kind, 0))


def _cgroup_limits() -> Iterator[Path]:
    """The files of this process's control group and of all above it, in versions 2 and 1."""
    groups: dict[str, str] = {}
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            groups |= dict.fromkeys(controllers.split(","), path)
    for controller, file in (("", "memory.max"), ("memory", "memory.limit_in_bytes")):
        own = Path(groups.get(controller, "").lstrip("/"))
        yield from (_CGROUP / controller / group / file for group in (own, *own.parents))


def _cgroup_use(group: Path) -> int:
    """By all its processes, less cached files, which give way. 0 if it is not known."""
    with suppress(OSError, ValueError):
        counts = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
        kinds = ("anon", "shmem") if "anon" in counts else ("total_rss", "total_shmem")
        return sum(int(counts.get(kind, 0)) for kind in kinds)
    return 0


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
