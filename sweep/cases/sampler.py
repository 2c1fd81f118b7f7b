"""The values of the random inputs, for any range of samples.

A sensitivity design evaluates each sample in several runs. With d inputs, and a second value
of each input beside its plain draw:

    sobol    plain, all second, then input k alone second; for second order, k alone plain
    morris   plain, then inputs 1..k second; the second is a fixed step in probability away
    swings   all medians, then input k alone low, and alone high

So run 0 is always the plain draw, the same as without a design. A design moves *factors*: each
group is one factor, and so is each input that is in no group.
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from sweep.cases.correlation import Copula, check_pairs
from sweep.cases.inversion import Inverse, inverse
from sweep.cases.points import SOBOL_DIMENSIONS, Points
from sweep.cases.yearly import EDGE, Paths, PathTable, Process
from sweep.errors import Faults, did_you_mean
from sweep.kernels.statistics.sequences import interleave
from sweep.spec.distributions import Distribution
from sweep.spec.laws import Normal
from sweep.spec.schema import StudySchema

# The most factors in a design. One sample's runs are drawn at once, and their memory grows as the
# square of the number of factors. Second order has a sum for each pair, and so takes fewer.
MOST_ANALYSED = 1000
MOST_PAIRED = 100
# Morris's step in probability, which wraps round past 1. It is irrational, so that no periodic
# effect can hide from it.
MORRIS_STEP = (3 - 5**0.5) / 2
# The step where several numbers move together: each is as likely to go up as down, by this much.
JOINT_STEP = 0.5

_DESIGNS_THAT_TAKE = {
    "groups": ("sobol", "morris"),
    "second_order": ("sobol",),
    "resamples": ("sobol", "morris"),
    "confidence": ("sobol", "morris"),
    "swing": ("swings",),
}


class Sampler:
    """Draws a study's random inputs. The draws depend on the study and its seed alone.

    An input that is given as a number is one that only other scenarios draw. It keeps its dimension
    of the sample, so that the other inputs get the same draws in every scenario.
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
            once_pairs = [pair for pair in study.correlations if not yearly.keys() & pair[:2]]
            yearly_pairs = [pair for pair in study.correlations if yearly.keys() >= {*pair[:2]}]
            self._copula = Copula(once_pairs, self.names)
            yearly_copula = Copula(yearly_pairs, sorted(yearly))
        faults.raise_any()

        self.samples = study.samples or 1
        self._held = {name: each for name, each in inputs.items() if name not in drawn}
        self._laws = {name: each.law for name, each in drawn.items() if name not in yearly}
        half = np.array(0.5)
        self.medians = {name: float(each.law.quantile(half)) for name, each in drawn.items()}
        self._design = study.sensitivity
        self._swing = study.swing
        self._processes = {
            name: Process(each, study.seed, yearly_copula.mix(name), self._design)
            for name, each in yearly.items()
        }
        moved = _moved_runs(study, len(self.factors))
        factors = zip(self.factors.values(), moved, strict=True)
        self._moved_runs = {name: runs for members, runs in factors for name in members}
        self.runs = moved.shape[1]
        # Whether each factor is several numbers, whose joint effect in Morris's design has no sign.
        self.unsigned = [
            len(members) > 1 or members[0] in yearly for members in self.factors.values()
        ]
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
        """Return the values of every input that is not drawn each year, by name.

        Each array has ``len(samples) * runs`` entries, with the runs of one sample next to each
        other.
        """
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
                interleave(
                    plain, second, self._moved_runs[name], drawn[name].reshape(-1, self.runs)
                )
        return drawn | held

    def _second(self, name: str, plain: np.ndarray, samples: range) -> np.ndarray:
        """Return the probabilities to which the design moves an input from its ``plain`` ones."""
        if self._design == "sobol":
            return self._points.coordinate(len(self.names) + self.names.index(name), samples)
        stepped = plain + self._steps[name]
        return np.maximum(stepped - (stepped >= 1), EDGE)

    def paths(self, samples: range) -> dict[str, Paths]:
        """Return the paths of the inputs that are drawn each year, in the order of `draw`."""
        return {
            name: Paths(
                PathTable(process, samples),
                (np.arange(len(samples))[:, None] + len(samples) * self._moved_runs[name]).ravel(),
            )
            for name, process in self._processes.items()
        }

    def morris_steps(self, samples: range) -> np.ndarray:
        """Return the change in probability by which each factor moves, as (samples, factors)."""
        steps = np.full((len(samples), len(self.factors)), JOINT_STEP)
        for k, (name, *_) in enumerate(self.factors.values()):
            if not self.unsigned[k]:
                plain = self._points.coordinate(self.names.index(name), samples)
                steps[:, k] = MORRIS_STEP - (plain + MORRIS_STEP >= 1)
        return steps

    def _swung(self, name: str, samples: int) -> np.ndarray:
        """Return an input's value in each run of a design of swings."""
        probabilities = np.full(self.runs, 0.5)
        probabilities[self._moved_runs[name]] = self._swing
        return np.tile(self._laws[name].quantile(probabilities), samples)


