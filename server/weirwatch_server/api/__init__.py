"""The REST API, served under /api/v1. `routers` lists its parts."""
