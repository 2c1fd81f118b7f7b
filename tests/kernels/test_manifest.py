"""The list of the kernels that are compiled at install."""

import subprocess
import sys
from pathlib import Path
from pkgutil import resolve_name
from typing import NamedTuple

import numba
import numpy as np

from sweep.kernels.compiler import manifest
from sweep.kernels.compiler.jit import Kernel
from tests.kernels.signatures import written


class Pair(NamedTuple):
    first: object
    second: object


def test_it_lists_what_studies_of_each_kind_call(tmp_path):
    command = [sys.executable, "-m", "tests.kernels.signatures", tmp_path / "found"]
    subprocess.run(command, cwd=Path(__file__).parents[2], check=True)
    assert (tmp_path / "found").read_text() == manifest.FILE.read_text(), "run `make signatures`"


def test_each_entry_has_the_form_that_its_kernel_takes():
    for entry in manifest.entries():
        found = resolve_name(entry[0])
        if isinstance(found, Kernel):
            assert len(manifest.signature(entry)) == found.py_func.__code__.co_argcount
        else:
            assert list(map(type, entry[1:])) == [list, bool], entry


def test_a_type_is_read_as_it_was_written():
    table, frozen = np.zeros((3, 3), np.float32), np.frombuffer(bytes(8), np.uint32)
    arrays = table, table.T, table[::2, ::2], frozen, np.zeros(2, bool)
    values = (*arrays, None, True, 1, 2.0, np.uint64(3), (1, 2), Pair(1, 2), Pair(arrays, 2.0))
    kinds = tuple(map(numba.typeof, values))
    read = manifest.signature(["name", *map(written, kinds)])
    assert read == kinds and repr(read) == repr(kinds)  # the cache goes by the latter
