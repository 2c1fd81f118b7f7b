"""Lists of existing plants, with their technologies, capacities and years."""
