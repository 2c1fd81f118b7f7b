"""A PyPSA network as a source of systems, with the LP of the PyPSA release that wrote it."""
