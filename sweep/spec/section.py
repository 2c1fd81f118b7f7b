"""What every table of a study file shares: no unknown keys, and paths that exist."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationInfo, model_validator

from sweep.errors import did_you_mean
from sweep.vocabulary import OPTIONS

_MOST_HINTS = 200  # each takes a fuzzy search, and a file may have any number of unknown keys
# In double quotes, TOML reads the Windows path "data\new.csv" as holding a line break.
_UNESCAPED = str.maketrans({"\\": "/", "\b": "/b", "\t": "/t", "\n": "/n", "\f": "/f", "\r": "/r"})


class Section(BaseModel):
    """A frozen table of a study.

    A validator's ValueError follows the key's dotted path in the message that the user sees,
    so it reads on from there: "is 35, but must be from 0 to 1."
    """

    model_config = ConfigDict(
        frozen=True, extra="forbid", arbitrary_types_allowed=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _offer_known_keys(cls, raw: Any, info: ValidationInfo) -> Any:
        """Leave a hint in the context for each unknown key, for the message about it.

        Pydantic's error does not say which keys a table takes, so the hint must be made here.
        """
        hints = (info.context or {}).get("hints")
        if hints is not None and isinstance(raw, Mapping):
            fields = cls.model_fields.items()  # an excluded field exists only to be refused
            known = [field.alias or name for name, field in fields if not field.exclude]
            for key, value in raw.items():
                if key not in known and len(hints) < _MOST_HINTS:
                    listed = f" Known here: {', '.join(known)}."
                    is_top_level = "inputs" in known and "solve" in known
                    astray = is_top_level and key in OPTIONS
                    hint = (
                        f" Did you mean inputs.{key}?" if astray else did_you_mean(str(key), known)
                    )
                    hints[key, id(value)] = hint or listed
        return raw


def existing_path(raw: Any, info: ValidationInfo, folders: bool = False) -> Path:
    """Return the absolute path of a file that a study names, relative to the study's folder.

    With ``folders``, the path may be a folder too. Raise a ValueError if nothing is there. Every
    Path in a validated study is hashed into the manifest.
    """
    if not isinstance(raw, str | os.PathLike):
        raise ValueError(f"is {raw!r}, but must be the name of a file, in quotes.")
    folder = Path((info.context or {}).get("folder", "."))
    name = os.fspath(raw)
    for spelling in (name, name.translate(_UNESCAPED)):
        path = folder / os.path.expanduser(spelling)
        if os.path.isfile(path) or (folders and os.path.isdir(path)):
            return path.absolute()
    raise ValueError(f"names the file {name!r}, but there is no such file in {folder.absolute()}.")
