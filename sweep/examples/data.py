"""Small published tables to try the functions on."""

from typing import TYPE_CHECKING, NamedTuple

from sweep.errors import InputError, did_you_mean
from sweep.vocabulary import QUANTITIES

if TYPE_CHECKING:
    import pandas as pd


class _PublishedTable(NamedTuple):
    """A table with its citation. ``rows`` has the values of ``columns`` for each technology."""

    source: str
    columns: tuple[str, ...]
    rows: dict[str, tuple[float, ...]]


_TABLES = {
    "diw": _PublishedTable(
        "Typical plants for 2020. DIW Berlin, Data Documentation 68 (2013).",
        ("lifetime", "capex", "fixed_om", "variable_om", "efficiency", "fuel_price"),
        {
            "hard_coal": (40, 1200, 30, 6, 0.39, 10),
            "gas_ocgt": (30, 400, 15, 3, 0.39, 20),
            "gas_ccgt": (30, 800, 20, 4, 0.60, 20),
            "nuclear": (40, 6000, 0, 6, 0.33, 3.3),
            "onshore_wind": (25, 1240, 35, 0, 1, 0),
            "solar_pv": (25, 750, 25, 0, 1, 0),
        },
    ),
    "fraunhofer": _PublishedTable(
        "German financing in 2018. Fraunhofer ISE, Stromgestehungskosten (2018).",
        ("lifetime", "debt_share", "debt_rate", "equity_rate", "inflation"),
        {
            "small_roof_pv": (25, 0.8, 0.035, 0.05, 0.02),
            "large_roof_pv": (25, 0.8, 0.035, 0.065, 0.02),
            "ground_pv": (25, 0.8, 0.035, 0.065, 0.02),
            "onshore_wind": (25, 0.8, 0.04, 0.07, 0.02),
            "offshore_wind": (25, 0.7, 0.055, 0.10, 0.02),
            "biogas": (30, 0.8, 0.04, 0.08, 0.02),
            "lignite": (40, 0.6, 0.055, 0.11, 0.02),
            "hard_coal": (40, 0.6, 0.055, 0.11, 0.02),
            "gas_ccgt": (30, 0.6, 0.055, 0.10, 0.02),
            "gas_ocgt": (30, 0.6, 0.055, 0.10, 0.02),
        },
    ),
}


def example_data(name: str) -> "pd.DataFrame":
    """Return a published table, with a row for each technology and this package's column names.

    ``"diw"`` holds typical plants for 2020, from DIW Berlin's Data Documentation 68 (2013). It
    gives nuclear 40 to 60 years, and the table has 40; wind and solar have efficiency 1 and fuel
    price 0. ``"fraunhofer"`` holds German financing terms in 2018, from Fraunhofer ISE's
    Stromgestehungskosten (2018); its rates are nominal. ``attrs`` has the ``source`` and ``units``.

    >>> import sweep
    >>> float(sweep.example_data("diw").loc["gas_ccgt", "capex"])
    800.0
    """
    import pandas as pd

    if not isinstance(name, str) or name not in _TABLES:
        known = " and ".join(map(repr, _TABLES))
        hint = did_you_mean(str(name), _TABLES)
        raise InputError(f"There is no example data {name!r}; the tables are {known}.{hint}")
    table = _TABLES[name]
    index = pd.Index(list(table.rows), name="technology")
    frame = pd.DataFrame(list(table.rows.values()), index, list(table.columns), dtype=float)
    units = {column: QUANTITIES[column].unit for column in table.columns}
    frame.attrs = {"source": table.source, "units": units}
    return frame
