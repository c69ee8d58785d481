"""Alerts on stations: raising them, and sending them by email or webhook."""
