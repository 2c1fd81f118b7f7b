"""A profile as an input of a study: in the glossary's unit, and within its range."""

import re

import numpy as np

from sweep.errors import InputError
from sweep.readers.series.gaps import count_steps
from sweep.readers.series.profiles import Profile
from sweep.readers.units import MEGAWATTS, price_factor
from sweep.vocabulary import Quantity

CLIPPED = "Those values are clipped."
_RATIOS = ("fraction", "p.u.", "pu", "per unit", "1", "mw/mw", "kw/kw", "kw/kwp")


def unit_factor(profile: Profile, quantity: str, wanted: str) -> tuple[float, list[str]]:
    """Return the factor from a profile's values to the input ``quantity``, and notes on it.

    ``wanted`` is the input's unit. The factor includes the key ``scale``, unless that is varied.
    """
    unit = profile.unit
    scale, scale_in_words = _scale_of(profile)
    scaled = "scale" in profile.source.model_fields_set
    price = re.match("money/(MWh|MMBtu)", wanted)
    if unit is None:
        if scaled or not (wanted == "MW" or price):
            return scale, []
        note = f"{profile.label} states no unit, and is taken as {wanted}. Set unit if it is not."
        return scale, [note]
    if wanted in ("MW", "MWh") and unit in MEGAWATTS and unit != "MW":
        if scale == MEGAWATTS[unit]:
            raise InputError(f"{profile.label} is converted from {unit} to MW. Remove scale.")
        then = f", then scaled by {scale_in_words}" if scaled else ""
        return MEGAWATTS[unit] * scale, [f"{profile.label} is converted from {unit} to MW{then}."]
    if wanted == "fraction" and unit in MEGAWATTS and not scaled:
        capacity = profile.export.capacity or 1
        note = f"{profile.label} is read as the output of a plant of {capacity:g} {unit}."
        return 1 / capacity, [] if profile.export.capacity == 1 else [note]
    if price and not (unit in MEGAWATTS or unit == "fraction"):
        return _price_factor(profile, wanted, price_factor(unit, price[1]), scaled)
    fits = unit in MEGAWATTS if wanted == "MW" else not price and unit.lower() in _RATIOS
    if (price or wanted in ("MW", "fraction")) and not fits and not scaled:
        raise InputError(
            f"{profile.label} is in {unit}, which is not a unit of {quantity}. Choose another "
            f'column, convert it with scale, or correct the unit with unit = "{wanted}".'
        )
    return scale, []


def _scale_of(profile: Profile) -> tuple[float, str]:
    """Return the scale that the readers apply, and the words for the key ``scale`` in a note."""
    source = profile.source
    return (
        (1.0, "each case's value") if source.scale_varies else (source.scale, f"{source.scale:g}")
    )


def _price_factor(
    profile: Profile, wanted: str, factor: float | None, scaled: bool
) -> tuple[float, list[str]]:
    """Return the factor for a price, and notes. ``factor`` converts its unit, if that is known.

    A price's ``scale`` may hold a rate of exchange too, so it replaces the conversion.
    """
    scale, scale_in_words = _scale_of(profile)
    stated = f"{profile.label} is in {profile.unit}"
    if factor == 1:
        return scale, []
    if scaled:
        return scale, [f"{stated}, and only its scale of {scale_in_words} converts it to {wanted}."]
    if factor is not None:
        return factor, [f"{stated}, and is multiplied by {factor:.6g} to give {wanted}."]
    if re.search(r"(?i)(/|per) ?(?!mw)\w", str(profile.unit)):
        raise InputError(f"{stated}, but must be in {wanted}. Convert it with scale.")
    return scale, [f"{stated}, which is taken as {wanted}. Convert it with scale if it is not."]


def within_range(
    profile: Profile, quantity: str, limits: Quantity, values: np.ndarray, steps: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """Refuse values out of range, or cut them off if ``clip`` is set. Return them with notes.

    ``steps`` gives the profile's step for each value, so that a message can name its time.
    """
    refused = ~limits.allows(values)
    if not refused.any():
        return values, []
    clipped = np.clip(values, limits.low, limits.high)
    excess = np.abs(np.nan_to_num(values - clipped, nan=np.inf))
    worst = int(np.where(refused, excess, 0).argmax())
    step = int(steps[worst])
    side = f"above {limits.high:g}" if values[worst] > limits.high else f"below {limits.low:g}"
    report = (
        f"{profile.label} is out of range in {count_steps(len(np.unique(steps[refused])))}, and "
        f"furthest {side} with {values[worst]:.6g} at {profile.when(step)}{profile.where(step)}."
    )
    if profile.source.clip and limits.allows(clipped).all():
        return clipped, [f"{report} {CLIPPED}"]
    remedy = "Correct the file, or set clip = true to cut such values off."
    if values[worst] > 1.5 * limits.high:
        remedy = 'Set unit = "%" for percent, or scale to one over the capacity for output.'
    if limits.unit == "t/MWh" and values[worst] > limits.high:
        remedy = "Set scale = 0.001 for kg/MWh or g/kWh."
    raise InputError(f"{report} {quantity} must be {limits.rule}. {remedy}")
