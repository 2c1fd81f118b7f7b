"""Finding, describing and filling the gaps of a series."""

import numpy as np

from sweep.readers.series.profiles import Profile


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


def fill_notes(profile: Profile, steps: np.ndarray) -> list[str]:
    """What ``filled`` did at ``steps``, which rise."""
    fill = profile.source.fill
    ways = {f"filled with {fill}": steps}
    if isinstance(fill, str) and (known := np.flatnonzero(~np.isnan(profile.values))).size:
        before, after = steps < known[0], steps > known[-1]
        how = "by interpolation" if fill == "interpolate" else "with the value before"
        ways = {
            f"filled {how}": steps[~before & ~after],
            "held at the first value, as none comes before": steps[before],
            "held at the last value, as none follows": steps[after],
        }
    return [
        f"{profile.label}: {count_steps(len(own))} {way}, "
        f"{', '.join(describe_gaps(profile, own, most=3))}."
        for way, own in ways.items()
        if own.size
    ]


def count_steps(count: int) -> str:
    return f"{count:,} step{'s' * (count != 1)}"
