"""The future that has the mean inputs, whose best plan the value of hedging is measured against.

Each number takes its weighted mean. Scenarios and named options have none, so the systems that
they give are averaged instead: costs, demands, limits and series. Those of another make-up than
the likeliest are left out. So are all weather years but the likeliest, as mean weather is smooth.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from sweep.cases.batch import Batch
from sweep.models.horizon.commit.model import CommitModel
from sweep.scenarios.arrays import Arrays
from sweep.scenarios.system import System


class _MeanPath:
    """Stands in for the yearly draws of a batch of one case."""

    def __init__(self, values: np.ndarray) -> None:
        self._values = values

    def first(self, years: int) -> np.ndarray:
        return self._values[None, :years]

    def select(self, rows: object) -> "_MeanPath":
        return self


def mean_future(
    models: Sequence[CommitModel], parts: Iterable[tuple[int, Batch, np.ndarray]], whole: set[str]
) -> tuple[int, System] | None:
    """From each batch with its model's number and its weights; ``whole`` inputs are rounded."""
    kinds = defaultdict(list)
    for number, batch, weights in parts:
        model, periods = models[number], models[number].source.outline.periods
        years = np.broadcast_to(batch[model.weather_year or 0.0], len(batch))
        columns = dict(batch.values)
        columns |= {name: own.first(periods.length.sum()) for name, own in batch.paths.items()}
        for year in np.unique(years[weights > 0]):
            own = weights * (years == year)
            kinds[number, year].append((own.sum(), {k: _mean(v, own) for k, v in columns.items()}))
    totals = {kind: sum(weight for weight, _ in own) for kind, own in kinds.items()}
    likeliest = sorted(totals, key=lambda kind: -round(totals[kind], 12))
    systems = {
        kind: _system(models[kind[0]], kinds[kind], whole)
        for kind in likeliest
        if kind[1] == likeliest[0][1]
    }
    if not systems or isinstance(first := systems[likeliest[0]], str):
        return None
    alike = [kind for kind, system in systems.items() if _alike(first, system)]
    weights = np.array([totals[kind] for kind in alike])
    return likeliest[0][0], _averaged([systems[kind] for kind in alike], weights)


def _system(
    model: CommitModel, parts: Sequence[tuple[float, Mapping[str, np.ndarray]]], whole: set[str]
) -> System | str:
    weights = np.array([weight for weight, _ in parts])
    means = {
        name: _mean(np.array([own[name] for _, own in parts]), weights) for name in parts[0][1]
    }
    means |= {name: means[name].round() for name in whole}
    paths: Any = {name: _MeanPath(own) for name, own in means.items() if own.ndim}
    batch = Batch(np.arange(1), {name: own.ravel()[:1] for name, own in means.items()}, paths)
    system = next(model.source.groups(batch)).system
    return system if isinstance(system, str) else system.case(0)


def _mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Exact if the values are all the same."""
    values, weights = values[weights > 0], weights[weights > 0]
    return np.clip(np.average(values, 0, weights), values.min(axis=0), values.max(axis=0))


def _alike(one: Any, other: Any) -> bool:
    """Whether they differ in their real numbers alone."""
    if isinstance(one, Arrays) and type(one) is type(other):
        return all(_alike(getattr(one, key), getattr(other, key)) for key in _fields(one))
    one, other = np.asarray(one), np.asarray(other)
    return one.shape == other.shape and (one.dtype == float or bool((one == other).all()))


def _averaged(parts: list[Any], weights: np.ndarray) -> Any:
    first: Any = parts[0]
    if isinstance(first, Arrays):
        own = {key: [getattr(part, key) for part in parts] for key in _fields(first)}
        return replace(parts[0], **{key: _averaged(each, weights) for key, each in own.items()})
    return (
        np.asarray(_mean(np.array(parts), weights)) if np.asarray(first).dtype == float else first
    )


def _fields(bundle: Any) -> list[str]:
    return [field.name for field in fields(bundle)]
