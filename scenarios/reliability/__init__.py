"""How reliable a plan is under forced outages, and how to make it meet a standard."""
