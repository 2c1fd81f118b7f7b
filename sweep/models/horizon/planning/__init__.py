"""The keys that a planner adds to any system, whether it comes from study keys or a network."""
