"""A long solve's link to its run: it says how it goes, learns of the end, and borrows cores."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any


class Abandoned(OSError):
    """Nobody waits for the answer any more."""


@dataclass(frozen=True)
class Watch:
    ended: Callable[[], bool] = lambda: False
    show: Callable[[str], None] = lambda _: None
    cores: int = 1  # that one solve may use, its own included
    spare: Executor | None = None  # the threads for the others

    def tell(self, news: str = "") -> None:
        """Raises Abandoned if the run has ended."""
        if self.ended():
            raise Abandoned("The run has ended.")
        if news:
            self.show(news)

    def share(self, work: Callable[[Any], None], pieces: Sequence[Any]) -> None:
        """Do the pieces side by side. There are no more of them than ``cores``."""
        assert self.spare is not None
        others = [self.spare.submit(work, piece) for piece in pieces[1:]]
        try:
            work(pieces[0])
        finally:
            wait(others)
        for other in others:
            other.result()


_NOBODY = Watch()
_CURRENT = ContextVar("watch", default=_NOBODY)


def current() -> Watch:
    return _CURRENT.get()


@contextmanager
def watching(watch: Watch) -> Iterator[None]:
    """For the solves in this thread."""
    token = _CURRENT.set(watch)
    try:
        yield
    finally:
        _CURRENT.reset(token)
