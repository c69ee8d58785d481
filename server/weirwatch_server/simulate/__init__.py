"""Simulated evidence with a known truth. Nothing here shares code with the estimators."""
