"""Finding, describing and filling the gaps of a series."""

import numpy as np

from sweep.readers.profiles import Profile


def describe_gaps(profile: Profile, steps: np.ndarray, most: int) -> list[str]:
    """Each run of consecutive missing ``steps`` (which rise), in words."""
    if not steps.size:
        return []
    breaks = np.flatnonzero(np.diff(steps) > 1)
    firsts, lasts = steps[np.r_[0, breaks + 1]].tolist(), steps[np.r_[breaks, -1]].tolist()
    gaps = []
    for first, last in zip(firsts[:most], lasts[:most], strict=True):
        start = f"{profile.when(first)}{profile.where(first)}"
        gaps.append(f"at {start}" if first == last else f"from {start} to {profile.when(last)}")
    if len(firsts) > most:
        gaps.append(f"and in {len(firsts) - most:,} more places")
    return gaps


def filled(values: np.ndarray, steps: np.ndarray, fill: str | float) -> np.ndarray:
    """What ``fill`` puts at ``steps``. Beyond the first or last value, that value holds."""
    if not isinstance(fill, str):
        return np.full(len(steps), fill)
    known = np.flatnonzero(~np.isnan(values))
    if not known.size:
        return np.full(len(steps), np.nan)
    if fill == "interpolate":
        return np.interp(steps, known, values[known])
    return values[known[np.maximum(np.searchsorted(known, steps) - 1, 0)]]


def fill_note(profile: Profile, steps: np.ndarray) -> str:
    fill = profile.source.fill
    how = {"interpolate": "by interpolation", "previous": "with the value before"}.get(
        str(fill), f"with {fill}"
    )
    gaps = ", ".join(describe_gaps(profile, steps, most=3))
    return f"{profile.label}: {count_steps(len(steps))} filled {how}, {gaps}."


def count_steps(count: int) -> str:
    return f"{count:,} step{'s' * (count != 1)}"
