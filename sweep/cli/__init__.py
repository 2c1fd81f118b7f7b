"""The ``sweep`` command."""

import atexit
import gc

from sweep.cli.commands import app


def main() -> None:
    # Libraries make many objects on import, and none is garbage. Searching them again and again,
    # and once more on exit, would take a good part of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    app(prog_name="sweep")
