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

_MOST_PROCESSES = 4  # each takes about 250 MB
_SCRIPT = """
from sweep.kernels.compiler import manifest
manifest.compile_each(manifest.entries()[{}::{}])
"""


def compile_kernels(root: Path, target: Path) -> None:
    """Those of the package in ``root``. A failure costs only the first run's time."""
    count = min(os.cpu_count() or 1, _MOST_PROCESSES)
    path = os.pathsep.join(filter(None, [str(root), os.environ.get("PYTHONPATH")]))
    with tempfile.TemporaryDirectory() as cache:
        settings = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": path}
        commands = [[sys.executable, "-BPc", _SCRIPT.format(k, count)] for k in range(count)]
        processes = [subprocess.Popen(command, env=settings) for command in commands]
        if any([process.wait() for process in processes]):  # noqa: C419, as all must end
            print("warning: some kernels are left to be compiled at first use", file=sys.stderr)
        for folder in Path(cache).iterdir():
            shutil.copytree(folder, target, dirs_exist_ok=True)


class BuildWithKernels(build_py):
    def run(self) -> None:
        super().run()
        root = Path(__file__).parent if self.editable_mode else Path(self.build_lib)
        target = root / ("" if self.editable_mode else "sweep") / "kernels" / "compiled"
        if not self.editable_mode:
            shutil.rmtree(target, ignore_errors=True)  # an earlier build's
        compile_kernels(root.resolve(), target)


setup(cmdclass={"build_py": BuildWithKernels})
