"""Running statistics and sensitivity indices, for any model."""
