"""Keeps and runs a river's analyses that start from files: carcasses, traps, harvest and so on."""
