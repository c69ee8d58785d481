"""A stored season: its evidence, its estimate, and its final versions."""
