"""The error that bad input raises, and the tools for collecting and wording its messages."""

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
        self.found: dict[str, None] = {}  # a dict, to keep the faults in order and each once

    def add(self, fault: str) -> None:
        self.found[fault] = None

    @contextmanager
    def at(self, place: str = "") -> Iterator[None]:
        """Collect an InputError from the block, and prefix its faults with the key ``place``."""
        try:
            yield
        except InputError as error:
            for fault in error.faults:
                self.add(f"{place}: {fault}" if place else fault)

    def error(self) -> InputError:
        """Return one error that holds all the faults collected so far."""
        return InputError(*self.found)

    def raise_any(self) -> None:
        """Raise the faults collected so far, if there are any."""
        if self.found:
            raise self.error()


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the nearest known word, or "" if none is near.

    The sentence starts with a space, so that it can be appended to a message.
    """
    by_lower_case = {name.casefold(): name for name in known}
    # A very long word would make the comparison slow.
    nearest = get_close_matches(word[:200].casefold(), by_lower_case, n=1)
    return f" Did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""


def printable(text: str) -> str:
    """Return a user's text with every character that a terminal would act on escaped."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
