"""Names and numbers as a reader wants them: "Discount rate", "5%", "1,147 billion"."""

import re
from collections.abc import Iterable, Sequence
from math import floor, inf, isfinite, isinf, isnan, log10
from typing import Any

import numpy as np

from sweep.results.noise import NOISE
from sweep.vocabulary import OPTIONS, QUANTITIES

_TITLES = {name: OPTIONS[name].title or name.replace("_", " ") for name in QUANTITIES} | {
    "co2_price": "CO₂ price",
    "binding_co2_price": "CO₂ price when the cap binds",
    "spread_co2_price": "CO₂ price spread over all years",
    "lcoe": "LCOE",
    "nominal_lcoe": "nominal LCOE",
    "npv": "NPV",
    "roi": "rate of return",
    "irr": "IRR",
    "equity_irr": "equity IRR",
    "equity_npv": "equity NPV",
    "debt": "debt",
    "solve_equals": "target",
    "min_dscr": "least cover ratio",
    "energy": "energy",
    **{n.replace(".", "_"): o.title for n, o in OPTIONS.items() if "loan" in o.forms and o.title},
    "wacc": "WACC",
    "nominal_wacc": "nominal WACC",
    "payback": "payback time",
    "discounted_payback": "discounted payback time",
    "built": "capacity built",
    "energy_built": "energy capacity built",
    "added": "capacity added",
    "payments": "payments",
    "retired": "capacity retired early",
    "capacity_price": "capacity price",
    "lole": "LOLE",
    "eue": "unserved energy",
    "lole_error": "standard error of the LOLE",
    "eue_error": "standard error of the unserved energy",
    "elcc": "ELCC",
    "elcc_share": "ELCC as a share of its capacity",
    "reliability_cost": "cost of the standard",
    "reliability_draws": "simulated years",
    "reliability_target_lole": "standard for LOLE",
    "reliability_target_eue": "standard for unserved energy",
    "new_and_existing": "capacity, new and existing",
    "foresight_cost": "cost with foresight",
    "value_of_foresight": "value of foresight",
    "dispatch_look_ahead": "look-ahead",
    "dispatch_keep": "time kept",
    "regret": "regret",
    "running_share": "share of hours in which it runs",
    "commit_until": "last committed year",
    "commit_level": "CVaR level",
    "commit_aversion": "weight of the CVaR",
    "gap": "gap to the proven bound",
    "existing_cost": "cost of existing plants",
    "break_even_year": "break-even year",
    "demand_weighted_price": "demand-weighted price",
    "learned_capex": "investment cost after learning",
}
_TITLES |= {
    name: name.replace("_", " ")
    for name in (
        *("total_cost", "mean_cost", "marginal_cost", "unit_cost", "abatement_cost", "cost"),
        *("emissions", "emissions_intensity", "emissions_payback", "first_year"),
        *("generation", "lost_load", "mean_price", "market_value", "subsidy", "local_optima"),
        *("learning_cost", "learning_floor", "learning_exponent", "learning_experience"),
        *("year", "time", "power", "curtailment", "revenue", "present_value"),
    )
}
# A known name, perhaps after a technology and before a year: wind_capex_2030.
_PREFIXED = re.compile(rf"(?:(.+?)_)??({'|'.join(_TITLES)})(?:_(\d{{4}}))?", re.DOTALL)
_ALTERNATIVE = re.compile(r"(emissions|.+_built|.+_added|.+_generation)_(least|most)", re.DOTALL)
_BARE = ("count", "factor", "exponent", "year", "any unit")  # units that are never written
_COMPASS = {"degrees_north": ("N", "S"), "degrees_east": ("E", "W")}  # by their units in NetCDF
_MULTIPLES = {"MW": ("GW", "TW"), "MWh": ("GWh", "TWh"), "t": ("kt", "Mt", "Gt")}


def title(name: str, unit: str, *, capital: bool = False) -> str:
    """Return a column's name in words. A name without a unit is the user's own, and is kept."""
    if unit and (end := _ALTERNATIVE.fullmatch(name)):
        return f"{end[2].capitalize() if capital else end[2]} {title(end[1], unit)}"
    # A figure in a carrier's own unit, such as mean_cost_per_kg, ends in the name of that unit.
    if "/" in unit and name.endswith(ending := f"_per_{unit.partition('/')[2]}"):
        return title(name.removesuffix(ending), unit, capital=capital) + ending.replace("_", " ")
    if name.endswith(f"_generation_{unit}"):
        return title(name.removesuffix(f"_{unit}"), unit, capital=capital)
    match = _PREFIXED.fullmatch(name) if unit else None
    if match is None:
        return name
    owner, key, year = match.groups()
    words = _TITLES[key] + (f" in {year}" if year else "")
    if owner:
        return f"{owner} {words}"
    return words[0].upper() + words[1:] if capital else words