def _factors(
    study: StudySchema, names: tuple[str, ...], faults: Faults
) -> dict[str, tuple[str, ...]]:
    """Return the inputs of each factor: of each group, and of each input that is in none."""
    groups = study.groups or {}
    owners: dict[str, str] = {}  # the group of each input that is in one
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
    return {
        owners.get(name, name): groups[owners[name]] if name in owners else (name,)
        for name in names
    }


def _check_yearly(study: StudySchema, drawn: Mapping[str, Distribution], faults: Faults) -> None:
    """Refuse the designs and correlations that inputs drawn each year cannot have."""
    persistence = {name: each.persistence or 0.0 for name, each in drawn.items() if each.each_year}
    if persistence and study.sensitivity == "swings":
        faults.add(
            f'sensitivity = "swings" needs one low and one high value, but {min(persistence)} '
            'is drawn each year. Use "sobol" or "morris".'
        )
    for first, second, rank in study.correlations:
        if (
            rank
            and drawn.keys() >= {first, second}
            and persistence.get(first) != persistence.get(second)
        ):
            faults.add(
                f"correlations pairs {first!r} and {second!r}. With each_year, a correlation is "
                "between the draws of the same year: give both each_year and one persistence."
            )


def _moved_runs(study: StudySchema, factors: int) -> np.ndarray:
    """Return a mask (factors, runs) of the runs in which each factor is moved."""
    plain = np.zeros((factors, 1), dtype=bool)
    if study.sensitivity is None:
        return plain
    alone = np.eye(factors, dtype=bool)
    if study.sensitivity == "sobol":
        return np.hstack([plain, ~plain, alone, *([~alone] if study.second_order else [])])
    if study.sensitivity == "morris":
        return np.hstack([plain, np.logical_or.accumulate(alone, axis=1)])
    return np.hstack([plain, alone.repeat(2, axis=1)])


def _dimensions(study: StudySchema, inputs: int) -> int:
    """Return the dimensions of the sample. Sobol's design draws each input twice."""
    return 2 * inputs if study.sensitivity == "sobol" else inputs


def _check_samples(study: StudySchema, names: list[str], faults: Faults) -> None:
    """Refuse keys for sampling that are missing, or that the study has no use for."""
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
        is_set = study.samples is not None if key == "samples" else study.changes(key)
        if is_set:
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


def _check_design(study: StudySchema, factors: int, faults: Faults) -> None:
    """Refuse keys of another design than the study's, and too many or too few factors."""
    for key, designs in _DESIGNS_THAT_TAKE.items():
        if study.changes(key) and study.sensitivity not in designs:
            wanted = " or ".join(f'"{design}"' for design in designs)
            faults.add(f"{key} has no effect unless sensitivity is {wanted}.")
    most = MOST_PAIRED if study.second_order else MOST_ANALYSED
    if study.sensitivity and factors > most:
        key = "second_order" if study.second_order else "sensitivity"
        faults.add(f"{key} takes at most {most:,} random inputs, but the study has {factors:,}.")
    if study.second_order and factors == 1:
        faults.add("second_order needs at least two random inputs, but the study has one.")
