"""A second process fills the cache for a kernel, and nothing depends on its success."""

import json
import sys

import numba
import numpy as np
import pytest

import sweep
from sweep.api import runner
from sweep.kernels.compiler import ahead, manifest, plain
from sweep.kernels.compiler.jit import kernel
from sweep.kernels.compiler.plain import plain_first
from sweep.kernels.lp.level import level_in_turn
from sweep.scenarios import prices
from tests.sweep.models.horizon.studies import LECTURE, changed


def _double(values):
    for at in range(len(values)):
        values[at] *= 2


doubled = plain_first(kernel(_double))
doubled.__name__ = "doubled"


@pytest.fixture
def cold(tmp_path, monkeypatch):
    """The kernel as a new run would have it, with an empty cache."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(plain, "_suspended", [])
    own = plain_first(kernel(_double))
    own.__name__ = "doubled"
    monkeypatch.setattr(manifest, "FILE", tmp_path / "signatures.txt")
    manifest.FILE.write_text(json.dumps([manifest.name_of(own), "float64 1 C"]))
    return own


def call(own, size=2):
    values = np.ones(size)
    own(values)
    return list(values[:2])


def test_the_kernel_comes_from_the_other_process(cold):
    with ahead.second_process(lambda: True):
        ahead.start(cold)
        assert call(cold) == [2, 2] and not cold.dispatcher.signatures  # which need not wait
        assert call(cold, 10**6) == [2, 2]
    assert cold.dispatcher.stats.cache_hits and not cold.dispatcher.stats.cache_misses
    assert not plain_first(kernel(_double)).is_new_to((numba.float64[::1],))


def test_no_process_starts_unasked_or_outlives_the_run(cold):
    ahead.start(cold)
    with ahead.second_process(lambda: False):
        ahead.start(cold)
        assert not ahead._running
    with ahead.second_process(lambda: True):
        ahead.start(cold)
        process = ahead._running[cold]
    assert process.returncode is not None and not ahead._running


@pytest.mark.parametrize("program", ["python-that-is-gone", "an-editor"])
def test_without_a_python_to_start_the_answer_is_the_same(cold, program, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", str(tmp_path / program))
    with ahead.second_process(lambda: True):
        ahead.start(cold)
        assert not ahead._running and call(cold) == [2, 2]


def test_an_ensemble_of_plans_asks_for_the_levelling_that_it_calls(monkeypatch):
    asked, called = [], set()

    def start(own):
        if (started := ahead._started.get()) and started[0]():
            asked.append(own)

    def level(*args):
        called.add(tuple(map(numba.typeof, args)))
        return level_in_turn(*args)

    monkeypatch.setattr(ahead, "start", start)
    monkeypatch.setattr(prices, "level_in_turn", level)
    monkeypatch.setattr(runner, "has_a_spare_core", lambda workers, _: workers != 1)
    varied = {"periods": [2021, 2041, 2061], "inputs.rate": {"uniform": [0, 0.1]}}
    study = changed(LECTURE, varied) | {"samples": 64}
    sweep.run(study, workers=1)
    sweep.run(LECTURE)
    assert not asked
    sweep.run(study)
    assert asked == [level_in_turn]
    assert called == set(map(manifest.signature, manifest.entries(level_in_turn)))
