"""Which cases of a batch are alike, judged by their LPs rather than by their inputs.

An input that moves a large cost then counts for more than one that moves a small cost, and
cases whose costs differ only by a factor count as the same. That halves the pivots between them.
"""

import numpy as np

from sweep.scenarios.programme import Programme

_DIRECTIONS = 8


def features(lp: Programme, cases: int) -> np.ndarray:
    """(features, cases), in which the costs, the bounds and the matrix each count alike."""
    groups = []
    if lp.cost.ndim == 2:
        total = np.abs(lp.cost).sum(axis=1)
        groups.append(_projected(lp.cost) / np.where(total > 0, total, 1.0))
    bounds = [part for part in (lp.lower, lp.upper, lp.row_lower, lp.row_upper) if part.ndim == 2]
    if bounds:
        groups.append(_projected(np.hstack([_standardised(part) for part in bounds])))
    if lp.matrix.value.ndim == 2:
        groups.append(_projected(_standardised(lp.matrix.value)))
    points = [np.zeros((0, cases))]
    for group in groups:
        group = np.nan_to_num(group, posinf=0.0, neginf=0.0)
        group -= group.mean(axis=1, keepdims=True)
        if (spread := np.abs(group).sum() / cases) > 0:
            points.append(group / spread)
    return np.vstack(points).astype(np.float32)


def _standardised(values: np.ndarray) -> np.ndarray:
    """The columns that vary, each from 0 to 1; an infinity lies one beyond."""
    values = values[:, (values != values[0]).any(axis=0)]
    finite = np.isfinite(values)
    low = values.min(axis=0, where=finite, initial=np.inf)
    span = values.max(axis=0, where=finite, initial=-np.inf) - low
    return np.nan_to_num((values - low) / np.where(span > 0, span, 1.0), posinf=2.0, neginf=-1.0)


def _projected(values: np.ndarray) -> np.ndarray:
    """A few fixed random directions keep the distances roughly as they are."""
    if values.shape[1] <= _DIRECTIONS:
        return values.T
    directions = np.random.default_rng(0).standard_normal((_DIRECTIONS, values.shape[1]))
    return np.einsum("cv,dv->dc", values, directions)  # BLAS could round by its threads
