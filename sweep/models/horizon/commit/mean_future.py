"""The future that has the mean inputs. The value of hedging is measured against its best plan.

Each numeric input takes its weighted mean. Scenarios and named options have no mean, so the systems
that they give are averaged instead: their costs, demands, limits and series. A system whose
components differ from those of the likeliest one is left out.

Weather is not averaged, because an average year has no lulls. The mean future has the weather year
of the likeliest pair of variant and weather year, or of the first if all are equally likely.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np

from sweep.cases.batch import Batch
from sweep.models.horizon.commit.future_model import FutureModel
from sweep.scenarios.arrays import Arrays
from sweep.scenarios.system import System
from sweep.spec.tree import Input


class _FutureKind(NamedTuple):
    """What futures must share for their inputs to be averaged."""

    variant: int
    weather_year: float


class _BatchMean(NamedTuple):
    """The total weight of the futures of one kind in one batch, and their mean inputs."""

    weight: float
    inputs: Mapping[str, np.ndarray]


class _MeanPath:
    """Stands in for the yearly draws of a batch of one case."""

    def __init__(self, values: np.ndarray) -> None:
        self._values = values

    def first(self, years: int) -> np.ndarray:
        return self._values[None, :years]

    def select(self, rows: object) -> "_MeanPath":
        return self


def mean_future(
    models: Sequence[FutureModel],
    batches: Iterable[tuple[int, Batch, np.ndarray]],
    inputs: Mapping[str, Input],
) -> tuple[int, float, System] | None:
    """Return the likeliest variant and weather year, and the mean system; None if there is none.

    ``batches`` has each batch of futures with its variant and its weights.
    """
    means = _batch_means(models, batches)
    if not means:
        return None
    weight = {kind: sum(mean.weight for mean in kind_means) for kind, kind_means in means.items()}
    # Rounded, so that the order of kinds that are equally likely does not depend on rounding.
    kinds = sorted(weight, key=lambda kind: -round(weight[kind], 12))
    likeliest = kinds[0]
    systems = {
        kind: _mean_system(models[kind.variant], means[kind], inputs)
        for kind in kinds
        if kind.weather_year == likeliest.weather_year
    }
    if isinstance(systems[likeliest], str):
        return None
    alike = [kind for kind in systems if _same_structure(systems[likeliest], systems[kind])]
    weights = np.array([weight[kind] for kind in alike])
    return (
        likeliest.variant,
        likeliest.weather_year,
        _averaged([systems[kind] for kind in alike], weights),
    )


def _batch_means(
    models: Sequence[FutureModel], batches: Iterable[tuple[int, Batch, np.ndarray]]
) -> dict[_FutureKind, list[_BatchMean]]:
    """Return the mean inputs of each batch, for each kind of future that has any weight."""
    means = defaultdict(list)
    for variant, batch, weights in batches:
        model = models[variant]
        horizon = model.source.outline.periods.length.sum()
        weather_years = np.broadcast_to(batch[model.weather_year or 0.0], len(batch))
        columns = dict(batch.values)
        columns |= {name: path.first(horizon) for name, path in batch.paths.items()}
        for year in np.unique(weather_years[weights > 0]):
            year_weights = weights * (weather_years == year)
            inputs = {name: _mean(values, year_weights) for name, values in columns.items()}
            means[_FutureKind(variant, year)].append(_BatchMean(year_weights.sum(), inputs))
    return means


def _mean_system(
    model: FutureModel, batch_means: Sequence[_BatchMean], inputs: Mapping[str, Input]
) -> System | str:
    """Return the system that has the mean inputs of one kind of future, or why there is none."""
    weights = np.array([mean.weight for mean in batch_means])
    means = {
        name: _mean(np.array([mean.inputs[name] for mean in batch_means]), weights)
        for name in batch_means[0].inputs
    }
    for name, varied_input in inputs.items():
        if any(use.varied.quantity.whole for use in varied_input.uses):
            means[name] = means[name].round()
    paths: Any = {name: _MeanPath(mean) for name, mean in means.items() if mean.ndim}
    batch = Batch(np.arange(1), {name: mean.ravel()[:1] for name, mean in means.items()}, paths)
    system = next(model.source.groups(batch)).system
    return system if isinstance(system, str) else system.case(0)


def _mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the weighted mean along the first axis, which is exact if all values are equal."""
    values = values[weights > 0]
    mean = np.average(values, 0, weights[weights > 0])
    return np.clip(mean, values.min(axis=0), values.max(axis=0))


def _same_structure(one: Any, other: Any) -> bool:
    """Return whether two systems, tables or arrays differ in their real numbers alone."""
    if isinstance(one, Arrays) and type(one) is type(other):
        return all(_same_structure(getattr(one, key), getattr(other, key)) for key in _fields(one))
    one, other = np.asarray(one), np.asarray(other)
    return one.shape == other.shape and (one.dtype == float or bool((one == other).all()))


def _averaged(parts: list[Any], weights: np.ndarray) -> Any:
    """Return the weighted mean of systems, tables or arrays that have the same structure."""
    first: Any = parts[0]
    if isinstance(first, Arrays):
        means = {
            key: _averaged([getattr(part, key) for part in parts], weights)
            for key in _fields(first)
        }
        return replace(parts[0], **means)
    if np.asarray(first).dtype != float:
        return first
    return np.asarray(_mean(np.array(parts), weights))


def _fields(table: Any) -> list[str]:
    return [field.name for field in fields(table)]
