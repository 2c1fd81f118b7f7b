"""The keys of ``commit``."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from sweep.spec.forms import Axis, Reads, Varied
from sweep.spec.section import Section, existing_path
from sweep.spec.sources import TableSource
from sweep.vocabulary import Quantity

COMMITMENT = "commitment.parquet"  # the file of a result folder that holds the committed builds
_Weight = Annotated[float, Field(strict=True, ge=0, allow_inf_nan=False)]


class CommitKeys(Section):
    """The table ``commit``: which builds all the futures share, and how those builds are chosen."""

    until: Annotated[Any, Reads(Quantity("year", 1, 9999, whole=True))] | None = None
    minimise: Literal["mean", "cvar", "worst", "regret"] | None = None
    level: Annotated[Any, Reads(Quantity("fraction", 0, 1, below=True))] | None = None
    aversion: Annotated[Any, Reads(Quantity("fraction", 0, 1))] | None = None
    weights: str | dict[str, _Weight] | None = None  # a column, or a number for each scenario
    builds: TableSource | None = None

    @field_validator("until", "level", "aversion")
    @classmethod
    def _one_for_all_futures(cls, value: Any) -> Any:
        if isinstance(value, Varied) and not isinstance(value.form, Axis):
            raise ValueError("holds for all the futures, so it must be a number or a list.")
        return value

    @field_validator("weights", mode="wrap")
    @classmethod
    def _column_or_scenarios(cls, raw: Any, read: Any) -> Any:
        try:
            return read(raw)
        except ValueError:
            raise ValueError(
                f"is {raw!r:.80}, but must name a column of the table, or give each scenario a "
                "number of at least 0, like { high = 0.2, low = 0.8 }."
            ) from None

    @field_validator("builds", mode="before")
    @classmethod
    def _folder_or_table(cls, raw: Any, info: ValidationInfo) -> Any:
        """Read the name of a result folder as that of the folder's table of committed builds."""
        source = {"file": raw} if isinstance(raw, str | os.PathLike) else raw
        if not (isinstance(source, Mapping) and "file" in source):
            return raw
        path: Path = existing_path(source["file"], info, folders=True)
        if path.is_dir():
            path /= COMMITMENT
            if not path.is_file():
                raise ValueError(
                    f"names the folder {os.fspath(source['file'])!r}, which has no {COMMITMENT}. "
                    "It must hold the finished result of a study with commit."
                )
        return {**source, "file": path}

    @model_validator(mode="after")
    def _tail_needs_cvar(self) -> Self:
        # A test of stored builds takes its minimise from the stored decision, which may be cvar.
        inherits = self.minimise is None and self.builds
        for key in ("level", "aversion"):
            if getattr(self, key) is not None and self.minimise != "cvar" and not inherits:
                raise ValueError(f'has {key}, which applies only to minimise = "cvar".')
        return self
