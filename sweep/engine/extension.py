"""Raising ``samples`` on a finished folder.

The larger result is made as a result folder of its own inside the old one, and resumes like any
other. Once the inner folder is complete, readers open it while its files replace the old ones. So
one of the two results is whole at every moment.
"""

from copy import copy
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from sweep.cases.layout import CaseBlock
from sweep.engine.environment import made_with, noting_others
from sweep.engine.job import Job
from sweep.engine.kept import Checking, EarlierResult, Keeping
from sweep.errors import InputError
from sweep.models import MODELS
from sweep.models.function import TRIAL_SAMPLES
from sweep.results.location import Location, StagedFile
from sweep.results.manifest import EXTENSION, MANIFEST, Manifest
from sweep.results.stored import finished_extension, retire_report

WAYS_OUT = "Choose another folder, or replace them with --overwrite (overwrite=True)."
_COMPARED_SAMPLES = 256  # whose stored draws are compared with today's


@dataclass(frozen=True)
class Extension:
    """The run that gives a finished folder more samples."""

    job: Job
    manifest: Manifest
    message: str  # tells the user what is about to happen
    keeps: bool  # whether the stored cases are kept, and not computed again


def extension_of(location: Location, old: Manifest, job: Job, new: Manifest) -> Extension | None:
    """Return how to extend a folder, or None unless the study's ``samples`` have changed.

    Raises InputError if the study differs in other ways too, or the folder cannot be extended.
    """
    old_samples, new_samples = old.study.get("samples"), new.study.get("samples")
    if not (old_samples and new_samples) or old_samples == new_samples:
        return None
    # A function is known by its answers to the first draws, which may depend on their number.
    old_function, new_function = (manifest.model.rpartition(" (")[0] for manifest in (old, new))
    same_function_name = bool(old_function) and old_function == new_function
    if reason := _with_samples(
        old, new_samples, new.model if same_function_name else old.model
    ).difference(new):
        raise InputError(f"{location.name} holds {reason}. {WAYS_OUT}")
    if why := _obstacle(location, old, job, new):
        raise InputError(
            f"{location.name} holds results of {old_samples:,} samples, which cannot be extended "
            f"to {new_samples:,}: {why} {WAYS_OUT}"
        )
    earlier = EarlierResult(location, old, job.layout)
    start = f"Extending {location.name} to {new_samples:,} samples"
    same_draws = bool(old.row_tables) and _same_draws(earlier, job)
    if (
        old.model != new.model
        and old_samples >= TRIAL_SAMPLES
        and (same_draws or not old.row_tables)
    ):
        raise InputError(
            f"{location.name} holds another study's results: model is {old.model} there, and "
            f"{new.model} here. {WAYS_OUT}"
        )
    if not old.row_tables:
        message = (
            f'{start}. With store = "summary" it has no cases to keep, and finished quantiles '
            f"cannot be continued, so the first {old_samples:,} samples are computed again."
        )
        return Extension(job, new, message, keeps=False)
    if job.stage and not job.stage.keeps_cases:
        message = (
            f"{start}. What is worked out before the cases depends on their number, so the first "
            f"{old_samples:,} samples are computed again."
        )
        return Extension(job, new, message, keeps=False)
    job = copy(job)
    if doubt := _doubt(old, new, same_draws):
        job.replay = Checking(earlier)
        message = f"{start}. {doubt}, so its {old.cases:,} cases are computed again and compared."
    else:
        job.replay = Keeping(earlier)
        new = _with_counts(new, old)
        message = f"{start}: its {old.cases:,} cases are kept."
    return Extension(job, new, message, keeps=not doubt)


def _with_samples(old: Manifest, samples: int, model: str) -> Manifest:
    """Return the old manifest with the study's new ``samples`` and model, for comparison."""
    scenarios = {
        name: scenario.model_copy(update={"study": scenario.study | {"samples": samples}})
        for name, scenario in old.scenarios.items()
    }
    study = old.study | {"samples": samples, "model": model}
    return old.model_copy(update={"study": study, "scenarios": scenarios})


def _obstacle(location: Location, old: Manifest, job: Job, new: Manifest) -> str:
    """Return why a folder cannot be extended, or nothing if it can."""
    samples = old.study["samples"]
    if new.study["samples"] < samples:
        return "samples can only be raised."
    if job.stage and job.stage.why_not_extendable:
        return job.stage.why_not_extendable
    if old.study.get("sampler") == "lhs":
        return (
            "a Latin hypercube is laid out for its number of samples, so every draw would "
            'change. Runs with sampler = "sobol" or "random" can be extended.'
        )
    if not old.complete:
        return f"that run is unfinished. Finish it first, with samples = {samples}."
    for name, flaw in location.flaws(old.files, hashed=True).items():
        return f"{name} {flaw}. Repair it first, by a run with samples = {samples}."
    if old.release() != new.release() and not old.row_tables:
        return (
            f"energy-sweep {old.release()} made them, and they have no rows to show that "
            f"{new.release()} gives the same values."
        )
    if lost := [name for name in old.outputs if name not in new.outputs]:
        return f"they have the output {lost[0]}, which this run does not give."
    return ""


def _same_draws(earlier: EarlierResult, job: Job) -> bool:
    """Return whether the first stored draws are, bit for bit, those that this run makes."""
    block = CaseBlock(range(1), range(min(earlier.samples, _COMPARED_SAMPLES)))
    batch = job.design.batch(job.layout, block)
    schema = earlier.rows().schema
    return all(
        np.array_equal(
            earlier.column(name, job.layout.cases_of(block))[0], batch.values[name], equal_nan=True
        )
        for name in earlier.manifest.random_inputs
        if name in schema.names and pa.types.is_floating(schema.field(name).type)
    )


def _doubt(old: Manifest, new: Manifest, same_draws: bool) -> str:
    """Return why the stored cases must be computed again and compared, or nothing."""
    is_plain_function = old.model not in MODELS and "solve" not in old.study
    if old.release() != new.release() and not is_plain_function:
        return f"It was made by energy-sweep {old.release()}, and this is {new.release()}"
    if not same_draws:
        return "The last digits of its draws differ from this run's"
    if old.model != new.model:
        return "It has too few samples to show that the function is unchanged"
    return ""


def _with_counts(new: Manifest, old: Manifest) -> Manifest:
    """Return the new manifest with the old one's counts, as kept cases are not counted again."""
    counts = {"flagged": old.flagged, "out_of_range": old.out_of_range}
    return noting_others(new, made_with(old) - {"processor unknown"}).model_copy(update=counts)


def discard(location: Location) -> None:
    """Remove a folder's extension, finished or not."""
    location.remove([f"{EXTENSION}/{MANIFEST}"])  # first, so that no reader takes the rest
    location.remove_tree(EXTENSION)


def put_in_place(location: Location, stage: str) -> None:
    """Replace the folder's files by those of a complete extension, if there is one.

    This can safely be done again after an interruption.
    """
    if (new := finished_extension(location)) is None:
        return
    old = location.manifest()
    if old.files != new.files:
        retire_report(location)
        for name in new.files:
            if "/" in name:
                location.make_folder(name.partition("/")[0])
            location.duplicate(f"{EXTENSION}/{name}", name, stage)
        location.remove(old.files.keys() - new.files.keys())
        with StagedFile(location, stage, MANIFEST) as file:
            file.write(new.to_bytes())
            file.publish(durable=True)
    discard(location)
