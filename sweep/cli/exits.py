"""Turns failures into a message and an exit status: 2 for bad input, 1 for anything else."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import typer

from sweep.errors import InputError, printable
from sweep.kernels.compiler.notice import announced

_MOST_FAULTS = 50  # that are printed; the rest are only counted
_HOW_TO_RESUME = " Finished chunks are kept: the same command does the rest."


@contextmanager
def reported(debug: bool, resumable: bool = False) -> Iterator[None]:
    """Run a command, and report any failure in words, unless ``debug`` asks for the traceback.

    ``resumable`` says that finished work is kept in a folder.
    """
    how_to_resume = _HOW_TO_RESUME if resumable else ""
    try:
        with announced():
            yield
    except KeyboardInterrupt:
        if debug:
            raise
        _say(f"Stopped.{how_to_resume}")
        # Files are written atomically, so there is no need to wait for a solver's thread.
        os._exit(1)
    except BrokenPipeError:
        raise  # the reader of our output has gone, which Typer ends quietly
    except Exception as error:
        if debug:
            raise
        if isinstance(error, InputError):
            for fault in error.faults[:_MOST_FAULTS]:
                _say(fault)
            if len(error.faults) > _MOST_FAULTS:
                _say(f"... and {len(error.faults) - _MOST_FAULTS:,} more faults.")
            raise typer.Exit(2) from None
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            _say(f"The disk is full ({error.strerror}). Make room on it.{how_to_resume}")
        elif isinstance(error, MemoryError):
            _say(f"Memory ran out. Use fewer --workers, or --out for the rows.{how_to_resume}")
        else:
            _say(f"{type(error).__name__}: {error}")
            _say(f"Add --debug for a traceback.{how_to_resume}")
        raise typer.Exit(1) from None


def _say(message: str) -> None:
    """Print a message to standard error, without any control characters that it holds."""
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr, flush=True)
