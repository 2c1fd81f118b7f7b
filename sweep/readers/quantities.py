"""A profile as an input of a study: in the glossary's unit, and within its range."""

import numpy as np

from sweep.errors import InputError
from sweep.readers.gaps import count_steps
from sweep.readers.profiles import Profile
from sweep.readers.units import MEGAWATTS
from sweep.vocabulary import QUANTITIES

_RATIOS = ("fraction", "p.u.", "pu", "per unit", "1", "mw/mw", "kw/kw", "kw/kwp")


def unit_factor(profile: Profile, quantity: str) -> tuple[float, list[str]]:
    """What to multiply a profile's values by, ``scale`` included, and notes on why."""
    unit, scale, wanted = profile.unit, profile.source.scale, QUANTITIES[quantity].unit
    scaled = "scale" in profile.source.model_fields_set
    if wanted == "MW" and unit in MEGAWATTS and unit != "MW":
        if scale == MEGAWATTS[unit]:
            raise InputError(f"{profile.label} is converted from {unit} to MW. Remove scale.")
        then = f", then scaled by {scale:g}" if scaled else ""
        return MEGAWATTS[unit] * scale, [f"{profile.label} is converted from {unit} to MW{then}."]
    if wanted == "fraction" and unit in MEGAWATTS and not scaled:
        capacity = profile.export.capacity or 1
        note = f"{profile.label} is read as the output of a plant of {capacity:g} {unit}."
        return 1 / capacity, [note] * (profile.export.capacity != 1)
    fits = unit in MEGAWATTS if wanted == "MW" else str(unit).lower() in _RATIOS
    if wanted in ("MW", "fraction") and unit is not None and not fits and not scaled:
        raise InputError(
            f"{profile.label} is in {unit}, which is not a unit of {quantity}. Choose another "
            f'column, convert it with scale, or correct the unit with unit = "{wanted}".'
        )
    return scale, []


def within_range(
    profile: Profile, quantity: str, values: np.ndarray, steps: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """Refuse values out of range, or with ``clip`` cut them off. ``steps`` places each value."""
    limits = QUANTITIES[quantity]
    refused = ~limits.allows(values)
    if not refused.any():
        return values, []
    clipped = np.clip(values, limits.low, limits.high)
    worst = int(np.abs(np.where(refused, np.nan_to_num(values - clipped, nan=np.inf), 0)).argmax())
    step = int(steps[worst])
    side = f"above {limits.high:g}" if values[worst] > limits.high else f"below {limits.low:g}"
    report = (
        f"{profile.label} is out of range in {count_steps(len(np.unique(steps[refused])))}, and "
        f"furthest {side} with {values[worst]:.6g} at {profile.when(step)}{profile.where(step)}."
    )
    if profile.source.clip and limits.allows(clipped).all():
        return clipped, [f"{report} Those values are clipped."]
    remedy = "Correct the file, or set clip = true to cut such values off."
    if values[worst] > 1.5 * limits.high:
        remedy = 'Set unit = "%" for percent, or scale to one over the capacity for output.'
    raise InputError(f"{report} {quantity} must be {limits.rule}. {remedy}")
