"""Writes a single file, such as an export, so that it appears whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

from sweep.errors import InputError


@contextmanager
def new_file(path: str | os.PathLike[str], overwrite: bool) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which is renamed to ``path`` on success."""
    target = Path(path).expanduser()
    if not target.parent.is_dir():
        raise InputError(f"{target} cannot be written: there is no folder {target.parent}.")
    if target.is_dir():
        raise InputError(f"{target} cannot be written: it is a folder.")
    if target.exists() and not overwrite:
        raise InputError(f"{target} exists. Replace it with --overwrite (overwrite=True).")
    staged = target.with_name(f".{uuid4().hex}{target.suffix.lower()}")
    try:
        yield staged
        with staged.open("rb+") as file:  # a network disk may say only now that it is full
            os.fsync(file.fileno())
        staged.replace(target)
    finally:
        staged.unlink(missing_ok=True)
