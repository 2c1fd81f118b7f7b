"""Each test imports small kernels of its own anew, as a later run would."""

import importlib
import os
import shutil
import subprocess
import sys
from collections import namedtuple
from pathlib import Path

import numba
import pytest

import sweep
from sweep.kernels.compiler import jit
from sweep.kernels.compiler.fingerprint import fingerprint

CALLEE = """
from sweep.kernels.compiler.jit import kernel
STEP = {step}

@kernel
def step(x):
    return x + STEP

@kernel
def unrelated(x):
    return -x
"""
CALLER = """
from sweep.kernels.compiler.jit import kernel
import cached_callee

@kernel
def twice(x):
    return 2 * cached_callee.step(x)
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))

    def load(step=1):
        (tmp_path / "cached_callee.py").write_text(CALLEE.format(step=step))
        (tmp_path / "cached_caller.py").write_text(CALLER)
        for name in ("cached_callee", "cached_caller"):
            monkeypatch.delitem(sys.modules, name, raising=False)
        importlib.invalidate_caches()
        caller = importlib.import_module("cached_caller")
        return caller.twice, caller.cached_callee.unrelated

    return load


def run(function):
    """The answer, and whether it came from the disk."""
    return function(1), bool(function.dispatcher.stats.cache_hits)


def test_an_edit_recompiles_its_callers_in_other_files_and_nothing_else(load):
    assert [run(function) for function in load()] == [(4, False), (-1, False)]
    assert [run(function) for function in load()] == [(4, True), (-1, True)]
    assert [run(function) for function in load(step=2)] == [(6, False), (-1, True)]


def test_a_damaged_file_is_replaced(load, tmp_path):
    run(load()[1])
    (file,) = tmp_path.glob("__pycache__/*")
    for damaged in file.read_bytes()[:-9], b"":
        file.write_bytes(damaged)
        assert run(load()[1]) == (-1, False)
        assert run(load()[1]) == (-1, True)


def test_cached_code_gives_the_same_bits_and_only_on_its_own_processor(tmp_path):
    code = """
import sys, numpy as np
from sweep.kernels.compiler import cache
cache.INSTALLED /= "none"
from sweep.kernels.finance.discounting import annuity_factor
print(annuity_factor(np.linspace(-0.5, 2, 4000), 25.5).tobytes().hex())
print("numba.cpython.rangeobj" in sys.modules)  # which only Numba's compiler imports
"""

    def said(**settings):
        settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)} | settings
        command = [sys.executable, "-W", "error", "-c", code]
        return subprocess.check_output(command, env=settings, text=True).splitlines()

    assert said(NUMBA_CPU_NAME="generic")[1] == "True"
    bits, compiled = said()
    assert compiled == "True"
    assert said() == [bits, "False"]


def test_an_edit_to_the_compiler_leaves_no_stale_code(tmp_path):
    """No kernel names the code behind `+` on lanes."""
    package = tmp_path / "sweep"
    skipped = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(jit.__file__).parent, package / "kernels/compiler", ignore=skipped)
    for folder in package, package / "kernels":
        (folder / "__init__.py").touch()
    (tmp_path / "adding.py").write_text("""
from sweep.kernels.compiler import jit, lanes
@jit.kernel
def add(rows):
    lanes.store(rows, 0, lanes.fill(5.0) + 3.0)
rows = lanes.zeros(1, lanes.LANES)
add(rows)
print(rows[0, 0], len(add.dispatcher.stats.cache_hits))
""")

    def said():
        settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", tmp_path / "adding.py"]
        return subprocess.check_output(command, env=settings, text=True)

    assert [said(), said()] == ["8.0 0\n", "8.0 1\n"]
    source = package / "kernels/compiler/lane_intrinsics.py"
    source.write_bytes(source.read_bytes().replace(b'"fadd"', b'"fmul"'))
    assert said() == "15.0 0\n"


def test_reordering_the_fields_of_an_argument_leaves_no_stale_code():
    def hashed(fields):
        pair = namedtuple("Pair", fields)(1.0, 2.0)
        return fingerprint(lambda pair: pair.low, (numba.typeof(pair),), "")

    assert hashed("low high") == hashed("low high") != hashed("high low")


def test_a_read_only_install_uses_the_home_folder(load, tmp_path):
    (tmp_path / "__pycache__").touch()  # a file in the folder's place stops even root
    run(load()[1])
    assert run(load()[1]) == (-1, True)
    assert list((tmp_path / "home").rglob("*.kernel"))


def test_no_writable_folder_costs_only_time(load, tmp_path):
    (tmp_path / "__pycache__").touch()
    (tmp_path / "home").touch()
    assert [run(load()[1]) for _ in range(2)] == [(-1, False)] * 2


def test_processes_that_start_cold_together_keep_their_signatures_apart(load, tmp_path):
    load()
    path = os.pathsep.join([str(tmp_path), str(Path(sweep.__file__).parents[1])])
    code = "from cached_caller import twice; print(twice({}))"
    options = {"env": os.environ | {"PYTHONPATH": path}, "stdout": subprocess.PIPE, "text": True}
    started = [
        subprocess.Popen([sys.executable, "-c", code.format(x)], **options) for x in (1, 0.5)
    ]
    assert [process.communicate()[0] for process in started] == ["4\n", "3.0\n"]
    twice = load()[0]
    assert [repr(twice(1)), repr(twice(0.5))] == ["4", "3.0"]
    assert len(twice.dispatcher.stats.cache_hits) == 2


def test_a_callee_has_no_file_of_its_own(load, tmp_path):
    assert run(load()[0]) == (4, False)
    (file,) = tmp_path.glob("__pycache__/*.kernel")
    assert file.name.startswith("cached_caller.twice")
    assert sys.modules["cached_callee"].step(1) == 2


@pytest.mark.parametrize("hook", ["compiled", "getbuffer"])
def test_ctrl_c_is_not_lost_while_llvm_calls_back(load, tmp_path, hook):
    code = f"""
import signal
from numba.core.codegen import CPUCodeLibrary as Library
signal.signal(signal.SIGINT, signal.default_int_handler)
usual = Library._object_{hook}_hook
def interrupted(module, *more):
    if "unrelated" in module.name:
        signal.raise_signal(signal.SIGINT)
    return usual(module, *more)
Library._object_{hook}_hook = interrupted
from cached_callee import unrelated
unrelated(1)
"""
    unrelated = load()[1]
    if hook == "getbuffer":
        run(unrelated)
    path = os.pathsep.join([str(tmp_path), str(Path(sweep.__file__).parents[1])])
    options = {"env": os.environ | {"PYTHONPATH": path}, "capture_output": True, "text": True}
    done = subprocess.run([sys.executable, "-c", code], **options)
    assert done.returncode and done.stderr.endswith("KeyboardInterrupt\n")
    assert "ignored" not in done.stderr
