"""The pages. `routers` lists them, and `navigation` puts them in the menus."""
