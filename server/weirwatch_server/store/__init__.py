"""The database: its tables, its migrations, and the few ways in which rows may change."""
