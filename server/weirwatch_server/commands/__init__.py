"""Commands of the server and the biologist. Each imports its heavy parts only when it runs."""
