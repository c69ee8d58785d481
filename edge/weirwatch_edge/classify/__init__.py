"""Species and adipose clip, judged at the weir."""
