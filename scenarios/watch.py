"""The link between a long solve and the run that waits for it.

Through its ``Watch`` a solve reports its progress, learns that the run has ended, and borrows idle
cores. The engine sets the watch for each thread, so that no method has to pass it on.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, wait
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any


class Abandoned(OSError):
    """Raised in a solve whose run has ended, so that nobody waits for the answer any more."""


@dataclass(frozen=True)
class Watch:
    """What a run offers to its solves. The default never ends, shows nothing and lends no cores."""

    ended: Callable[[], bool] = lambda: False  # says whether the run has ended
    show: Callable[[str], None] = lambda _: None  # shows a line of progress to the user
    cores: int = 1  # the cores that one solve may use, its own included
    spare: Executor | None = None  # the threads for the cores beyond its own

    def tell(self, news: str = "") -> None:
        """Show ``news`` of the solve, if there is any. Raise Abandoned if the run has ended."""
        if self.ended():
            raise Abandoned("The run has ended.")
        if news:
            self.show(news)

    def share(self, work: Callable[[Any], None], pieces: Sequence[Any]) -> None:
        """Call ``work`` on all the ``pieces`` in parallel, and wait until every call has ended.

        The calling thread takes the first piece. There must be no more pieces than ``cores``.
        """
        assert self.spare is not None
        others = [self.spare.submit(work, piece) for piece in pieces[1:]]
        try:
            work(pieces[0])
        finally:
            wait(others)
        for other in others:
            other.result()


_UNWATCHED = Watch()
_CURRENT = ContextVar("watch", default=_UNWATCHED)


def current() -> Watch:
    """Return the watch of the calling thread."""
    return _CURRENT.get()


@contextmanager
def watching(watch: Watch) -> Iterator[None]:
    """Make ``watch`` the current one for the solves in this thread, within a ``with`` block."""
    token = _CURRENT.set(watch)
    try:
        yield
    finally:
        _CURRENT.reset(token)


def prefixed(prefix: str) -> AbstractContextManager[None]:
    """Begin all news of the solves in this thread with ``prefix``, within a ``with`` block."""
    outer = current()
    return watching(replace(outer, show=lambda news: outer.show(prefix + news)))
