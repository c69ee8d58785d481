"""The reconciliation of a river's brood year, from what the server has stored."""
