"""The shipped studies. Each is a file NAME.toml here, whose first line says what it shows."""

from pathlib import Path

from sweep.errors import InputError, did_you_mean
from sweep.results.atomic_write import new_file

_FOLDER = Path(__file__).parent


def paths() -> list[Path]:
    """Return the study files, sorted by name."""
    return sorted(_FOLDER.glob("*.toml"))


def descriptions() -> dict[str, str]:
    """Return the first line of each study, by the study's name."""
    return {path.stem: path.read_text("utf-8").partition("\n")[0].lstrip("# ") for path in paths()}


def write_example(name: str, folder: Path) -> list[Path]:
    """Copy a study and the data that it names into ``folder``, and return the new paths.

    If the user has changed any of those files there, raise InputError and write nothing.
    """
    known = descriptions()
    name = name.removesuffix(".toml")
    if name not in known:
        hint = did_you_mean(name, known) or f" There are: {', '.join(known)}."
        raise InputError(f"There is no example {name!r}.{hint}")
    study = _FOLDER / f"{name}.toml"
    text = study.read_text("utf-8")
    sources = [study, *(path for path in sorted(_FOLDER.iterdir()) if f'"{path.name}"' in text)]
    # A source is a file, or the folder of a network, which holds CSV files.
    files = [file for path in sources for file in (sorted(path.glob("*.csv")) or [path])]
    copies = {folder / file.relative_to(_FOLDER): file.read_bytes() for file in files}
    for target, data in copies.items():
        if target.exists() and target.read_bytes() != data:
            raise InputError(f"{target} exists and differs from the example. Move it away first.")
    for target, data in copies.items():
        target.parent.mkdir(exist_ok=True)
        with new_file(target, overwrite=True) as staged:
            staged.write_bytes(data)
    return [folder / source.name for source in sources]
