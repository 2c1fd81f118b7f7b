"""Real processes, really killed at random moments."""

import multiprocessing
import os
import random
import signal
import subprocess
import sys
import time

import pyarrow.parquet as pq
import pytest

import sweep

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")

STUDY = """
model = "plant"
outputs = ["lcoe", "npv"]
samples = 6_000_000
[inputs]
rate = { uniform = [0.02, 0.1] }
price = { normal = [60, 10] }
capex = 1200
capacity_factor = 0.3
lifetime = 25
"""
KILLS = 40


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The study's file, and the hash of each file of an unbroken run."""
    folder = tmp_path_factory.mktemp("study")
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml", sweep.run(folder / "study.toml", folder / "whole").manifest


def finished(out):
    """When each finished chunk's part was written."""
    parts = (out / f"cases/part-{r.stem}.parquet" for r in out.glob(".sweep/receipts/*.npz"))
    return {part: part.stat().st_mtime_ns for part in parts}


def run_on_signal(study, out, pipe):
    """Warms up, then forks a run for each request, so that every kill meets real work."""
    prepared = sweep.Study.from_file(study)
    sweep.run(prepared, out.with_name("first"))
    started = time.monotonic()
    sweep.run(prepared, out.with_name("second"))
    pipe.send(time.monotonic() - started)
    while (delay := pipe.recv()) is not None:
        if (child := os.fork()) == 0:
            try:
                sweep.run(prepared, out)
            finally:
                os._exit(0)
        time.sleep(delay)
        os.kill(child, signal.SIGKILL)
        pipe.send(os.waitpid(child, 0)[1])


def test_kill_9_at_many_moments(study, tmp_path):
    path, whole = study
    out, rng = tmp_path / "out", random.Random(1)
    ours, theirs = multiprocessing.Pipe()
    code = (
        "import runpy, sys; from pathlib import Path; from multiprocessing.connection import "
        "Connection; runpy.run_path(sys.argv[1])['run_on_signal']"
        "(sys.argv[2], Path(sys.argv[3]), Connection(int(sys.argv[4])))"
    )
    command = [sys.executable, "-c", code, __file__, path, out, str(theirs.fileno())]
    with subprocess.Popen(command, pass_fds=[theirs.fileno()]) as parent, ours:
        theirs.close()
        seconds, interrupted = ours.recv(), 0
        for _ in range(KILLS):
            before = finished(out)
            ours.send(rng.uniform(0, 0.4 * seconds))
            ours.recv()
            assert {part: part.stat().st_mtime_ns for part in before} == before
            for part in out.glob("cases/*"):
                assert pq.read_metadata(part).num_rows > 0
            try:
                assert sweep.open_result(out).manifest == whole
                out.rename(tmp_path / f"done-{rng.random()}")
            except sweep.InputError as error:
                assert "is incomplete" in str(error) or "not a result folder" in str(error)
                interrupted += 1
        ours.send(None)
    assert parent.returncode == 0 and interrupted > KILLS / 4
    assert sweep.run(path, out).manifest == whole


def test_ctrl_c_then_the_same_command(study, tmp_path):
    path, whole = study
    out = tmp_path / "out"
    command = [sys.executable, "-m", "sweep", "run", path, "--out", out, "--workers", "1"]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while not finished(out) and process.poll() is None:
            time.sleep(0.002)
        process.send_signal(signal.SIGINT)
        said = process.communicate()[1]
    assert process.returncode == 1 and "same command" in said and "Traceback" not in said
    before = finished(out)
    again = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "done already" in again.stderr
    assert {part: part.stat().st_mtime_ns for part in before} == before
    assert sweep.open_result(out).manifest == whole


def test_a_write_that_the_system_refuses(study, tmp_path):
    import resource

    path, whole = study
    command = [sys.executable, "-m", "sweep", "run", path, "--out", tmp_path]
    done = subprocess.run(
        command,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6)),
    )
    assert done.returncode == 1 and "disk is full" in done.stderr and "Traceback" not in done.stderr
    assert list(tmp_path.glob("cases/*")) == []
    assert sweep.run(path, tmp_path).manifest == whole
