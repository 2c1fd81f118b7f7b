"""Speed and memory, as ratios to peers. ``make bench`` runs them and writes the table."""
