"""Species and adipose clip, classified at the weir."""
