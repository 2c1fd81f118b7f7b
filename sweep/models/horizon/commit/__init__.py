"""The key ``commit``: one set of builds for all of a study's futures."""
