"""Finding, describing and filling the gaps of a series."""

from collections.abc import Iterable

import numpy as np

from sweep.readers.series.profiles import Profile


def describe_gaps(profile: Profile, steps: np.ndarray, most: int) -> list[str]:
    """Describe in words the first ``most`` runs of missing ``steps``, which must be sorted."""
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
    """Return the values that ``fill`` puts at ``steps``. Beyond either end, the end value holds."""
    if not isinstance(fill, str):
        return np.full(len(steps), fill)
    known = np.flatnonzero(~np.isnan(values))
    if not known.size:
        return np.full(len(steps), np.nan)
    if fill == "interpolate":
        return np.interp(steps, known, values[known])
    return values[known[np.maximum(np.searchsorted(known, steps) - 1, 0)]]


def fill_notes(profile: Profile, steps: np.ndarray) -> list[str]:
    """Return notes on what ``filled`` did at ``steps``, which must be sorted."""
    fill = profile.source.fill
    steps_by_way = {_how_filled(fill): steps}
    if isinstance(fill, str) and (known := np.flatnonzero(~np.isnan(profile.values))).size:
        before, after = steps < known[0], steps > known[-1]
        steps_by_way = {
            _how_filled(fill): steps[~before & ~after],
            "held at the first value, as none comes before": steps[before],
            "held at the last value, as none follows": steps[after],
        }
    return [
        f"{profile.label}: {count_steps(len(gaps))} {way}, "
        f"{', '.join(describe_gaps(profile, gaps, most=3))}."
        for way, gaps in steps_by_way.items()
        if gaps.size
    ]


def absent_row_notes(profiles: Iterable[Profile]) -> list[str]:
    """Return one note for all the series that are filled where their files lack the same rows.

    A note lists all the rows that the files lack, so it is the same for every weather year.
    """
    by_gaps: dict[str, list[Profile]] = {}
    for profile in profiles:
        absent = np.flatnonzero(profile.timeline.rows < 0)
        gaps = f"{count_steps(len(absent))}: {', '.join(describe_gaps(profile, absent, most=5))}"
        by_gaps.setdefault(gaps, []).append(profile)
    notes = []
    for gaps, alike in by_gaps.items():
        files = list(dict.fromkeys(profile.table.name for profile in alike))
        ways = dict.fromkeys(_how_filled(profile.source.fill) for profile in alike)
        notes.append(
            f"{', '.join(files)} {'has' if len(files) == 1 else 'have'} no rows for {gaps}. "
            f"Where the study needs those steps, they are {' or '.join(ways)}."
        )
    return notes


def _how_filled(fill: str | float | None) -> str:
    if fill == "interpolate":
        return "filled by interpolation"
    return "filled with the value before" if fill == "previous" else f"filled with {fill}"


def count_steps(count: int) -> str:
    return "1 step" if count == 1 else f"{count:,} steps"
