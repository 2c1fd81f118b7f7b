"""The horizon model as the stage of a bounded ensemble uses it: to solve single cases in full."""

from dataclasses import replace
from time import monotonic

import numpy as np

from sweep.cases.batch import Batch
from sweep.models.horizon.evaluation import HorizonModel
from sweep.models.stage import NamedArrays
from sweep.scenarios.bounded.bounds import cost_values, dual_values
from sweep.scenarios.bounded.variation import Variation, WholeLPs, are_alike, structure
from sweep.scenarios.constraints import formulate
from sweep.scenarios.infeasibility import explain
from sweep.scenarios.methods import choose
from sweep.scenarios.plan import Plan
from sweep.scenarios.solution import Status
from sweep.scenarios.system import System

# The outputs that are sums over a plan, and so can be blended, end in one of these.
_SUMS = ("emissions", "lost_load", "_built", "_added", "_retired", "_generation")
# The columns of the table ``plan`` that depend on a case's own costs, or on its prices.
_OF_COSTS = ("fixed_cost", "variable_cost", "discounted_cost")
_OF_PRICES = ("revenue", "market_value", "congestion_rent")
BLENDED_FLOWS = ("generation", "consumption")  # the columns of ``balance`` that can be blended


class AnchorModel(HorizonModel):
    """An *anchor* is a case that is solved so that it can bound others."""

    tolerance: float  # the largest gap of a case that is not solved
    # The input that the study solves for, and the range in which it is sought.
    sought: tuple[str, tuple[float, ...] | None] | None = None

    @property
    def blended_outputs(self) -> list[str]:
        return [name for name in self.output_readers if name.endswith(_SUMS)]

    @property
    def blended_columns(self) -> list[str]:
        """The columns of the table ``plan`` that are sums over a plan."""
        columns = self.tables["plan"].units if self.tables else ()
        return [name for name in columns if not name.endswith((*_OF_COSTS, *_OF_PRICES))]

    def common_system(self, batch: Batch) -> System | None:
        """Return the one system of a batch, or None if its cases do not all share one.

        An asset that some case may build keeps its rows in all, so that the matrices are the same.
        """
        with np.errstate(all="ignore"):
            groups = list(self.source.groups(batch))
        if len(groups) != 1 or isinstance(system := groups[0].system, str):
            return None
        priced = system.assets.priced | ~self.source.outline.fixed
        return replace(system, assets=replace(system.assets, priced=priced))

    def solve_anchors(
        self, batch: Batch, variation: Variation, whole: WholeLPs
    ) -> list[NamedArrays]:
        """Solve each case, and return what it leaves for the others. A failure leaves no more
        than its status."""
        batch_system = self.common_system(batch)
        if batch_system is None:
            return [{"status": np.array(Status.UNSOLVED)}] * len(batch)
        method = choose(batch_system, self.options)
        places = variation.places(batch_system, len(batch))
        anchors = []
        for case in range(len(batch)):
            system = batch_system.case(case)
            lp = formulate(system).finish()
            anchor = {"status": np.array(Status.UNSOLVED)}
            anchors.append(anchor)
            if np.isnan(places.offset[case]) or not are_alike(
                structure(system, lp), whole.structure
            ):
                continue
            plan = method(system, monotonic() + self.options.time_limit)
            anchor["status"] = np.array(int(plan.status))
            anchor |= {"costs": places.costs[case].copy(), "bounds": places.bounds[case].copy()}
            if plan.status == Status.INFEASIBLE:
                deadline = monotonic() + self.options.time_limit
                anchor["reason"] = np.array(plan.reason or explain(system, 1, deadline)[0] or "")
            elif plan.status == Status.OK:
                anchor["dual_values"] = dual_values(plan, lp, whole)
                anchor |= {f"cost_{part}": it for part, it in cost_values(plan, lp, whole).items()}
                anchor |= self._results(plan, batch.select(slice(case, case + 1)))
        return anchors

    def _results(self, plan: Plan, batch: Batch) -> NamedArrays:
        """Return one case's outputs, columns and notes, as far as they can be blended."""
        built = plan.built
        plan = Plan.stack(plan.system, [plan])
        with np.errstate(all="ignore"):
            outputs = [self.output_readers[name].of(plan)[0] for name in self.blended_outputs]
            columns = self.plan_tables.numbers(plan, "plan") if self.tables else {}
            has_balance = "balance" in self.tables
            balance = self.plan_tables.numbers(plan, "balance") if has_balance else {}
            flags = self.source.flags(plan, batch)
        raised = {text: flag for text, flag in flags.items() if flag.where.any()}
        amounts = [
            np.nan if flag.amount is None else np.max(flag.amount) for flag in raised.values()
        ]
        return {
            "total_cost": plan.total_cost[0],
            "built": built,
            "outputs": np.array(outputs),
            "columns": np.array([columns[name][0] for name in self.blended_columns]),
            "balance": np.array([balance[name][0] for name in BLENDED_FLOWS if has_balance]),
            "notes": np.array(list(raised), str),
            "amounts": np.array(amounts, float),
        }
