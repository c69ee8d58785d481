"""Managing a run: its goal, its outlook in words, its public page and its updates."""
