"""The outputs that the planning keys add to a study."""

from functools import partial

import numpy as np

from sweep.kernels.plant.costs import KW_PER_MW
from sweep.models.horizon.outputs import Output
from sweep.scenarios.constraints.retirement import retired
from sweep.scenarios.plan import Plan
from sweep.scenarios.system import System


def planning_outputs(outline: System) -> dict[str, Output]:
    outputs = {}
    if outline.margins is not None:
        outputs["capacity_price"] = Output("money/kW/year", _capacity_price, default=True)
    if outline.cohorts is not None:
        technology = outline.components.technology[outline.cohorts.component]
        for name in dict.fromkeys(technology):
            outputs[f"{name}_retired"] = Output("MW", partial(_retired, technology == name), True)
    return outputs


def _capacity_price(plan: Plan) -> np.ndarray:
    """Return the price of firm capacity, levelised over the years.

    The margins of single nodes add their mean price, weighted by what each requires.
    """
    margins, discount = plan.system.margins, plan.system.periods.discount
    prices, is_local = plan.dual("reserve_margin") / KW_PER_MW, margins.node != ""
    yearly = prices[..., ~is_local, :].sum(axis=-2)
    if is_local.any():
        required = margins.required[..., is_local, :]
        total = required.sum(axis=-2)
        paid = (prices[..., is_local, :] * required).sum(axis=-2)
        yearly = yearly + paid / np.where(total > 0, total, np.inf)
    return (yearly * discount).sum(axis=-1) / discount.sum(axis=-1)


def _retired(cohorts: np.ndarray, plan: Plan) -> np.ndarray:
    return retired(plan.system, plan.value("closed"))[..., cohorts, :].sum(axis=(-2, -1))
