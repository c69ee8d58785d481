"""From the broker to the database: each event once, and a receipt after the commit."""
