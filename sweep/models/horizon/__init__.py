"""The horizon model: the least-cost plan for a power system, as an LP for each case."""
