"""Each benchmark fills one row of the table: our time beside its peers', in one run."""

import compileall
import gc
import time
import timeit

import pytest

from benchmarks import table
from benchmarks.processes import QUICK

MEASURED = []
# A shared machine's speed changes by the second. So a short job is repeated for this many seconds,
# by us and by each peer, which gives all of them the same chance of a quiet spell.
WINDOW = 0.0 if QUICK else 3.0


class Row:
    """One benchmark's measurements. Each time is the best of its rounds.

    ``ours`` and ``peer`` return the function's last answer, so that the two can be compared.
    """

    def __init__(self, benchmark, name, job, target=None, goal=None):
        self._benchmark = benchmark
        self.data = {
            "name": name,
            "job": job,
            "target": target,
            "goal": goal,
            "ours": None,
            "others": [],
            "notes": [],
            "aims": [],
        }

    def ours(self, function, rounds=5, warmup=1):
        """Time our own function."""
        if warmup and rounds > 1:
            function()
            rounds = max(rounds, int(WINDOW / self.best(function, rounds=1)))
        answers = []  # emptied before each round, because a peer's answer is freed too
        self._benchmark.pedantic(
            lambda: answers.append(function()),
            setup=answers.clear,
            rounds=rounds,
            warmup_rounds=warmup,
        )
        self.data["ours"] = self._benchmark.stats.stats.min
        return answers.pop()

    def peer(self, name, function, rounds=3, warmup=1, judged=True):
        """Time a peer. The row's ratio is to the fastest, and ``name`` says how its job differs.

        Pass ``judged=False`` only for a function that gives another result, such as one that
        shows a floor on the time. The row's ratio then ignores it.
        """
        times = []
        gc.collect()
        while len(times) < warmup + rounds or (rounds > 1 and sum(times[warmup:]) < WINDOW):
            answer = None
            start = time.perf_counter()
            answer = function()
            times.append(time.perf_counter() - start)
        self.record(name, min(times[warmup:]), judged=judged)
        return answer

    def best(self, function, rounds=3):
        """Return the best time of a function in seconds, for use in a note."""
        return min(timeit.repeat(function, number=1, repeat=rounds))

    def record(self, name, seconds, judged=True, cut_off=False):
        """Enter a peer's time. ``cut_off`` marks one that was stopped before it had an answer."""
        self.data["others"].append(
            {"name": name, "seconds": seconds, "judged": judged, "cut_off": cut_off}
        )

    def aim(self, text, met):
        """Enter a target that is not a ratio to a peer. Targets are printed, not published."""
        self.data["aims"].append(f"{text} {'met' if met else 'missed'}")

    def note(self, text):
        """Enter a measured fact to show with the row, such as peak memory."""
        self.data["notes"].append(text)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    """Keep a row only if its benchmark passed, and so agreed with its peers."""
    result = yield
    MEASURED.extend(row.data for row in getattr(item, "rows", []))
    return result


def pytest_terminal_summary(terminalreporter, config):
    if MEASURED:
        terminalreporter.section("results and targets")
        terminalreporter.line("\n".join(map(table.verdict, MEASURED)))
        if config.getoption("publish") and not QUICK:
            table.publish(MEASURED)
            table.write_headlines()


def pytest_sessionstart():
    """Compile the bytecode, as pip does, so that no timed process has to compile the source."""
    for folder in "sweep", "kernels", "scenarios":
        compileall.compile_dir(table.ROOT / folder, quiet=1)


def pytest_addoption(parser):
    parser.addoption(
        "--publish", action="store_true", help="write the rows to the manual and README"
    )


@pytest.fixture
def row(benchmark, request):
    """A function that starts a row. A target or goal is a least ratio to the fastest peer."""
    request.node.rows = []

    def make(name, job, target=None, goal=None):
        request.node.rows.append(Row(benchmark, name, job, target, goal))
        return request.node.rows[-1]

    return make


@pytest.fixture(scope="session")
def shared():
    """The folder of public data and its studies. Without it, the benchmark is skipped."""
    folder = table.ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("needs the public data in ../shared, which is not part of the project")
    return folder
