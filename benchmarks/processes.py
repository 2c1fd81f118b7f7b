"""Time and peak memory of a whole process."""

import os
import subprocess
import sys

QUICK = bool(os.environ.get("BENCH_QUICK"))

# Read by the child itself: the peak that a parent is told includes what the fork inherited.
_REPORT_PEAK = """
import atexit, re
atexit.register(lambda: print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]))
"""


def python(code, *arguments):
    """Run Python code in a new process. Returns its output and its peak memory in MB."""
    command = [sys.executable, "-c", _REPORT_PEAK + code, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    *lines, peak = done.stdout.splitlines()
    return "\n".join(lines), int(peak) * 1024 / 1e6


def command(*arguments):
    """Like ``python``, for the ``sweep`` command."""
    return python("from sweep.cli import main; main()", *arguments)


def megabytes(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6
