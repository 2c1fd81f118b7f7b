"""What every table of a study file shares: no unknown keys, and paths that exist."""

import os
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, PlainValidator, ValidationInfo


class Section(BaseModel):
    """A frozen table of a study.

    A validator's ValueError follows the key's dotted path in the message that the user sees,
    so it reads on from there: "is 35, but must be from 0 to 1."
    """

    model_config = ConfigDict(
        frozen=True, extra="forbid", arbitrary_types_allowed=True, defer_build=True
    )


def _existing_file(raw: Any, info: ValidationInfo) -> Path:
    if not isinstance(raw, str | os.PathLike):
        raise ValueError(f"is {raw!r}, but must be the name of a file, in quotes.")
    folder = Path((info.context or {}).get("folder", "."))
    name = os.fspath(raw)
    # A study written on Windows separates its folders with backslashes.
    for spelling in (name, name.replace("\\", "/")):
        path = folder / os.path.expanduser(spelling)
        if os.path.isfile(path):
            return path.absolute()
    raise ValueError(f"names the file {name!r}, but there is no such file in {folder.absolute()}.")


# Every Path in a validated study is hashed into the manifest.
InputFile = Annotated[Path, PlainValidator(_existing_file)]
