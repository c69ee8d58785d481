"""Sources turn what a device produces into events. Each kind has its own module."""
