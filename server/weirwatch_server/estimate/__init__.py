"""Pure estimators: tables in, results out. No database, network or clock."""
