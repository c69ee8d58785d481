"""Sheets of counts in any shape: by day, by sampled period or by fish, and long or wide."""

from weirwatch_server.imports.counter.counts.shapes import add_counts, holds_counts

__all__ = ["add_counts", "holds_counts"]
