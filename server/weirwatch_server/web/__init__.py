"""The pages. Each module here with a `router` is served from the root."""
