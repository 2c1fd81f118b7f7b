"""The files in which machine code is kept between runs.

Numba's own cache needs a writable folder at import, misses edits to a callee in another file, and
shares one index among the processes that write to it. Here each compiled signature has one file,
which is written atomically and named by a `fingerprint` of all that went into it. So there is no
index to race for, and no file can be stale.
"""

import hashlib
import os
import uuid
from contextlib import suppress
from pathlib import Path
from types import FunctionType

import platformdirs

INSTALLED = Path(__file__).parents[1] / "compiled"  # only setup.py writes here
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def files(function: FunctionType, fingerprint: str) -> list[Path]:
    """Return the paths at which a function's machine code may be kept, in order of preference."""
    name = f"{function.__module__}.{function.__name__}-{fingerprint}.kernel"
    if chosen_folder := os.environ.get("NUMBA_CACHE_DIR"):
        return [INSTALLED / name, Path(chosen_folder, "energy-sweep", name)]
    beside_source = Path(function.__code__.co_filename).parent / "__pycache__"
    user_folder = platformdirs.user_cache_path("energy-sweep", appauthor=False)
    return [folder / name for folder in (INSTALLED, beside_source, user_folder)]


def read(paths: list[Path]) -> bytes | None:
    """Return the payload of the first file that exists and is undamaged, or None."""
    for path in paths:
        with suppress(OSError):
            content = path.read_bytes()
            checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if hashlib.sha256(payload).digest() == checksum:
                return payload
    return None


def write(paths: list[Path], payload: bytes) -> None:
    """Write the payload to the first path that allows it. If none does, that costs only time."""
    for path in paths:
        if path.parent == INSTALLED:
            continue
        draft = path.with_name(f"{uuid.uuid4().hex}.tmp")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(hashlib.sha256(payload).digest() + payload)
            draft.replace(path)
            return
        except OSError:
            with suppress(OSError):
                draft.unlink()
