"""The schema of a horizon study, which describes its own system or names a PyPSA network."""

from collections.abc import Container

from sweep.models.horizon.keys.schema import SystemKeys
from sweep.spec.schema import StudySchema


class Schema(SystemKeys):
    """The keys of a study that describes its own system. ``suiting`` finds those of a network."""

    @classmethod
    def suiting(cls, keys: Container[str]) -> type[StudySchema]:
        if "network" not in keys:
            return cls
        # Imported here, so that a study without a network does not wait for PyPSA's readers.
        from sweep.models.horizon.network import schema

        return schema.Schema