def scale(unit: str, size: float) -> tuple[float, str]:
    """Return the divisor for values of this size, and the unit that they are then in."""
    head, slash, rest = unit.partition("/")
    if head.startswith("fraction"):
        return 0.01, unit.replace("fraction", "%")
    if head in _MULTIPLES:
        steps = sum(size >= 0.9995 * 1000**n for n in range(1, len(_MULTIPLES[head]) + 1))
        return 1000.0**steps, (head, *_MULTIPLES[head])[steps] + slash + rest
    if 1e6 <= size < 1e15:
        factor, word = (1e9, "billions") if size >= 1e9 else (1e6, "millions")
        return factor, f"{unit}, {word}" if unit not in ("", "any unit") else word
    return 1.0, unit


def scaled(unit: str, values: Any) -> tuple[float, str]:
    """Return one divisor for all these values, and the unit to write above them, if any."""
    sizes = np.abs(np.asarray(values, float))
    factor, shown = scale(unit, float(sizes[np.isfinite(sizes)].max(initial=0)))
    return factor, "" if shown in _BARE else shown


def heading(name: str, unit: str, values: Any = ()) -> tuple[float, str]:
    """Return the divisor and the label of an axis or column, such as "NPV (money, millions)"."""
    factor, shown = scaled(unit, values)
    words = title(name, unit, capital=True)
    return factor, f"{words} ({shown})" if shown else words


