"""Setting a station up: finding its devices, writing its config, and testing both."""
