"""The largest study that is accepted. docs/scaling.md lists the same figures."""

STUDY_BYTES = 4_000_000  # the size of a study file
NESTING = 16  # the depth of tables and lists in a study
AXIS_STEPS = 1_000_000  # the values on one axis
AXES = 24
VARIANTS = 1000  # combinations of named options in a scenario, each of which is a model of its own
CASES = 10**13
YEARS = 500  # the length of a horizon
TIME_STEPS = 1_000_000
ASSETS = 100_000  # nodes × (technologies + stores)
UNPACKED_BYTES = 500_000_000  # the size of a compressed table, which could otherwise fill memory
SUMMARY_ROWS = 5_000_000
