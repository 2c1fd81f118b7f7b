"""Rolling dispatch: the sizes are settled, and operation sees only some hours ahead."""
