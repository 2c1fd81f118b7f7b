"""A long solve shows how it is going, and stops when its run does."""

import signal
import threading

import numpy as np
import pytest

import sweep
from sweep.engine import progress
from sweep.scenarios import watch


@pytest.fixture
def study(tmp_path):
    hours = np.arange(2000)
    load = 800 + 200 * np.sin(hours / 3.8) + 50 * np.sin(hours / 91)  # synthetic
    np.savetxt(tmp_path / "load.csv", load, header="load", comments="")
    return {
        "model": "horizon",
        "years": {"first": 2030, "last": 2030},
        "inputs": {"rate": 0.05, "demand": {"file": str(tmp_path / "load.csv"), "column": "load"}},
        "technologies": {"gas": {"annual_capex": 90, "variable_om": 50, "lifetime": 30}},
        "storage": {"battery": {"capex": 50, "energy_capex": 20, "lifetime": 15}},
    }


def test_a_log_shows_the_gap(study, monkeypatch, capsys):
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_LINES", 0)
    sweep.run(study, progress=True)
    assert "0 of 1 cases; solving: iteration 3, gap " in capsys.readouterr().err
    sweep.run(study)
    assert not capsys.readouterr().err


@pytest.mark.parametrize("workers, lent", [(None, 4), (2, 2), (1, 1), (9, 4)])
def test_one_case_borrows_the_cores_that_the_run_may_use(study, monkeypatch, workers, lent):
    monkeypatch.setattr("dask.system.CPU_COUNT", 4)
    seen = set()
    with watch.watching(watch.Watch(show=lambda _: seen.add(watch.current().cores))):
        sweep.run(study, workers=workers)
    assert seen == {lent}


@pytest.fixture
def ctrl_c_raises():
    """A shell's background job starts with SIGINT ignored, and Python then leaves it so."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="it sends a POSIX signal")
@pytest.mark.parametrize("method", ["auto", "whole"])
def test_ctrl_c_stops_the_solver(study, method, ctrl_c_raises):
    news, left = [], threading.Event()

    def interrupt(text):
        """From within the solve, which then waits until the run has ended."""
        news.append(text)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        left.wait(60)

    with watch.watching(watch.Watch(show=interrupt)), pytest.raises(KeyboardInterrupt):
        sweep.run(study | {"method": method})
    left.set()
    for thread in threading.enumerate():
        if thread.name.startswith("sweep"):
            thread.join(60)
    assert len(news) == 1 and ("HiGHS" in news[0]) == (method == "whole")
