"""The values of the random inputs, for any range of samples.

A sensitivity design evaluates each sample in several runs. With d inputs, and a second value
of each input beside its plain draw:

    sobol    plain, all second, then input k alone second; for second order, k alone plain
    morris   plain, then inputs 1..k second; the second is a fixed step in probability away
    swings   all medians, then input k alone low, and alone high

So run 0 is always the plain draw, the same as without a design. A group counts as one input.
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from sweep.cases.correlation import Copula, check_pairs
from sweep.cases.inversion import Inverse, inverse
from sweep.cases.points import SOBOL_DIMENSIONS, Points
from sweep.cases.yearly import EDGE, Drawn, Paths, Process
from sweep.errors import Faults, did_you_mean
from sweep.kernels.statistics.sequences import interleave
from sweep.spec.distributions import Distribution
from sweep.spec.laws import Normal
from sweep.spec.schema import StudySchema

# One sample's runs are drawn at once, and take memory as the square of this.
MOST_ANALYSED = 1000
MOST_PAIRED = 100
# A step that would pass 1 wraps round. It is irrational, so that no periodic effect hides from it.
MORRIS_STEP = (3 - 5**0.5) / 2
# That of several numbers which move together: each goes up or down, as likely and by as much.
JOINT_STEP = 0.5

_NEEDS = {
    "groups": ("sobol", "morris"),
    "second_order": ("sobol",),
    "resamples": ("sobol", "morris"),
    "confidence": ("sobol", "morris"),
    "swing": ("swings",),
}


class Sampler:
    """Draws that depend on the study and its seed alone.

    An input given as a number is one that only other scenarios draw. It keeps its place.
    """

    def __init__(self, study: StudySchema, inputs: Mapping[str, Distribution | float]) -> None:
        self.names = tuple(inputs)
        drawn = {name: each for name, each in inputs.items() if isinstance(each, Distribution)}
        yearly = {name: each for name, each in drawn.items() if each.each_year}
        faults = Faults()
        self.factors = _factors(study, self.names, faults)
        _check_samples(study, list(inputs), faults)
        _check_design(study, len(self.factors), faults)
        _check_independence(study, self.factors, faults)
        _check_yearly(study, drawn, faults)
        with faults.at():
            check_pairs(study.correlations, self.names)
            pairs = study.correlations
            self._copula = Copula([p for p in pairs if not yearly.keys() & p[:2]], self.names)
            together = Copula([p for p in pairs if yearly.keys() >= {*p[:2]}], sorted(yearly))
        faults.raise_any()

        self.samples = study.samples or 1
        self._held = {name: each for name, each in inputs.items() if name not in drawn}
        self._laws = {name: each.law for name, each in drawn.items() if name not in yearly}
        self._design, self._swing = study.sensitivity, study.swing
        self._processes = {
            name: Process(each, study.seed, together.mix(name), self._design)
            for name, each in yearly.items()
        }
        moved = _moved(study, len(self.factors))
        factors = zip(self.factors.values(), moved, strict=True)
        self._moved = {name: runs for members, runs in factors for name in members}
        self.runs = moved.shape[1]
        # Several numbers that move as one input: in Morris's design their effect has no sign.
        self.unsigned = [len(own) > 1 or own[0] in yearly for own in self.factors.values()]
        self._steps = {
            name: JOINT_STEP if unsigned else MORRIS_STEP
            for members, unsigned in zip(self.factors.values(), self.unsigned, strict=True)
            for name in members
        }
        dimensions = 0 if self._design == "swings" else _dimensions(study, len(inputs))
        self._points = Points(study.sampler, study.seed, self.samples, dimensions)

    @cached_property
    def _inverses(self) -> dict[str, Inverse]:
        return {name: inverse(law, self.samples) for name, law in self._laws.items()}

    @cached_property
    def _to_normal(self) -> Inverse:
        return inverse(Normal(0, 1), self.samples)

    def draw(self, samples: range) -> dict[str, np.ndarray]:
        """``len(samples) * runs`` values, runs innermost, of each input that has no ``paths``."""
        size = len(samples) * self.runs
        held = {name: np.full(size, value) for name, value in self._held.items()}
        if self._design == "swings":
            return held | {name: self._swung(name, len(samples)) for name in self._laws}
        drawn = {
            name: self._points.coordinate(k, samples)
            for k, name in enumerate(self.names)
            if name not in self._processes
        }
        seconds = {}
        if self._design is not None:
            seconds = {name: self._second(name, plain, samples) for name, plain in drawn.items()}
        if self._copula.names:
            self._copula.tie(drawn, self._to_normal)
            if seconds:
                self._copula.tie(seconds, self._to_normal)
        for name, to_values in self._inverses.items():
            plain = drawn[name]
            to_values(plain)
            if seconds:
                second = seconds.pop(name)
                to_values(second)
                drawn[name] = np.empty(size)
                interleave(plain, second, self._moved[name], drawn[name].reshape(-1, self.runs))
        return drawn | held

    def _second(self, name: str, plain: np.ndarray, samples: range) -> np.ndarray:
        """Return the probabilities to which the design moves an input from its ``plain`` ones."""
        if self._design == "sobol":
            return self._points.coordinate(len(self.names) + self.names.index(name), samples)
        stepped = plain + self._steps[name]
        return np.maximum(stepped - (stepped >= 1), EDGE)

    def paths(self, samples: range) -> dict[str, Paths]:
        """Likewise, of the inputs that are drawn each year."""
        return {
            name: Paths(
                Drawn(process, samples),
                (np.arange(len(samples))[:, None] + len(samples) * self._moved[name]).ravel(),
            )
            for name, process in self._processes.items()
        }

    def morris_steps(self, samples: range) -> np.ndarray:
        """(samples, factors): the change in probability with which each one moves."""
        steps = np.full((len(samples), len(self.factors)), JOINT_STEP)
        for k, (name, *_) in enumerate(self.factors.values()):
            if not self.unsigned[k]:
                plain = self._points.coordinate(self.names.index(name), samples)
                steps[:, k] = MORRIS_STEP - (plain + MORRIS_STEP >= 1)
        return steps

    def _swung(self, name: str, samples: int) -> np.ndarray:
        probabilities = np.full(self.runs, 0.5)
        probabilities[self._moved[name]] = self._swing
        return np.tile(self._laws[name].quantile(probabilities), samples)


def _factors(
    study: StudySchema, names: tuple[str, ...], faults: Faults
) -> dict[str, tuple[str, ...]]:
    """What a sensitivity design moves as one: each group, and each input that is in none."""
    groups, owners = study.groups or {}, dict[str, str]()
    for group, members in groups.items():
        for name in members:
            if name not in names:
                hint = did_you_mean(name, names) or f" They are: {', '.join(names) or 'none'}."
                faults.add(f"groups.{group} names {name!r}, which is not a random input.{hint}")
            elif name in owners:
                faults.add(f"groups.{group} names {name!r}, which is in {owners[name]} already.")
            owners[name] = group
        if group in names and group not in members:
            faults.add(f"groups.{group} has the name of an input that is not in it. Rename it.")
    return {owners.get(n, n): groups[owners[n]] if n in owners else (n,) for n in names}


def _check_yearly(study: StudySchema, drawn: Mapping[str, Distribution], faults: Faults) -> None:
    memory = {name: each.persistence or 0.0 for name, each in drawn.items() if each.each_year}
    if memory and study.sensitivity == "swings":
        faults.add(
            f'sensitivity = "swings" needs one low and one high value, but {min(memory)} is drawn '
            'each year. Use "sobol" or "morris".'
        )
    for first, second, rank in study.correlations:
        if rank and drawn.keys() >= {first, second} and memory.get(first) != memory.get(second):
            faults.add(
                f"correlations pairs {first!r} and {second!r}. With each_year, a correlation is "
                "between the draws of the same year: give both each_year and one persistence."
            )


def _moved(study: StudySchema, inputs: int) -> np.ndarray:
    """For each input, the runs in which it leaves its plain value."""
    plain = np.zeros((inputs, 1), dtype=bool)
    if study.sensitivity is None:
        return plain
    alone = np.eye(inputs, dtype=bool)
    if study.sensitivity == "sobol":
        return np.hstack([plain, ~plain, alone, *([~alone] if study.second_order else [])])
    if study.sensitivity == "morris":
        return np.hstack([plain, np.logical_or.accumulate(alone, axis=1)])
    return np.hstack([plain, alone.repeat(2, axis=1)])


def _dimensions(study: StudySchema, inputs: int) -> int:
    return 2 * inputs if study.sensitivity == "sobol" else inputs


def _check_samples(study: StudySchema, names: list[str], faults: Faults) -> None:
    if names and study.sensitivity != "swings":
        if study.samples is None:
            faults.add(f"samples is missing, but {names[0]} is random. Add samples = 10_000.")
        elif study.samples < 2 and study.sensitivity:
            faults.add("samples is 1, but a sensitivity analysis needs more. Try samples = 1024.")
        if study.sampler == "sobol" and _dimensions(study, len(names)) > SOBOL_DIMENSIONS:
            faults.add(f'sampler is "sobol", which cannot take {len(names):,} inputs. Use "lhs".')
        return
    why = (
        'sensitivity = "swings" draws no samples. Remove it.'
        if names
        else "no input is random. Remove it, or write an input like { normal = [80, 15] }."
    )
    for key in ("samples", "sampler", *(["correlations"] if names else ["sensitivity"])):
        if study.samples is not None if key == "samples" else study.changes(key):
            faults.add(f"{key} is given, but {why}")


def _check_independence(
    study: StudySchema, factors: Mapping[str, tuple[str, ...]], faults: Faults
) -> None:
    """Refuse correlations between factors. Within a group they do no harm, as it moves as one."""
    if study.sensitivity not in ("sobol", "morris"):
        return
    factor_of = {name: factor for factor, members in factors.items() for name in members}
    for first, second, rank in study.correlations:
        if rank and factor_of.keys() >= {first, second} and factor_of[first] != factor_of[second]:
            faults.add(
                f'sensitivity = "{study.sensitivity}" needs independent inputs, but correlations '
                f"pairs {first!r} and {second!r}. Put both in one of the groups. Or run without "
                "sensitivity, and call first_order() on the result: those indices hold for "
                "correlated inputs."
            )


def _check_design(study: StudySchema, inputs: int, faults: Faults) -> None:
    for key, designs in _NEEDS.items():
        if study.changes(key) and study.sensitivity not in designs:
            wanted = " or ".join(f'"{design}"' for design in designs)
            faults.add(f"{key} has no effect unless sensitivity is {wanted}.")
    most = MOST_PAIRED if study.second_order else MOST_ANALYSED
    if study.sensitivity and inputs > most:
        key = "second_order" if study.second_order else "sensitivity"
        faults.add(f"{key} takes at most {most:,} random inputs, but the study has {inputs:,}.")
    if study.second_order and inputs == 1:
        faults.add("second_order needs at least two random inputs, but the study has one.")
