"""A note that holds in some of a plant's cases, and how such notes become an outcome's flags."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from sweep.models.base import Flag

Answers = Mapping[str, np.ndarray]  # one technology's outputs, with an entry for each case
OWNER_OUTPUTS = {"equity_irr", "equity_npv"}


class CaseNote(NamedTuple):
    """The sentence of a `Flag`, a mask of the cases to which it applies, and their amounts.

    In ``text``, ``{plant}`` stands for the plant's name. ``{up to}`` stands for those words and a
    space, unless the study has a single case.
    """

    text: str
    where: Any
    amount: Any = None


def add_flags(
    flags: dict[str, Any],
    notes: Iterable[CaseNote],
    words: Mapping[str, str],
    row: int,
    shape: tuple[int, int],
) -> None:
    """Enter one technology's ``notes`` in its ``row`` of ``flags``. ``words`` fill their gaps."""
    for text, where, amount in notes:
        if not np.any(where):
            continue
        for gap, word in words.items():
            text = text.replace(gap, word)
        if text not in flags:
            flags[text] = Flag(np.zeros(shape, bool), None if amount is None else np.zeros(shape))
        flags[text].where[row] = where
        if amount is not None:
            flags[text].amount[row] = amount
