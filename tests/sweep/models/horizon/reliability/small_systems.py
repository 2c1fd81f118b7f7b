"""Small fixed systems, and a way to their simulation."""

from pathlib import Path

from sweep.api.loading import load
from sweep.cases.batch import Batch
from sweep.scenarios.reliability.risk import Trial, sizes_of


def units(capacity, size, rate, repair_hours):
    return {
        "capacity": capacity,
        "unit_size": size,
        "outage_rate": rate,
        "repair_hours": repair_hours,
    }


def fixed(demand, technologies, draws=1000):
    """A study of one year that asks only for its reliability."""
    return {
        "model": "horizon",
        "years": {"first": 2030, "last": 2030},
        "outputs": ["lole", "eue", "lole_error", "eue_error"],
        "reliability": {"draws": draws},
        "inputs": {"demand": demand},
        "technologies": technologies,
    }


def trial_of(study):
    """The trial of a study's one case, and its sizes."""
    system = load(study, Path()).model.system(Batch.dummy())
    return Trial({None: system}, 0, 100, "test"), sizes_of(system, None)[0]
