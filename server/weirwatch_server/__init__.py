"""The server: stores events, has them reviewed, and estimates escapement."""
