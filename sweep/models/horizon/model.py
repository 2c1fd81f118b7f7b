"""Makes the model of a horizon study, from the study's own keys or from a PyPSA network."""

from typing import Any

from sweep.models.base import Model
from sweep.models.horizon.evaluation import HorizonModel
from sweep.models.horizon.keys.source import KeySource
from sweep.models.horizon.schema import Schema
from sweep.models.horizon.source import Source


def build(study: Any, loans: bool = False) -> Model:
    """Return the model of a validated study. ``loans`` says whether any scenario has a loan.

    The code for networks and for ``commit`` is imported only by the studies that use it, so that
    other studies start sooner.
    """
    source: Source
    if isinstance(study, Schema):
        source = KeySource(study, loans)
    else:
        from sweep.models.horizon.network.source import network_source

        source = network_source(study)
    if study.method == "bounded":
        from sweep.models.horizon.bounded.model import BoundedModel

        return BoundedModel(study, source)
    if study.commit:
        from sweep.models.horizon.commit.model import CommitModel

        return CommitModel(study, source)
    return HorizonModel(study, source)
