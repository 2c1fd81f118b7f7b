"""Compiles the kernels while the package is installed, so that no first run waits for them.

All else about the package is in pyproject.toml.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py

_MOST_PROCESSES = 4  # each takes about 500 MB
_SCRIPT = """
from sweep.kernels.compiler import manifest
manifest.compile_each(manifest.entries()[{}::{}])
"""


def compile_kernels(root: Path, target: Path) -> None:
    """Compile the kernels of the package in ``root`` into the folder ``target``.

    A failure is only a warning, since a first run compiles whatever is missing.
    """
    if os.environ.get("NUMBA_DISABLE_JIT", "0") != "0":
        return
    count = min(os.cpu_count() or 1, _MOST_PROCESSES)
    path = os.pathsep.join(filter(None, [str(root), os.environ.get("PYTHONPATH")]))
    with tempfile.TemporaryDirectory() as cache:
        settings = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": path}
        commands = [[sys.executable, "-BPc", _SCRIPT.format(k, count)] for k in range(count)]
        processes = [subprocess.Popen(command, env=settings) for command in commands]
        statuses = [process.wait() for process in processes]
        if any(statuses):
            print("warning: some kernels are left to be compiled at first use", file=sys.stderr)
        for folder in Path(cache).iterdir():
            shutil.copytree(folder, target, dirs_exist_ok=True)


class BuildWithKernels(build_py):
    """The usual build, followed by compiling the kernels into ``kernels/compiled``."""

    def run(self) -> None:
        super().run()
        if self.editable_mode:
            root = Path(__file__).parent
            target = root / "kernels" / "compiled"
        else:
            root = Path(self.build_lib)
            target = root / "sweep" / "kernels" / "compiled"
            shutil.rmtree(target, ignore_errors=True)  # an earlier build may have left kernels
        compile_kernels(root.resolve(), target)


setup(cmdclass={"build_py": BuildWithKernels})
