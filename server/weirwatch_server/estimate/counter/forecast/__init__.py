"""The in-season forecast of the whole run."""
