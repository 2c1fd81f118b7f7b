"""What, besides the study, decides a result's digits: this package, libraries and the processor."""

import platform
from collections.abc import Set
from functools import cache
from importlib import import_module
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import xxhash

import sweep
from sweep.results.manifest import Manifest

_LIBRARIES = ("numpy", "numba", "scipy", "highspy", "dask", "xarray", "pandas", "pyarrow")


def versions() -> dict[str, str]:
    """Return the versions of this package, of Python and of the libraries that compute."""
    ours = {"energy-sweep": sweep.__version__, "python": platform.python_version()}
    return ours | {name: _version(name) for name in _LIBRARIES}


@cache
def _version(library: str) -> str:
    try:
        return version(library)
    except PackageNotFoundError:
        return "unknown"


@cache
def build() -> str:
    """Return a hash of this package's source, since two checkouts can bear the same version."""
    files = set()
    for package in ("sweep", "sweep.kernels", "sweep.scenarios"):
        files |= set(Path(import_module(package).__path__[0]).resolve().rglob("*.py"))
    texts = {file.read_bytes().replace(b"\r\n", b"\n") for file in files if file.is_file()}
    return xxhash.xxh32_hexdigest(b"".join(sorted(texts)))


@cache
def processor() -> str:
    """Return the kind of processor that kernels are compiled for, such as "x86_64 znver3"."""
    from sweep.kernels.compiler.machine_code import processor_name

    return f"{platform.machine()} {processor_name()}"


def made_with(manifest: Manifest | None = None) -> set[str]:
    """Return facts such as "numpy 2.2.0" about the run that wrote a manifest, or this process."""
    named = manifest.versions if manifest else versions()
    kind = manifest.processor if manifest else processor()
    return {f"{name} {number}" for name, number in named.items()} | {f"processor {kind}"}


def noting_others(manifest: Manifest, used: Set[str]) -> Manifest:
    """Return the manifest, with a note if chunks ``used`` anything other than it records."""
    recorded = made_with(manifest)
    others = sorted(used - recorded)
    if not others:
        return manifest
    names = {fact.split()[0] for fact in others}
    differing = sorted(fact for fact in recorded if fact.split()[0] in names)
    note = (
        f"Some cases were computed with {', '.join(others)}, where the manifest records "
        f"{', '.join(differing)}. Their last digits, and the choice among equally good plans, may "
        "differ. For one consistent set, run it again on like machines with --overwrite."
    )
    return manifest.model_copy(update={"notes": list(dict.fromkeys([*manifest.notes, note]))})
