"""The sentences in the column ``reason`` of the table ``decision``."""

import numpy as np

from sweep.scenarios.solution import Status

OF_SEARCH = {
    Status.OK: "",
    Status.LOCAL: "These are the best builds found, but the gap to a proven bound stays open.",
    Status.UNSOLVED: "No commitment was found: the solver failed, or reached time_limit.",
}
# How a future can fail even with builds of its own, the gravest way first.
_FAILURES_ALONE = {
    Status.INFEASIBLE: "infeasible",
    Status.UNBOUNDED: "without a least cost",
    Status.TIME_LIMIT: "not solved within time_limit",
    Status.UNSOLVED: "not solved",
}
_MOST_LISTED = 8


def of_failed_test(cases: np.ndarray) -> str:
    """Return the reason of a decision whose given builds fail in these cases."""
    return f"The builds leave {_named(cases)} without a plan."


def of_no_builds(
    status: Status,
    cases: np.ndarray,
    statuses_alone: np.ndarray,
    conflict: np.ndarray | tuple,
    has_weight: bool,
) -> tuple[Status, str]:
    """Return the status and the reason of a decision that found no builds.

    Futures that fail even alone are named first, and the gravest of their statuses replaces
    ``status``, which is the search's. ``conflict`` has cases that no builds serve at once.
    """
    failures = [failure for failure in _FAILURES_ALONE if failure in statuses_alone]
    sentences = []
    for failure in failures:
        failed = cases[statuses_alone == failure]
        verb = "is" if len(failed) == 1 else "are"
        sentences.append(f"Even alone, {_named(failed)} {verb} {_FAILURES_ALONE[failure]}.")
    if len(conflict):
        sentences.append(f"No builds serve {_named(np.array(conflict))} at once.")
    if not sentences:
        no_future = "No future is in range and has weight."
        sentences.append(OF_SEARCH[Status.UNSOLVED] if has_weight else no_future)
    if failures:
        status = failures[0]
    if status == Status.INFEASIBLE:
        sentences.insert(0, "No commitment serves all the futures.")
    return status, " ".join(sentences)


def _named(cases: np.ndarray) -> str:
    """Return words such as "case 3" or "cases 3, 5 and 8". A long list ends in "12 more"."""
    if len(cases) == 1:
        return f"case {cases[0]}"
    words = [str(case) for case in cases[:_MOST_LISTED]]
    if len(cases) > _MOST_LISTED:
        words[-1] = f"{len(cases) - _MOST_LISTED + 1:,} more"
    return f"cases {', '.join(words[:-1])} and {words[-1]}"
