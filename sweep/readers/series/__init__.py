"""Time series: their timestamps, zones, units and gaps, and their alignment within a study."""
