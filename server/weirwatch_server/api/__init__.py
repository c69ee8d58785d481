"""The REST API. Each module here with a `router` is served under /api/v1."""
