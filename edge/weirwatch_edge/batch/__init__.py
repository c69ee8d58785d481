"""Counts a batch of files, with no station."""
