"""The top-level keys that say how to sample, and which statistics to keep."""

from typing import Literal

from sweep.study.section import Section


class UncertaintyKeys(Section):
    sampler: Literal["sobol", "lhs", "random"] = "sobol"
