"""Models turn a batch of cases into outputs."""

import importlib
from typing import Any

from sweep.errors import InputError, did_you_mean

# Each model is a package here that has schema.Schema and model.build, and is imported on demand.
MODELS = ("plant", "horizon")


def model_module(kind: Any, part: str) -> Any:
    """Import the module ``part`` of the model that a study's key ``model`` names."""
    if not isinstance(kind, str) or kind not in MODELS:
        complaint = "is missing" if kind is None else f"is {kind!r:.80}"
        choices = " or ".join(f'"{name}"' for name in MODELS)
        raise InputError(
            f"model {complaint}, but must be {choices}.{did_you_mean(str(kind), MODELS)}"
        )
    return importlib.import_module(f"sweep.models.{kind}.{part}")
