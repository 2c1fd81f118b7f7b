"""Which of a network's phase shifts and limits on voltage angles hold, in its release of PyPSA."""

import numpy as np

from sweep.readers.pypsa.network import ComponentTable, Hourly
from sweep.readers.pypsa.releases import Release
from sweep.readers.pypsa.unmodelled import Refusals


def has_free_shift(transformers: ComponentTable) -> np.ndarray:
    """Return whether the optimisation chooses each transformer's phase shift."""
    return transformers["phase_shift_min"] < transformers["phase_shift_max"]


def has_shift(transformers: ComponentTable) -> np.ndarray:
    """Return whether each transformer's phase shift is free, or is ever other than zero."""
    return has_free_shift(transformers) | transformers["phase_shift"].any(lambda shift: shift != 0)


def with_effective_angles(
    branches: ComponentTable, release: Release, refusals: Refusals, notes: list[str]
) -> ComponentTable:
    """Return lines or transformers without the shifts and limits that have no effect.

    A note tells of each that is removed, because PyPSA passes over it or the study relaxes it.
    """
    if branches.kind == "transformers":
        branches = _with_effective_shifts(branches, release, refusals, notes)
    return _with_effective_limits(branches, release, refusals, notes)


def _with_effective_shifts(
    transformers: ComponentTable, release: Release, refusals: Refusals, notes: list[str]
) -> ComponentTable:
    zeros = np.zeros(len(transformers))
    free = has_free_shift(transformers)
    for key in ("phase_shift_min", "phase_shift_max"):
        if free.any() and refusals.is_relaxed(key):
            finding = f"{transformers.named(free)} have a range of phase shifts"
            refusals.add(key, finding, "they are held at their phase_shift")
            transformers = transformers.with_columns(phase_shift_min=zeros, phase_shift_max=zeros)

    fixed = has_shift(transformers) & ~has_free_shift(transformers)
    if not fixed.any():
        return transformers
    if not release.shifts_phases:
        notes.append(
            f"The phase_shift of {transformers.named(fixed)} has no effect, as in PyPSA "
            f"{release.name}, which wrote the network. From 1.3 on it moves the flows."
        )
    elif refusals.is_relaxed("phase_shift"):
        finding = f"{transformers.named(fixed)} have a phase_shift"
        refusals.add("phase_shift", finding, "it has no effect")
    else:
        if (typed := fixed & (transformers["type"] != "")).any():
            notes.append(
                f"{transformers.named(typed)} shift the phase by the angle of their type, unless "
                "they have a series. As in PyPSA, that drives power around any loop they are in."
            )
        return transformers
    return transformers.with_columns(phase_shift=Hourly.constant(zeros))


def _with_effective_limits(
    branches: ComponentTable, release: Release, refusals: Refusals, notes: list[str]
) -> ComponentTable:
    most = branches["v_ang_max"]
    least = branches["v_ang_min"]
    limited = np.isfinite(most)
    if not release.limits_angles:
        if (ignored := limited | np.isfinite(least)).any():
            notes.append(
                f"The limits on the voltage angles of {branches.named(ignored)} have no effect, as "
                f"in PyPSA {release.name}, which wrote the network. From 1.4 on v_ang_max holds."
            )
        return branches.with_columns(v_ang_max=np.full(len(branches), np.inf))

    if (uneven := np.isfinite(least) & (least != -most)).any():
        notes.append(
            f"The v_ang_min of {branches.named(uneven)} has no effect. As in PyPSA, v_ang_max "
            "bounds the angle in both directions."
        )
    if branches.kind == "lines" and (not_ac := limited & (branches["carrier"] != "AC")).any():
        notes.append(
            f"The v_ang_max of {branches.named(not_ac)} has no effect. As in PyPSA, it holds only "
            'for lines with the carrier "AC".'
        )
        limited &= ~not_ac
    if limited.any() and refusals.is_relaxed("v_ang_max"):
        refusals.add("v_ang_max", f"{branches.named(limited)} have a v_ang_max", "it has no effect")
        limited[:] = False
    return branches.with_columns(v_ang_max=np.where(limited, most, np.inf))
