"""Sets the figures of technologies, rows and scenarios side by side in a sentence."""

from collections.abc import Iterator
from math import isfinite, isnan

import numpy as np

from sweep.report.facts import Row
from sweep.report.survey import Survey
from sweep.results import caveats
from sweep.results.wording import listed, quantile_levels, share, span_parts, with_verb

MOST_NAMED = 6  # groups in one sentence
_MOST_QUANTILES = 4


def has_threshold(row: Row) -> bool:
    return not isnan(row.get("threshold", np.nan))


def for_each(rows: list[Row], values: list[str], key: str | None = "p50") -> str:
    """Return a value for each group, such as "5% for wind and 9% for solar", or just "5%".

    Of many groups, only the two with the least and the greatest ``key`` are named.
    """
    if len(rows) > MOST_NAMED and len(set(values)) == 1:
        return f"{values[0]} for each of the {len(rows):,}{leaving_out(rows)}"
    parts = []
    for row, value in zip(rows, values, strict=True):
        group = f" for {row['_group']}" if row["_group"] else ""
        parts.append(value + group + leaving_out([row]))
    if len(parts) <= MOST_NAMED or key is None:
        return _first_few(parts)
    low, high = (parts[find([row[key] for row in rows])] for find in (np.argmin, np.argmax))
    return f"from {low} to {high}, among {len(parts):,}"


def in_every_case(survey: Survey, rows: list[Row]) -> str:
    """Return a sentence if all the cases of all these groups lie on one side of the threshold."""
    if not has_threshold(rows[0]) or len({row["threshold"] for row in rows}) > 1:
        return ""
    name = rows[0]["output"]
    limit = "zero" if rows[0]["threshold"] == 0 else survey.amount(name, rows[0]["threshold"], 6)
    sides = {
        "above": ("probability_above", 1),
        "below": ("probability_below", 1),
        "at most": ("probability_above", 0),
    }
    for side, (key, chance) in sides.items():
        if all(row[key] == chance for row in rows):
            verdict = ""
            if survey.is_profit(rows[0]):
                verdict = ", so it pays" if side == "above" else ", so it does not pay"
            claim = f"the {with_verb(survey.title(name))} {side} {limit}{verdict}"
            return f"In every case{leaving_out(rows)}, {claim}."
    return ""


def leaving_out(rows: list[Row]) -> str:
    """Return a bracket on the cases that these statistics leave out, or "" if there are none."""
    return f" (leaving out {lost})" if (lost := caveats.left_out(rows)) else ""


def chances(rows: list[Row], side: str) -> str:
    """Return each group's chance of lying "above" or "below" the threshold."""
    key = f"probability_{side}"
    return for_each(rows, [share(row[key]) for row in rows], key)


def _first_few(parts: list[str]) -> str:
    more = f" ({MOST_NAMED} of {len(parts):,} technologies)" if len(parts) > MOST_NAMED else ""
    return listed(parts[:MOST_NAMED]) + more


def span_of(survey: Survey, name: str, low: float, high: float) -> str:
    """Return a range of an input or an output in words, such as "40.6 to 64.2 per MWh"."""
    if not isfinite(high - low):
        return " to ".join(dict.fromkeys(survey.amount(name, end) for end in (low, high)))
    return " ".join(span_parts(low, high, survey.unit(name))).strip()


def cheapest_shares(survey: Survey) -> Iterator[str]:
    """Yield how often each technology is the cheapest, for each of the first rows or scenarios."""
    for name in survey.outputs:
        rivals: dict[str, list[Row]] = {}  # the technologies' statistics, by row or scenario
        for row in survey.statistics[name]:
            place = {dim: k for dim, k in row["_place"].items() if dim != "technology"}
            rivals.setdefault(survey.group_name(place), []).append(row)
        if survey.named_axes and len(rivals) <= MOST_NAMED:
            yield from _winners(survey, name, rivals)
            continue
        for where, rows in list(rivals.items())[:MOST_NAMED]:
            winners = [row for row in rows if row.get("cheapest_share", 0) > 0]
            winners.sort(key=lambda row: -row["cheapest_share"])
            start = f"For {where}, the" if where else "The"
            start += f" lowest {survey.title(name)} is"
            if len(winners) == 1:
                if winners[0]["count"] + winners[0]["failed"] > 1:
                    start += " always"
                yield f"{start} that of {winners[0]['technology']}{leaving_out(rows)}."
            elif winners:
                parts = [f"{r['technology']} in {share(r['cheapest_share'])}" for r in winners]
                parts[0] += " of the cases"
                yield f"{start} that of {_first_few(parts)}{leaving_out(rows)}."


def _winners(survey: Survey, name: str, rivals: dict[str, list[Row]]) -> Iterator[str]:
    """Yield one sentence on the technology that is most often the cheapest in each scenario."""
    parts = []
    winners = set()
    for where, rows in rivals.items():
        rows = [row for row in rows if row.get("cheapest_share", 0) > 0]
        if not rows:
            continue
        best = max(rows, key=lambda row: row["cheapest_share"])
        winners.add(best["technology"])
        often = f" ({share(best['cheapest_share'])} of the cases)" if best["count"] > 1 else ""
        tied = [row["technology"] for row in rows if best["count"] == 1 or row is best]
        parts.append(f"{listed(tied)} in {where}{often}{leaving_out(rows)}")
    if len(winners) > 1:
        which = listed([survey.title(each) for each in survey.named_axes])
        yield f"Which has the lowest {survey.title(name)} depends on the {which}: {listed(parts)}."
    elif parts:
        yield f"The lowest {survey.title(name)} is that of {listed(parts)}."


def asked_quantiles(survey: Survey) -> Iterator[str]:
    """Yield a sentence on each quantile of the leading output that the study asks for."""
    name = survey.lead
    rows = survey.answered(name)
    asked = {f"{100 * p:.12g}%" for p in survey.manifest.study.get("quantiles") or ()}
    levels = [pair for pair in quantile_levels(rows[0]).items() if pair[1] in asked]
    for key, level in levels[:_MOST_QUANTILES]:
        if not any(isfinite(row[key]) for row in rows):
            continue
        values = for_each(rows, [survey.amount(name, row[key]) for row in rows], key)
        yield f"In {level} of the cases the {with_verb(survey.title(name))} at most {values}."
