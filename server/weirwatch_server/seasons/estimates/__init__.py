"""A season's estimates: the latest, which a job keeps current, and its final versions."""
