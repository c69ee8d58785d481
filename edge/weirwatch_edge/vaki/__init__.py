"""Pure parsers for what a counter sends: serial lines, and the Riverwatcher PC log."""
