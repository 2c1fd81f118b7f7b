"""The keys for outages and `reliability`, and the results that they add to a horizon study."""
