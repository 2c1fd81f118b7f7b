"""``{ use = "gas", scale = 1.1 }``: a key that takes its value from [shared]."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationInfo

from sweep.errors import did_you_mean
from sweep.spec.section import Section
from sweep.spec.uncertainty import Finite


class Use(Section):
    """A reference to an entry of [shared], as a study writes it."""

    use: str
    scale: Finite | None = None


def is_use(raw: Any) -> bool:
    """Return whether a key's raw value refers to [shared]."""
    return isinstance(raw, Mapping) and "use" in raw


def look_up(raw: Any, info: ValidationInfo) -> tuple[Use, Any]:
    """Return a reference to [shared], and the value that it refers to.

    The value is None if [shared] itself is faulty, which is reported on its own.
    """
    use = Use.model_validate(raw, context=info.context)
    context = info.context or {}
    if info.field_name == "shared":
        raise ValueError("uses another shared value. Let the keys use that one, with a scale.")
    if (shared := context.get("shared", {})) is None:
        return use, None
    if use.use not in shared:
        known = f" It has {', '.join(shared)}." if shared else ""
        hint = did_you_mean(use.use, shared) or known
        raise ValueError(f"uses {use.use!r:.80}, which is not in [shared].{hint}")
    return use, shared[use.use]
