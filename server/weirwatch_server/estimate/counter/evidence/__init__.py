"""Lays the tables out by ladder and day, and opens the ledger: its raw and double lines."""