def figures(values: Sequence[float], digits: int = 4, unit: str = "") -> list[str]:
    """Format numbers that are read together, all with the same decimals.

    The largest gets ``digits`` significant digits, in up to four decimals. There are more if the
    middle one would otherwise have fewer than three, or the smallest or the range fewer than two.
    Trailing zeros that all the numbers share are dropped.
    """
    finite = [value for value in values if isfinite(value)]
    largest = max(map(abs, finite), default=0.0) or 1.0
    form = f"z.{digits - 1}e"
    if unit == "year":
        form = ".0f"
    elif 1e-4 <= largest < 1e15:
        sizes = sorted(abs(v) for v in finite if abs(v) > NOISE * largest) or [largest]
        span = max(finite, default=0) - min(finite, default=0)
        least = min(sizes[0], span) if span > NOISE * largest else sizes[0]
        wanted = (least, 2), (sizes[len(sizes) // 2], min(3, digits))
        places = max(count - 1 - floor(log10(size)) for size, count in wanted)
        places = max(0, places, min(4, digits - 1 - floor(log10(largest))))
        while places and all(f"{value:.{places}f}".endswith("0") for value in finite):
            places -= 1
        form = f"z,.{places}f"
    return [re.sub("^-", "−", format(v, form)) if isfinite(v) else number(v) for v in values]


def percents(shares: Sequence[float], counted: bool = True) -> list[str]:
    """Format a column of shares. A ``counted`` one reads 0% or 100% only if it is exactly that."""
    cells = ["–" if isnan(each) else f"{each:z.1%}".replace("-", "−") for each in shares]
    near = {"0.0%": "<0.1%", "100.0%": ">99.9%"} if counted else {}
    return [near.get(c, c) if 0 < each < 1 else c for c, each in zip(cells, shares, strict=True)]


def quantile_levels(columns: Iterable[str]) -> dict[str, str]:
    """Return the summary's quantile columns, such as ``{"p05": "5%", "p99_5": "99.5%"}``."""
    names = list(columns)
    return {
        name: f"{float(name[1:].replace('_', '.')):.12g}%"
        for name in names[names.index("count") :]
        if re.fullmatch(r"p\d\d(_\d+)?", name)
    }


def number(value: float, digits: int = 3) -> str:
    """Format a number with ``digits`` significant digits, or all those before the point."""
    if isnan(value):
        return "–"
    if isinf(value):
        text = "∞"
    elif value == 0 or not 1e-4 <= abs(value) < 1e15:
        text = f"{abs(value):.{digits}g}"
    else:
        text = f"{abs(value):,.{max(0, digits - 1 - floor(log10(abs(value))))}f}"
        text = text.rstrip("0").rstrip(".") if "." in text else text
    return f"−{text}" if value < 0 else text


def amount(value: float, unit: str, digits: int = 3) -> str:
    """Format a value with its unit, for a sentence. Money without a currency has no unit."""
    return " ".join(amount_parts(value, unit, digits)).strip()


def amount_parts(value: float, unit: str, digits: int = 3) -> tuple[str, str]:
    """Return the figure and the unit of ``amount`` apart, such as "1.2" and "billion EUR"."""
    if isnan(value):
        return "no answer", ""
    if isinf(value):
        word = "unlimited" if unit.partition("/")[0] in _MULTIPLES else "infinite"
        return f"minus {word}" if value < 0 else word, ""
    if unit == "year":
        return f"{value:.0f}", ""
    if unit in _COMPASS:
        return degrees(value, unit), ""
    if digits <= 3 and 1e4 <= abs(value) < 1e6:
        value = float(f"{value:.{digits}g}")
    factor, shown = scale(unit, abs(value))
    figure = number(value / factor, digits)
    if shown.startswith("%"):
        return f"{figure}%", in_prose(shown[1:].removeprefix("/year"))
    if factor > 1 and shown.endswith("illions"):
        multiple = shown.split()[-1].removesuffix("s")
        return figure, f"{multiple} {in_prose(unit)}".strip()
    return figure, "year" if (figure, shown) == ("1", "years") else in_prose(shown)


def span_parts(low: float, high: float, unit: str) -> tuple[str, str]:
    """Return a range and its unit apart, such as "40.6 to 64.2" and "per MWh"."""
    digits = 3 if low == high or amount(low, unit) != amount(high, unit) else 6
    first, first_unit = amount_parts(low, unit, digits)
    last, last_unit = amount_parts(high, unit, digits)
    if (first, first_unit) == (last, last_unit):
        return first, first_unit
    if last_unit and not first_unit and low != 0 and isfinite(low):
        # "500 to 2 million" would be read as starting at 500 million.
        return f"{number(low / scale(unit, abs(high))[0], digits)} to {last}", last_unit
    start = first if first_unit == last_unit or low == 0 else f"{first} {first_unit}".strip()
    return f"{start} to {last}", last_unit


def degrees(value: float, unit: str) -> str:
    """Return a latitude or a longitude, such as "3.5°W". ``unit`` is a key of ``_COMPASS``."""
    value = round(value, 6)
    positive, negative = _COMPASS[unit]
    side = positive if value > 0 else negative
    return f"{number(abs(value), 8)}°{side if value else ''}"


def in_prose(unit: str) -> str:
    """Return a unit as it is spoken, such as "per kW a year" for money/kW/year."""
    if unit.startswith("as ") or " or " in unit:  # the floor of a learning curve
        return "in the unit of the capital cost"
    bare = "" if unit in _BARE else unit.removeprefix("money")
    return bare.replace("/year", " a year").replace("/", " per ").strip()


def setting(name: str, value: object, unit: str) -> str:
    """Return one value of a dimension in words, such as "discount rate 5%"."""
    if isinstance(value, str):
        return f"“{value}”" if name == "row" else value
    assert isinstance(value, int | float)
    if value == inf and unit.partition("/")[0] in _MULTIPLES:
        return f"unlimited {title(name, unit)}"
    return f"{title(name, unit)} {amount(value, unit, 6) if unit else number(value, 6)}"


def share(fraction: float) -> str:
    """Format a share in percent. It reads 0% or 100% only if it is exactly that."""
    if 0 < fraction < 1e-4:
        return "under 0.01%"
    if 1 - 1e-4 < fraction < 1:
        return "over 99.99%"
    return "–" if isnan(fraction) else f"{number(100 * fraction, 4 if fraction > 0.99 else 2)}%"


def listed(items: list[str], most: int = 8, word: str = "and") -> str:
    """Join items as in "a, b and c". Beyond ``most`` items, the rest are only counted."""
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1:,} more"]
    return f" {word} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 future" or "2,048 futures"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def with_verb(subject: str, singular: str = "is", plural: str = "are") -> str:
    """Return a title with the verb that agrees with it: "LCOE is", but "emissions are"."""
    return f"{subject} {plural if subject.endswith(('emissions', 'hours')) else singular}"
