"""Where a plan's energy comes from."""

from collections.abc import Iterator

import pandas as pd

from sweep.plot import details
from sweep.report.survey import Survey
from sweep.results.wording import listed, share

_MOST_CARRIERS = 3
_MOST_SOURCES = 6
_LEAST_SHARE = 0.005  # of the supply; a smaller source is not named


def main_carriers(survey: Survey, case: int) -> list[str]:
    """Return the few carriers with the most demand, or none if the system has only one."""
    if not survey.carriers:
        return []
    prices = details.case_frame(survey.result, "prices", case)
    demand = prices.groupby("carrier", sort=False)["demand"].sum()
    return list(demand[demand > 0].nlargest(_MOST_CARRIERS).index) or survey.carriers[:1]


def sentences(survey: Survey, case: int) -> Iterator[str]:
    """Yield each technology's share of the supply of the main carriers."""
    if not details.case_frame(survey.result, "prices", case)["demand"].any():
        return
    flows = _flows(survey, case)
    clauses = []
    for carrier in main_carriers(survey, case) or ["electricity"]:
        energy = _primary_supply(flows, carrier)
        shares = (energy / energy.sum()).round(6)  # beyond that lies the solver's noise
        shares = shares[shares >= _LEAST_SHARE].sort_values(ascending=False)
        if parts := [f"{name} ({share(part)})" for name, part in shares.items()]:
            words = details.carrier_words(carrier)
            clauses.append(f"{words} comes from {listed(parts, _MOST_SOURCES)}")
    if clauses:
        where = survey.describe(case)
        start = f"For {where}, the" if where else "The"
        yield f"{start} {'. The '.join(clauses)}."


def _flows(survey: Survey, case: int) -> pd.DataFrame:
    """Return the MWh that each technology supplies and takes of each carrier, over all years.

    A store supplies only what it gives on balance, such as its inflow.
    """
    table = "balance" if "balance" in survey.result.tables else "plan"
    rows = details.case_frame(survey.result, table, case)
    rows = rows[~rows["kind"].isin(["line", "flexibility", details.LOST_LOAD])]
    years = rows.get("years", 1)
    taken = rows.get("consumption", 0) * years
    rows = rows.assign(
        carrier=rows["carrier"] if survey.carriers else "electricity",
        supplied=rows["generation"] * years - taken * (rows["kind"] == "storage"),
        converted=taken * (rows["kind"] == "converter"),
    )
    return rows.groupby(["technology", "carrier"])[["supplied", "converted"]].sum().clip(lower=0)


def _primary_supply(flows: pd.DataFrame, carrier: str) -> pd.Series:
    """Return each technology's supply of a carrier, without what was made from that carrier.

    A battery's discharger, or a fuel cell fed by electrolysis, only gives back stored electricity.
    So a converter's product is as primary as its inputs, which are traced back a step at a time.
    """
    supplied = flows["supplied"].unstack(fill_value=0.0)  # technologies by carriers
    converted = flows["converted"].unstack(fill_value=0.0)
    if carrier not in supplied:
        return pd.Series(dtype=float)
    primary = pd.Series(1.0, supplied.index)  # the share of each technology's product
    for _ in supplied.columns:
        of_carriers = (primary @ supplied / supplied.sum()).fillna(1.0)
        of_carriers[carrier] = 0.0
        primary = (converted @ of_carriers / converted.sum(axis=1)).fillna(1.0)
    return supplied[carrier] * primary
