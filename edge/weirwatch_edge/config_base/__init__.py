"""What every config stands on: strict sections, TOML files, and the findings of a check."""
