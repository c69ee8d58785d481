"""Looking after a server: backups, moving its database, carried bundles and clip retention."""
