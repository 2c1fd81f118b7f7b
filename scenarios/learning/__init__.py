"""Learning by doing: the plan makes what it builds cheaper, so its cost is not convex."""
