"""Commands of the weir computer. Each imports its heavy parts only when it runs."""
