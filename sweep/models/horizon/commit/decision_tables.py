"""The tables ``decision`` and ``commitment``."""

from collections.abc import Mapping, Sequence
from math import nan
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from sweep.models.horizon.commit.builds import LEFT_OUT, Build
from sweep.models.horizon.commit.decision import FIGURES, DecisionTerms
from sweep.models.stage import NamedArrays
from sweep.scenarios.solution import Status

_SHARES = dict.fromkeys(("gap", "level", "aversion"), "fraction")
UNITS: dict[str, Mapping[str, str]] = {
    "decision": dict.fromkeys((*FIGURES, "promised"), "money") | _SHARES | {"until": "year"},
    "commitment": {"built": "MW", "energy_built": "MWh"},
}
_WITHOUT_UNIT = ("futures", "failed", "minimise", "status", "reason")
# The names that an axis of the decisions cannot have, as it becomes a column of both tables.
COLUMNS = {*UNITS["decision"], *UNITS["commitment"], *Build._fields, *_WITHOUT_UNIT}


class Decided(NamedTuple):
    """A finished decision."""

    place: dict[str, Any]  # its value on each axis of the decisions
    terms: DecisionTerms
    builds: list[Build]
    outcome: NamedArrays  # as ``Decision.make`` returns it


def decision_table(decisions: Sequence[Decided]) -> pa.Table:
    """Return a table with a row for each decision: its figures, its terms and its status."""
    rows = []
    for place, terms, _, outcome in decisions:
        statuses = outcome["statuses"][outcome["statuses"] != LEFT_OUT]
        row = place | {name: float(outcome[name]) for name in FIGURES}
        if terms.given is None:
            del row["value_where_served"]
        else:
            row["promised"] = terms.promised
        row |= {
            "futures": len(statuses),
            "failed": np.count_nonzero(statuses),
            "until": int(terms.until),
            "minimise": terms.minimise,
            "level": terms.level,
            "aversion": terms.aversion if terms.minimise == "cvar" else nan,
            "status": Status(int(outcome["status"])).name.lower(),
            "reason": str(outcome["reason"]),
        }
        rows.append(row)
    return pa.Table.from_pylist(rows)


def commitment_table(decisions: Sequence[Decided]) -> pa.Table:
    """Return a table of what each decision builds of each component in each period.

    A store's MW and MWh share a row. A decision that found no builds has no rows.
    """
    rows: dict[tuple, dict[str, Any]] = {}
    has_stores = has_names = False
    for number, (place, _, builds, outcome) in enumerate(decisions):
        amounts = zip(builds, outcome["builds"].tolist(), outcome["duration"].tolist(), strict=True)
        for build, amount, duration in sorted(amounts, key=lambda entry: entry[0].year):
            has_stores = has_stores or build.energy or duration > 0
            has_names = has_names or bool(build.name)
            blank = place | build._asdict() | {"built": 0.0, "energy_built": 0.0}
            row = rows.setdefault((number, build._replace(energy=False)), blank)
            row["energy_built" if build.energy else "built"] += amount
            row["energy_built"] += amount * duration  # NaN if the decision found no builds
    columns = [*decisions[0].place, "year", "node", "technology"]
    columns += ["name", "kind"] if has_names else ["kind"]
    columns += ["built", "energy_built"] if has_stores else ["built"]
    table = pa.Table.from_pylist(list(rows.values())).select(columns)
    return table.filter(~np.isnan([row["energy_built"] for row in rows.values()]))
