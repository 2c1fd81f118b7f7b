"""Keeps rounding noise, such as a CO2 price of 2.9e-13, out of what people are shown."""

from collections.abc import Mapping
from typing import Any

from sweep.results.manifest import Manifest

NOISE = 1e-6  # a value below this, in its unit or as a share of those beside it, stands for zero
SOLVER_NOISE = 1e-7  # two answers of a solver that differ by a smaller share are the same


def denoised(manifest: Manifest, row: Mapping[str, Any]) -> dict[str, Any]:
    """Return a row of "cases" or "summary" in which outputs that stand for zero are zero.

    The outputs of a user's function are left alone, as their scale is unknown. So are inputs,
    thresholds and probabilities.
    """
    if manifest.model not in ("plant", "horizon"):
        return dict(row)
    if "output" in row and "p50" in row:
        names = list(row)
        statistics = names[names.index("count") :]
        keys = [k for k in statistics if not k.startswith(("threshold", "probability", "cheapest"))]
    else:
        keys = manifest.outputs
    noisy = [key for key in keys if isinstance(row.get(key), float) and abs(row[key]) < NOISE]
    return dict(row) | dict.fromkeys(noisy, 0.0)
