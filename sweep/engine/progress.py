"""Progress on standard error: a bar in a terminal or notebook, a few lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sweep.scenarios.watch import Watch, watching

_SECONDS_BETWEEN_LINES = 10
_SECONDS_BEFORE_NEWS = 1  # a solve's news is shown once no case has finished for so long


@contextmanager
def progress_bar(total: int, done: int, shown: bool) -> Iterator[Callable[[int], None]]:
    """Show progress, and yield a function to call with each number of cases that finish.

    A long solve also shows its own news, such as its current gap.
    """
    if not shown:
        yield lambda _: None
        return
    if done:
        print(f"{done:,} of {total:,} cases are done already.", file=sys.stderr)
    if not (sys.stderr.isatty() or "ipykernel" in sys.modules):
        log = _ProgressLog(total, done)
        with watching(Watch(show=log.tell)):
            yield log.advance
        return
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.BarColumn(),
        progress.TextColumn("{task.completed:,.0f} of {task.total:,.0f} cases"),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("{task.description}"),
        console=Console(stderr=True),
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("", total=total, completed=done)
        advanced_at = time.monotonic()

        def advance(cases: int) -> None:
            nonlocal advanced_at
            advanced_at = time.monotonic()
            bar.update(task, advance=cases, description="")

        def tell(news: str) -> None:
            if time.monotonic() - advanced_at > _SECONDS_BEFORE_NEWS:
                bar.update(task, description=news)

        with watching(Watch(show=tell)):
            yield advance


class _ProgressLog:
    """Prints progress as a line now and then, where standard error is no terminal."""

    def __init__(self, total: int, done: int) -> None:
        self._total = total
        self._done = done
        self._printed_at = time.monotonic()

    def advance(self, cases: int) -> None:
        self._done += cases
        if self._done == self._total or self._is_due():
            self._printed_at = time.monotonic()
            share = self._done / self._total
            print(f"{self._done:,} of {self._total:,} cases ({share:.0%})", file=sys.stderr)

    def _is_due(self) -> bool:
        return time.monotonic() - self._printed_at > _SECONDS_BETWEEN_LINES

    def tell(self, news: str) -> None:
        if self._is_due():
            self._printed_at = time.monotonic()
            print(f"{self._done:,} of {self._total:,} cases; solving: {news}", file=sys.stderr)
