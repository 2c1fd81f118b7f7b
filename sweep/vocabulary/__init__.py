"""The words that a study may use: every option with its unit and range, and every other key."""

from sweep.vocabulary.options import GAINS, OPTIONS, QUANTITIES, THRESHOLDS, options_in
from sweep.vocabulary.quantities import (
    ANY_NUMBER,
    BY_NAME,
    BY_YEAR,
    NUMBER,
    PATH,
    SERIES,
    SHARES,
    VINTAGES,
    WORD,
    Form,
    Option,
    Quantity,
)

__all__ = [
    "ANY_NUMBER",
    "BY_NAME",
    "BY_YEAR",
    "GAINS",
    "NUMBER",
    "OPTIONS",
    "PATH",
    "QUANTITIES",
    "SERIES",
    "SHARES",
    "THRESHOLDS",
    "VINTAGES",
    "WORD",
    "Form",
    "Option",
    "Quantity",
    "options_in",
]
