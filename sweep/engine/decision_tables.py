"""The tables ``decision`` and ``commitment``."""

from collections.abc import Sequence
from math import nan
from typing import Any

import numpy as np
import pyarrow as pa

from sweep.analysis.statistic import State
from sweep.engine.decision import FIGURES, Terms
from sweep.models.horizon.commit.model import LEFT_OUT, Build
from sweep.scenarios.solution import Status

# Of one decision: its place on the axes, what was asked, the builds in question, and the outcome.
Decided = tuple[dict[str, Any], Terms, list[Build], State]

_SHARES = dict.fromkeys(("gap", "level", "aversion"), "fraction")
UNITS = {
    "decision": dict.fromkeys((*FIGURES, "promised"), "money") | _SHARES | {"until": "year"},
    "commitment": {"built": "MW", "energy_built": "MWh"},
}
_COUNTS = ("futures", "failed", "minimise", "status", "reason")
COLUMNS = {*UNITS["decision"], *UNITS["commitment"], *Build._fields, *_COUNTS}


def decision_table(decisions: Sequence[Decided]) -> pa.Table:
    rows = []
    for place, terms, _, found in decisions:
        statuses = found["statuses"][found["statuses"] != LEFT_OUT]
        row = place | {name: float(found[name]) for name in FIGURES}
        if terms.given is None:
            del row["value_where_served"]
        else:
            row["promised"] = terms.promised
        row |= {"futures": len(statuses), "failed": np.count_nonzero(statuses)}
        row |= {"until": int(terms.until), "minimise": terms.minimise, "level": terms.level}
        row["aversion"] = terms.aversion if terms.minimise == "cvar" else nan
        row |= {"status": Status(int(found["status"])).name.lower(), "reason": str(found["reason"])}
        rows.append(row)
    return pa.Table.from_pylist(rows)


def commitment_table(decisions: Sequence[Decided]) -> pa.Table:
    """A decision that has no builds has no rows."""
    rows: dict[tuple, dict[str, Any]] = {}
    stores = named = False
    for number, (place, _, builds, found) in enumerate(decisions):
        amounts = zip(builds, found["builds"].tolist(), found["ratio"].tolist(), strict=True)
        for build, amount, ratio in sorted(amounts, key=lambda each: each[0].year):
            stores, named = stores or build.energy or ratio > 0, named or bool(build.name)
            blank = place | build._asdict() | {"built": 0.0, "energy_built": 0.0}
            row = rows.setdefault((number, build._replace(energy=False)), blank)
            row["energy_built" if build.energy else "built"] += amount
            row["energy_built"] += amount * ratio
    labels = ["year", "node", "technology", *["name"] * named, "kind"]
    table = pa.Table.from_pylist(list(rows.values()))
    table = table.select([*decisions[0][0], *labels, "built", *["energy_built"] * stores])
    return table.filter(~np.isnan([row["energy_built"] for row in rows.values()]))
