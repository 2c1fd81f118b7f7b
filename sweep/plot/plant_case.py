"""The cash flows of one case of a plant study.

A result stores each case's inputs, and not its flows. The plant's formulas give the flows from
those inputs, so no input file is needed. The outcome is checked against the stored outputs.
"""

from collections.abc import Mapping
from math import isclose, isfinite
from typing import Any

import numpy as np
import xarray as xr

from sweep.cases.batch import Batch
from sweep.errors import InputError
from sweep.kernels.finance.capital import real_rate
from sweep.labelled import plant
from sweep.labelled.cash_flows import cash_flows
from sweep.labelled.plant_options import METRICS
from sweep.models.plant.cases import Cases
from sweep.models.plant.loan_sizing import is_sized_once, with_loan_of
from sweep.models.plant.settings import drop_idle_keys
from sweep.plot import details
from sweep.plot.dimensions import At
from sweep.results.case_inputs import has_varied_series, plant_of_case, yearly_draws
from sweep.results.stored import StoredResult, manifest_of
from sweep.results.wording import amount
from sweep.spec.forms import ByYear

_MOST_YEARS = 100  # that are drawn of a plant which lives longer


def flows_of_case(
    result: StoredResult, at: At, needs_rate: bool = True
) -> tuple[xr.DataArray, list[str]]:
    """Return the cash flows, by item and year, of the case that ``at`` names; and notes on them.

    Their attributes are the ``units``, ``rate``, ``equity_rate``, ``inflation`` and ``lifetime``.
    Unless it ``needs_rate``, a plant that has a price may do without a rate.
    """
    if manifest_of(result).model != "plant":
        raise InputError("Only a plant study, or a horizon study with finance, has cash flows.")
    details.require(result, "cases", 'Run the study without store = "summary".')
    case, notes = details.one_case(result, at)
    (row,) = result.to_arrow(where={"case": case}).to_pylist()
    if row["status"] == "out_of_range":
        raise InputError(f"Case {case} draws an input out of range, so it has no cash flows.")
    if has_varied_series(details.manifest_for(result, case), row.get("technology")):
        raise InputError(
            f"Case {case} has series of its own, which the result does not store. For its cash "
            "flows, run a study with only that case's series."
        )
    cases = _single_case(result, row)
    arguments = cases.arguments(METRICS["npv"].accepts)
    may_lack_rate = "price" in arguments and ("loan" in cases.settings or not needs_rate)
    if arguments.get("rate") is None and may_lack_rate:
        arguments["rate"] = 0.0
        notes.append("Not discounted, as the study has no rate.")
    if arguments.get("rate") is None:
        raise InputError("Cash flows need a rate, which this study does not give.")
    for name in {"npv", "lcoe"}.intersection(result.outputs):
        if isfinite(row[name]) and not isclose(cases.metric(name), row[name], abs_tol=1e-3):
            raise InputError(f"The stored {name} of case {case} does not follow from its manifest.")
    if "price" not in arguments:
        arguments["price"] = plant.lcoe(**arguments)
        price = amount(float(arguments["price"]), details.money(result, "money/MWh"))
        notes.append(f"Sold at its LCOE, {price}.")
    if arguments.get("lifetime", 0) > _MOST_YEARS:
        arguments["last_year"] = _MOST_YEARS
        notes.append(f"Shows the first {_MOST_YEARS} years.")
    flows = cash_flows(**arguments | cases.arguments(["loan"]))
    terms = {"rate": arguments["rate"], "lifetime": arguments["lifetime"]}
    terms["inflation"] = cases.get("inflation", 0.0)
    terms["equity_rate"] = arguments["rate"]
    if "equity_rate" in cases.settings:
        terms["equity_rate"] = real_rate(cases.get("equity_rate"), terms["inflation"])
    numbers = {name: np.asarray(value).item() for name, value in terms.items()}
    return flows.assign_attrs(numbers, units=details.money(result, "money")), notes


def _single_case(result: StoredResult, row: Mapping[str, Any]) -> Cases:
    """Return a row's plant as a batch of one case, in which nothing is varied."""
    manifest = details.manifest_for(result, row["case"])
    settings, yearly = plant_of_case(manifest, row)
    batch = Batch(np.zeros(1, np.int64), {})
    if yearly:
        first_year = Cases(settings, batch)
        start = int(first_year.get("build_year", 1.0))
        years = range(start, start + int(first_year.years.max()))
        draws = yearly_draws(manifest, row, len(years))
        for option, source in yearly.items():
            values = source.scale * draws[source.column]
            settings.values[option] = ByYear(dict(zip(years, values, strict=True)))
    drop_idle_keys(settings)  # a folder that lists no components still has them
    if is_sized_once(settings) and manifest.medians:
        numbers = {name: x for name, x in manifest.medians.items() if name not in manifest.words}
        at_medians, _ = plant_of_case(manifest, {**row, **numbers})
        drop_idle_keys(at_medians)
        batch = with_loan_of(Cases(at_medians, batch), Cases(settings, batch), batch, [0])
    return Cases(settings, batch)
