"""A recorder's files as one recording: when each began, how they join, and counting across them."""
