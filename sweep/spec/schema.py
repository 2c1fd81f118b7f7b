"""The top-level keys that every study has, whatever its model."""

from collections.abc import Container
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, field_validator

from sweep import limits
from sweep.spec.forms import SharedValue
from sweep.spec.section import Section
from sweep.spec.solve import Solve
from sweep.spec.sources import TableSource
from sweep.spec.uncertainty import UncertaintyKeys


def _whole(raw: object) -> object:
    """Accept ``1e6``, which TOML reads as a float."""
    return int(raw) if isinstance(raw, float) and raw.is_integer() else raw


def _currency(name: str) -> str:
    """Check the name of a currency, which becomes a part of units such as EUR/MWh.

    Units are told apart by their first word and their slashes, so a currency must not look like
    one.
    """
    is_unit = name in ("t", "MW", "MWh", "year") or name.startswith(("fraction", "%"))
    if is_unit or "/" in name or not (name.strip() and name.isprintable() and len(name) <= 24):
        raise ValueError(f'is {name!r:.80}, but must be a short name with no slash, like "EUR".')
    return name.strip()


Count = Annotated[int, Field(strict=True), BeforeValidator(_whole)]


class StudySchema(UncertaintyKeys, Section):
    """The keys that every study has. Each model adds ``inputs`` and its own tables."""

    title: str | None = None
    outputs: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    table: TableSource | None = None
    samples: Annotated[Count, Field(ge=1, le=limits.CASES)] | None = None
    seed: Annotated[Count, Field(ge=0, lt=2**63)] = 0
    store: Literal["rows", "summary"] = "rows"
    currency: Annotated[str, AfterValidator(_currency)] | None = None
    scenarios: None = None  # known as a key, but taken out before validation
    shared: dict[str, SharedValue] | None = None
    solve: Solve | None = None

    @field_validator("shared", mode="wrap")
    @classmethod
    def _offer_shared(cls, raw: Any, read: Any, info: ValidationInfo) -> Any:
        """Read [shared], and put it in the context for the model's keys, which come later.

        The context holds None in its place if [shared] is faulty.
        """
        context = {} if info.context is None else info.context
        context["shared"] = None
        values = read(raw)
        context["shared"] = values or {}
        return values

    @classmethod
    def suiting(cls, keys: Container[str]) -> type["StudySchema"]:
        """Return the schema for a study that has these top-level keys."""
        return cls
