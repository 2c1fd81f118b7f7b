"""A look at a study's cases before any is solved: which inputs change the structure of the LP."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from sweep.cases.batch import Batch
from sweep.errors import Faults
from sweep.models.horizon.bounded.anchor_model import AnchorModel
from sweep.models.stage import StudyCases
from sweep.scenarios.bounded.variation import are_alike, structure
from sweep.scenarios.constraints import formulate
from sweep.spec.distributions import Distribution


def some_cases(cases: StudyCases, most: int) -> tuple[dict[int, Batch], float]:
    """Return about ``most`` cases from all over the study, by variant, and their share."""
    layout = cases.layout
    wanted = max(-(-most * layout.blocks // layout.cases), 2 * len(cases.models))
    parts = defaultdict(list)
    seen = 0
    for number in np.unique(np.linspace(0, layout.blocks - 1, min(wanted, layout.blocks)).round()):
        batch = cases.batch(layout.block(int(number)))
        seen += len(batch)
        for variant, _, plain in cases.in_range(batch):
            if isinstance(cases.models[variant], AnchorModel) and len(plain):
                parts[variant].append(plain)
    joined = {
        variant: Batch(
            np.concatenate([batch.cases for batch in batches]),
            {
                name: np.concatenate([one.values[name] for one in batches])
                for name in batches[0].values
            },
        )
        for variant, batches in sorted(parts.items())
    }
    return joined, seen / layout.cases


def over_sought_range(model: AnchorModel, batch: Batch) -> Batch:
    """Return the cases with the input that the study solves for spread over its range."""
    if not (model.sought and model.sought[1]):
        return batch
    name, (low, high) = model.sought[0], model.sought[1]
    values = np.random.default_rng(0).uniform(low, high, len(batch))
    values[:2] = [low, high][: len(batch)]
    return replace(batch, values={**batch.values, name: values})


def structural_inputs(model: AnchorModel, batch: Batch, names: list[str]) -> list[str]:
    """Return those of the inputs whose least and greatest values give LPs of unlike structure."""

    def structure_at(name: str, value: float) -> list[np.ndarray]:
        first = batch.select(slice(1))
        system = model.common_system(
            replace(first, values={**first.values, name: np.array([value])})
        )
        if system is None:
            return [np.array(value)]
        system = system.case(0)
        return structure(system, formulate(system).finish())

    ends = {name: (batch.values[name].min(), batch.values[name].max()) for name in names}
    return [
        name
        for name, (low, high) in ends.items()
        if low != high and not are_alike(structure_at(name, low), structure_at(name, high))
    ]


def refuse_random_structure(cases: StudyCases) -> None:
    """Raise InputError for each random input whose draws could not bound each other."""
    faults = Faults()
    for variant, batch in some_cases(cases, most=1)[0].items():
        model = cases.models[variant]
        assert isinstance(model, AnchorModel)
        random = [
            name
            for name, item in cases.inputs.items()
            if isinstance(item.varied.form, Distribution) and name in batch.values
        ]
        for name in structural_inputs(model, batch, random):
            faults.add(
                f'{cases.inputs[name].key} is random, but method = "bounded" can vary only costs '
                "and bounds, and this changes the LP's matrix, its time series or its emissions. "
                "List a few values for it, each of which gets solves of its own, or remove method."
            )
    faults.raise_any()
