"""Place the cases of a batch in a space in which near neighbours have similar optimal bases.

The cases are compared by their LPs rather than by their inputs. An input that moves a large cost
then counts for more than one that moves a small cost, and cases whose costs differ only by a factor
count as the same. That halves the simplex pivots from one case to its neighbour.
"""

import numpy as np

from sweep.scenarios.programme import Programme

_DIRECTIONS = 8  # the most features for each of the costs, the bounds and the matrix


def features(lp: Programme, cases: int) -> np.ndarray:
    """Return the coordinates of each case of the batch ``lp``, shaped (features, cases).

    The costs, the bounds and the matrix each give a group of features, if they vary between the
    cases. The groups are scaled to the same spread, so that each counts alike.
    """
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
        spread = np.abs(group).sum() / cases
        if spread > 0:
            points.append(group / spread)
    return np.vstack(points).astype(np.float32)


def _standardised(values: np.ndarray) -> np.ndarray:
    """Return the columns of ``values`` that vary between the cases, each scaled to run from 0 to 1.

    An infinite value becomes -1 or 2.
    """
    values = values[:, (values != values[0]).any(axis=0)]
    finite = np.isfinite(values)
    low = values.min(axis=0, where=finite, initial=np.inf)
    span = values.max(axis=0, where=finite, initial=-np.inf) - low
    return np.nan_to_num((values - low) / np.where(span > 0, span, 1.0), posinf=2.0, neginf=-1.0)


def _projected(values: np.ndarray) -> np.ndarray:
    """Reduce ``values``, shaped (cases, numbers), to a few features shaped (features, cases).

    A projection on fixed random directions keeps the distances roughly in proportion.
    """
    if values.shape[1] <= _DIRECTIONS:
        return values.T
    directions = np.random.default_rng(0).standard_normal((_DIRECTIONS, values.shape[1]))
    # A matrix product would call BLAS, whose rounding may depend on its number of threads.
    return np.einsum("cv,dv->dc", values, directions)
