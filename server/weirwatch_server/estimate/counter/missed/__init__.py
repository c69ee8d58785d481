"""The ledger's missed line: fish that a device did not detect, and fish in outages."""
