"""Notes on how a plan is operated, which need nothing but the plan."""

import numpy as np

from sweep.models.horizon.notes.review import PlanReview

_SHIFTING = ["storage", "flexibility"]  # the kinds of component that move energy in time


def check_hours_of_lost_load(review: PlanReview) -> None:
    """Note lost load that a store could move to other steps at no cost.

    This matters only to a study that keeps the table ``hourly_dispatch``.
    """
    system = review.system
    shifts = np.isin(system.components.kind, _SHIFTING)
    if not (shifts.any() and system.buses.sheds.any() and len(system.steps) > len(review.periods)):
        return
    peak = np.maximum.reduceat(review.plan.lost_load.max(axis=1), system.steps.starts, axis=-1)
    review.flag(
        "the LP settles how much load is lost, but not in which hours, because energy can be "
        "shifted in time: a short, deep shortfall costs the same as a long, shallow one. So do not "
        "count the hours with lost load in hourly_dispatch. For that, add the table [reliability] "
        "and read the output lole.",
        (peak > review.negligible) & review.used[:, shifts].any(axis=1),
    )


def check_rationing(review: PlanReview) -> None:
    """Note each limit on the horizon that binds while a myopic plan cannot yet see the end."""
    system = review.system
    years = review.periods.year
    end_is_hidden = years + np.reshape(system.foresight, (-1, 1)) <= years[-1]
    for limit in np.flatnonzero(~system.limits.yearly):
        binds = np.abs(review.plan.shadow_price[:, limit]) > review.negligible_price[:, 0]
        review.flag(
            f"myopic foresight rations {system.limits.name[limit]}: the periods in view get only "
            "their years' share of what is left, and that binds. For another path, use a limit on "
            'each year such as co2_cap; with foresight = "perfect" nothing is rationed.',
            binds & end_is_hidden,
        )
