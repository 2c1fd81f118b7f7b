"""Swings for a tornado diagram (Howard, 1988): each input low and high, the rest at the median."""

from collections.abc import Sequence

import numpy as np

from sweep.analysis.statistic import STATUSES, BlockOutputs, State, Statistic, StatisticTable
from sweep.cases.sampler import Sampler

_ENDS = ("low", "base", "high")


class Swings(Statistic):
    """The table ``sensitivity`` of a design of swings.

    Each group is a single sample, so it never spans two blocks.
    """

    def __init__(self, samplers: Sequence[Sampler], points: int) -> None:
        self._names: Sequence[str] = samplers[0].names
        # For each input, the runs in which it is low, at its median, and high.
        self._runs = np.array([[2 * k + 1, 0, 2 * k + 2] for k in range(len(self._names))])
        pairs = list(zip(self._names, self._runs, strict=True))
        draws = [sampler.draw(range(1)) for sampler in samplers]
        self._inputs = np.array([[drawn[name][runs] for name, runs in pairs] for drawn in draws])
        self._points_per_scenario = points // len(samplers)
        self.rows_per_group = len(self._names)
        ends = [f"{side}_{end}" for side in ("input", "output") for end in _ENDS]
        self.columns = {"sensitivity": ("input", *ends, "swing", "status")}

    def finished_rows(self, observed: BlockOutputs) -> State:
        return {"outputs": np.concatenate(list(observed.ranked))[:, :, 0]}

    def tables(self, rows: State) -> dict[str, StatisticTable]:
        outputs = rows["outputs"][..., self._runs]
        inputs = self._inputs.repeat(self._points_per_scenario, axis=0)
        columns = {f"input_{end}": inputs[None, ..., k] for k, end in enumerate(_ENDS)}
        columns |= {f"output_{end}": outputs[..., k] for k, end in enumerate(_ENDS)}
        least, most = outputs.min(axis=-1), outputs.max(axis=-1)
        columns["swing"] = np.where(least == most, 0.0, most - least)
        columns["status"] = np.where(np.isnan(most), STATUSES.index("failed"), 0)
        return {"sensitivity": StatisticTable(columns, {"input": self._names})}
