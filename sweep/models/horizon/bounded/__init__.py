"""The key ``method = "bounded"``: a few cases are solved, and bound all the others."""
