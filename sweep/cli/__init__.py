"""The ``sweep`` command. It imports nothing slow before it can answer Ctrl-C."""

import atexit
import gc
import os
import signal
import sys
from types import FrameType


def main() -> None:
    """Run the command that ``sys.argv`` gives."""
    has_default_handler = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if has_default_handler and "--debug" not in sys.argv:
        signal.signal(signal.SIGINT, _interrupt)
    # Libraries make many objects on import, and none is garbage. Collecting garbage among them
    # again and again, and once more on exit, would take a good part of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    from sweep.cli.commands import app

    app(prog_name="sweep")


def _interrupt(_: int, frame: FrameType | None) -> None:
    """Handle Ctrl-C: exit at once during an import, and otherwise raise KeyboardInterrupt.

    A library that is being imported may swallow KeyboardInterrupt, or report it as its own fault.
    """
    while frame is not None:
        if frame.f_code.co_filename.startswith("<frozen importlib"):
            os.write(2, b"Stopped.\n")
            os._exit(1)
        frame = frame.f_back
    raise KeyboardInterrupt


def __getattr__(name: str) -> object:
    """Import the Typer ``app`` only when it is asked for."""
    if name != "app":
        raise AttributeError(name)
    from sweep.cli.commands import app

    return app
