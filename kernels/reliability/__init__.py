"""The simulation of a power system step by step, under forced outages and without foresight."""
