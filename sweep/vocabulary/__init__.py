"""The words that a study may use: every option with its unit and range, and every other key."""

from sweep.vocabulary.options import (
    BY_NAME,
    BY_YEAR,
    GAINS,
    NUMBER,
    OPTIONS,
    PATH,
    QUANTITIES,
    SERIES,
    SHARES,
    THRESHOLDS,
    VINTAGES,
    WORD,
    options_in,
)
from sweep.vocabulary.quantities import ANY_NUMBER, Form, Option, Quantity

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
