"""What every part of a server stands on: its context, checked fields and child processes."""
