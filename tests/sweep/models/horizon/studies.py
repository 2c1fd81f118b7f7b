"""Small studies to change for a test."""

import copy

import sweep

# The lectures' fifty-year plan.
LECTURE = {
    "model": "horizon",
    "years": {"first": 2021, "last": 2070},
    "inputs": {"rate": 0.05, "demand": 100_000, "co2_budget": 8.76e9},
    "technologies": {
        "coal": {
            "annual_capex": 131.4,
            "variable_om": 35,
            "emission_factor": 1,
            "lifetime": 40,
            "existing": {2001: 100_000},
        },
        "nuclear": {"annual_capex": 569.4, "variable_om": 10, "lifetime": 40},
        "csp": {"annual_capex": 1314, "lifetime": 30},
    },
}
# 100 MW for four undiscounted years: 1e7 a year for capacity, and 8.76e6 for running.
SIMPLE = {
    "model": "horizon",
    "years": {"first": 2030, "last": 2033},
    "inputs": {"rate": 0, "demand": 100},
    "technologies": {"gas": {"annual_capex": 100, "variable_om": 10, "lifetime": 20}},
}


def changed(study, changes):
    """A copy with some dotted keys set; None removes one."""
    study = copy.deepcopy(study)
    for key, value in changes.items():
        *tables, last = key.split(".")
        table = study
        for name in tables:
            table = table.setdefault(name, {})
        table[last] = copy.deepcopy(value)
        if value is None:
            del table[last]
    return study


def run(study, changes=()):
    return sweep.run(changed(study, dict(changes)), workers=1)


def only(result):
    """The row of a study with one case."""
    (row,) = result.to_pandas().itertuples()
    return row


def by_year(result, technology, column):
    plan = result.to_pandas("plan")
    return plan[plan.technology == technology][column].tolist()
