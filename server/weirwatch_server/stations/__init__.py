"""The technician's side: how stations are doing, visits to them, their setup, and alerts."""
