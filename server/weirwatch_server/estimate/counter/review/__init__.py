"""The ledger's false, mixed and observer lines, from the clips that readers saw."""
