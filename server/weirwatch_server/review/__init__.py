"""The review desk: which clips are drawn, who reads them, and what follows from a reading."""
