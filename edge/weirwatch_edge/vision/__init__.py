"""Counts fish in pictures: frames, foreground, tracks, the counting rule and clips."""
