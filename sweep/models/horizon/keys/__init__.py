"""A system that a study describes in its own keys, compiled to the tables of a ``System``."""
