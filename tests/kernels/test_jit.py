"""What the decorators promise, and that kernels give the same answers as plain Python."""

import json
import os
import re
import subprocess
import sys
import warnings
from pathlib import Path

import numba
import numpy as np
import pytest

from sweep.kernels.compiler.floats import fma
from sweep.kernels.compiler.jit import kernel, unfused
from tests.kernels import workloads

ROOT = Path(__file__).parents[2]


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))


def python(code, **settings):
    command = [sys.executable, "-c", code]
    done = subprocess.run(
        command, cwd=ROOT, env=os.environ | settings, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout), done.stderr


def test_plain_python_gives_the_same_answers_and_one_warning():
    names = ("formulas", "studies", "interior")
    code = f"import json; from tests.kernels.workloads import run; print(json.dumps(run(*{names})))"
    answers, errors = python(code, NUMBA_DISABLE_JIT="1")
    assert errors.count("Warning: ") == errors.count("NUMBA_DISABLE_JIT is set") == 1
    np.testing.assert_allclose(answers, workloads.run(*names), rtol=1e-9, atol=1e-9)


def test_a_kernels_own_error_reaches_its_caller():
    @kernel
    def refuse(x):
        if x < 0:
            raise ValueError("negative")

    with pytest.raises(ValueError, match="negative"):
        refuse(-1.0)


@pytest.mark.parametrize("as_callee", [False, True])
def test_a_typo_in_a_kernel_is_named_and_not_blamed_on_numba(as_callee):
    @kernel
    def mistyped(values):
        return values.szie

    called = kernel(lambda values: mistyped(values)) if as_callee else mistyped
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(numba.TypingError, match="Unknown attribute 'szie'"):
            called(np.ones(2))


def test_an_unfused_kernel_rounds_its_product_whoever_calls_it(empty_cache):
    @unfused
    def rounded(a, b):
        return a * a - b

    @kernel
    def both(a, b):
        return rounded(a, b), fma(a, a, -b)

    assert both(1 + 2.0**-30, 1 + 2.0**-29) == (0.0, 2.0**-60)


def test_one_file_holds_the_private_names_of_numba():
    # Numba's guide to extending it uses `numba.core.cgutils`, so that counts as public.
    private = re.compile(
        r"\bnumba\.(core(?! import cgutils$)|misc|np|cpython|_[a-z])|_nrt\b"
        r"|from numba import .*\b(core|misc)\b|\.targetoptions",
        re.MULTILINE,
    )
    files = [
        file for top in ("sweep", "kernels", "scenarios") for file in ROOT.glob(f"{top}/**/*.py")
    ]
    users = {file.resolve() for file in files if private.search(file.read_text("utf-8"))}
    assert users == {ROOT.resolve() / "kernels/compiler/machine_code.py"}
