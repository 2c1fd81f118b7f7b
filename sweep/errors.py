"""The error that bad input raises."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. ``faults`` holds one sentence for each thing that is wrong."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(self.faults)


class Faults:
    """Collects faults, so that the user hears of them all at once."""

    def __init__(self) -> None:
        self.found: dict[str, None] = {}  # in order, each once

    def add(self, fault: str) -> None:
        self.found[fault] = None

    @contextmanager
    def at(self, place: str = "") -> Iterator[None]:
        """Collect an InputError raised in the block, under the study key ``place``."""
        try:
            yield
        except InputError as error:
            for fault in error.faults:
                self.add(f"{place}: {fault}" if place else fault)

    def error(self) -> InputError:
        return InputError(*self.found)

    def raise_any(self) -> None:
        if self.found:
            raise self.error()


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence, with a leading space, that offers the nearest known word; or nothing."""
    by_folded = {name.casefold(): name for name in known}
    nearest = get_close_matches(word[:200].casefold(), by_folded, n=1)
    return f" Did you mean {by_folded[nearest[0]]!r}?" if nearest else ""


def printable(text: str) -> str:
    """Users' text, with nothing in it that a terminal would act on."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
