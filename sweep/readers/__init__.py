"""Readers for files as people download and save them."""
