"""Raising ``samples`` on a finished folder.

The larger result is made as a result folder of its own inside it, and resumes like any other.
Once that is complete, readers open it in place of the old one, while its files are put in place.
So one of the two is whole at every moment.
"""

from copy import copy
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from sweep.cases.layout import CaseBlock
from sweep.engine.environment import made_with, noting_others
from sweep.engine.job import Job
from sweep.engine.kept import Checking, Earlier, Keeping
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
    job: Job
    manifest: Manifest
    words: str  # what is about to happen
    keeps: bool  # whether the stored cases are spared


def extension_of(location: Location, old: Manifest, job: Job, new: Manifest) -> Extension | None:
    """How to extend a folder; None unless the study is the folder's with other ``samples``."""
    was, now = old.study.get("samples"), new.study.get("samples")
    if not (was and now) or was == now:
        return None
    # A function is known by its answers to the first draws, which may depend on their number.
    alike = old.model.rpartition(" (")[0] == new.model.rpartition(" (")[0] != ""
    if reason := _raised(old, now, new.model if alike else old.model).difference(new):
        raise InputError(f"{location.name} holds {reason}. {WAYS_OUT}")
    if why := _obstacle(location, old, job, new):
        raise InputError(
            f"{location.name} holds results of {was:,} samples, which cannot be extended to "
            f"{now:,}: {why} {WAYS_OUT}"
        )
    earlier, start = (
        Earlier(location, old, job.layout),
        f"Extending {location.name} to {now:,} samples",
    )
    same_draws = bool(old.row_tables) and _same_draws(earlier, job)
    if old.model != new.model and was >= TRIAL_SAMPLES and (same_draws or not old.row_tables):
        raise InputError(
            f"{location.name} holds another study's results: model is {old.model} there, and "
            f"{new.model} here. {WAYS_OUT}"
        )
    if not old.row_tables:
        words = (
            f'{start}. With store = "summary" it has no cases to keep, and finished quantiles '
            f"cannot be continued, so the first {was:,} samples are computed again."
        )
        return Extension(job, new, words, False)
    job = copy(job)
    if doubt := _doubt(old, new, same_draws):
        job.replay = Checking(earlier)
        words = f"{start}. {doubt}, so its {old.cases:,} cases are computed again and compared."
    else:
        job.replay = Keeping(earlier)
        new = _with_counts(new, old)
        words = f"{start}: its {old.cases:,} cases are kept."
    return Extension(job, new, words, not doubt)


def _raised(old: Manifest, samples: int, model: str) -> Manifest:
    scenarios = {
        name: each.model_copy(update={"study": each.study | {"samples": samples}})
        for name, each in old.scenarios.items()
    }
    study = old.study | {"samples": samples, "model": model}
    return old.model_copy(update={"study": study, "scenarios": scenarios})


def _obstacle(location: Location, old: Manifest, job: Job, new: Manifest) -> str:
    was = old.study["samples"]
    if new.study["samples"] < was:
        return "samples can only be raised."
    if job.stage and job.stage.why_not_extendable:
        return job.stage.why_not_extendable
    if old.study.get("sampler") == "lhs":
        return (
            "a Latin hypercube is laid out for its number of samples, so every draw would "
            'change. Runs with sampler = "sobol" or "random" can be extended.'
        )
    if not old.complete:
        return f"that run is unfinished. Finish it first, with samples = {was}."
    for name, flaw in location.flaws(old.files, hashed=True).items():
        return f"{name} {flaw}. Repair it first, by a run with samples = {was}."
    if old.release() != new.release() and not old.row_tables:
        return (
            f"energy-sweep {old.release()} made them, and they have no rows to show that "
            f"{new.release()} gives the same values."
        )
    if lost := [name for name in old.outputs if name not in new.outputs]:
        return f"they have the output {lost[0]}, which this run does not give."
    return ""


def _same_draws(earlier: Earlier, job: Job) -> bool:
    block = CaseBlock(range(1), range(min(earlier.samples, _COMPARED_SAMPLES)))
    batch, schema = job.design.batch(job.layout, block), earlier.rows().schema
    return all(
        np.array_equal(
            earlier.column(name, job.layout.cases_of(block))[0], batch.values[name], equal_nan=True
        )
        for name in earlier.manifest.random_inputs
        if name in schema.names and pa.types.is_floating(schema.field(name).type)
    )


def _doubt(old: Manifest, new: Manifest, same_draws: bool) -> str:
    """Why the stored cases cannot be taken on trust."""
    users_own = old.model not in MODELS and "solve" not in old.study
    if old.release() != new.release() and not users_own:
        return f"It was made by energy-sweep {old.release()}, and this is {new.release()}"
    if not same_draws:
        return "The last digits of its draws differ from this run's"
    if old.model != new.model:
        return "It has too few samples to show that the function is unchanged"
    return ""


def _with_counts(new: Manifest, old: Manifest) -> Manifest:
    """What only evaluating the kept cases could tell."""
    counts = {"flagged": old.flagged, "out_of_range": old.out_of_range}
    return noting_others(new, made_with(old) - {"processor unknown"}).model_copy(update=counts)


def discard(location: Location) -> None:
    location.remove([f"{EXTENSION}/{MANIFEST}"])  # first, so that no reader takes the rest
    location.remove_tree(EXTENSION)


def put_in_place(location: Location, stage: str) -> None:
    """Let a complete extension, if there is one, replace the folder's files. It can be repeated."""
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
