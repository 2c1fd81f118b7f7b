"""Exact adaptive aggregation: solve the LP on groups of steps, and refine the groups."""
